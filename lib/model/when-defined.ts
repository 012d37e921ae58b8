import type { Model, ModelStatic } from 'sequelize';
import type { Attribute } from './attribute';

/** A model class, with the members that Sequelize's types leave out. */
export type DefinedModel = ModelStatic<Model> & {
  rawAttributes: Record<string, Attribute>;
  refreshAttributes(): void;
};

const HOOK = 'lazy-migrate';

/**
 * Calls `finish` with each model that is defined from these attributes, before `define` or `init`
 * returns. No model option offers that. But Sequelize writes the model into each attribute, and the
 * model leads to the connection, which has a hook for it.
 */
export function whenDefined(
  attributes: Record<string, Attribute>,
  finish: (model: DefinedModel) => void,
): void {
  const seen = new WeakSet<DefinedModel>();
  const notice = (model: DefinedModel): void => {
    const { sequelize } = model;
    if (!sequelize || seen.has(model)) return;
    seen.add(model);
    sequelize.addHook('afterDefine', HOOK, (defined: unknown) => {
      sequelize.removeHook('afterDefine', HOOK);
      if (defined !== model) return;
      seen.delete(model);
      // Copying drops the setter below and any fake primary key, and leaves the originals reusable.
      for (const [name, attribute] of Object.entries(model.rawAttributes))
        model.rawAttributes[name] = { ...attribute };
      finish(model);
      model.refreshAttributes();
    });
  };
  for (const attribute of Object.values(attributes))
    Object.defineProperty(attribute, 'Model', { set: notice });
}
