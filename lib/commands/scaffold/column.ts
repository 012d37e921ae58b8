import { familyOf } from '../../schema/column';
import { compact } from '../../support';
import { readAttribute } from '../../syntax/attribute';
import type { ColumnSpec } from '../../syntax/column-spec';
import { parseColumn } from '../../syntax/parse';
import { printColumn } from '../../syntax/print';
import type { LineErrors } from './errors';
import { withoutQuotes } from './items';
import { type SettingKey, readSettings } from './settings';
import {
  readDefault,
  readFlag,
  readReferences,
  readType,
  readUnique,
  readValidators,
} from './values';

/** The column that the items after a name describe, or nothing where they have errors. */
export function readColumn(
  name: string,
  items: string[],
  line: number,
  errors: LineErrors,
): ColumnSpec | undefined {
  const fail = (detail: string): void => errors.add(line, detail);
  const { settings, hasShorthand } = readSettings(items, fail);
  if (settings.type === undefined && !errors.has(line)) {
    const cure = items.length === 0 ? ' If it starts a table, put ### on the line before.' : '';
    fail(`${name} has no type. Add one after a comma, such as S or t:TEXT.${cure}`);
  }
  const read = <T>(key: SettingKey, reader: (written: string) => T): T | undefined => {
    const written = settings[key];
    return written === undefined ? undefined : errors.attempt(line, () => reader(written));
  };
  const flag = (key: SettingKey): boolean | undefined =>
    read(key, (written) => readFlag(key, written));

  const type = read('type', (written) => readType(written, settings.values));
  const value = type && read('defaultValue', (written) => readDefault(written, type));
  const validate = read('validate', readValidators);
  const attribute = compact({
    primaryKey: flag('primaryKey'),
    autoIncrement: flag('autoIncrement'),
    // A column with shorthands is required unless it has the shorthand `A`.
    allowNull: flag('allowNull') ?? (hasShorthand ? false : undefined),
    unique: read('unique', readUnique),
    references: read('references', readReferences),
    onUpdate: read('onUpdate', withoutQuotes),
    onDelete: read('onDelete', withoutQuotes),
    comment: read('comment', withoutQuotes),
    field: read('field', withoutQuotes),
  });
  if (!type || errors.has(line)) return undefined;

  const { primaryKey, autoIncrement, allowNull, onUpdate, onDelete } = attribute;
  const isKey = primaryKey || autoIncrement;
  const isRequired = isKey || allowNull === false;
  if (isKey && allowNull) fail('A key cannot be nullable. Remove A or an. For a counter, use PKD.');
  if (autoIncrement && familyOf(type) !== 'integer')
    fail(`Auto-increment needs an integer type, not ${type.key}.`);
  if (autoIncrement && value) fail('An auto-increment column has no other default. Remove dv.');
  else if (isRequired && value?.kind === 'null')
    fail('The default is NULL, but the column is required. Remove dv, or make it nullable.');
  if (isRequired && [onUpdate, onDelete].some((action) => /^set.null$/i.test(action ?? '')))
    fail('SET NULL needs a nullable column. Add A or an:true, or use another action.');
  if (errors.has(line)) return undefined;

  return errors.attempt(line, () => {
    const spec = { ...readAttribute(attribute, name, type), default: value, validate };
    return parseColumn(printColumn(spec));
  });
}
