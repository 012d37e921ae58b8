import { activeTriggers, isUnvalidated, type Table, type Trigger } from '../../schema/table';
import { bracketStep } from '../../sql';
import type { FoundTraits } from '../traits';
import { FAMILY } from './queries';

/** A row in a function's brackets, as in `to_jsonb(NEW.*)`, is one value. */
const AS_ONE_VALUE = /\b(?!VALUES\b|SELECT\b)\w+\s*\(\s*\w+\s*\.\s*\*\s*\)/gi;
const ALL_FIELDS = /(\$?\w+)\s*\)?\s*\.\s*\*/g;
const STAR = /(\.|,|\bSELECT)\s*\*/i;
/** A pattern and not `queriesTable`, whose tokens would hide the SQL in an EXECUTE's string. */
const SOURCES = /\b(?:FROM|JOIN)\s+(?:ONLY\s+)?(?:(?:"[^"]+"|[\w$]+)\.)?("[^"]+"|[\p{L}\w$]+)/giu;
const ASSIGNED_ROW = /\b(\w+)\s*:?=\s*(?:coalesce\s*\(\s*)?(?:OLD|NEW)\b(?!\s*\.)/gi;
const WHOLE_ROW = /(?<!\bRETURN\s+)\b(OLD|NEW)\b(?!\s*\.\s*["\p{L}_])/iu;

const codeOf = ({ body = '' }: Trigger): string => body.replace(/--.*|\/\*[^]*?\*\//g, ' ');
const hasTransitionTable = ({ sql }: Trigger): boolean => sql.includes(' REFERENCING ');

const captured = (sql: string, pattern: RegExp): string[] =>
  [...sql.matchAll(pattern)].map(([, text]) => text.toLowerCase().replaceAll('"', ''));

/** The query without the subqueries whose columns go nowhere: those after EXISTS, and those under a select list with no star. */
function withoutInnerStars(sql: string): string {
  const start = /\b(?:EXISTS|FROM|JOIN|LATERAL|IN)\s*\((?=\s*SELECT\b)/i.exec(sql);
  if (!start) return sql;
  const from = start.index + start[0].length;
  let [end, depth] = [from, 1];
  for (; end < sql.length && depth > 0; end++) depth += bracketStep({ text: sql[end] });
  const [head, rest] = [sql.slice(0, from), sql.slice(from)];
  const isPassedOn =
    !/^(EXISTS|IN)/i.test(start[0]) && (STAR.test(head) || !/\bSELECT\b/i.test(head));
  return head + withoutInnerStars(isPassedOn ? rest : sql.slice(end - 1));
}

/** Whether it inserts all the fields of a row of `table`: from OLD or NEW, a variable, or a query. */
export function copiesByPosition(trigger: Trigger, table: string): boolean {
  const statements = codeOf(trigger).replace(AS_ONE_VALUE, '').split(';');
  const selectsRows = (whole: string): boolean => {
    const sql = withoutInnerStars(whole);
    return (
      STAR.test(sql) &&
      (hasTransitionTable(trigger) || captured(sql, SOURCES).includes(table.toLowerCase()))
    );
  };
  const rows = [
    'old',
    'new',
    ...statements.flatMap((sql) => captured(sql, ASSIGNED_ROW)),
    ...statements
      .filter(selectsRows)
      .flatMap((sql) => captured(sql, /\b(?:INTO(?:\s+STRICT)?|FOR)\s+(\w+)/gi)),
  ];
  return statements
    .flatMap((sql) => /\bINSERT\b[^]*/i.exec(sql) ?? [])
    .some(
      (sql) =>
        selectsRows(sql) ||
        captured(sql, ALL_FIELDS).some((name) => name.startsWith('$') || rows.includes(name)),
    );
}

/** Returning the row, or comparing it with its other version, shows its columns to nobody. */
export function seesWholeRow(trigger: Trigger): boolean {
  const code = codeOf(trigger)
    .replace(/'(?:[^']|'')*'/g, "''")
    .replace(
      /\bRETURN\b[^;]*|\b(OLD|NEW)(\.\*)?\)?\s*(IS (NOT )?DISTINCT FROM|<>|!=|=)\s*(ROW\s*\()?(OLD|NEW)\b(\.\*)?/gi,
      '',
    );
  return WHOLE_ROW.test(code) || hasTransitionTable(trigger);
}

export function traitsOf(table: Table): FoundTraits {
  const { constraints, columns } = table;
  const triggers = activeTriggers(table);
  return {
    positionalTriggers: triggers.filter((trigger) => copiesByPosition(trigger, table.name)),
    wholeRowTriggers: triggers.filter(seesWholeRow),
    // A sequence that went on counting would come back behind its own values.
    unhideableColumns: columns.filter(({ native }) => native?.rejectsNull ?? native?.ownedSequence),
    untestedChecks: constraints.filter((key) => key.type === 'check').filter(isUnvalidated),
    exclusionConstraints: constraints.filter(
      ({ type, deferrable }) => type === 'other' && !deferrable,
    ),
    temporalKeys: constraints.filter(({ native = '' }) =>
      / WITHOUT OVERLAPS\)|, PERIOD /.test(native),
    ),
  };
}

export interface PublicationRow {
  names: string[];
  wide: string[];
  slots: string[];
}

// A publication that has the table without listing it is one of all tables, or of a whole schema.
export const PUBLICATIONS = `${FAMILY},
  kin AS (SELECT oid FROM family UNION SELECT relid FROM pg_partition_ancestors(to_regclass($1))),
  feeds AS (SELECT oid, pubname FROM pg_publication p WHERE puballtables OR EXISTS (
    SELECT 1 FROM pg_get_publication_tables(p.pubname::text) t WHERE t.relid IN (SELECT oid FROM kin)))
  SELECT json_build_object(
    'names', ARRAY(SELECT pubname FROM feeds ORDER BY 1),
    'wide', ARRAY(SELECT pubname FROM feeds WHERE oid NOT IN (SELECT prpubid FROM pg_publication_rel WHERE prrelid IN (SELECT oid FROM kin)) ORDER BY 1),
    'slots', ARRAY(SELECT slot_name FROM pg_replication_slots WHERE slot_type = 'logical' AND active AND database = current_database() ORDER BY 1))::text`;
