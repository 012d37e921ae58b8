const fc = require('fast-check');
const ts = require(process.env.TEST_TYPESCRIPT ?? 'typescript');
const { rowTypesModule } = require('../../dist/codegen/row-types');
const { compile, readMigration } = require('../../dist/plan/compile');
const { compareNames } = require('../../dist/plan/history');
const { printColumn } = require('../../dist/syntax/print');
const { TYPE_RULES } = require('../../dist/syntax/type-rules');
const { HistoryGenerator } = require('../guarantees/history-generator');
const { CHECKOUT } = require('../support');
const { toSource } = require('../support/source');
const { seededRandom } = require('../support/random');
const { tags, typeAndValues } = require('../syntax/hostile-columns');
const USES = require('./typed-uses');

const HISTORIES = Number(process.env.HISTORIES ?? 40);
const HEAD = `
  import { defineMigrations, type NewRowOf, type RowOf } from 'lazy-migrate';
  type Unlike<A, B> = { [Key in keyof A]-?: Key extends keyof B ? (Pick<B, Key> extends Pick<A, Key> ? never : [Key, A[Key], B[Key]]) : Key }[keyof A];
  type same<A, B> = Unlike<A, B> | Unlike<B, A>;
  type covers<A, B> = Unlike<A, B> | Exclude<keyof B, keyof A>;
  declare function none<Difference extends never>(): void;`;

/** The compiler over files that seem to lie in this package, so that its own name finds it. */
function serviceFor(files) {
  const texts = new Map(Object.entries(files).map(([name, text]) => [`${CHECKOUT}/${name}`, text]));
  const read = (file) => texts.get(file) ?? ts.sys.readFile(file);
  const options = {
    module: 'node16',
    strict: true,
    checkJs: true,
    skipLibCheck: true,
    types: ['node'],
  };
  return ts.createLanguageService({
    ...ts.sys,
    useCaseSensitiveFileNames: () => true,
    getCompilationSettings: () => ts.convertCompilerOptionsFromJson(options, CHECKOUT).options,
    getScriptFileNames: () => [...texts.keys()],
    getScriptVersion: () => '0',
    getScriptSnapshot: (file) => read(file) && ts.ScriptSnapshot.fromString(read(file)),
    getDefaultLibFileName: ts.getDefaultLibFilePath,
    readFile: read,
    fileExists: (file) => texts.has(file) || ts.sys.fileExists(file),
  });
}

/** Each error, with the line that it is on. */
function errorsIn(text, name = 'probe.ts') {
  const service = serviceFor({ [name]: text });
  const file = `${CHECKOUT}/${name}`;
  return [...service.getSyntacticDiagnostics(file), ...service.getSemanticDiagnostics(file)].map(
    (error) => [
      text.split('\n')[text.slice(0, error.start).split('\n').length - 1].trim(),
      ts.flattenDiagnosticMessageText(error.messageText, '\n'),
    ],
  );
}

function tablesOf(migrations) {
  const schema = new Map();
  const error = (fault) => {
    throw fault;
  };
  for (const name of Object.keys(migrations).sort(compareNames)) {
    const value = new Function(`return ${toSource(migrations[name])}`)();
    compile(
      readMigration(name, [{ file: '', folder: '', value }], { error, warning() {} }),
      schema,
      { error },
    );
  }
  return [...schema.values()];
}

let blocks = 0;

/** Source that compiles only if `RowOf` and `NewRowOf` stand in that relation to what `types` writes. */
function comparison(migrations, { relation = 'same', dialect, camelCase = false } = {}) {
  const { text, tables } = rowTypesModule(tablesOf(migrations), { dialect, camelCase, warn() {} });
  const proofs = tables.flatMap(({ table, row, newRow }) => {
    const rest = `${toSource(dialect ?? 'postgres')}${dialect ? '' : ' | "mysql" | "mariadb" | "sqlite"'}, ${toSource({ table, camelCase })}`;
    return [
      `none<${relation}<RowOf<typeof map, ${rest}>, ${row}>>(); // ${toSource(migrations)}`,
      `none<${relation}<NewRowOf<typeof map, ${rest}>, ${newRow}>>(); // ${toSource(migrations)}`,
    ];
  });
  return `namespace Block${blocks++} {\n${text.replace('export {};', '')}\nconst map = defineMigrations(${toSource(migrations)});\n${proofs.join('\n')}\n}`;
}

