import { allOf, dollarQuoted } from '../../../sql';
import type { Dialect } from '../../dialect';
import type { OnlineChange } from '../../online';
import { beside } from '../definitions';
import { IN_BATCH } from './locks';

/** The statements that make the triggers which keep the hidden columns and the stores in step, and those that drop them. */
export function syncTriggers(
  dialect: Dialect,
  { before, shadows, stores, rejects }: OnlineChange,
): { create: string[]; drop: string[] } {
  if (shadows.length === 0) return { create: [], drop: [] };
  const table = dialect.table(before);
  const row = `FROM (SELECT NEW.*) AS ${dialect.quote(before.name)}`;
  const assignments = shadows.map(({ column, holder, value, misfits }) => {
    const tests = misfits.map(
      (misfit) => `IF (SELECT ${misfit} ${row}) THEN RAISE data_exception; END IF;`,
    );
    // The write must succeed, so a required column borrows any value. The migration fails at its switch.
    const borrowed = column.notNull
      ? `(SELECT ${holder.name} FROM ${table} WHERE ${dialect.hasValue(holder.name, holder)} LIMIT 1)`
      : 'NULL';
    const refused = `INSERT INTO ${dialect.table(rejects)} VALUES (${dialect.string(column.name)}); SET LOCAL row_security = on; NEW.${holder.name} := ${borrowed}; SET LOCAL row_security = off;`;
    const required = column.notNull
      ? `IF ${dialect.isNull(`NEW.${holder.name}`, holder)} THEN RAISE data_exception; END IF;`
      : '';
    return `BEGIN ${tests.join(' ')} NEW.${holder.name} := (SELECT ${value} ${row}); ${required} EXCEPTION WHEN data_exception OR integrity_constraint_violation OR raise_exception OR insufficient_privilege THEN ${refused} END;`;
  });
  const notes = stores.map(({ table: store, values, keyWidth }) => {
    const names = values.map(([name]) => dialect.quote(name));
    const replaced = names.slice(keyWidth).map((name) => `${name} = excluded.${name}`);
    const key = values.slice(0, keyWidth).map(([, sql]) => `${sql} IS NOT NULL`);
    return `INSERT INTO ${dialect.table(store)} (${names.join(', ')}) SELECT ${values.map(([, sql]) => sql).join(', ')} ${row} WHERE ${allOf(...key)} ON CONFLICT (${names.slice(0, keyWidth).join(', ')}) DO UPDATE SET ${replaced.join(', ')};`;
  });
  const body = `#variable_conflict use_column\nBEGIN IF TG_WHEN = 'AFTER' THEN ${notes.join(' ')} RETURN NULL; END IF; ${assignments.join(' ')} RETURN NEW; END`;
  const routine = `${beside(dialect, before, rejects.name.replace('kept', 'sync'))}()`;
  const settings = [
    ...['search_path', 'timezone', 'datestyle', 'extra_float_digits'].map(
      (name) => `SET ${name} FROM CURRENT`,
    ),
    // An error, where a value would be computed from only the rows that a policy shows.
    'SET row_security = off',
  ];
  // Triggers fire in the order of their names, and these must see what the others have done.
  const trigger = (name: string, when: string, condition = ''): string[] => [
    `CREATE TRIGGER "~_lazy_${name}" ${when} INSERT OR UPDATE ON ${table} FOR EACH ROW ${condition}EXECUTE FUNCTION ${routine}`,
    `ALTER TABLE ${table} ENABLE ALWAYS TRIGGER "~_lazy_${name}"`,
  ];
  return {
    create: [
      `CREATE FUNCTION ${routine} RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER ${settings.join(' ')} AS ${dollarQuoted(body)}`,
      `REVOKE ALL ON FUNCTION ${routine} FROM PUBLIC`,
      ...trigger(
        'sync',
        'BEFORE',
        `WHEN (current_setting('${IN_BATCH}', true) IS DISTINCT FROM 'on') `,
      ),
      ...(stores.length > 0 ? trigger('keep', 'AFTER') : []),
    ],
    drop: [
      ...['sync', 'keep'].map((name) => `DROP TRIGGER IF EXISTS "~_lazy_${name}" ON ${table}`),
      `DROP FUNCTION IF EXISTS ${routine}`,
    ],
  };
}
