import { tableLabel, type TableName } from '../schema/table';
import {
  at,
  compact,
  describePlace,
  flag,
  isPlainObject,
  MigrationError,
  type Place,
  placed,
} from '../support';
import { readAddColumn } from './add-column';
import { readAlterColumn } from './alter-column';
import { readChangeColumn } from './change-column';
import { readDeleteData, readUpdateData } from './change-rows';
import { readRun, readSql } from './custom-actions';
import { readInsertData } from './insert-data';
import { readAddConstraint, readAddIndex, readRemoveConstraint, readRemoveIndex } from './keys';
import { readDefine, readDropObject } from './objects';
import {
  type Kind,
  KINDS,
  type Operation,
  type Reader,
  type Reading,
  type Source,
} from './operation';
import { readRemoveColumn } from './remove-column';
import { readRenameColumn, readRenameEnumValue, readRenameTable } from './renames';
import { readReplaces } from './replaces';
import { readBoolean, readList, readName, readObject, readText, wrongShape } from './shapes';
import { readCreateTable, readDropTable, timestampNames } from './tables';

interface DeclarationKey {
  read: Reader;
  /** Its value is a map of columns. */
  perColumn?: true;
  /** It holds the user's own SQL or code, so it needs no table, and may be irreversible. */
  custom?: true;
  /** It is about objects or other migrations, so it needs no table. */
  objects?: true;
}

const ACTION_KEYS: Record<Kind, DeclarationKey> = {
  renameTable: { read: readRenameTable },
  renameColumn: { read: readRenameColumn },
  removeConstraint: { read: readRemoveConstraint },
  removeIndex: { read: readRemoveIndex },
  createTable: { read: readCreateTable, perColumn: true },
  addColumn: { read: readAddColumn, perColumn: true },
  sql: { read: readSql, custom: true },
  run: { read: readRun, custom: true },
  changeColumn: { read: readChangeColumn, perColumn: true },
  alterColumn: { read: readAlterColumn, perColumn: true },
  renameEnumValue: { read: readRenameEnumValue, perColumn: true },
  replaces: { read: readReplaces, objects: true },
  insertData: { read: readInsertData },
  addConstraint: { read: readAddConstraint },
  addIndex: { read: readAddIndex },
  removeColumn: { read: readRemoveColumn, perColumn: true },
  dropTable: { read: readDropTable },
  updateData: { read: readUpdateData },
  deleteData: { read: readDeleteData },
  define: { read: readDefine, objects: true },
  dropObject: { read: readDropObject, objects: true },
};

const KEYS = [
  'table',
  'schema',
  'timestamps',
  'paranoid',
  'underscored',
  'priority',
  'keepData',
  'online',
  'rolling',
  'irreversible',
  'allow',
  'baseline',
  ...KINDS,
];
const DEFAULT_PRIORITY = 99;

/** Takes what reading finds. Where `error` returns, reading goes on to find more. */
export interface Findings {
  error(error: MigrationError): void;
  warning(message: string): void;
}

function readPriority(value: unknown): number | undefined {
  if (value === undefined || (typeof value === 'number' && Number.isFinite(value))) return value;
  throw wrongShape('priority', 'a number', value);
}

/** Splits an action into the parts that have a priority of their own. */
function byPriority(value: unknown): [part: unknown, priority: number | undefined][] {
  if (
    Array.isArray(value) &&
    value.some((item) => isPlainObject(item) && typeof item.priority === 'number')
  ) {
    return value.flatMap(byPriority).map(([item, priority]) => [[item], priority]);
  }
  if (!isPlainObject(value) || typeof value.priority !== 'number') return [[value, undefined]];
  const { priority, ...rest } = value;
  return [[rest, readPriority(priority)]];
}

/** One action for each column, so that a fault in one does not hide a fault in the next. */
function byColumn(kind: Kind, value: unknown): unknown[] {
  return ACTION_KEYS[kind].perColumn && isPlainObject(value)
    ? Object.entries(value).map((entry) => Object.fromEntries([entry]))
    : [];
}

