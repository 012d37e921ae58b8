/** The rows in a driver's answer, which may be those of several statements. */
function rowsIn(answer) {
  if (!Array.isArray(answer)) return answer?.rows?.length ?? 0;
  const isNested = answer.some((part) => Array.isArray(part) || Array.isArray(part?.rows));
  return isNested ? answer.reduce((sum, part) => sum + rowsIn(part), 0) : answer.length;
}

/** A Sequelize instance, and what has gone through it: statements, their bytes, and the rows that came back. */
function counting(db) {
  const cost = { statements: 0, bytes: 0, rows: 0 };
  const watch = (connection, method) => {
    const send = connection[method].bind(connection);
    const prepared = new Set();
    connection[method] = (sent, ...rest) => {
      const text = sent.sql ?? sent.text ?? sent;
      cost.statements += text.split(/\n;|;\n/).length;
      cost.bytes += (prepared.has(sent.name) ? 0 : text.length) + String(sent.values ?? '').length;
      if (sent.name) prepared.add(sent.name);
      const count = (answer) => void (cost.rows += rowsIn(answer));
      const done = rest.at(-1);
      if (typeof done !== 'function') {
        const result = send(sent, ...rest);
        if (result instanceof Object && 'catch' in result) result.then(count, () => {});
        return result;
      }
      return send(sent, ...rest.slice(0, -1), function (error, answer, ...more) {
        count(answer);
        return done.call(this, error, answer, ...more);
      });
    };
  };
  if (db.dialect !== 'sqlite') {
    const afterConnect = (connection) => watch(connection, 'query');
    return { cost, sequelize: db.sequelize({ hooks: { afterConnect } }) };
  }
  const sqlite3 = require('sqlite3');
  function Database(...args) {
    const database = new sqlite3.Database(...args);
    for (const method of ['all', 'exec', 'run']) watch(database, method);
    return database;
  }
  return { cost, sequelize: db.sequelize({ dialectModule: { ...sqlite3, Database } }) };
}

module.exports = { counting };
