import type { AddColumn, ChangeColumn } from '../actions/action';
import type { Column, ColumnValue } from '../schema/column';
import { constraintName, shorten } from '../schema/names';
import { primaryKeyOf, type Table, type TableName } from '../schema/table';
import type { ColumnSpec } from '../syntax/column-spec';
import { printColumn, printType } from '../syntax/print';
import { tokenize } from '../support/sql-tokens';
import { on, only, type Hazard, type Stage, type Target } from './advice';
import { columnText } from './misfits';
import { rewrites } from './rewrites';

/** Calls that give one value for a whole statement. Any other function is taken to vary by row. */
const STABLE =
  /^(now|current_\w+|local(time|timestamp)|(transaction|statement|utc)_timestamp|cur(date|time)|cast|coalesce|concat|lower|upper|date|datetime|strftime|date_trunc|timezone|extract|to_\w+|make_\w+|jsonb?_(build_)?(array|object)|varchar|char|varying|numeric|decimal|and|or|not|in)$/i;

function isVolatile(value: ColumnValue | undefined): boolean {
  if (value?.kind !== 'sql') return value?.kind === 'uuid';
  return tokenize(value.sql).some(
    ({ kind, text }, index, tokens) =>
      ['word', 'name'].includes(kind) && tokens[index + 1]?.text === '(' && !STABLE.test(text),
  );
}

function locked({ copies }: Target): string {
  return copies ? 'while writes wait' : 'while reads and writes wait';
}

/** The column with nothing that existing rows would have to satisfy. */
function loose({ name, type, collate, comment }: Column): Column {
  return { name, type, collate, comment };
}

function add(table: TableName, column: Column): object {
  return on(table, { addColumn: { [column.name]: columnText(column) } });
}

export function change(
  table: TableName,
  column: Column,
  tags: Partial<ColumnSpec>,
  allow?: string[],
): object {
  const after = printColumn({ ...column, validate: undefined, ...tags });
  const changeColumn = { [column.name]: { before: columnText(column), after } };
  return on(table, { changeColumn, allow });
}

function fillStage(table: TableName, column: Column, backfill: ColumnValue): Stage {
  return [
    'In a later migration fill the old rows, which locks rows but not the table, unless it has triggers (fill a very large table in batches from a script):',
    // Keeping the filled rows for an undo would lock the table.
    { ...change(table, column, { backfill }), keepData: false },
  ];
}

function requireStages(table: TableName, column: Column, required?: true): Stage[] {
  const declaration = change(table, column, { notNull: true }, ['set-not-null']);
  return required ? [['Once every row has a value, require it:', declaration]] : [];
}

/** A new column beside the old one, which running code can move to at its own pace. */
export function replaceStages(table: TableName, old: string, column: Column, sql: string): Stage[] {
  return [
    ['Add a column beside it, and deploy code that writes both:', add(table, loose(column))],
    fillStage(table, loose(column), { kind: 'sql', sql }),
    [`Then give it its other tags, deploy code that uses only it, and remove ${old}.`],
  ];
}

function generatedHazard(target: Target, table: TableName, column: Column, sql: string): Hazard {
  return {
    code: 'generated-column',
    why: `A stored generated column is computed for every row, which rewrites the table ${locked(target)}.`,
    safer: [
      ['Add a plain column, and deploy code that keeps it up to date:', add(table, loose(column))],
      fillStage(table, loose(column), { kind: 'sql', sql }),
    ],
  };
}

function counterHazard(target: Target, { table, column }: AddColumn, end?: Table): Hazard {
  const primaryKey = (end && primaryKeyOf(end)?.columns.includes(column.name)) || undefined;
  const allow = ['set-not-null', ...(primaryKey ? ['unique-constraint'] : [])];
  const counted: Stage = [
    'Then let the database go on counting, which needs no rewrite:',
    change(table, loose(column), { autoIncrement: true, notNull: true, primaryKey }, allow),
  ];
  return {
    code: 'auto-increment-column',
    why: `Every row gets a number, which rewrites the table ${locked(target)}.`,
    safer: [
      ['Add a plain column, and number the rows from the application:', add(table, loose(column))],
      ...(target.copies ? [] : [counted]),
    ],
  };
}

