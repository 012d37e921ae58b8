import type { Options, Sequelize } from 'sequelize';
import { setTimeout as sleep } from 'node:timers/promises';
import { optionsOf, withSession } from '../dialects';
import { instanceLike } from '../dialects/instances';
import { rangesIn } from '../state/journal';
import type { Runtime } from './executor';

const ASK_EVERY = 250;

/** Holds batches back while a replica is behind. */
export class Replicas {
  private asked = 0;
  private readonly started = Date.now();
  private readonly readers: Sequelize[];

  constructor(private readonly runtime: Runtime) {
    const { sequelize } = runtime.session.options;
    const { replication } = optionsOf(sequelize) as Options;
    const reads = replication ? [replication.read].flat() : [];
    this.readers = reads.map((read) =>
      instanceLike(sequelize, {
        ...read,
        port: Number(read.port) || undefined,
        logging: false,
      } as Options),
    );
  }

  /** The journal says when its last range was committed, so a replica's copy of it shows how far behind that is. */
  private async lagOf(reader: Sequelize, latest: number): Promise<number> {
    const { session, records, name } = this.runtime;
    const record = await withSession({ ...session.options, sequelize: reader }, (replica) =>
      records.on(replica).findIfAny(name),
    );
    const seen = record?.journal ? rangesIn(record)?.progress?.at : undefined;
    return latest - Math.max(seen ?? 0, this.started);
  }

  private async lag(latest: number): Promise<number> {
    const lags = await Promise.all(this.readers.map((reader) => this.lagOf(reader, latest)));
    return Math.max(await this.runtime.session.replicaLag(), ...lags);
  }

  async waitFor(latest: number): Promise<void> {
    const { session, reporter } = this.runtime;
    const { maxReplicaLag } = session.options.settings;
    if (maxReplicaLag === 0 || Date.now() - this.asked < ASK_EVERY) return;
    for (let lag, waits = 0; (lag = await this.lag(latest)) > maxReplicaLag; waits++) {
      if (waits === 0)
        reporter.info(`Waiting for a replica, which is ${(lag / 1000).toFixed(1)} s behind.`);
      await session.checkpoint();
      await sleep(ASK_EVERY);
    }
    this.asked = Date.now();
  }

  async close(): Promise<void> {
    await Promise.all(this.readers.map((reader) => reader.close()));
  }
}
