const fs = require('node:fs');
const { createProject, eachDialect } = require('../support');

const TABLES = [
  { table: 'authors', createTable: { id: '[INTEGER][PK][AUTO]', name: '[STRING]' } },
  {
    table: 'books',
    timestamps: true,
    createTable: {
      id: '[INTEGER][PK][AUTO]',
      title: '[STRING][DEFAULT:Untitled]',
      price: '[DECIMAL(8,2)]',
      inPrint: '[BOOLEAN]',
      published: '[DATEONLY]',
      authorId: '[INTEGER][REF_TABLE:authors]',
    },
  },
];
const fromFile = (table, file, options) => ({ table, insertData: { file, ...options } });

eachDialect((dialect) => {
  let project;
  beforeEach(async () => {
    project = await createProject(dialect);
    await project.apply('001-tables', TABLES);
  });

  test("inserts a spreadsheet's rows, and undoes them", async () => {
    const sheet = [
      '\ufeffCatalogue;;;',
      'Title;Price;In print;Published',
      '"Été; ""x""";1.234,50;YES;03.04.2020',
      '"";2,5;no;',
      ';;;',
      ';;1;01.02.2021',
    ];
    fs.writeFileSync(project.path('models/books.csv'), sheet.join('\r\n'), 'utf16le');
    await project.roundTrip(fromFile('books', 'books.csv', { dateOrder: 'DMY' }), async () => {
      const rows = await project.db.rows('books');
      expect(rows.map(({ title }) => title)).toEqual(['Été; "x"', '', null]);
      expect(rows.map(({ price }) => price && Number(price))).toEqual([1234.5, 2.5, null]);
      expect(rows.map(({ inPrint }) => Boolean(inPrint))).toEqual([true, false, true]);
      expect(rows.map(({ published }) => published)).toEqual(['2020-04-03', null, '2021-02-01']);
    });
  });

  test('follows $ref, and gives a missing key its default', async () => {
    project.write({
      'models/authors.json': [{ name: 'Butler' }, { name: 'Le Guin' }],
      'models/books.jsonl':
        '{"authorId":{"$ref":"authors","where":{"name":"Le Guin"}}}\n{"title":"Beowulf"}\n',
    });
    const declarations = [fromFile('books', 'books.jsonl'), fromFile('authors', 'authors.json')];
    await project.roundTrip(declarations, async () => {
      expect(await project.db.rows('books')).toMatchObject([
        { title: 'Untitled', authorId: 2 },
        { title: 'Beowulf', authorId: null },
      ]);
    });
  });

  test('reports a bad row after a full batch, and inserts nothing', async () => {
    project.write({ 'models/books.csv': `title,price\n${'a,1.5\n'.repeat(10_500)}b,free\n` });
    expect(await project.expectRefusal(fromFile('books', 'books.csv'))).toContain(
      'In models/books.csv, line 10502, column price: "free" is not a number.',
    );
  });
});
