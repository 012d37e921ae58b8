import { type Kind, KINDS, type Source } from '../../declare/operation';
import { type Migration, readMigration } from '../../plan/compile';
import { compact, isPlainObject, type MigrationError } from '../../support';
import type { Report } from './findings';
import type { Uncertainty } from './uncertainty';

const BY_COLUMN = ['createTable', 'addColumn', 'changeColumn', 'alterColumn', 'removeColumn'];

/** What history can no longer be trusted on, when a declaration's action of this kind is unreadable. */
const UNREADABLE: Record<Kind, 'anything' | 'table' | 'keys' | 'nothing'> = {
  createTable: 'table',
  dropTable: 'table',
  renameTable: 'table',
  addColumn: 'table',
  changeColumn: 'table',
  alterColumn: 'table',
  renameEnumValue: 'table',
  replaces: 'nothing',
  removeColumn: 'table',
  renameColumn: 'table',
  addConstraint: 'keys',
  removeConstraint: 'keys',
  addIndex: 'keys',
  removeIndex: 'keys',
  insertData: 'nothing',
  updateData: 'nothing',
  deleteData: 'nothing',
  define: 'nothing',
  dropObject: 'nothing',
  sql: 'anything',
  run: 'anything',
};

function declarationsOf(sources: Source[]): Record<string, unknown>[] {
  return sources.flatMap(({ value }) => value).filter(isPlainObject);
}

export function allows(sources: Source[], code: string): boolean {
  return declarationsOf(sources).some(({ allow }) => [allow].flat().includes(code));
}

/** A baseline or a squash describes a schema that exists already, so it has no hazards. */
export function isBaseline(sources: Source[]): boolean {
  return declarationsOf(sources).some(({ baseline, replaces }) => baseline ?? replaces);
}

function tryReading(name: string, sources: Source[]): [Migration, MigrationError[]] {
  const errors: MigrationError[] = [];
  const findings = { error: (error: MigrationError) => errors.push(error), warning: () => {} };
  return [readMigration(name, sources, findings), errors];
}

/** A declaration without its faulty columns, so that the others still enter history. */
function salvage(name: string, source: Source, uncertainty: Uncertainty): unknown {
  const [, errors] = tryReading(name, [source]);
  if (errors.length === 0) return source.value;
  const declaration = isPlainObject(source.value) ? { ...source.value } : {};
  if (typeof declaration.table !== 'string') {
    if (declaration.sql ?? declaration.run) uncertainty.markOpaque();
    else if (!declaration.define && !declaration.dropObject) uncertainty.markUnreadable();
    return declaration;
  }
  const schema = typeof declaration.schema === 'string' ? declaration.schema : undefined;
  const table = compact({ name: declaration.table, schema });
  const faulty = errors.flatMap(({ place }) => place.column ?? []);
  for (const kind of BY_COLUMN) {
    const columns = declaration[kind];
    if (!isPlainObject(columns)) continue;
    const valid = Object.entries(columns).filter(([column]) => !faulty.includes(column));
    for (const column of faulty) if (column in columns) uncertainty.markColumnFailed(table, column);
    if (valid.length === Object.keys(columns).length) continue;
    declaration[kind] =
      valid.length > 0 || kind === 'createTable' ? Object.fromEntries(valid) : undefined;
  }

  const [{ operations }] = tryReading(name, [{ ...source, value: declaration }]);
  // No action in it could be read, so it may have done anything to its table.
  if (
    faulty.length === 0 &&
    operations.length === 0 &&
    !KINDS.some((kind) => declaration[kind] && UNREADABLE[kind] === 'nothing')
  )
    uncertainty.markTableFailed(table);
  for (const kind of KINDS) {
    if (declaration[kind] === undefined || operations.some((read) => read.kind === kind)) continue;
    if (UNREADABLE[kind] === 'anything') uncertainty.markOpaque();
    if (UNREADABLE[kind] === 'table') uncertainty.markTableFailed(table);
    if (UNREADABLE[kind] === 'keys') uncertainty.markKeysFailed(table);
  }
  return declaration;
}

/** Reads a migration, reports what is wrong in its text, and returns as much of it as is valid. */
export function readValidParts(
  name: string,
  sources: Source[],
  uncertainty: Uncertainty,
  report: Report,
): Migration {
  let isValid = true;
  const migration = readMigration(name, sources, {
    error({ detail, place }) {
      isValid = false;
      report.error('invalid-declaration', detail, place);
    },
    warning: (message) => report.warning('syntax-warning', message),
  });
  if (isValid) return migration;
  const salvaged = sources.map((source) => ({
    ...source,
    value: [source.value].flat().map((value) => salvage(name, { ...source, value }, uncertainty)),
  }));
  return tryReading(name, salvaged)[0];
}
