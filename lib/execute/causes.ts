import { resource } from '../actions/resources';
import { CREATE_IT } from '../actions/apply';
import { compareNames } from '../plan/history';
import { tableLabel } from '../schema/table';
import type { MigrationError } from '../support';
import type { Migrator } from './migrator';

/** Why a table or column is missing although a migration declares it. */
async function causeOf(
  { place, detail }: MigrationError,
  migrator: Migrator,
): Promise<string | undefined> {
  const { history, models } = await migrator.workspace();
  const { migration: failed = '' } = place;
  const [, absent] = /^There is no table (.+?)\.(?: |$)/.exec(detail) ?? [];
  const column = absent === undefined && / has no column /.test(detail) ? place.column : undefined;
  if ((absent ?? column) === undefined) return undefined;
  const label = absent ?? place.table;
  const names = [...models.sources.keys()].filter((name) => name !== failed).sort(compareNames);
  const doing = (field: 'provides' | 'frees'): string[] =>
    names.filter((name) => {
      const { operations } = history.inspect(name).migration;
      return operations.some((operation) => {
        const { table } = operation;
        const schema = table?.schema;
        if (!table || label === undefined) return false;
        // The config may have put the table into a schema, which the declarations do not name.
        const wanted = {
          name: tableLabel(table) === label ? table.name : (label.split('.').at(-1) ?? ''),
          schema,
        };
        return operation[field]?.includes(
          column === undefined ? resource.table(wanted) : resource.column(wanted, column),
        );
      });
    });
  const isEarlier = (name: string): boolean => compareNames(name, failed) < 0;
  const makers = doing('provides');
  const [maker, remover] = [
    makers.findLast(isEarlier) ?? makers[0],
    doing('frees').findLast(isEarlier),
  ];
  if (remover && (!maker || !isEarlier(maker) || compareNames(maker, remover) < 0))
    return `${remover} removes or renames it, and runs before this one.`;
  if (!maker) return undefined;
  if (!history.names.includes(maker))
    return `${maker} makes it, but has no stub and so never runs. \`lazy-migrate check --fix\` writes one.`;
  if (!isEarlier(maker))
    return `${maker} makes it, but runs after this one, since names are sorted as text. Rename one of them, with numbers of one width such as 008 and 010.`;
  return `${maker} declares it, but the database does not have it. If \`lazy-migrate status\` shows ${maker} as edited, \`lazy-migrate dev\` applies it again.`;
}

/** A failure for want of a table or column, with the real cause in place of a cure that the user has applied already. */
export async function withRealCause(
  error: MigrationError,
  migrator: Migrator,
): Promise<MigrationError> {
  const cause =
    error.code === 'not-found' && (await causeOf(error, migrator).catch(() => undefined));
  if (!cause) return error;
  const told = (text: string): string =>
    text.includes(CREATE_IT)
      ? text.replace(CREATE_IT, () => cause)
      : text.replace(/( \[not-found\]|$)/, (end) => ` ${cause}${end}`);
  return Object.assign(error, { message: told(error.message), detail: told(error.detail) });
}
