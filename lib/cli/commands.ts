import * as api from '../commands';
import type { TenantsResult } from '../execute/tenants';
import { plural } from '../support';
import { generateReport, terminalConfirm, terminalPrompt } from './prompt';
import {
  checkReport,
  driftReport,
  planReport,
  type Report,
  squashReport,
  statusReport,
  statusSummary,
  tenantsReport,
  verifyReport,
  wrote,
} from './reports';

/** The flags that were given, by their camelCase names, with the reporter and the command's argument. */
export type CliOptions = api.DatabaseOptions & Record<string, never>;

export interface CommandSpec {
  /** Its name and argument. The argument reaches `run` under its own name. */
  usage: string;
  summary: string;
  flags?: [flags: string, description: string][];
  examples: string[];
  /** It takes `--schemas`, `--urls` and `--concurrency`. */
  tenants?: true;
  run(options: CliOptions): Promise<{ result: unknown; report: Report }>;
}

function runner<T>(
  command: (options: CliOptions) => Promise<T>,
  reportOf: (result: T, options: CliOptions) => Report,
): CommandSpec['run'] {
  return async (options) => {
    const result = await command(options);
    return { result, report: reportOf(result, options) };
  };
}

/** For a command whose result is one for each tenant, where the flags name tenants. */
function orPerTenant<T extends object>(
  single: (result: T, options: CliOptions) => Report,
  each = single,
): (result: T | TenantsResult<T>, options: CliOptions) => Report {
  return (result, options) =>
    'tenants' in result
      ? tenantsReport(result as TenantsResult<T>, (one) => each(one, options))
      : single(result as T, options);
}

const silent = (): Report => ({ lines: [] });
const ifEmpty = (names: string[], line: string): Report => ({
  lines: names.length === 0 ? [line] : [],
});

const FORCE: [string, string] = [
  '--force',
  'go ahead where the undo would delete or blank rows that the migration did not insert',
];

