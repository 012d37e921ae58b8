import type { CheckResult } from '../commands/check';
import type { DriftResult } from '../commands/drift';
import type { PlanResult } from '../commands/plan';
import type { PlanStep } from '../commands/plan/statements';
import type { MigrationStatus, StatusResult } from '../commands/status';
import type { SquashResult } from '../commands/squash';
import { describeRehearsal } from '../commands/verify/figures';
import type { VerifyResult } from '../commands/verify';
import { DEV_UNFINISHED } from '../execute/outcomes';
import type { TenantsResult } from '../execute/tenants';
import { describeRanges, describeWaysOut } from '../state/journal';
import { plural, withoutPasswords } from '../support';
import { paint } from './terminal';

/** What a command prints, and whether it found something. */
export interface Report {
  lines: string[];
  failed?: boolean;
  /** The tenant is not up to date. The summary counts it, but it is no failure. */
  behind?: boolean;
}

export const indented = (text: string): string => text.replace(/^/gm, '  ');
export const wrote = (files: string[]): string[] => files.map((file) => `Wrote ${file}`);

/** A batch was committed a moment ago. */
const isRunning = (progress: MigrationStatus['progress']): boolean =>
  !!progress && Date.now() - Date.parse(progress.updatedAt) < 5000;

function statusLine({
  name,
  state,
  open,
  edited,
  outOfOrder,
  missing,
  missingSeeds,
  kept,
  progress,
}: MigrationStatus): string {
  const notes = [
    open && `open since ${open.since}`,
    edited && 'edited since applied',
    outOfOrder && 'out of order',
    missing && 'file is missing',
    missingSeeds && `seed file is missing: ${missingSeeds.join(', ')}`,
    progress && `${describeRanges(progress.table, progress)}, as of ${progress.updatedAt}`,
    kept.length > 0 &&
      `data kept: ${kept.map(({ from, rows }) => `${from} (${plural(rows, 'row')})`).join(', ')}`,
  ].filter(Boolean);
  const color = state === 'applied' ? 'green' : state === 'pending' ? 'yellow' : 'red';
  return `${paint(color, (isRunning(progress) ? 'running' : state).padEnd(11))} ${name}${notes.length > 0 ? `  [${notes.join('; ')}]` : ''}`;
}

export function statusSummary({ migrations }: StatusResult): string {
  const count = (test: (each: MigrationStatus) => boolean): number =>
    migrations.filter(test).length;
  const counts = Object.entries({
    applied: count(({ state }) => state === 'applied'),
    open: count(({ open }) => !!open),
    pending: count(({ state }) => state === 'pending'),
    running: count(({ progress }) => isRunning(progress)),
    interrupted: count(({ state, progress }) => state === 'interrupted' && !isRunning(progress)),
    edited: count(({ edited }) => edited),
    'with no file': count(({ missing }) => missing),
    'with kept data': count(({ kept }) => kept.length > 0),
  });
  return (
    counts
      .filter(([, number]) => number > 0)
      .map(([word, number]) => `${number} ${word}`)
      .join(', ') || 'No migrations yet'
  );
}

export function statusReport(result: StatusResult): Report {
  const { wayOut, progress, missing } = result.migrations.find((each) => each.wayOut) ?? {};
  const cure = wayOut
    ? ` ${isRunning(progress) ? 'If its process has stopped, ' : ''}${describeWaysOut(wayOut, missing)}`
    : '';
  const dev = result.devUnfinished ? [paint('red', DEV_UNFINISHED)] : [];
  return {
    lines: [...result.migrations.map(statusLine), `${statusSummary(result)}.${cure}`, ...dev],
  };
}

export function planReport({ migrations, direction, dialect }: PlanResult): Report {
  const comment = (text: string): string =>
    paint('dim', text.replace(/\r/g, ' ').replace(/^/gm, '-- '));
  const stepLines = ({ sql, marks, table, note }: PlanStep): string[] => [
    ...(marks.length > 0
      ? [paint('yellow', `-- ${table?.replace(/\s/g, ' ')}: ${marks.join(', ')}`)]
      : []),
    ...(note ? [comment(note)] : []),
    ...sql.map((statement) => `${statement};`),
  ];
  const lines = migrations.flatMap(({ name, handWritten, steps, finish }, index) => [
    ...(index > 0 ? [''] : []),
    paint('bold', `-- ${name} (${direction}, ${dialect})`),
    ...(handWritten
      ? [comment('Hand-written, so its SQL is known only when it runs.')]
      : steps.length === 0
        ? [comment('Nothing to run.')]
        : []),
    ...steps.flatMap(stepLines),
    ...(finish
      ? ['', paint('bold', `-- ${name} (finish, ${dialect})`), ...finish.flatMap(stepLines)]
      : []),
  ]);
  return {
    lines:
      lines.length > 0 ? lines : [`-- Nothing ${direction === 'up' ? 'is pending' : 'to undo'}.`],
  };
}

