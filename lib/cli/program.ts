import { Command, CommanderError, InvalidArgumentError, Option } from 'commander';
import { messageOf, MigrationError } from '../support';
import { type CliOptions, COMMANDS, type CommandSpec } from './commands';
import { Terminal } from './terminal';
import { withoutPasswords } from '../support/passwords';

const [FINE, FAILED, WRONG_USAGE] = [0, 1, 2];

const SHARED_FLAGS = [
  ['--env <name>', 'the environment of the config (default: NODE_ENV, else development)'],
  ['--url <url>', 'a database URL, in place of the config'],
  ['--config <file>', 'the Sequelize config'],
  ['--migrations-path <folder>', 'the stubs and hand-written migrations (default: migrations)'],
  ['--models-path <folder>', 'the models, as a folder or a glob (default: models)'],
  ['--seeders-path <folder>', 'the seeders (default: seeders)'],
  ['--options-path <file>', 'a file to read in place of .sequelizerc'],
  ['--json', 'print the result as JSON'],
];

function wholeNumber(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It takes a whole number, 1 or more.');
}

function optionOf([flags, description]: [string, string]): Option {
  const option = new Option(flags, description);
  if (option.long === '--dialect') option.choices(['postgres', 'mysql', 'mariadb', 'sqlite']);
  if (option.long === '--all') option.conflicts('to');
  return flags.endsWith('...>')
    ? option.argParser((value, earlier: string[] = []) => [...earlier, value])
    : option;
}

async function execute(
  spec: CommandSpec,
  { json: asJson, ...given }: Record<string, unknown>,
): Promise<number> {
  const json = asJson === true;
  const terminal = new Terminal(json);
  // What models and migrations log must not land inside the JSON.
  if (json) console.log = console.info = console.error;
  try {
    const { result, report } = await spec.run({
      ...given,
      reporter: terminal,
    } as unknown as CliOptions);
    terminal.stop();
    if (json) terminal.print(withoutPasswords(JSON.stringify(result, null, 2)));
    else if (report.lines.length > 0) terminal.print(report.lines.join('\n'));
    return report.failed ? FAILED : FINE;
  } catch (error) {
    terminal.stop();
    const unforeseen = !(error instanceof MigrationError) && process.env.DEBUG !== undefined;
    terminal.error(unforeseen ? String((error as Error).stack) : messageOf(error));
    if (json)
      terminal.print(
        withoutPasswords(
          JSON.stringify(
            {
              error: messageOf(error),
              code: error instanceof MigrationError ? error.code : undefined,
            },
            null,
            2,
          ),
        ),
      );
    return FAILED;
  }
}

function examples(lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  lazy-migrate ${line}`).join('\n')}`;
}

/** Runs the command line, and returns the exit code. */
export async function runProgram(words: string[]): Promise<number> {
  let code = FINE;
  const program = new Command('lazy-migrate')
    .description(
      'Declarative migrations for Sequelize. Exits with 0 if fine, 1 if it failed or found something, 2 on wrong usage.',
    )
    .version((require('../../package.json') as { version: string }).version)
    .exitOverride()
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: (text, write) => write(withoutPasswords(text)) })
    .showHelpAfterError('Run it with --help to see what it takes.')
    .addHelpText(
      'after',
      examples(['init', 'dev --watch', 'plan', 'up', 'down --to 002-prices', 'up --help']),
    );
  for (const [flags, description] of SHARED_FLAGS) program.option(flags, description);

  for (const spec of COMMANDS) {
    const command = program
      .command(spec.usage)
      .description(spec.summary)
      .addHelpText('after', examples(spec.examples));
    for (const flag of spec.flags ?? []) command.addOption(optionOf(flag));
    if (spec.tenants) {
      command
        .addOption(
          new Option(
            '--schemas <pattern>',
            "run on each PostgreSQL schema that matches, such as 'tenant_*'",
          ).conflicts('urls'),
        )
        .option('--urls <file>', 'run on each database in a file of URLs')
        .option('--concurrency <number>', 'how many tenants at once (default: 4)', wholeNumber);
    }
    command.action(async () => {
      const given = Object.fromEntries(
        command.registeredArguments.map((argument, index) => [
          argument.name(),
          command.processedArgs[index] as unknown,
        ]),
      );
      const flags = command.opts();
      if (spec.usage.startsWith('generate') && given.name === undefined && !flags.check)
        command.error("error: missing required argument 'name'");
      code = await execute(spec, { ...command.optsWithGlobals(), ...given });
    });
  }
  try {
    await program.parseAsync(words, { from: 'user' });
    return code;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? FINE : WRONG_USAGE;
    throw error;
  }
}
