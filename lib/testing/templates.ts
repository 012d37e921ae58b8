import type { Host, Hosted } from '../dialects/host';
import { attempt, MigrationError } from '../support';
import type { Inputs } from './inputs';
import { clearUnder, NOTED_EVERY } from './leftovers';
import { lockOf, newName, PREFIX } from './names';
import { runCommand } from './run-command';
import type { Setting } from './setting';
import { digestOf, sourceFiles, templateKey } from './template-key';

const ATTEMPTS = 3;

/** What a template was built from besides the files in its key. */
interface Note extends Inputs {
  digest: string;
}

function digestOfInputs({ files, variables }: Inputs, { env }: Setting): string {
  const values = variables.map((name) => (name === 'NODE_ENV' ? env : process.env[name]));
  return digestOf(files, JSON.stringify(values));
}

function isCurrent({ name, note }: Hosted, key: string, setting: Setting): boolean {
  const parsed = lockOf(name) === key && attempt(() => JSON.parse(note ?? '') as Note);
  return !!parsed && digestOfInputs(parsed, setting) === parsed.digest;
}

/** The caller holds the key's lock. Gives nothing if a file was edited meanwhile, since the key would be untrue. */
async function build(
  host: Host,
  setting: Setting,
  key: string,
  to?: string,
): Promise<Hosted | undefined> {
  const { paths, configured } = setting;
  const name = newName('template', key);
  let built: Hosted | undefined;
  await host.create(name);
  try {
    const { inputs } = await runCommand(setting, host.locate(name), 'build', { to });
    const known = new Set(sourceFiles(paths));
    const read: Inputs = {
      files: inputs?.files.filter((file) => !known.has(file)) ?? [],
      variables: inputs?.variables ?? [],
    };
    const note: Note = { ...read, digest: digestOfInputs(read, setting) };
    if (templateKey(paths, configured, to) === key) built = { name, note: JSON.stringify(note) };
    return built;
  } finally {
    if (!built) await host.drop(name).catch(() => {});
  }
}

/** The name of a finished template, which is marked as used so that nobody removes it. */
export async function templateFor(
  host: Host,
  setting: Setting,
  listed: Hosted[],
  key: string,
  to?: string,
  attempts = ATTEMPTS,
): Promise<string> {
  const recent = listed.find(
    (each) => (each.age ?? Infinity) < NOTED_EVERY && isCurrent(each, key, setting),
  );
  if (recent) return recent.name;
  await host.lock(key);
  try {
    await clearUnder(host, key, setting.configured.config.database);
    const template =
      (await host.list(PREFIX)).find((each) => isCurrent(each, key, setting)) ??
      (await build(host, setting, key, to));
    if (template?.note) {
      await host.templates?.publish(template.name, template.note);
      return template.name;
    }
  } finally {
    await host.unlock(key);
  }
  if (attempts > 1)
    return templateFor(
      host,
      setting,
      [],
      templateKey(setting.paths, setting.configured, to),
      to,
      attempts - 1,
    );
  throw new MigrationError(
    'The files in the models, migrations or seeders folder change each time that the migrations run, so no template can be kept. Have the migrations write elsewhere.',
  );
}
