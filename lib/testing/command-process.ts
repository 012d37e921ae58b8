// The other end of run-command.ts.
import { down, up } from '../commands';
import { Project } from '../execute/project';
import type { Reporter } from '../execute/reporter';
import { createConfiguredSchemas } from '../execute/scratch';
import { messageOf, placed } from '../support';
import { instanceOn } from './address';
import { type Inputs, watchInputs } from './inputs';
import type { Outcome, Reply, Request } from './run-command';
import { readSetting } from './setting';

const send = (reply: Reply, then?: () => void): unknown =>
  process.send?.({ lazyMigrate: reply }, undefined, undefined, then);

const reporter: Reporter = {
  info: (text) => send({ level: 'info', text }),
  warn: (text) => send({ level: 'warn', text }),
  progress: (text) => send({ level: 'progress', text }),
};

/** A seed file counts wherever it lies, also in a package. */
async function withSeeds({ files, variables }: Inputs, project: Project): Promise<Inputs> {
  const { history } = await project.workspace();
  const seeds = history.names
    .flatMap((name) => history.inspect(name).migration.operations)
    .flatMap(({ seedPath }) => seedPath ?? []);
  return { files: [...new Set([...files, ...seeds])], variables };
}

async function run({ env, database, command, options }: Request): Promise<Outcome> {
  const sequelize = instanceOn(await readSetting(undefined, env), database);
  // The config is read by now. It may name a database for each worker, which shapes no template.
  const inputs = command === 'build' ? watchInputs() : undefined;
  const project = new Project({ env, reporter: { info: () => {}, warn: () => {} } });
  try {
    if (command === 'build')
      await project.migratorOn(sequelize).withSession(createConfiguredSchemas);
    const all = { ...options, env, sequelize, reporter };
    const result = await (command === 'down' ? down(all) : up(all));
    return { result, inputs: inputs && (await withSeeds(inputs(), project)) };
  } finally {
    await sequelize.close();
  }
}

// The test's process was killed, so nobody holds this database any more.
process.on('disconnect', () => process.exit(1));
process.once('message', (request: Request) => {
  // With the channel out of the count, a migration whose promise never settles is noticed.
  process.channel?.unref();
  const end = (reply: Reply): unknown => send(reply, () => process.exit());
  run(request).then(
    (outcome) => end({ outcome }),
    (error: unknown) => {
      const { detail, place, code } = placed(error, {});
      end({ failure: { message: messageOf(error), detail, place, code } });
    },
  );
});
