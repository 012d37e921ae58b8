const { modelFrom } = require('../../dist');
const { createProject, run } = require('../support');

const MIGRATIONS = `{
  '1-users': {
    table: 'users',
    createTable: { id: '[INTEGER][PK][AUTO]', email: '[STRING]', bio: '[STRING][NOT_NULL][DEFAULT:x]', age: '[INTEGER]', status: '[ENUM(trial, paid)][NOT_NULL][DEFAULT:trial]' },
  },
  '2-alter': { table: 'users', alterColumn: { email: '[NOT_NULL][UNIQUE]', bio: '[-NOT_NULL][-DEFAULT]', age: '[TEXT]' } },
  '3-status': { table: 'users', renameEnumValue: { status: { trial: 'trialing' } } },
  '4-rows': [
    { table: 'users', insertData: { seeds: [{ email: 'a' }], by: ['email'] } },
    { table: 'users', insertData: { select: 'SELECT bio AS email FROM users' } },
    { replaces: ['0-old'] },
  ],
}`;

test('row types follow alterColumn and renameEnumValue', async () => {
  const project = await createProject('sqlite');
  project.link('@types/node');
  const compilerOptions = {
    module: 'node16',
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    types: ['node'],
  };
  project.write({
    'tsconfig.json': { compilerOptions, files: ['user.cts'] },
    'user.cts': `
      import { defineMigrations, type NewRowOf, type RowOf } from 'lazy-migrate';
      const migrations = defineMigrations(${MIGRATIONS});
      type Row = RowOf<typeof migrations>;
      type Same<A, B> = [A, B] extends [B, A] ? true : false;
      export const same: [
        Same<Row['email'], string>,
        Same<Row['bio'], string | null>,
        Same<Row['age'], string | null>,
        Same<Row['status'], 'trialing' | 'paid'>,
      ] = [true, true, true, true];
      export const least: NewRowOf<typeof migrations> = { email: 'a' };
      // @ts-expect-error
      export const none: NewRowOf<typeof migrations> = {};
      // @ts-expect-error
      defineMigrations({ '1': { table: 'users', alterColumn: { email: '[NOT_NUL]' } } });`,
  });
  const result = await run(process.execPath, [require.resolve('typescript/lib/tsc')], {
    cwd: project.root,
  });
  expect(result).toMatchObject({ code: 0, output: '' });
});

test('derived models follow them too', () => {
  const { attributes } = modelFrom(new Function(`return ${MIGRATIONS}`)());
  expect(attributes).toMatchObject({
    email: { allowNull: false },
    age: { type: { key: 'TEXT' } },
    status: { defaultValue: 'trialing', type: { values: ['trialing', 'paid'] } },
  });
  expect(attributes.bio.defaultValue).toBeUndefined();
});