export const COMMANDS: CommandSpec[] = [
  {
    usage: 'init',
    summary: 'set up a project on SQLite; never overwrites',
    flags: [
      ['--typescript', 'write the example in TypeScript'],
      ['--no-example', 'write no example, even in an empty folder'],
    ],
    examples: ['init', 'init --typescript'],
    run: runner(api.init, ({ written, skipped, missing, run }) => ({
      lines: [
        ...wrote(written),
        ...skipped.map((file) => `Left ${file} as it is`),
        ...(missing.length > 0 ? [`Still to install: npm install ${missing.join(' ')}`] : []),
        run ? `Next: ${run}` : 'Next: declare a migration in a model, and run: lazy-migrate dev',
      ],
    })),
  },
  {
    usage: 'new <name>',
    summary: 'write a stub whose name sorts last',
    examples: ['new add-prices'],
    run: runner(
      (options) => api.newMigration({ ...options, name: options.name }),
      ({ name, file }) => ({
        lines: [
          `Wrote ${file}`,
          `Declare it in a model: exports.migrations = { '${name}': { table: '...', createTable: { ... } } };`,
        ],
      }),
    ),
  },
  {
    usage: 'dev',
    summary: 'make a development database match the files, and keep its rows',
    flags: [
      ['--watch', 'do so again after every save'],
      ['--force', 'discard values without asking'],
    ],
    examples: ['dev', 'dev --watch'],
    run: runner(
      (options) => api.dev({ ...options, confirm: terminalConfirm('Discard them?') }),
      silent,
    ),
  },
  {
    usage: 'up',
    summary: 'apply what is pending, hand-written files too',
    flags: [
      ['--to <name>', 'stop after this migration'],
      ['--fake', 'record as applied, and run nothing'],
      ['--strict', 'refuse to run where an applied migration was edited'],
      ['--finish', 'no old code uses the database: run both halves of rolling migrations'],
    ],
    examples: [
      'up',
      'up --to 002-prices --env production',
      "up --schemas 'tenant_*' --concurrency 8",
    ],
    tenants: true,
    run: runner(
      api.up,
      orPerTenant<api.UpResult>(
        ({ applied }) => ifEmpty(applied, 'Nothing to apply: the database is up to date.'),
        silent,
      ),
    ),
  },
  {
    usage: 'finish [name]',
    summary: 'run the second half of the rolling migrations that are open',
    flags: [['--older-than <time>', 'only those that have been open this long, such as 1h']],
    examples: ['finish', 'finish 031-title', 'finish --older-than 1h'],
    tenants: true,
    run: runner(
      api.finish,
      orPerTenant<api.FinishResult>(({ finished, open }) =>
        open.length > 0
          ? { lines: [`Still open: ${open.join(', ')}`] }
          : ifEmpty(finished, 'Nothing to finish: no migration is open.'),
      ),
    ),
  },
  {
    usage: 'down',
    summary: 'undo the migration that was applied last',
    flags: [
      ['--to <name>', 'undo back to and including this migration'],
      ['--all', 'undo every migration'],
      ['--last-run', 'undo what the last up or db:migrate applied'],
      ['--online', 'undo in batches, without blocking the application'],
      FORCE,
    ],
    examples: ['down', 'down --to 002-prices', 'down --all', 'down --online'],
    tenants: true,
    run: runner(
      api.down,
      orPerTenant<api.DownResult>(({ undone }) => ifEmpty(undone, 'Nothing to undo.'), silent),
    ),
  },
  {
    usage: 'redo',
    summary: 'undo the migration that was applied last, and apply it again',
    flags: [FORCE],
    examples: ['redo'],
    run: runner(api.redo, ({ undone }) => ifEmpty(undone, 'Nothing to redo.')),
  },
  {
    usage: 'status',
    summary: 'list migrations as applied, pending, edited or interrupted, with the data kept',
    flags: [['--check', 'exit with 1 unless the database is up to date']],
    examples: ['status', 'status --json', 'status --urls tenants.txt'],
    tenants: true,
    run: runner(
      ({ check: _, ...options }) => api.status(options),
      orPerTenant<api.StatusResult>(
        (result, { check }) => ({ ...statusReport(result), failed: check && !result.upToDate }),
        (result, { check }) => ({
          lines: [statusSummary(result)],
          behind: !result.upToDate,
          failed: check && !result.upToDate,
        }),
      ),
    ),
  },
  {
    usage: 'plan [name]',
    summary: 'print the SQL that would run, and change nothing',
    flags: [
      ['--down', 'plan the undo'],
      ['--dialect <name>', 'plan for postgres, mysql, mariadb or sqlite, with no database'],
    ],
    examples: ['plan', 'plan 002-prices --down', 'plan --dialect postgres'],
    run: runner(api.plan, planReport),
  },
  {
    usage: 'check',
    summary: 'find errors and hazards in the whole history, with no database',
    flags: [
      ['--fix', 'write missing stubs'],
      ['--strict', 'fail on hazards too'],
      ['--from <name>', 'report hazards from this migration on, and errors everywhere'],
      ['--base <ref>', 'take the migrations at the merge base with this git ref as shipped'],
      ['--dialect <name>', "check for this database, not the config's"],
    ],
    examples: [
      'check',
      'check --base origin/main --strict',
      'check --strict --dialect postgres',
      'check --fix',
    ],
    run: runner(api.check, checkReport),
  },
  {
    usage: 'verify',
    summary: 'run each migration up, down and up on a scratch database',
    flags: [
      ['--scratch-url <url>', 'an empty database to use, in place of a new one'],
      ['--from <name>', 'only apply the migrations before this one'],
      ['--copy-url <url>', 'rehearse what is pending on this disposable copy, which has rows'],
    ],
    examples: ['verify', 'verify --scratch-url postgres://localhost/scratch'],
    run: runner(api.verify, verifyReport),
  },
  {
    usage: 'review',
    summary: 'write a page of Markdown on the new migrations, for a pull request',
    flags: [
      ['--base <ref>', 'take the migrations at the merge base with this git ref as shipped'],
      ['--copy-url <url>', 'rehearse on this disposable copy'],
      ['--out <file>', 'write the page to a file'],
      ['--strict', 'fail on hazards too'],
      ['--dialect <name>', "review for this database, not the config's"],
    ],
    examples: ['review --base origin/main --out review.md'],
    run: runner(api.review, ({ ok, markdown, annotations, file }) => ({
      lines: [
        ...(file === undefined ? [markdown] : wrote([file])),
        ...(process.env.GITHUB_ACTIONS ? annotations : []),
      ],
      failed: !ok,
    })),
  },
  {
    usage: 'schema [table]',
    summary: 'print the schema as history leaves it, with no database',
    flags: [
      ['--out <file>', 'write it to a file, replacing only one that this command wrote'],
      ['--check', 'write nothing, and exit with 1 if that file is out of date'],
      ['--dialect <name>', "print this database's objects, not the config's"],
    ],
    examples: ['schema', 'schema books', 'schema --out schema.txt --check'],
    run: runner(api.schema, ({ ok, text, file }, { check }) => {
      if (file === undefined) return { lines: [text.trimEnd()] };
      if (!check) return { lines: wrote([file]) };
      return {
        lines: [
          ok
            ? `${file} is up to date.`
            : `${file} is out of date. Run this without --check, and commit it.`,
        ],
        failed: !ok,
      };
    }),
  },
  {
    usage: 'squash',
    summary: 'fold old migrations into one, and delete their files',
    flags: [
      ['--to <name>', 'the last migration to fold in'],
      ['--force', 'go ahead without a clean git tree'],
    ],
    examples: ['squash --to 120-prices'],
    run: runner((options) => api.squash({ ...options, to: options.to }), squashReport),
  },
  {
    usage: 'diagram',
    summary: 'print the schema as a Mermaid ER diagram',
    examples: ['diagram > schema.mmd'],
    run: runner(api.diagram, (text) => ({ lines: [text.trimEnd()] })),
  },
  {
    usage: 'purge [name]',
    summary: 'delete kept data for good',
    flags: [['--older-than <time>', 'only what has been kept this long, such as 30d']],
    examples: ['purge', 'purge 003-drop-emails', 'purge --older-than 30d'],
    tenants: true,
    run: runner(
      api.purge,
      orPerTenant<api.PurgeResult>(({ purged, undated = [] }, { olderThan }) => ({
        lines: [
          ...(purged.length === 0
            ? [olderThan ? 'No kept data is that old.' : 'No data is kept.']
            : []),
          ...purged.map(
            ({ migration, from, rows }) =>
              `Purged ${plural(rows, 'row')} of ${from}, kept by ${migration}`,
          ),
          ...undated.map(
            ({ migration, from }) =>
              `Left ${from}, kept by ${migration}: its record has no time. \`lazy-migrate purge ${migration}\` deletes it.`,
          ),
        ],
      })),
    ),
  },
  {
    usage: 'import',
    summary: 'write an existing database as declarations, and record them as applied there',
    flags: [['--models', 'write a whole model for each table']],
    examples: ['import', 'import --models --url postgres://localhost/shop'],
    run: runner(api.importDatabase, ({ name, written, tables, leftOut }) => ({
      lines: [
        ...wrote(written),
        `Imported ${plural(tables.length, 'table')}, and recorded ${name} as applied.`,
        ...leftOut.map((thing) => `Left out: ${thing}`),
      ],
    })),
  },
  {
    usage: 'generate [name]',
    summary: 'compare Sequelize models with history, and write the migration between them',
    // With no space before the dots, a flag would take every word after it, the name included.
    flags: [
      ['--rename <t.old=new ...>', 'a column was renamed, or with old=new a table'],
      ['--drop <t.old ...>', 'a column or an imported key was dropped, or with t alone a table'],
      ['--keep <t ...>', 'a table that has no model was not renamed, and stays'],
      ['--backfill <t.column=value ...>', 'what existing rows get in a required column'],
      ['--check', 'write nothing, and exit with 1 if there is something to write; needs no name'],
    ],
    examples: [
      'generate add-prices',
      'generate titles --rename books.name=title',
      'generate --check',
    ],
    run: runner(
      (options) => api.generate({ ...options, prompt: terminalPrompt() }),
      generateReport,
    ),
  },
  {
    usage: 'drift',
    summary: 'compare the live database with the applied migrations',
    examples: ['drift --env production', "drift --schemas 'tenant_*' --json"],
    tenants: true,
    run: runner(
      api.drift,
      orPerTenant<api.DriftResult>(driftReport, (result) =>
        result.ok ? silent() : driftReport(result),
      ),
    ),
  },
  {
    usage: 'types',
    summary: 'print TypeScript row types for every table',
    flags: [
      ['--out <file>', 'write them to a file, replacing only one that this command wrote'],
      ['--camel-case', 'name attributes as the camelCase option of modelFrom does'],
      ['--dialect <name>', "describe this database's values, not the config's"],
    ],
    examples: ['types', 'types --out src/rows.ts --camel-case'],
    run: runner(api.types, ({ file, text }) => ({
      lines: file === undefined ? [text.trimEnd()] : wrote([file]),
    })),
  },
  {
    usage: 'scaffold <file>',
    summary: 'turn a lean schema file into models and a stub',
    flags: [['--dialect <name>', "check the tables for this database, not the config's"]],
    examples: ['scaffold schema.txt'],
    run: runner(
      (options) => api.scaffold({ ...options, file: options.file }),
      ({ written }) => ({ lines: [...wrote(written), 'Next: lazy-migrate up'] }),
    ),
  },
];
