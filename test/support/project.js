const fs = require('node:fs');
const path = require('node:path');
const { tempFolder } = require('./cleanup');
const { createDatabase } = require('./database');
const { start, succeeded } = require('./process');
const { toSource } = require('./source');

const CHECKOUT = path.join(__dirname, '..', '..');
const STUB = "module.exports = require('lazy-migrate')(__filename);\n";
const LINKED = ['sequelize', 'sequelize-cli', 'pg', 'pg-hstore', 'sqlite3', 'mariadb', 'mysql2'];

/** A user's project in a temporary folder, with a database of its own in `db`. */
class Project {
  constructor(root, db) {
    this.root = root;
    this.db = db;
  }

  path(file) {
    return path.join(this.root, file);
  }

  read(file) {
    return fs.readFileSync(this.path(file), 'utf8');
  }

  /** Writes `{ file: text }`. Anything other than text is written as JSON. */
  write(files) {
    for (const [file, content] of Object.entries(files)) {
      fs.mkdirSync(path.dirname(this.path(file)), { recursive: true });
      const text = typeof content === 'string' ? content : JSON.stringify(content, null, 2);
      fs.writeFileSync(this.path(file), text);
    }
  }

  remove(file) {
    fs.rmSync(this.path(file), { recursive: true });
  }

  /** Makes packages of this checkout resolve in the project. */
  link(...names) {
    for (const name of names) {
      const link = this.path(`node_modules/${name}`);
      fs.mkdirSync(path.dirname(link), { recursive: true });
      const target = name === 'lazy-migrate' ? CHECKOUT : path.join(CHECKOUT, 'node_modules', name);
      // module-alias looks for package.json above its own real path.
      if (name === 'module-alias') fs.cpSync(target, link, { recursive: true });
      else fs.symlinkSync(target, link, 'junction');
    }
  }

  /** Writes the Sequelize config, with these settings added to the connection's. */
  configure(settings) {
    const development = { ...this.db.config, logging: false, ...settings };
    this.write({ 'config/config.json': { development } });
  }

  /** Writes `models/<name>.js` for each `{ name: migrations }`, and a stub for each migration. */
  models(models) {
    for (const [name, migrations] of Object.entries(models)) {
      this.write({ [`models/${name}.js`]: `exports.migrations = ${toSource(migrations)};\n` });
      for (const migration of Object.keys(migrations)) {
        this.write({ [`migrations/${migration}.js`]: STUB });
      }
    }
  }

  /** Writes one migration as a model and a stub, both under its name. */
  declare(name, declarations) {
    this.models({ [name]: { [name]: declarations } });
  }

  /** Starts the real sequelize-cli, and returns `{ child, result }`. */
  start(args, { env } = {}) {
    const cli = this.path('node_modules/sequelize-cli/lib/sequelize');
    return start(process.execPath, [cli, ...args], { cwd: this.root, env });
  }

  /** Runs sequelize-cli, and resolves to `{ code, output, stdout, stderr }` however it ends. */
  cli(args, options) {
    return this.start(args, options).result;
  }

  /** Runs this checkout's own command, with the same result. */
  lazy(args, { env } = {}) {
    const main = path.join(CHECKOUT, 'dist', 'cli', 'main.js');
    return start(process.execPath, [main, ...args], { cwd: this.root, env }).result;
  }

  migrate(args = [], options) {
    return succeeded(this.cli(['db:migrate', ...args], options));
  }

  undo(args = [], options) {
    return succeeded(this.cli(['db:migrate:undo', ...args], options));
  }

  undoAll(args = [], options) {
    return succeeded(this.cli(['db:migrate:undo:all', ...args], options));
  }

  /** Declares a migration and applies it. */
  apply(name, declarations) {
    this.declare(name, declarations);
    return this.migrate();
  }

  /** Expects a command to fail and to leave schema, rows and records alone. Returns its errors. */
  async expectFailure(args = ['db:migrate'], options) {
    const state = async () => ({ ...(await this.db.snapshot()), applied: await this.db.applied() });
    const before = await state();
    const result = await this.cli(args, options);
    expect(result).toMatchObject({ code: 1 });
    expect(await state()).toEqual(before);
    return result.stderr;
  }

  /**
   * Expects these declarations, as migration `900-refused` in `models/draft.js`, to fail and change
   * nothing. Returns the error. The files are removed, so the project can be used again.
   */
  async expectRefusal(declarations) {
    this.models({ draft: { '900-refused': declarations } });
    try {
      const error = await this.expectFailure();
      // A crash also exits with 1, but does not say where the declaration is.
      expect(error).toContain('models/draft.js');
      return error;
    } finally {
      this.remove('models/draft.js');
      this.remove('migrations/900-refused.js');
    }
  }

  /**
   * Applies declarations as migration `800-change`, calls `check(after, before)` with snapshots,
   * undoes it, and expects the earlier schema, rows and records.
   */
  async roundTrip(declarations, check) {
    const before = await this.db.snapshot();
    const applied = await this.db.applied();
    await this.apply('800-change', declarations);
    expect(await this.db.applied()).toEqual([...applied, '800-change.js']);
    await check(await this.db.snapshot(), before);

    await this.undo();
    expect(await this.db.snapshot()).toEqual(before);
    expect(await this.db.applied()).toEqual(applied);
    if (applied.length === 0) expect(await this.db.engineTables()).toEqual([]);
    this.remove('models/800-change.js');
    this.remove('migrations/800-change.js');
  }
}

/** A project with an empty database, in which `lazy-migrate` is this checkout. */
async function createProject(dialect, { config, packages = ['lazy-migrate', ...LINKED] } = {}) {
  const project = new Project(tempFolder(), await createDatabase(dialect));
  project.write({ 'package.json': { name: 'application', private: true } });
  project.configure(config);
  project.link(...packages);
  for (const folder of ['models', 'migrations']) fs.mkdirSync(project.path(folder));
  return project;
}

module.exports = { CHECKOUT, STUB, createProject };
