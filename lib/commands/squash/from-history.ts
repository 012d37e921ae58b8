// The end of a range of migrations, in the words of its declarations, which hold on any database.
import { keysAddedBy } from '../../actions';
import { type Action, isTableEdit } from '../../actions/action';
import { objectsAfter, withDefinesSplit } from '../../actions/objects';
import { type Declaration, declareTagged, withTags } from '../../codegen/declare';
import { timestampNames } from '../../declare/tables';
import { type Dialect, dialectFor } from '../../dialects';
import { SQUASH_SUFFIX } from '../../execute/squashes';
import type { History } from '../../plan/history';
import { isIndex, type Key, mapKey, withKeys } from '../../schema/match';
import { keysOf } from '../../schema/names';
import { type ObjectDefinition, objectLabel } from '../../schema/objects';
import { type Expression, findColumn, type Schema, type Table, tableKey } from '../../schema/table';
import { attempt, compact, isPlainObject, sameData } from '../../support';

export const DIALECTS = ['postgres', 'mysql', 'mariadb', 'sqlite'] as const;

const conditionOf = (key: Key): Expression | undefined =>
  isIndex(key) ? key.where : key.type === 'check' ? key.expression : undefined;

/** The options that tell a derived model of the table's timestamps. */
export function flagsOf(table: Table): Declaration {
  const { flags = {} } = table;
  const isWhole = timestampNames(flags).every((name) => findColumn(table, name));
  return compact(isWhole ? flags : { underscored: flags.underscored });
}

export class DeclaredRange {
  readonly schema: Schema;
  /** The model file that made each table, or else the first that names it. */
  readonly homes = new Map<string, string>();
  /** Each `where` object, by the SQL that it stands for. */
  private readonly conditions = new Map<string, unknown>();

  constructor(
    private readonly history: History,
    private readonly names: string[],
  ) {
    for (const name of names) {
      for (const action of history.actionsOf(name)) {
        if (!('table' in action)) continue;
        const key = tableKey(action.table);
        const home =
          action.kind === 'createTable'
            ? action.file
            : (this.homes.get(
                'from' in action && action.kind === 'renameTable' ? tableKey(action.from) : key,
              ) ?? action.file);
        if (home) this.homes.set(key, home);
      }
      for (const operation of history
        .read(name)
        .operations.filter(({ kind }) => kind === 'addIndex' || kind === 'addConstraint')) {
        const keys = operation
          .lower({ schema: new Map(), earlier: [] })
          .filter(isTableEdit)
          .flatMap(keysAddedBy);
        for (const [index, item] of [operation.written].flat().entries()) {
          const where =
            isPlainObject(item) && (isPlainObject(item.options) ? item.options.where : item.where);
          const condition = keys[index] && conditionOf(keys[index]);
          if (
            condition?.standard &&
            isPlainObject(where) &&
            Reflect.ownKeys(where).length === Object.keys(where).length
          )
            this.conditions.set(condition.sql, where);
        }
      }
    }
    this.schema = history.schemaBefore(history.names[names.length]);
  }

  /** The migrations with a `sql` step that has other text for other databases. Only what it did on this one is folded in. */
  withDialectSql(): string[] {
    const differs = (action: Action): boolean =>
      action.kind === 'sql' && Object.keys(action.up ?? {}).some((name) => name !== 'default');
    return this.names.filter(
      (name) => !name.endsWith(SQUASH_SUFFIX) && this.history.actionsOf(name).some(differs),
    );
  }

  /** `tie` hears of what had to be spelled for this database. */
  declareTable(table: Table, dialect: Dialect, tie: (key: Key) => void): Declaration {
    const keys = keysOf(table);
    // A later changeColumn removes what a tag declared, so a key that had no tag must not get one.
    const tagged = keysOf(
      withTags(
        withKeys(
          table,
          keys.filter((key) => key.tagged),
        ),
      ),
    );
    const all = withKeys(table, [...tagged, ...keys.filter((key) => !key.tagged)]);
    const declaration = declareTagged(all);
    for (const item of [declaration.addConstraint ?? [], declaration.addIndex ?? []].flat() as {
      options?: Declaration;
    }[]) {
      const key = keys.find(
        (each) => conditionOf(each)?.standard && conditionOf(each)?.sql === item.options?.where,
      );
      if (!key || !item.options) continue;
      const written = this.conditions.get(item.options.where as string);
      item.options.where =
        written ??
        conditionOf(mapKey(key, String, (each) => ({ sql: dialect.expression(each) })))?.sql;
      if (!written) tie(key);
    }
    return table.partial
      ? { ...declaration, createTable: undefined }
      : { table: table.name, schema: table.schema, ...flagsOf(table), ...declaration };
  }

  /** A `define` for each object, with SQL for each database that the history has it for. */
  declareObjects(): Declaration[] {
    const actions = this.names.flatMap((name) => this.history.actionsOf(name));
    const byDialect = DIALECTS.flatMap((name) => {
      const objects = attempt(() =>
        withDefinesSplit(actions, dialectFor(name)).reduce(objectsAfter, [] as ObjectDefinition[]),
      );
      return objects ? [[name, objects] as const] : [];
    });
    // Each database reads a routine's arguments in its own way, so overloads go together.
    const labelOf = (object: ObjectDefinition): string =>
      objectLabel({ ...object, arguments: undefined }).toLowerCase();
    const all = new Map(
      byDialect.flatMap(([, objects]) => objects).map((object) => [labelOf(object), object]),
    );
    return [...all].map(([label, { kind }]) => {
      const texts = byDialect.map(([name, objects]) => {
        const list = objects.filter((each) => labelOf(each) === label).map(({ sql }) => sql);
        return [name, list.length === 1 ? list[0] : list] as const;
      });
      const isShared =
        texts.length === DIALECTS.length && texts.every(([, sql]) => sameData(sql, texts[0][1]));
      // These would act on the rows that the squash inserts, or miss them.
      const priority = ['trigger', 'policy', 'view', 'materializedView'].includes(kind)
        ? 100
        : undefined;
      return compact({ priority, define: isShared ? texts[0][1] : Object.fromEntries(texts) });
    });
  }
}
