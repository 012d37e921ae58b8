import { partsOf } from '../../codegen/schema-text';
import { ownTable } from '../../model/own-table';
import { timestampOptions } from '../../model/timestamps';
import { DERIVES_MODEL } from '../../project/model-exports';
import { readModelFiles } from '../../project/model-files';
import type { Workspace } from '../../project/workspace';
import { tableLabel, withTargets } from '../../schema/table';
import { attempt, stableJson } from '../../support';

/** The parts of each model by their names, under `table in file`. */
export type DerivedModels = Map<string, Map<string, string>>;

/** What each file that derives a model would derive. */
export function derivedModels({ paths, models, history }: Workspace): DerivedModels {
  const labels = [...history.schemaBefore().values()].map(tableLabel);
  const derived: DerivedModels = new Map();
  for (const { file } of readModelFiles(paths).filter(({ text }) => DERIVES_MODEL.test(text))) {
    const own = [...models.sources].flatMap(([name, sources]) =>
      sources.filter((source) => source.file === file).map(({ value }) => [name, value] as const),
    );
    const text = stableJson(
      own.map(([, value]) =>
        [value].flat().map((each) => {
          const { table, renameTable } = each as Record<string, unknown>;
          return [table, renameTable];
        }),
      ),
    );
    for (const label of labels.filter((each) =>
      text.includes(JSON.stringify(each.split('.').at(-1)).slice(1, -1)),
    )) {
      const found = attempt(() => ownTable(Object.fromEntries(own), label));
      if (!found) continue;
      // A model's own map does not know that another file renamed what its keys point at.
      const parts = partsOf(withTargets(found.table, () => ({ name: 'target' }))).map(
        ({ kind, name, text }) =>
          [`the ${kind} ${name}`, text.replace(/\[REF_KEY:.*?\]/, '')] as const,
      );
      derived.set(
        `${label} in ${file}`,
        new Map([...parts, ['its timestamps', stableJson(timestampOptions(found, String))]]),
      );
    }
  }
  return derived;
}

export function changesOfModels(old: DerivedModels, now: DerivedModels): string[] {
  return [...old].flatMap(([model, before]) => {
    const after = now.get(model) ?? new Map<string, string>();
    const part = [...before.keys(), ...after.keys()].find(
      (name) => before.get(name) !== after.get(name),
    );
    return part === undefined ? [] : `the model of ${model} would change in ${part}`;
  });
}
