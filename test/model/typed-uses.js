/** A module that has to compile, with `declaration: true`, under each compiler and module format. */
module.exports = `
import { DataTypes, Op, type Sequelize } from 'sequelize';
import { defineMigrations, defineModel, field, modelFrom, status, type Declaration, type Migrations, type NewRowOf, type RowOf } from 'lazy-migrate';
declare const sequelize: Sequelize;

export const migrations = defineMigrations({
  '001-books': {
    table: 'books',
    timestamps: true,
    createTable: {
      id: '[INTEGER][PK][AUTO]',
      name: '[STRING(200)][NOT_NULL]',
      state: '[ENUM(draft, in review)][NOT_NULL][DEFAULT:draft]',
      page_count: '[INTEGER]',
      old: '[TEXT]',
      data: '[JSONB]',
      shape: '[GEOMETRY]',
      cover: '[BLOB]',
      span: '[RANGE(DATE)]',
      built: field().text(),
      plain: { type: DataTypes.TEXT },
    },
  },
  '002-tidy': [
    { table: 'books', renameColumn: { name: 'title' }, removeColumn: ['old'] },
    { table: 'books', updateData: { set: { state: 'draft' }, where: { id: [1, 2], title: { [Op.in]: ['a'] } } } },
    { run: { up: async ({ transaction }) => Book.count({ transaction }), down: null } },
  ],
});
export const Book = defineModel(sequelize, 'Book', migrations);
export const Camel = defineModel(sequelize, 'Camel', migrations, {
  camelCase: true,
  hooks: { beforeSave: (book) => void book.pageCount?.toFixed() },
});
export default (connection: Sequelize) => defineModel(connection, 'Book', migrations);
export const derived = modelFrom(migrations);
export const column = field().text();
export const standing = status();
export const fresh: NewRowOf<typeof migrations> = { title: 'Emma' };
export const titleOf = (row: RowOf<typeof migrations, 'postgres'>): string => row.title;

export async function queries() {
  const book = await Book.create({ title: 'Emma', data: { a: [1] } });
  const state: 'draft' | 'in review' = book.state;
  await Book.findAll({ where: { state, page_count: { [Op.gt]: 1 } } });
  await Camel.create({ title: 'Emma', pageCount: 1 });
  // @ts-expect-error A required column is missing.
  await Book.create({});
  // @ts-expect-error The column was renamed.
  await Book.create({ title: 'Emma', name: 'Emma' });
  // @ts-expect-error It is no value of the enum.
  await Book.create({ title: 'Emma', state: 'drafted' });
  // @ts-expect-error There is no such column.
  await Book.findAll({ where: { titel: 'Emma' } });
  // @ts-expect-error The column was removed.
  void book.old;
  // @ts-expect-error It may be null.
  book.page_count.toFixed();
  return book;
}

// What compiled when defineMigrations took and returned a plain Migrations.
let changing = defineMigrations({ a: { table: 'a', createTable: { a: '[TEXT]' } } });
changing = migrations;
changing = {} as Migrations;
changing.later = { table: 'a', dropTable: true };
export const plain: Migrations = changing;
export const asBefore: (given: Migrations) => Migrations = defineMigrations;
export const wrap = <T extends Migrations>(given: T) => defineMigrations(given);
export const one = (name: string, declaration: Declaration) => defineMigrations({ [name]: declaration, b: declaration });
export const sized = (size: number, type: string) =>
  defineMigrations({ a: { table: 'a', createTable: { a: \`[STRING(\${size})]\`, b: \`[\${type}]\`, c: type } } });
export const given: Parameters<typeof defineMigrations>[0] = plain;
export const Loose = defineModel(sequelize, 'Loose', plain);
export const anything = () => Loose.create({ whatever: 1 });
`;
