import type { Column } from '../../schema/column';
import type { Difference } from '../../schema/compare';
import { columnsOf, isIndex, type Key } from '../../schema/match';
import { tableLabel } from '../../schema/table';
import { describeKey } from '../../schema/uses';
import { printColumn } from '../../syntax/print';

function showKey(key: Key): string {
  const columns = columnsOf(key).length > 0 ? ` (${columnsOf(key).join(', ')})` : '';
  const target =
    'target' in key
      ? ` to ${tableLabel(key.target)}, on delete ${key.onDelete}, on update ${key.onUpdate}`
      : '';
  return `${isIndex(key) && key.unique ? 'unique ' : ''}${describeKey(key)}${columns}${target}`;
}

/** A line for a difference between history, which is `expected`, and what the models want. */
export function describeChange(difference: Difference): string {
  const table = tableLabel(difference.table);
  if (difference.kind === 'table') return `${difference.actual ? 'create' : 'drop'} table ${table}`;
  if (difference.kind === 'key') {
    const { expected, actual } = difference;
    const verb = !expected ? 'add' : !actual ? 'remove' : 'replace';
    return `${verb} on ${table}: ${showKey((actual ?? expected) as Key)}`;
  }
  const { expected, actual } = difference;
  const subject = `column ${table}.${((actual ?? expected) as Column).name}`;
  if (!actual) return `remove ${subject}`;
  return expected
    ? `change ${subject} from ${printColumn(expected)} to ${printColumn(actual)}`
    : `add ${subject} ${printColumn(actual)}`;
}
