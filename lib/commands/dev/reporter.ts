import type { Reporter } from '../../execute/reporter';
import type { Lineage } from './lineage';

/**
 * The warnings of an undo are about values that it discards. `dev` puts those back, so it passes on only
 * the ones about values that are worked out anew, and all of them while `warns` says so.
 */
export function quietReporter(
  reporter: Reporter,
  lineage: Lineage,
  warns: () => boolean,
): Reporter {
  const recomputed = lineage.tables.flatMap(({ columns }) =>
    columns.filter((column) => column.recomputed),
  );
  const staysTrue = (line: string): boolean =>
    recomputed.some(({ original }) => line.includes(`.${original} had no old value`));
  return {
    info: (line) => (/^(Undid|Applied|Waiting) /.test(line) ? reporter.info(line) : undefined),
    warn: (line) => (warns() || staysTrue(line) ? reporter.warn(line) : undefined),
    progress: (line) => reporter.progress?.(line),
  };
}
