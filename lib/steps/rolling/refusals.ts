import {
  type Action,
  type AddColumn,
  type ChangeColumn,
  placeOf,
  type RenameColumn,
  type RenameEnumValues,
  type RenameTable,
} from '../../actions/action';
import type { Column } from '../../schema/column';
import type { TableName } from '../../schema/table';
import { compact, MigrationError, sourceText } from '../../support';
import { printColumn, printType } from '../../syntax/print';

const WITHOUT = 'Or add rolling: false, and stop the old code first.';

/** `cure` has sentences, and the declarations that go with them. */
export function notRolling(
  action: Action,
  reason: string,
  ...cure: (string | object)[]
): MigrationError {
  const lines = cure.map((part) => (typeof part === 'string' ? part : `  ${sourceText(part)}`));
  return new MigrationError(
    [`Old and new code cannot share this: ${reason}.`, ...lines, WITHOUT].join('\n'),
    placeOf(action),
    { code: 'not-rolling' },
  );
}

export const declaredOn = ({ name, schema }: TableName, fields: object): object =>
  compact({ table: name, schema, ...fields });

const textOf = (column: Column, more: object = {}): string =>
  printColumn({ ...column, validate: undefined, native: undefined, ...more } as Column);

/** The way round a change that gives a column other values: a second column. */
export function bySecondColumn(action: ChangeColumn, reason: string, sql: string): MigrationError {
  const { table, before, after } = action;
  const added = { [`${after.name}_new`]: textOf(after, { backfill: { kind: 'sql', sql } }) };
  return notRolling(
    action,
    reason,
    'Add a column beside it, and deploy code that writes both:',
    declaredOn(table, { rolling: true, addColumn: added }),
    `Once that is finished, deploy code that uses only the new one, with:`,
    declaredOn(table, { rolling: true, removeColumn: [before.name] }),
  );
}

/** The way round a backfill that no trigger can repeat. */
export function byLaterBackfill(action: AddColumn, reason: string): MigrationError {
  const { table, column, backfill } = action;
  const optional = textOf(column, { notNull: undefined });
  return notRolling(
    action,
    reason,
    'Add it empty, and deploy code that writes it:',
    declaredOn(table, { addColumn: { [column.name]: optional } }),
    'Then fill the rest:',
    declaredOn(table, {
      rolling: true,
      changeColumn: { [column.name]: textOf(column, { backfill }) },
    }),
  );
}

/** `removal` takes away what `action` reads. */
export function byTwoDeploys(action: Action, what: string, removal: object): MigrationError {
  return notRolling(
    action,
    `it reads ${what}, which the same migration takes away, and old code goes on writing that`,
    'Deploy this with code that writes both. Once that is finished, deploy:',
    removal,
  );
}

/** The way round a rename: the database keeps its name, and only the model has the new one. */
export function byModelOption(action: RenameTable | RenameColumn, reason: string): MigrationError {
  return action.kind === 'renameTable'
    ? notRolling(action, reason, 'Keep the table, and give the model the option:', {
        tableName: action.from.name,
      })
    : notRolling(action, reason, 'Keep the column, and rename only the attribute in the model:', {
        [action.to]: { field: action.from },
      });
}

/** The way round a renamed enum value: for one deploy, the enum has both. */
export function byBothValues(action: RenameEnumValues): MigrationError {
  const { table, column, names, declared } = action;
  const values =
    declared?.type.key === 'ENUM'
      ? declared.type.values
      : ['<its other values>', ...names.map(([from]) => from)];
  const listing = (list: string[]): object =>
    declaredOn(table, {
      rolling: true,
      alterColumn: { [column]: `[${printType({ key: 'ENUM', values: [...new Set(list)] })}]` },
    });
  return notRolling(
    action,
    'old code would read a value that it does not know',
    'Add the new value, and deploy code that reads both and writes the new one:',
    listing([...values, ...names.map(([, to]) => to)]),
    'In a later migration move the rows, and remove the old value:',
    ...names.map(([from, to]) =>
      declaredOn(table, { updateData: { set: { [column]: to }, where: { [column]: from } } }),
    ),
    listing(values.map((value) => new Map(names).get(value) ?? value)),
  );
}