const agree = (sources) => expect(errorsIn([HEAD, ...sources].join('\n'))).toEqual([]);
const table = (createTable, rest) => ({ table: 't', createTable, ...rest });

test('RowOf agrees with the types command on generated histories', () => {
  const names = ['0-a', '0-a-b', '0-a.b', '0-aB', '10-x', '2-x', 'Z', 'a'].sort(compareNames);
  agree(
    Array.from({ length: HISTORIES }, (_, seed) => {
      const generator = new HistoryGenerator(seededRandom(seed, 6000), JSON.stringify);
      const entries = names.map((name) => [name, generator.migration().declarations]);
      const dialect = [undefined, 'postgres', 'mysql', 'mariadb', 'sqlite'][seed % 5];
      return comparison(Object.fromEntries(entries.reverse()), {
        dialect,
        camelCase: seed % 2 === 0,
      });
    }),
  );
});

test('RowOf agrees on every type and spelling, on each dialect', () => {
  const columns = [
    ...Object.keys(TYPE_RULES).map((key) => `[${key}][NOT_NULL]`),
    ...['INTEGER', 'BIGINT', 'DECIMAL', 'DATE', 'DATEONLY'].map((key) => `[RANGE(S@${key})]`),
    ...['STRING', 'DECIMAL(5,2)', 'ENUM(a,b)', 'ARRAY(INTEGER)', 'TSVECTOR', 'RANGE', 'JSON'].map(
      (of) => `[ARRAY(${of})]`,
    ),
    '[RANGE]',
    '[STRING(5).BINARY]',
    ' [ s@ double  precision ]\n  [ not_null ] ',
    '[numeric(4)][Default:1][Not_Null]',
    '[INTEGER(10).UNSIGNED.ZEROFILL][DEFAULT:NULL]',
    `[ENUM(draft, in review, 'a,b', "it's", '')][NOT_NULL]`,
    "[TEXT][COMMENT:it's long][NOT_NULL]",
    "[TEXT][CHECK:a IN ('[x]', 'y')][NOT_NULL]",
    '[JSON][DEFAULT:{"a":[1]}][NOT_NULL]',
    '[JSON][NOT_NULL][DEFAULT:null]',
    '[TEXT][VALIDATE:len(1,5)][NOT_NULL]',
    '[TEXT][COMMENT:not [NOT_NULL] here]',
    '[INTEGER][GENERATED:1 + 1]',
    '[RAW(some_domain)]',
  ];
  const stamps = { timestamps: true, paranoid: true, underscored: true };
  const mapFor = (dialect) => ({
    1: table(
      {
        ...columns.filter(
          (text) => !/^m/.test(dialect) || !/^.(TSVECTOR|HSTORE|GEOGRAPHY)/.test(text),
        ),
      },
      stamps,
    ),
  });
  agree(
    [undefined, 'postgres', 'mysql', 'mariadb', 'sqlite'].map((dialect) =>
      comparison(mapFor(dialect), { dialect }),
    ),
  );
});

test('RowOf follows the engine where it reorders or completes actions', () => {
  const first = table({
    a: '[INTEGER][NOT_NULL]',
    b: '[TEXT]',
    ALL_CAPS: '[DATE]',
    _x__y_: '[DATE]',
  });
  const seconds = [
    { renameColumn: { a: 'b', b: 'a' } },
    { renameColumn: { a: 'b' }, removeColumn: ['b'] },
    { renameColumn: { a: 'c' }, addColumn: { a: '[DATE]' }, changeColumn: { c: '[BOOLEAN]' } },
    { addColumn: { a: '[DATE]', priority: 1 }, removeColumn: 'a' },
    { table: 'u', createTable: { c: '[DATE]' }, renameColumn: { c: 'd' } },
    {
      changeColumn: {
        a: { before: '[INTEGER]', after: '[TEXT]' },
        b: { after: '[DATE][NOT_NULL]' },
      },
    },
    { addConstraint: [{ fields: ['b'], options: { type: 'primary key' } }] },
    { dropTable: true, createTable: { z: '[UUID][PK]' } },
    { table: 'u', renameTable: { from: 't' }, removeColumn: { a: '[INTEGER][NOT_NULL]' } },
    { schema: 'other', createTable: { z: '[UUID][PK]' } },
  ];
  agree(
    seconds.map((second) =>
      comparison({ 1: first, 2: { table: 't', ...second } }, { camelCase: true }),
    ),
  );
});

