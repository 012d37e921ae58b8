import type { Naming } from '../../dialects/naming';
import { nameOf, type Table, tableKey, type TableName, withTargets } from '../../schema/table';

/** Models' tables under the names that history has for them, which may leave out the config's schema. */
export function underDeclaredNames<T extends Table>(
  models: T[],
  history: Table[],
  naming: Naming,
): T[] {
  if (naming.isPlain) return models;
  const declared = new Map(history.map((table) => [tableKey(naming.table(table)), nameOf(table)]));
  const hasSchema = naming.table({ name: '' }).schema !== undefined;
  const rename = (name: TableName): TableName =>
    declared.get(tableKey(naming.table(name))) ??
    // Such a model names `public` itself, and so must its declaration.
    (hasSchema ? { schema: 'public', ...nameOf(name) } : nameOf(name));
  return models.map(({ schema, ...model }) =>
    withTargets({ ...model, ...rename({ name: model.name, schema }) } as T, rename),
  );
}
