// SQLite's pragmas leave out checks, collations and constraint names, which only the DDL holds.

const TOKEN =
  /--.*|\/\*[^]*?\*\/|'(?:[^']|'')*'|"(?:[^"]|"")*"|`(?:[^`]|``)*`|\[[^\]]*\]|[\w$\u0080-\uffff]+|\S/g;

/** The tokens of a statement, with a nested list for each pair of parentheses. */
function parse(sql) {
  const stack = [[]];
  for (const token of sql.match(TOKEN)) {
    if (token === '(') stack.push([]);
    else if (token === ')') stack.at(-2).push(stack.pop());
    else if (!/^(--|\/\*)/.test(token)) stack.at(-1).push(token);
  }
  return stack[0];
}

function unquote(token) {
  if (!/^["`[]/.test(token)) return token;
  return token.slice(1, -1).replaceAll(token.at(-1).repeat(2), token.at(-1));
}

/** The same text, however it was spaced and its names were quoted. */
function print(tokens) {
  return tokens
    .map((token) => (Array.isArray(token) ? `(${print(token)})` : unquote(token)))
    .join(' ');
}

function splitAtCommas(tokens) {
  const parts = [[]];
  for (const token of tokens) {
    if (token === ',') parts.push([]);
    else parts.at(-1).push(token);
  }
  return parts;
}

const keyword = (token) => (typeof token === 'string' ? token.toUpperCase() : undefined);
const namesIn = (tokens) => splitAtCommas(tokens).map(([name]) => unquote(name));

function readDefinition(tokens, table) {
  const isConstraint = /^(CONSTRAINT|PRIMARY|UNIQUE|CHECK|FOREIGN)$/.test(keyword(tokens[0]));
  const column = isConstraint ? undefined : unquote(tokens[0]);
  const details = { collation: null, generated: null };
  if (column !== undefined) table.columns[column] = details;

  tokens.forEach((token, at) => {
    const next = tokens[at + 1];
    const start = isConstraint ? 0 : at - 2;
    const name = keyword(tokens[start]) === 'CONSTRAINT' ? unquote(tokens[start + 1]) : null;
    const columns = () => (isConstraint ? namesIn(tokens.find(Array.isArray)) : [column]);
    const word = keyword(token);
    if (word === 'COLLATE') details.collation = unquote(next).toUpperCase();
    if (word === 'AS') details.generated = print(next);
    if (word === 'CHECK') table.checks.push({ name, definition: print(next) });
    if (word === 'UNIQUE') table.uniques.push({ name, columns: columns() });
    if (word === 'REFERENCES') {
      const deferred = tokens.some((other) => keyword(other) === 'DEFERRED');
      table.foreignKeys.push({ name, columns: columns(), deferred });
    }
  });
}

function readCreateTable(sql) {
  const tokens = parse(sql);
  const body = tokens.findIndex(Array.isArray);
  const table = {
    columns: {},
    checks: [],
    uniques: [],
    foreignKeys: [],
    autoIncrement: tokens.flat(2).some((token) => keyword(token) === 'AUTOINCREMENT'),
    options: print(tokens.slice(body + 1)).toUpperCase(),
  };
  for (const definition of splitAtCommas(tokens[body])) readDefinition(definition, table);
  return table;
}

const normalize = (sql) => print(parse(sql));

module.exports = { normalize, readCreateTable };
