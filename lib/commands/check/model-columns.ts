import { parse } from 'node:path';
import { columnChangesOf, tableAddedBy, tableRemovedBy } from '../../actions';
import { columnOf, isOnTable } from '../../actions/action';
import { DERIVES_MODEL } from '../../project/model-exports';
import type { ModelFile } from '../../project/model-files';
import { tableKey } from '../../schema/table';
import type { ActionContext } from './context';

/** A model that is derived from its own map knows nothing of the columns that other files declare on its table. */
export class DerivedModels {
  private readonly owners = new Map<string, ModelFile | undefined>();

  constructor(private readonly files: ModelFile[] = []) {}

  check({ action, operation, place, report }: ActionContext): void {
    if (!isOnTable(action)) return;
    const [key, old] = [tableKey(action.table), tableRemovedBy(action)];
    if (tableAddedBy(action)) {
      const own = this.files.find(
        ({ file, text }) => file === action.file && DERIVES_MODEL.test(text),
      );
      return void this.owners.set(key, old ? this.owners.get(tableKey(old)) : own);
    }
    const owner = this.owners.get(key);
    const column =
      columnChangesOf(action).length > 0 || action.kind === 'renameColumn'
        ? columnOf(action)
        : undefined;
    if (!owner || !action.file || owner.file === action.file || column === undefined) return;
    // The model may add the attribute by hand, or take the other file's map in.
    const isNew = columnChangesOf(action).some(({ before }) => !before);
    const imported = new RegExp(
      `/${parse(action.file).name.replace(/\W/g, '\\$&')}(\\.[cm]?[jt]s)?['"]`,
    );
    if (
      (isNew && owner.text.split(/[^\p{L}\p{N}_]+/u).includes(column)) ||
      imported.test(owner.text) ||
      operation.allow.includes('column-not-in-model')
    )
      return;
    report.warning(
      'column-not-in-model',
      `${owner.file} derives its model from its own migrations, so that model does not see this. Move the declaration from ${action.file} to ${owner.file}, under the same migration name.`,
      place,
    );
  }
}
