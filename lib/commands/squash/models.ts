import { partsOf } from '../../codegen/schema-text';
import { ownTable } from '../../model/own-table';
import { timestampOptions } from '../../model/timestamps';
import { readModelFiles } from '../../project/model-files';
import type { Workspace } from '../../project/workspace';
import { tableLabel, withTargets } from '../../schema/table';
import { attempt, stableJson } from '../../support';

/** What each file that derives a model would derive, by `file: table`. */
export function derivedModels({ paths, models, history }: Workspace): Map<string, string> {
  const labels = [...history.schemaBefore().values()].map(tableLabel);
  const derived = new Map<string, string>();
  for (const { file } of readModelFiles(paths).filter(({ text }) =>
    /\b(modelFrom|defineModel)\b/.test(text),
  )) {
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
      // A model's own map does not know that another file renamed what its keys point at.
      const parts =
        found &&
        partsOf(withTargets(found.table, () => ({ name: 'target' }))).map((part) => ({
          ...part,
          text: part.text.replace(/\[REF_KEY:.*?\]/, ''),
        }));
      if (found)
        derived.set(`${label} in ${file}`, stableJson([parts, timestampOptions(found, String)]));
    }
  }
  return derived;
}