test('no column that the engine accepts is rejected, or given too narrow a type', () => {
  const specs = fc.sample(fc.tuple(typeAndValues, tags), { seed: 8, numRuns: HISTORIES * 15 });
  const maps = specs.map(([{ backfill, ...typed }, { using, references, ...rest }], index) => ({
    1: table({
      a: `${printColumn({ ...typed, ...rest, notNull: undefined })}${index % 2 ? '[NOT_NULL]' : ''}`,
    }),
  }));
  const accepted = maps.filter((map) => {
    try {
      // No database can store a NUL in an enum.
      return !/ENUM.*u0000/.test(map[1].createTable.a) && tablesOf(map);
    } catch {
      return false;
    }
  });
  expect(accepted.length).toBeGreaterThan(maps.length / 4);
  agree(accepted.map((map) => comparison(map, { relation: 'covers' })));
});

test.each(['probe.ts', 'probe.mjs'])('a mistake is flagged on its own line in %s', (name) => {
  const errors = errorsIn(
    `import { defineMigrations } from 'lazy-migrate';
    defineMigrations({
      1: { table: 't', createTable: {
        a: '[STRNG][NOT_NULL]',
        fine: '[TEXT]',
        b: '[TEXT][NOTNULL]',
      } },
      2: [{ table: 't', removeColumn: ['a'] }, { table: 't', changeColumn: { b: {
        before: '[TEXT]',
        after: '[ARRAY(VARCHAR)]',
      },
        c: '[PK][INTEGER]',
        d: '[INTEGER][DEFAULT]',
        e: 'TEXT',
      } }],
      3: { table: 't',
        addColum: {},
      },
    });`,
    name,
  );
  expect(errors).toEqual(
    [
      ["a: '[STRNG][NOT_NULL]',", 'Unknown type STRNG. Did you mean [STRING]?'],
      ["b: '[TEXT][NOTNULL]',", 'Unknown tag NOTNULL. Did you mean [NOT_NULL]?'],
      ["after: '[ARRAY(VARCHAR)]',", 'Unknown type VARCHAR.'],
      ["c: '[PK][INTEGER]',", 'The type comes first'],
      ["d: '[INTEGER][DEFAULT]',", '[DEFAULT] needs a value'],
      ["e: 'TEXT',", 'starts with its type in brackets'],
      ['addColum: {},', "'addColum' does not exist"],
    ].map(([line, message]) => [line, expect.stringContaining(message)]),
  );
});

test('models are typed, and earlier code still compiles', () => {
  expect(errorsIn(USES)).toEqual([]);
});

test('a JavaScript model gets completion of keys and attributes', () => {
  const text = `
    const { defineMigrations, defineModel } = require('lazy-migrate');
    const migrations = defineMigrations({ 1: { table: 't', createTable: { title: '[TEXT]' }, /*key*/ } });
    defineModel(new (require('sequelize').Sequelize)(), 'T', migrations).build()./*attribute*/save();`;
  const service = serviceFor({ 'probe.js': text });
  const offered = (mark) =>
    service
      .getCompletionsAtPosition(`${CHECKOUT}/probe.js`, text.indexOf(mark) + mark.length)
      .entries.filter(({ kind }) => kind === 'property')
      .map(({ name }) => name);
  expect(offered('/*key*/')).toEqual(expect.arrayContaining(['addColumn', 'timestamps']));
  expect(offered('/*attribute*/')).toContain('title');
});
