import type { Sequelize } from 'sequelize';
import { dialectNameOf } from '.';

export interface Hosted {
  name: string;
  /** What `publish` wrote. */
  note?: string;
  /** The seconds since then. */
  age?: number;
}

/**
 * Where test databases are kept: a server, or for SQLite a folder. A lock is 15 hexadecimal digits, and
 * is free again as soon as the process that held it has ended, however that came about.
 */
export interface Host {
  /** What an instance has to ask for to reach a database: its name, or its file. */
  locate(name: string): string;
  /** The databases that this user could remove, and whose names start so. */
  list(prefix: string): Promise<Hosted[]>;
  /** Waits for a lock. */
  lock(id: string): Promise<void>;
  /** Takes those of the locks that are free, and returns them. */
  lockFree(ids: string[]): Promise<string[]>;
  unlock(id: string): Promise<void>;
  create(name: string): Promise<void>;
  /** Removes a database if it is there, whoever is connected to it. */
  drop(name: string): Promise<void>;
  /** Absent where a database cannot be cloned. */
  templates?: {
    /** Marks a database as complete, or as used just now. */
    publish(name: string, note: string): Promise<void>;
    clone(template: string, name: string): Promise<void>;
  };
  /** Frees all locks too. */
  close(): Promise<void>;
}

const LOAD = {
  postgres: (): HostModule => require('./postgres/host'),
  mysql: (): HostModule => require('./mysql/host'),
  mariadb: (): HostModule => require('./mysql/host'),
  sqlite: (): HostModule => require('./sqlite/host'),
};

interface HostModule {
  openHost(configured: Sequelize): Promise<Host>;
}

/** The host of an instance's database. That database need not exist. */
export function openHost(configured: Sequelize): Promise<Host> {
  return LOAD[dialectNameOf(configured)]().openHost(configured);
}
