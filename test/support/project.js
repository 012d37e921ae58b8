const fs = require('node:fs');
const path = require('node:path');
const { tempFolder } = require('./cleanup');
const { createDatabase } = require('./database');
const { run, start, succeeded } = require('./process');
const { toSource } = require('./source');
const { runWarm } = require('./warm');

const CHECKOUT = path.join(__dirname, '..', '..');
const STUB = "module.exports = require('lazy-migrate')(__filename);\n";
const LINKED = ['sequelize', 'sequelize-cli', 'pg', 'pg-hstore', 'sqlite3', 'mariadb', 'mysql2'];
const PACKAGES = ['lazy-migrate', ...LINKED];
const MANIFEST = { name: 'application', private: true };
const SEQUELIZE_CLI = 'node_modules/sequelize-cli/lib/sequelize';

const CODE = /(\.[cm]?[jt]s|\.sequelizerc|(package|tsconfig)\.json)$/;
const PLAIN_CODE = /^(package\.json|(models|migrations|seeders)[\\/].*\.js)$/;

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

  /**
   * Whether a warm process can run the project. Node never forgets an ES module or a package, and a
   * config may install a loader, so all its code has to be CommonJS models, migrations and seeders.
   */
  #isPlain() {
    const hasOtherCode = (folder) =>
      fs.readdirSync(this.path(folder), { withFileTypes: true }).some((entry) => {
        const file = path.join(folder, entry.name);
        if (file === 'node_modules') return false;
        return entry.isDirectory() ? hasOtherCode(file) : CODE.test(file) && !PLAIN_CODE.test(file);
      });
    if (!['package.json', 'node_modules'].every((file) => fs.existsSync(this.path(file))))
      return false;
    const packages = fs.readdirSync(this.path('node_modules'), { withFileTypes: true });
    return (
      this.read('package.json') === JSON.stringify(MANIFEST, null, 2) &&
      packages.length === PACKAGES.length &&
      packages.every((entry) => entry.isSymbolicLink() && PACKAGES.includes(entry.name)) &&
      !hasOtherCode('.')
    );
  }

  /**
   * Runs a Node program in the project, and resolves to `{ code, output, stdout, stderr }` however it
   * ends. `cold` gives it a process of its own, for a test of the process itself.
   */
  node(args, { env, cold = false } = {}) {
    const options = { cwd: this.root, env };
    return !cold && this.#isPlain() ? runWarm(args, options) : run(process.execPath, args, options);
  }

  /** Starts the real sequelize-cli in a process of its own, and returns `{ child, result }`. */
  start(args, { env } = {}) {
    return start(process.execPath, [this.path(SEQUELIZE_CLI), ...args], { cwd: this.root, env });
  }

  /** Runs the real sequelize-cli. */
  cli(args, options) {
    return this.node([this.path(SEQUELIZE_CLI), ...args], options);
  }

  /** Runs this checkout's own command. */
  lazy(args, options) {
    return this.node([path.join(CHECKOUT, 'dist', 'cli', 'main.js'), ...args], options);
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
async function createProject(dialect, { config, server, packages = PACKAGES } = {}) {
  const project = new Project(tempFolder(), await createDatabase(dialect, { server }));
  project.write({ 'package.json': MANIFEST });
  project.configure(config);
  project.link(...packages);
  for (const folder of ['models', 'migrations']) fs.mkdirSync(project.path(folder));
  return project;
}

module.exports = { CHECKOUT, STUB, createProject };
