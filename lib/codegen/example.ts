import path from 'node:path';
import { projectPath, type Style } from '../project/style';
import type { ProjectPaths } from '../project/types';
import { type GeneratedFile, modelModule, modelPath } from './modules';
import { stringSource } from './source';

export const EXAMPLE_MIGRATION = '001-greetings';

const DECLARATION = {
  table: 'greetings',
  timestamps: true,
  createTable: { id: '[INTEGER][PK][AUTO]', text: '[STRING(200)][NOT_NULL]' },
};

const MAIN = `async function main() {
  const sequelize = new Sequelize({ dialect: 'sqlite', storage: 'development.sqlite', logging: false });
  await up({ sequelize });

  const Greeting = defineGreeting(sequelize);
  await Greeting.create({ text: 'Hello' });
  for (const { id, text } of await Greeting.findAll()) console.log(id, text);
  await sequelize.close();
}

void main();
`;

/** A model, and a program that migrates and queries it. */
export function exampleFiles(
  paths: ProjectPaths,
  style: Style,
): [model: GeneratedFile, program: GeneratedFile] {
  const model = modelPath(paths, 'greeting', style);
  const from = stringSource(`./${projectPath(paths, model).replace(/\.ts$/, '.js')}`);
  const imports = [
    ['{ up }', "'lazy-migrate'"],
    ['{ Sequelize }', "'sequelize'"],
    ['defineGreeting', from],
  ].map(([names, source]) =>
    style.modules === 'esm'
      ? `import ${names} from ${source};`
      : `const ${names} = require(${source});`,
  );
  return [
    { path: model, text: modelModule(style, 'Greeting', { [EXAMPLE_MIGRATION]: DECLARATION }) },
    {
      path: path.join(paths.root, `example${path.extname(model)}`),
      text: `${imports.join('\n')}\n\n${MAIN}`,
    },
  ];
}
