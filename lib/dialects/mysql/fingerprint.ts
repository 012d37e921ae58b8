import { digest } from '../../support/data';
import type { Session } from '../session';

const WHOLE_SCHEMA = [
  [
    'columns',
    'table_schema',
    'table_name, column_name, ordinal_position, column_type, is_nullable, column_default, collation_name, extra, column_comment',
  ],
  ['statistics', 'table_schema', 'table_name, index_name, seq_in_index, column_name, non_unique'],
  ['table_constraints', 'table_schema', 'table_name, constraint_name'],
  ['views', 'table_schema', 'table_name, view_definition'],
  ['triggers', 'trigger_schema', 'trigger_name, action_statement'],
  ['routines', 'routine_schema', 'routine_name, routine_definition'],
  ['events', 'event_schema', 'event_name, event_definition'],
];

/** Changes with any definition in the database, for statements that could touch anything. */
export async function schemaFingerprint(session: Session): Promise<string> {
  const rows: string[] = [];
  for (const [view, schema, columns] of WHOLE_SCHEMA) {
    const sql = `SELECT md5(concat_ws('/', ${columns})) AS row_hash FROM information_schema.${view} WHERE ${schema} = database()`;
    rows.push(
      ...(await session.query<{ row_hash: string }>(sql)).map((row) => view + String(row.row_hash)),
    );
  }
  return digest(rows.sort().join());
}