function readTable(declaration: Record<string, unknown>, kinds: Kind[]): TableName | undefined {
  const { table, schema } = declaration;
  if (table === undefined) {
    const needing = kinds.find((kind) => !ACTION_KEYS[kind].custom && !ACTION_KEYS[kind].objects);
    if (needing) throw new MigrationError(`${needing} needs a table. Add table: 'name' beside it.`);
    return undefined;
  }
  return compact({
    name: readName(table, 'table'),
    schema: schema === undefined ? undefined : readName(schema, 'schema'),
  });
}

function readFlags(declaration: Record<string, unknown>): Reading['flags'] {
  const [timestamps, paranoid, underscored] = ['timestamps', 'paranoid', 'underscored'].map((key) =>
    flag(readBoolean(declaration[key], key)),
  );
  if (paranoid && !timestamps)
    throw new MigrationError('paranoid needs timestamps. Add timestamps: true.');
  return { timestamps, paranoid, underscored };
}

function readDeclaration(
  value: unknown,
  position: number,
  source: Pick<Reading, 'file' | 'folder' | 'nextSlot'>,
  place: Place,
  findings: Findings,
): Operation[] {
  const declaration = readObject(
    value,
    'the declaration',
    "an object such as { table: 'books', addColumn: {...} }",
    KEYS,
  );
  const kinds = KINDS.filter((kind) => declaration[kind] !== undefined);
  if (kinds.length === 0)
    throw new MigrationError(
      `The declaration has no action. Add one of ${KINDS.slice(0, -1).join(', ')}.`,
    );
  const table = readTable(declaration, kinds);
  const here = compact({ ...place, table: table && tableLabel(table) });
  const reading: Reading = {
    ...source,
    table: table ?? { name: '' },
    flags: readFlags(declaration),
    baseline: !!declaration.baseline,
    irreversible: readText(declaration.irreversible, 'irreversible'),
    warn: (message, column) =>
      findings.warning(`${describePlace({ ...here, column })}: ${message}`),
  };
  if (reading.irreversible !== undefined && !kinds.some((kind) => ACTION_KEYS[kind].custom)) {
    throw new MigrationError(
      'irreversible describes a sql or run step, but there is none. Remove it.',
    );
  }
  const shared = {
    table,
    position,
    stamps: timestampNames(reading.flags),
    file: source.file,
    keepData: readBoolean(declaration.keepData, 'keepData'),
    online: readBoolean(declaration.online, 'online'),
    rolling: readBoolean(declaration.rolling, 'rolling'),
    baseline:
      typeof declaration.baseline === 'string'
        ? declaration.baseline
        : flag(readBoolean(declaration.baseline, 'baseline')),
    allow: [declaration.allow ?? []]
      .flat()
      .map((code: unknown) => readText(code, 'An item of allow') ?? ''),
  };
  const declared = readPriority(declaration.priority) ?? DEFAULT_PRIORITY;

  const read = (kind: Kind, part: unknown, priority: number): Operation[] => {
    try {
      return [
        { ...shared, kind, priority, written: part, ...ACTION_KEYS[kind].read(part, reading) },
      ];
    } catch (error) {
      const first = placed(error, here);
      findings.error(first);
      for (const column of byColumn(kind, part)) {
        try {
          at(here, () => ACTION_KEYS[kind].read(column, { ...reading, warn: () => {} }));
        } catch (other) {
          if (placed(other, here).message !== first.message) findings.error(placed(other, here));
        }
      }
      return [];
    }
  };
  return kinds.flatMap((kind) =>
    byPriority(declaration[kind]).flatMap(([part, priority]) =>
      read(kind, part, priority ?? declared),
    ),
  );
}

/** The operations of one model under one migration's name, in the order written. */
export function readSource(
  migration: string,
  { file, folder, value }: Source,
  findings: Findings,
): Operation[] {
  let slots = 0;
  const source = { file, folder, nextSlot: (): number => slots++ };
  const attempt = <T>(place: Place, work: () => T[]): T[] => {
    try {
      return work();
    } catch (error) {
      findings.error(placed(error, place));
      return [];
    }
  };
  const place = { file, migration };
  return attempt(place, () =>
    readList(value, 'The list of declarations', '[{ table, ... }]'),
  ).flatMap((declaration, position) => {
    const table =
      isPlainObject(declaration) && typeof declaration.table === 'string'
        ? declaration.table
        : undefined;
    return attempt(compact({ ...place, table }), () =>
      readDeclaration(declaration, position, source, place, findings),
    );
  });
}
