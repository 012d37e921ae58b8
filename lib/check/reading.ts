import { KINDS } from '../actions/operation';
import { readMigration, type Migration } from '../plan/compile';
import type { Source } from '../project/types';
import { compact, isPlainObject } from '../support/data';
import type { MigrationError } from '../support/errors';
import type { Doubts } from './doubts';
import type { Report } from './findings';

const BY_COLUMN = ['createTable', 'addColumn', 'changeColumn', 'removeColumn'];

function declarationsOf(sources: Source[]): Record<string, unknown>[] {
  return sources.flatMap(({ value }) => value).filter(isPlainObject);
}

export function allows(sources: Source[], code: string): boolean {
  return declarationsOf(sources).some(({ allow }) => [allow].flat().includes(code));
}

/** It describes a schema that was there already, so it holds no hazards. */
export function isBaseline(sources: Source[]): boolean {
  return declarationsOf(sources).some(({ baseline }) => baseline);
}

function attempt(name: string, sources: Source[]): [Migration, MigrationError[]] {
  const errors: MigrationError[] = [];
  const findings = { error: (error: MigrationError) => errors.push(error), warning: () => {} };
  return [readMigration(name, sources, findings), errors];
}

/** A declaration without its faulty columns, so that the others still enter history. */
function salvage(name: string, source: Source, doubts: Doubts): unknown {
  const [, errors] = attempt(name, [source]);
  if (errors.length === 0) return source.value;
  const declaration = isPlainObject(source.value) ? { ...source.value } : {};
  if (typeof declaration.table !== 'string') {
    if (declaration.sql ?? declaration.run) doubts.passOver();
    else doubts.loseUnknown();
    return declaration;
  }
  const schema = typeof declaration.schema === 'string' ? declaration.schema : undefined;
  const table = compact({ name: declaration.table, schema });
  const faulty = errors.flatMap(({ place }) => place.column ?? []);
  for (const kind of BY_COLUMN) {
    const columns = declaration[kind];
    if (!isPlainObject(columns)) continue;
    const sound = Object.entries(columns).filter(([column]) => !faulty.includes(column));
    for (const column of faulty) if (column in columns) doubts.loseColumn(table, column);
    if (sound.length === Object.keys(columns).length) continue;
    declaration[kind] =
      sound.length > 0 || kind === 'createTable' ? Object.fromEntries(sound) : undefined;
  }

  const [{ operations }] = attempt(name, [{ ...source, value: declaration }]);
  // With no action that is spelled right, it could have meant any.
  if (faulty.length === 0 && operations.length === 0 && !declaration.insertData)
    doubts.loseTable(table);
  for (const kind of KINDS) {
    if (declaration[kind] === undefined || operations.some((read) => read.kind === kind)) continue;
    if (kind === 'sql' || kind === 'run') doubts.passOver();
    else if (/Index|Constraint/.test(kind)) doubts.loseKeys(table);
    else if (kind !== 'insertData') doubts.loseTable(table);
  }
  return declaration;
}

/** Reads a migration, reports what is wrong in its text, and returns as much of it as is sound. */
export function readSoundParts(
  name: string,
  sources: Source[],
  doubts: Doubts,
  report: Report,
): Migration {
  let isSound = true;
  const migration = readMigration(name, sources, {
    error({ detail, place }) {
      isSound = false;
      report.error('invalid-declaration', detail, place);
    },
    warning: (message) => report.warning('syntax-warning', message),
  });
  if (isSound) return migration;
  const salvaged = sources.map((source) => ({
    ...source,
    value: [source.value].flat().map((value) => salvage(name, { ...source, value }, doubts)),
  }));
  return attempt(name, salvaged)[0];
}
