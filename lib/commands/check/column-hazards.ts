import type { AddColumn, ChangeColumn } from '../../actions/action';
import { declareOn } from '../../codegen/declare';
import { type Column, type ColumnValue, isVolatile } from '../../schema/column';
import { constraintName, shorten } from '../../schema/names';
import { primaryKeyOf, type Table, tableKey, type TableName } from '../../schema/table';
import type { ColumnSpec } from '../../syntax/column-spec';
import { printColumn, printType } from '../../syntax/print';
import { columnText, dialectSql, type Hazard, type Stage, type Target } from './advice';
import type { ActionContext } from './context';
import { isLastPlainEdit, rewrites } from './rewrites';

function locked({ copiesTables }: Target): string {
  return copiesTables ? 'while writes wait' : 'while reads and writes wait';
}

/** The column with nothing that existing rows would have to satisfy. */
function unconstrained({ name, type, collate, comment }: Column): Column {
  return { name, type, collate, comment };
}

function declareAdd(table: TableName, column: Column): object {
  return declareOn(table, { addColumn: { [column.name]: columnText(column) } });
}

export function declareChange(
  table: TableName,
  column: Column,
  tags: Partial<ColumnSpec>,
  allow?: string[],
): object {
  const after = printColumn({ ...column, validate: undefined, ...tags });
  const changeColumn = { [column.name]: { before: columnText(column), after } };
  return declareOn(table, { changeColumn, allow });
}

function fillStage(table: TableName, column: Column, backfill: ColumnValue): Stage {
  return [
    'In a later migration fill the old rows, which locks rows but not the table, unless it has triggers (fill a very large table in batches from a script):',
    // Keeping the filled rows for an undo would lock the table.
    { ...declareChange(table, column, { backfill }), keepData: false },
  ];
}

function requireStages(table: TableName, column: Column, required?: true): Stage[] {
  const declaration = declareChange(table, column, { notNull: true }, ['set-not-null']);
  return required ? [['Once every row has a value, require it:', declaration]] : [];
}

/** A new column beside the old one, which running code can move to at its own pace. */
export function replaceStages(table: TableName, old: string, column: Column, sql: string): Stage[] {
  return [
    [
      'Add a column beside it, and deploy code that writes both:',
      declareAdd(table, unconstrained(column)),
    ],
    fillStage(table, unconstrained(column), { kind: 'sql', sql }),
    [`Then give it its other tags, deploy code that uses only it, and remove ${old}.`],
  ];
}

function generatedHazard(target: Target, table: TableName, column: Column, sql: string): Hazard {
  return {
    code: 'generated-column',
    why: `A stored generated column is computed for every row, which rewrites the table ${locked(target)}.`,
    safer: [
      [
        'Add a plain column, and deploy code that keeps it up to date:',
        declareAdd(table, unconstrained(column)),
      ],
      fillStage(table, unconstrained(column), { kind: 'sql', sql }),
    ],
  };
}

function counterHazard(target: Target, { table, column }: AddColumn, end?: Table): Hazard {
  const primaryKey = (end && primaryKeyOf(end)?.columns.includes(column.name)) || undefined;
  const allow = ['set-not-null', ...(primaryKey ? ['unique-constraint'] : [])];
  const counted: Stage = [
    'Then let the database go on counting, which needs no rewrite:',
    declareChange(
      table,
      unconstrained(column),
      { autoIncrement: true, notNull: true, primaryKey },
      allow,
    ),
  ];
  return {
    code: 'auto-increment-column',
    why: `Every row gets a number, which rewrites the table ${locked(target)}.`,
    safer: [
      [
        'Add a plain column, and number the rows from the application:',
        declareAdd(table, unconstrained(column)),
      ],
      ...(target.copiesTables ? [] : [counted]),
    ],
  };
}

export function addColumnHazards({ target, schema, action }: ActionContext<AddColumn>): Hazard[] {
  const { table, column, backfill } = action;
  if (column.autoIncrement) return [counterHazard(target, action, schema.get(tableKey(table)))];
  if (column.generated !== undefined)
    return [generatedHazard(target, table, column, column.generated)];

  const hazards: Hazard[] = [];
  const optional = { ...column, notNull: undefined };
  const volatile = isVolatile(column.default);
  const value = backfill ?? column.default;
  const first: Stage = column.default
    ? [
        'Add it with no default, then set the default, which applies to new rows only:',
        declareAdd(table, unconstrained(column)),
        declareChange(table, unconstrained(column), { default: column.default }),
      ]
    : ['Add it nullable, and deploy code that writes it:', declareAdd(table, optional)];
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
  if (column.type.key === 'JSON' && !target.assumed && !target.copiesTables) {
    hazards.push({
      code: 'json-column',
      why: `${target.dialect.title} cannot compare json values, so SELECT DISTINCT and UNION over this table's columns begin to fail.`,
      safer: [['Use JSONB:', declareAdd(table, { ...column, type: { key: 'JSONB' } })]],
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
      ['Once no row is NULL, add a check for new rows only:', dialectSql(target, create, drop)],
      [
        'In a later migration validate it, which blocks nobody and lets NOT NULL skip its test:',
        dialectSql(target, `${alter} VALIDATE CONSTRAINT ${name}`),
        declareChange(table, before, { notNull: true }, ['set-not-null']),
        dialectSql(target, drop, create),
      ],
    ],
  };
}

export async function changeColumnHazards({
  target,
  actions,
  action,
}: ActionContext<ChangeColumn>): Promise<Hazard[]> {
  const { table, before, after, using } = action;
  const successor = { ...after, name: shorten(`${after.name}_new`) };
  if (after.generated !== undefined && after.generated !== before.generated)
    return [generatedHazard(target, table, successor, after.generated)];
  if (await rewrites(target, action, isLastPlainEdit(action, actions))) {
    const why = `Converting ${printType(before.type)} to ${printType(after.type)} rewrites the table ${locked(target)}.`;
    const alone: Stage = [
      'In a migration of its own, the same change needs no rewrite:',
      declareChange(table, before, { type: after.type }),
    ];
    const value = using ?? target.dialect.quote(before.name);
    const safer = (await rewrites(target, action, true))
      ? replaceStages(table, before.name, successor, value)
      : [alone];
    return [{ code: 'table-rewrite', why, safer }];
  }
  return after.notNull && !before.notNull && !target.copiesTables
    ? [notNullHazard(target, action)]
    : [];
}
