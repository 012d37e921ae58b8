import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import type { Options, Sequelize } from 'sequelize';
import { instanceLike } from '../dialects/instances';
import { lockStopsWriters } from '../dialects/side-lock';
import { MigrationError, messageOf } from '../support/errors';
import { explainConnection } from './connection';

/** Runs `work` on a new, empty database beside the configured one, and removes it again. */
export async function withScratch<T>(
  configured: Sequelize,
  work: (scratch: Sequelize) => Promise<T>,
): Promise<T> {
  const run = async (changes: Options): Promise<T> => {
    const scratch = instanceLike(configured, changes);
    try {
      return await work(scratch);
    } finally {
      await scratch.close();
    }
  };
  if (lockStopsWriters(configured)) {
    const folder = mkdtempSync(path.join(tmpdir(), 'lazy-migrate-verify-'));
    return run({ storage: path.join(folder, 'scratch.sqlite') }).finally(() =>
      rmSync(folder, { recursive: true, force: true }),
    );
  }
  const database = `lazy_verify_${randomBytes(6).toString('hex')}`;
  try {
    await configured.query(`CREATE DATABASE ${database}`);
  } catch (error) {
    const unreachable = explainConnection(configured, error);
    if (unreachable !== error) throw unreachable;
    throw new MigrationError(
      `A scratch database cannot be created: ${messageOf(error)}\nPass --scratch-url with an empty database of your own.`,
    );
  }
  return run({ database }).finally(() => configured.query(`DROP DATABASE ${database}`));
}
