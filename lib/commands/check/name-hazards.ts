import type { DropTable, RemoveColumn, RenameColumn, RenameTable } from '../../actions/action';
import { declareOn } from '../../codegen/declare';
import { findColumn, tableKey, tableLabel } from '../../schema/table';
import { columnText, type Hazard, type Stage } from './advice';
import { declareChange, replaceStages } from './column-hazards';
import type { ActionContext } from './context';

// Hazards of taking away a name that the code still running during a deployment uses.

export function dropTableHazards({ action, before }: ActionContext<DropTable>): Hazard[] {
  const { table, definition } = action;
  const known = before.get(tableKey(table));
  const columns = definition.columns.map((column) => [column.name, columnText(column)]);
  const dropTable: unknown = known && !known.partial ? true : Object.fromEntries(columns);
  const why = 'Running code that uses the table fails as soon as it is dropped.';
  const later: Stage = [
    'Deploy code that no longer uses it, and drop it in a later release:',
    declareOn(table, { dropTable, allow: ['drop-table'] }),
  ];
  return [{ code: 'drop-table', why, safer: [later] }];
}

export function dropColumnHazards(context: ActionContext<RemoveColumn>): Hazard[] {
  const { start } = context;
  if (context.onNewColumn) return [];
  const { table, column } = context.action;
  const known = start.get(tableKey(table));
  const { name, notNull, autoIncrement, generated } = column;
  const isKey = known?.constraints.some(
    ({ type, columns }) => type === 'primary key' && columns.includes(name),
  );
  const needsValue = notNull && !(column.default ?? autoIncrement ?? generated ?? isKey);
  const relax: Stage = [
    'First make it nullable, so that new code can insert without it:',
    declareChange(table, column, { notNull: undefined }),
  ];
  const removeColumn = known && findColumn(known, name) ? [name] : { [name]: columnText(column) };
  const why =
    'Sequelize selects every attribute by name, so running code fails on each query of this table.';
  const later: Stage = [
    'Deploy a model without the attribute, and remove the column in a later release:',
    declareOn(table, { removeColumn, allow: ['drop-column'] }),
  ];
  return [{ code: 'drop-column', why, safer: needsValue ? [relax, later] : [later] }];
}

export function renameColumnHazards(context: ActionContext<RenameColumn>): Hazard[] {
  const { table, from, to } = context.action;
  // Swapping two names takes three renames. The one that avoids the temporary name gets the warning.
  if (context.onNewColumn || [from, to].includes('_lazy_swap')) return [];
  const known = context.before.get(tableKey(table));
  const column = known && findColumn(known, from);
  const why = `Running code that uses ${from} fails as soon as it is renamed. To rename only the attribute, keep the column and give the model's ${to} the option field: '${from}'.`;
  const value = context.target.dialect.quote(from);
  const safer = column ? replaceStages(table, from, { ...column, name: to }, value) : [];
  return [{ code: 'rename-column', why, safer }];
}

export function renameTableHazards(context: ActionContext<RenameTable>): Hazard[] {
  const { action } = context;
  const { dialect } = context.target;
  const { table, from } = action;
  const view = `VIEW ${dialect.table(from)}`;
  const up = `CREATE ${view} AS SELECT * FROM ${dialect.table(table)}`;
  const why = `Running code that uses ${tableLabel(from)} fails as soon as it is renamed. To rename only the model, keep the table and give the model tableName: '${from.name}'.`;
  const withView: Stage = [
    'Leave a view under the old name, and drop it once no code uses it:',
    declareOn(table, { renameTable: { from: from.name }, allow: ['rename-table'] }),
    { sql: { up, down: `DROP ${view}` } },
  ];
  return [{ code: 'rename-table', why, safer: [withView] }];
}
