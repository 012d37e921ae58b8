import type { DropTable, RemoveColumn, RenameColumn, RenameTable } from '../actions/action';
import { findColumn, tableLabel, type Table } from '../schema/table';
import { on, type Hazard, type Stage, type Target } from './advice';
import { change, replaceStages } from './column-hazards';
import { columnText } from './misfits';

// Hazards of taking away a name that the code still running during a deployment uses.

export function dropTableHazard({ table, definition }: DropTable, known?: Table): Hazard {
  const columns = definition.columns.map((column) => [column.name, columnText(column)]);
  const dropTable: unknown = known && !known.partial ? true : Object.fromEntries(columns);
  return {
    code: 'drop-table',
    why: 'Running code that uses the table fails as soon as it is dropped.',
    safer: [
      [
        'Deploy code that no longer uses it, and drop it in a later release:',
        on(table, { dropTable, allow: ['drop-table'] }),
      ],
    ],
  };
}

export function dropColumnHazard({ table, column }: RemoveColumn, known?: Table): Hazard {
  const { name, notNull, autoIncrement, generated } = column;
  const isKey = known?.constraints.some(
    ({ type, columns }) => type === 'primary key' && columns.includes(name),
  );
  const needsValue = notNull && !(column.default ?? autoIncrement ?? generated ?? isKey);
  const relax: Stage = [
    'First make it nullable, so that new code can insert without it:',
    change(table, column, { notNull: undefined }),
  ];
  const removeColumn = known && findColumn(known, name) ? [name] : { [name]: columnText(column) };
  return {
    code: 'drop-column',
    why: 'Sequelize selects every attribute by name, so running code fails on each query of this table.',
    safer: [
      ...(needsValue ? [relax] : []),
      [
        'Deploy a model without the attribute, and remove the column in a later release:',
        on(table, { removeColumn, allow: ['drop-column'] }),
      ],
    ],
  };
}

export function renameColumnHazard(
  { dialect }: Target,
  { table, from, to }: RenameColumn,
  known?: Table,
): Hazard {
  const column = known && findColumn(known, from);
  return {
    code: 'rename-column',
    why: `Running code that uses ${from} fails as soon as it is renamed. To rename only the attribute, keep the column and give the model's ${to} the option field: '${from}'.`,
    safer: column ? replaceStages(table, from, { ...column, name: to }, dialect.quote(from)) : [],
  };
}

export function renameTableHazard({ dialect }: Target, { table, from }: RenameTable): Hazard {
  const view = `VIEW ${dialect.table(from)}`;
  const sql = {
    up: `CREATE ${view} AS SELECT * FROM ${dialect.table(table)}`,
    down: `DROP ${view}`,
  };
  return {
    code: 'rename-table',
    why: `Running code that uses ${tableLabel(from)} fails as soon as it is renamed. To rename only the model, keep the table and give the model tableName: '${from.name}'.`,
    safer: [
      [
        'Leave a view under the old name, and drop it once no code uses it:',
        on(table, { renameTable: { from: from.name }, allow: ['rename-table'] }),
        { sql },
      ],
    ],
  };
}
