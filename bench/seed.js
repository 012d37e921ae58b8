const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { createProject, succeeded, tempFolder } = require('../test/support');
const { runClient } = require('../test/support/client');
const { compare, report, settle } = require('./measure');

const TYPES = {
  postgres: ['SERIAL', 'TIMESTAMPTZ'],
  mariadb: ['INTEGER AUTO_INCREMENT', 'DATETIME'],
  sqlite: ['INTEGER', 'DATETIME'],
};

const LOAD = {
  postgres: (file) => `\\copy people FROM '${file}' CSV HEADER`,
  mariadb: (file) =>
    `LOAD DATA LOCAL INFILE '${file}' INTO TABLE people FIELDS TERMINATED BY ',' IGNORE 1 LINES;`,
  sqlite: (file) => `.import --csv --skip 1 ${file} people`,
};

function writeRows(count) {
  const file = path.join(tempFolder(), 'people.csv');
  fs.writeFileSync(file, 'id,name,email,balance,active,joined,city\n');
  for (let first = 1; first <= count; first += 10_000) {
    const lines = Array.from({ length: 10_000 }, (_, index) => {
      const id = first + index;
      const joined = new Date(1.6e12 + id * 1000).toISOString().slice(0, 19).replace('T', ' ');
      return `${id},Person ${id},person${id}@example.com,${id % 9973}.${id % 100},${id % 2},${joined},City ${id % 500}\n`;
    });
    fs.appendFileSync(file, lines.join(''));
  }
  return file;
}

function side(dialect, count, load) {
  return async () => {
    const project = await createProject(dialect);
    const { db } = project;
    const [key, time] = TYPES[dialect];
    await db.run(`CREATE TABLE people (id ${key} PRIMARY KEY, name VARCHAR(100), email VARCHAR(255),
      balance DECIMAL(10,2), active BOOLEAN, joined ${time}, city VARCHAR(100))`);
    await settle(db);
    async function check() {
      assert.equal(Number(await db.value('SELECT count(joined) FROM people')), count);
      assert.equal(
        await db.value(`SELECT name FROM people WHERE id = ${count}`),
        `Person ${count}`,
      );
    }
    return { run: load(project), check };
  };
}

function declared(file, onMemory = () => {}) {
  return (project) => {
    project.declare('001-people', { table: 'people', insertData: { file } });
    project.write({
      'memory.js':
        "process.on('exit', () => console.error(`peak ${process.resourceUsage().maxRSS}`));",
    });
    return async () => {
      const { stderr } = await succeeded(
        project.lazy(['up'], { env: { NODE_OPTIONS: '--require ./memory.js' } }),
      );
      onMemory(Number(/peak (\d+)/.exec(stderr)[1]) / 1024);
    };
  };
}

async function seed(dialect) {
  const file = writeRows(500_000);
  const times = await compare(`Seed 500,000 rows of 7 columns from CSV, ${dialect}`, {
    'lazy-migrate up': side(dialect, 500_000, declared(file)),
    'its own client': side(
      dialect,
      500_000,
      ({ db }) =>
        () =>
          runClient(db, LOAD[dialect](file)),
    ),
  });
  report('up / client', times['lazy-migrate up'] / times['its own client'], 2);
}

async function largeSeed() {
  let peak = 0;
  const times = await compare('Ten times the rows, PostgreSQL', {
    '500,000 rows': side('postgres', 500_000, declared(writeRows(500_000))),
    '5,000,000 rows': side(
      'postgres',
      5_000_000,
      declared(writeRows(5_000_000), (megabytes) => (peak = Math.max(peak, megabytes))),
    ),
  });
  report('5,000,000 / 500,000', times['5,000,000 rows'] / times['500,000 rows'], 12);
  report('peak memory', peak, 200, ' MB');
}

module.exports = { largeSeed, seed };
