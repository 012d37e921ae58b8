const { STUB, createProject, eachDialect, succeeded } = require('../support');

eachDialect((dialect) => {
  test('a seeder follows its table through a rename, and runs again once the table is made anew', async () => {
    const project = await createProject(dialect);
    const { db } = project;
    project.declare('001-tags', {
      table: 'tags',
      createTable: { id: '[INTEGER][PK][AUTO]', data: '[JSON]' },
    });
    project.write({
      'models/demo.js': `exports.migrations = { demo: { table: 'tags', insertData: { seeds: [{ data: '{"a":1}' }] } } };`,
      'seeders/demo.js': STUB,
    });
    const seed = () => succeeded(project.cli(['db:seed:all']));
    await project.migrate();
    expect((await seed()).stderr).toMatch(/tags\.data text that looks like JSON/);
    await project.undoAll();
    expect(await db.engineTables()).toEqual([]);

    await project.migrate();
    await seed();
    expect(await db.column('tags', 'id')).toEqual([1]);
    await project.apply('002-rename', { table: 'labels', renameTable: { from: 'tags' } });
    await succeeded(project.cli(['db:seed:undo:all']));
    expect(await db.rows('labels')).toEqual([]);
  });
});
