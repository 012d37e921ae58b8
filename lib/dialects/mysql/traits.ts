import type { Table } from '../../schema/table';
import type { FoundTraits } from '../traits';
import { NEEDS_TRUST, type ServerDialect } from './server';

export function lastingEngineOf(table: Table | undefined): string | undefined {
  return /\bENGINE=(MyISAM|Aria|MEMORY|MRG_MyISAM|CSV|ARCHIVE)\b/i.exec(
    table?.native?.options ?? '',
  )?.[1];
}

function whyNoSyncTriggers({ server }: ServerDialect, table: Table): string | undefined {
  const right = (['TRIGGER', 'LOCK TABLES'] as const).find(
    (each) => !server.grants.has(each, table),
  );
  if (right) return `it needs the right ${right}`;
  return server.makesTriggers ? undefined : `it needs a trigger, and ${NEEDS_TRUST}`;
}

export function traitsOf(dialect: ServerDialect, table: Table): FoundTraits {
  return {
    unhideableColumns: table.columns.filter(
      ({ autoIncrement, native }) => autoIncrement ?? native?.clauses?.includes('ON UPDATE'),
    ),
    untestedChecks:
      dialect.name === 'mariadb' ? table.constraints.filter((key) => key.type === 'check') : [],
    lastingEngine: lastingEngineOf(table),
    noSyncTriggers: whyNoSyncTriggers(dialect, table),
  };
}
