import type { Settings } from '../dialects';
import { compact, didYouMean, MigrationError } from '../support';

const DEFAULTS: Settings = {
  keepData: true,
  lockWait: 600_000,
  lockTimeout: 2000,
  statementTimeout: 0,
  online: false,
  rolling: false,
  maxReplicaLag: 10_000,
};
const KEYS = Object.keys(DEFAULTS);

/** Node's timers and PostgreSQL's timeouts are both 32-bit. */
const MAX_TIME = 2 ** 31 - 1;

function check(key: string, value: unknown): void {
  if (!KEYS.includes(key)) {
    const cure = didYouMean(key, KEYS) || ` The settings are ${KEYS.join(', ')}.`;
    throw new MigrationError(`Unknown setting lazyMigrate.${key} in the Sequelize config.${cure}`);
  }
  if (value === undefined) return;
  const isTime =
    typeof value === 'number' && Number.isInteger(value) && value >= 0 && value <= MAX_TIME;
  const isFlag = typeof value === 'boolean';
  const takesFlag = key === 'keepData' || key === 'rolling';
  if (takesFlag ? isFlag : isTime || (key === 'online' && isFlag)) return;
  const wanted = takesFlag
    ? 'true or false'
    : key === 'online'
      ? 'true, false or a number of rows'
      : `a whole number of milliseconds from 0 to ${MAX_TIME}`;
  const given =
    typeof value === 'number' || value === null ? String(value) : `a value of type ${typeof value}`;
  throw new MigrationError(
    `lazyMigrate.${key} in the Sequelize config must be ${wanted}, not ${given}.`,
  );
}

/** Reads the `lazyMigrate` key of one environment in the Sequelize config. */
export function readSettings(value: unknown): Settings {
  if (value === undefined || value === null) return { ...DEFAULTS };
  if (typeof value !== 'object' || Array.isArray(value)) {
    throw new MigrationError(
      'lazyMigrate in the Sequelize config must be an object, such as { lockTimeout: 5000 }.',
    );
  }
  for (const [key, setting] of Object.entries(value)) check(key, setting);
  return { ...DEFAULTS, ...compact({ ...value }) };
}
