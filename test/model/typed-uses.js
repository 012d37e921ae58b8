/** A module that has to compile, with `declaration: true`, under each compiler and module format. */
module.exports = `
import { DataTypes, Op, type Sequelize } from 'sequelize';
import { defineMigrations, defineModel, field, modelFrom, ModelOf, status, type Declaration, type Migrations, type NewRowOf, type RowOf } from 'lazy-migrate';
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

export const accounts = defineMigrations({
  '001': { table: 'accounts', createTable: {
    id: '[BIGINT][PK][AUTO]', user_prefs: '[JSONB][NOT_NULL]', extra: '[JSON]', mail: '[RAW(citext)][NOT_NULL]', cents: '[DECIMAL(10,0)][NOT_NULL]',
  } },
});
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
export class Account extends ModelOf(accounts, {
  camelCase: true,
  dialect: 'postgres',
  types: {} as { userPrefs: { theme: 'dark' | 'light' }; extra: number[]; mail: string; password: string },
  attributes: {
    cents: { get() { return Number(this.getDataValue('cents')); } },
    mail: { validate: { isEmail: true }, set(value: string) { this.setDataValue('mail', value.trim()); } },
    theme: { type: DataTypes.VIRTUAL, get() { return this.userPrefs.theme; } },
    password: { type: DataTypes.VIRTUAL, set(value) { this.setDataValue('password', String(value)); } },
  },
}) {
  declare friends?: Account[];
  darken() { return this.update({ userPrefs: { theme: 'dark' } }); }
  static byMail(mail: string) { return this.findOne({ where: { mail } }); }
}
export const Attached = Account.attach(sequelize, { hooks: { beforeSave: (account) => void account.darken() } });
export const Shaped = defineModel(sequelize, 'Shaped', accounts, {
  dialect: 'sqlite',
  types: {} as { extra: number[] },
  attributes: { size: { type: DataTypes.VIRTUAL, get() { return this.extra?.length ?? 0; } } },
  hooks: { beforeSave: (account) => void account.extra?.length },
});
export class Bare extends ModelOf(accounts) {}
export async function shapes() {
  const [account, shaped] = [(await Account.byMail('a'))!, await Shaped.create({ user_prefs: {}, mail: 'a', cents: 1 })];
  const exact: [
    Same<typeof account.id, string>, Same<typeof account.userPrefs, { theme: 'dark' | 'light' }>, Same<typeof account.extra, number[] | null>,
    Same<typeof account.mail, string>, Same<typeof account.cents, number>, Same<typeof account.theme, 'dark' | 'light'>,
    Same<typeof account.password, string>, Same<typeof shaped.cents, number>, Same<typeof shaped.size, number>,
    Same<Bare['cents'], string | number>, Same<RowOf<typeof accounts, 'mysql', { types: { extra: 1 } }>['extra'], 1 | null>,
  ] = [true, true, true, true, true, true, true, true, true, true, true];
  await new Account({ userPrefs: { theme: 'dark' }, mail: 'a', cents: 1, password: 'a' }).darken();
  await (await Account.findAll({ include: 'friends' }))[0].friends?.[0].darken();
  // @ts-expect-error It is not of that shape.
  await account.update({ userPrefs: { theme: 'blue' } });
  // @ts-expect-error A required column is missing.
  await Account.create({ mail: 'a', cents: 1 });
  // @ts-expect-error There is no such column.
  Account.attach(sequelize, { scopes: { some: { where: { mial: 'a' } } } });
  // @ts-expect-error There is no such column.
  ModelOf(accounts, { types: {} as { extar: number[] } });
  // @ts-expect-error There is no such dialect.
  ModelOf(accounts, { dialect: 'oracle' });
  return exact;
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
