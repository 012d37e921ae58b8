import { createHash } from 'node:crypto';
import { digest } from '../../support';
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
    const sql = `SELECT hex(concat_ws('/', ${columns})) AS bytes FROM information_schema.${view} WHERE ${schema} = database()`;
    // Journals hold these MD5 sums. They are made here because MySQL 9.6 has no md5().
    for (const { bytes } of await session.query<{ bytes: string }>(sql))
      rows.push(view + createHash('md5').update(String(bytes), 'hex').digest('hex'));
  }
  return digest(rows.sort().join());
}
