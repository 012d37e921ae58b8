import type { TableName } from '../../schema/table';
import { bracketed, keywordsOnly, POSTGRES } from '../../sql';
import type { Session } from '../session';

const NUMBER_CAST = /::(double precision|real|numeric|bigint|integer)\b(?![([])/g;

/** Has the server print both expressions in its own words, and compares those. */
export async function sameExpression(
  session: Session,
  table: TableName,
  declared: string,
  live: string,
): Promise<boolean> {
  const spelled = async (sql: string): Promise<string> => {
    const [row] = await session.query(
      `EXPLAIN (VERBOSE, COSTS OFF, FORMAT JSON) SELECT ${bracketed(sql)} FROM ONLY ${session.dialect.table(table)}`,
    );
    return JSON.stringify(
      (Object.values(row)[0] as { Plan: { Output?: string[] } }[])[0].Plan.Output,
    );
  };
  try {
    const expected = await spelled(declared);
    if (expected === (await spelled(live))) return true;
    // A check keeps the casts that a column's earlier type needed.
    const hasCasts = /::|\bCAST\b/i.test(keywordsOnly(declared, POSTGRES));
    return !hasCasts && expected === (await spelled(live.replace(NUMBER_CAST, '')));
  } catch {
    return false;
  }
}