/** `end` is the table as the migration leaves it. */
export function addColumnHazards(target: Target, action: AddColumn, end?: Table): Hazard[] {
  const { table, column, backfill } = action;
  if (column.autoIncrement) return [counterHazard(target, action, end)];
  if (column.generated !== undefined)
    return [generatedHazard(target, table, column, column.generated)];

  const hazards: Hazard[] = [];
  const optional = { ...column, notNull: undefined };
  const volatile = isVolatile(column.default);
  const value = backfill ?? column.default;
  const first: Stage = column.default
    ? [
        'Add it with no default, then set the default, which applies to new rows only:',
        add(table, loose(column)),
        change(table, loose(column), { default: column.default }),
      ]
    : ['Add it nullable, and deploy code that writes it:', add(table, optional)];
  const safer = [
    first,
    ...(value ? [fillStage(table, optional, value)] : []),
    ...requireStages(table, optional, column.notNull),
  ];
  if (column.notNull && !column.default) {
    const effect = backfill
      ? 'Every row is filled under lock, and running code that inserts without it fails.'
      : 'The migration fails if the table has rows, and so does running code that inserts without it.';
    const why = `The column is required and has no default. ${effect} A constant [DEFAULT:...] is safe.`;
    hazards.push({ code: 'required-column', why, safer });
  } else if (backfill) {
    const why = `The backfill updates every row ${locked(target)}.`;
    hazards.push({ code: 'backfill', why, safer });
  } else if (volatile) {
    const why = `The default differs from row to row, so the table is rewritten ${locked(target)}.`;
    hazards.push({ code: 'volatile-default', why, safer });
  }
  if (column.type.key === 'JSON' && !target.assumed && !target.copies) {
    hazards.push({
      code: 'json-column',
      why: `${target.dialect.title} cannot compare json values, so SELECT DISTINCT and UNION over this table's columns begin to fail.`,
      safer: [['Use JSONB:', add(table, { ...column, type: { key: 'JSONB' } })]],
    });
  }
  return hazards;
}

function notNullHazard(target: Target, { table, before }: ChangeColumn): Hazard {
  const { dialect } = target;
  const name = dialect.quote(shorten(`${constraintName(table.name, 'check', [before.name])}_set`));
  const alter = `ALTER TABLE ${dialect.table(table)}`;
  const create = `${alter} ADD CONSTRAINT ${name} CHECK (${dialect.quote(before.name)} IS NOT NULL) NOT VALID`;
  const drop = `${alter} DROP CONSTRAINT ${name}`;
  return {
    code: 'set-not-null',
    why: `NOT NULL is tested on every row ${locked(target)}.`,
    safer: [
      ['Once no row is NULL, add a check for new rows only:', only(target, create, drop)],
      [
        'In a later migration validate it, which blocks nobody and lets NOT NULL skip its test:',
        only(target, `${alter} VALIDATE CONSTRAINT ${name}`),
        change(table, before, { notNull: true }, ['set-not-null']),
        only(target, drop, create),
      ],
    ],
  };
}

/** `last` is whether the change ends its migration quietly. */
export async function changeColumnHazards(
  target: Target,
  action: ChangeColumn,
  last: boolean,
): Promise<Hazard[]> {
  const { table, before, after, using } = action;
  const successor = { ...after, name: shorten(`${after.name}_new`) };
  if (after.generated !== undefined && after.generated !== before.generated)
    return [generatedHazard(target, table, successor, after.generated)];
  if (await rewrites(target, action, last)) {
    const why = `Converting ${printType(before.type)} to ${printType(after.type)} rewrites the table ${locked(target)}.`;
    const alone: Stage = [
      'In a migration of its own, the same change needs no rewrite:',
      change(table, before, { type: after.type }),
    ];
    const value = using ?? target.dialect.quote(before.name);
    const safer = (await rewrites(target, action, true))
      ? replaceStages(table, before.name, successor, value)
      : [alone];
    return [{ code: 'table-rewrite', why, safer }];
  }
  return after.notNull && !before.notNull && !target.copies ? [notNullHazard(target, action)] : [];
}