export function checkReport({ ok, errors, warnings, notes = [], written }: CheckResult): Report {
  const summary =
    errors.length + warnings.length === 0
      ? 'No problems found.'
      : `${plural(errors.length, 'error')}, ${plural(warnings.length, 'warning')}.`;
  const lines = [
    ...wrote(written),
    ...errors.map(({ code, message }) => `${paint('red', `error [${code}]`)} ${message}\n`),
    ...warnings.map(({ code, message }) => `${paint('yellow', `warning [${code}]`)} ${message}\n`),
    ...notes.map(({ code, message }) => `${paint('dim', `note [${code}]`)} ${message}\n`),
    summary,
  ];
  return { lines, failed: !ok };
}

export function verifyReport(
  { ok, migrations }: VerifyResult,
  { copyUrl }: Record<string, unknown>,
): Report {
  if (copyUrl && migrations.length === 0) return { lines: ['Nothing is pending on the copy.'] };
  const colors = {
    exact: 'green',
    irreversible: 'yellow',
    skipped: 'dim',
    inexact: 'red',
    failed: 'red',
  } as const;
  const lines = migrations.flatMap(({ name, result, problems, schemaOnly, rehearsal }) => [
    `${paint(colors[result], result.padEnd(12))} ${name}${schemaOnly ? '  (schema only)' : ''}`,
    ...(rehearsal ? describeRehearsal(rehearsal).map(indented) : []),
    ...problems.map((problem) => indented(withoutPasswords(problem))),
  ]);
  const exact = migrations.filter(({ result }) => result === 'exact').length;
  return {
    lines: [
      ...lines,
      `${exact} of ${plural(migrations.length, 'migration')} can be undone exactly.`,
    ],
    failed: !ok,
  };
}

export function squashReport({
  name,
  replaced,
  written,
  deleted,
  ties,
  handWrittenRows,
}: SquashResult): Report {
  const lines = [
    ...wrote(written),
    `Squashed ${plural(replaced.length, 'migration')} into ${name}, and deleted ${plural(deleted.length, 'file')}.`,
    ...ties.map((tie) => `Spelled for this kind of database only: ${tie}`),
    ...handWrittenRows.map(
      (table) =>
        `The rows of ${table} came from hand-written files. Read them for secrets before you commit.`,
    ),
  ];
  return { lines };
}

export function driftReport({ ok, differences, unverified }: DriftResult): Report {
  const lines = [
    ...differences.map(({ message }) => `${paint('red', 'drift:')} ${message}`),
    ...(unverified.length > 0
      ? [
          'Not counted, since a hand-written migration or a sql or run step names them:',
          ...unverified.map(({ message }) => indented(message)),
        ]
      : []),
    ok
      ? 'No drift: the database matches the applied migrations.'
      : `${plural(differences.length, 'difference')}.`,
  ];
  return { lines, failed: !ok };
}

export function tenantsReport<T>(
  { tenants }: TenantsResult<T>,
  reportOf: (result: T) => Report,
): Report {
  const reports = tenants.map(({ tenant, result, error }) => ({
    tenant,
    error,
    ...(result === undefined ? { lines: [] } : reportOf(result)),
  }));
  const block = (tenant: string, text: string): string =>
    text.includes('\n') ? `${tenant}:\n${indented(text)}` : `${tenant}: ${text}`;
  const broken = reports.filter(({ error }) => error !== undefined);
  const found = reports.filter(({ failed }) => failed).length;
  const behind = reports.filter((report) => report.behind && !report.failed).length;
  const lines = [
    ...reports
      .filter((report) => report.lines.length > 0)
      .map((report) => block(report.tenant, report.lines.join('\n'))),
    ...broken.map(({ tenant, error = '' }) =>
      block(`${paint('red', 'FAILED')} ${tenant}`, withoutPasswords(error)),
    ),
    `${plural(tenants.length, 'tenant')}: ${tenants.length - broken.length - found - behind} fine${behind > 0 ? `, ${behind} not up to date` : ''}${found > 0 ? `, ${found} with findings` : ''}${broken.length > 0 ? `, ${broken.length} failed` : ''}.`,
  ];
  return { lines, failed: broken.length + found > 0 };
}
