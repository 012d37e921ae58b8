const { lexiconOf, splitStatements, tokenize, unquote } = require('../../dist/sql');

const VERBS = /^(create|alter|drop|rename|comment|insert|update|delete|grant|revoke)$/;
const FILLERS =
  /^(or|replace|abort|if|not|exists|only|into|from|on|table|column|constraint|index|view|trigger|function|type|sequence|unique|concurrently|key|foreign|primary|check)$/;
const CLAUSES = /^(add|drop|alter|modify|change|rename|validate|enable|disable)$/;
/** What a plan leaves out: the engine's records, its scratch work, and the removal of kept tables that stayed empty. */
const UNLISTED =
  /_lazy_(migrations|rows|own_keys|trial)\b|SequelizeMeta|^(CREATE|DROP) TEMP|^DROP TRIGGER IF EXISTS temp\.|^DROP TABLE IF EXISTS \S*_lazy_kept_/;
/** A run gives seeds their ids and defaults, and a plan does not look into functions. */
const ROWS = /^INSERT (OR ABORT )?INTO [^]*?\b(VALUES)\b|[+-] 100000$/;

/** A statement's verb and subject, and the same for each clause of an ALTER. The server respells the rest. */
function outline(sql, lexicon) {
  const tokens = tokenize(
    sql.replace(/"?public"?\.|ALGORITHM ?= ?\w+|DEFINER ?= ?\S+|SQL SECURITY \w+/g, ''),
    lexicon,
  );
  const words = tokens.map((token) => unquote(token).toLowerCase());
  if (!VERBS.test(words[0])) return [];
  const phrase = (start) => {
    const end = words.findIndex((word, index) => index > start && !FILLERS.test(word));
    return words
      .slice(start, end < 0 ? undefined : end + 1)
      .filter((word) => !/^(or|replace)$/.test(word));
  };
  const clauses = words.flatMap((word, index) =>
    words[0] === 'alter' && index > 0 && tokens[index].kind === 'word' && CLAUSES.test(word)
      ? phrase(index).join(' ')
      : [],
  );
  return `${phrase(0).join(' ')} ${clauses.sort().join(', ')}`;
}

/** The outlines of the statements that change something. They are sorted, since a catalog lists keys and views in its own order. */
function outlinesOf(dialect, texts) {
  const lexicon = lexiconOf(dialect);
  return texts
    .flatMap((text) => splitStatements(text, lexicon))
    .filter((sql) => !UNLISTED.test(sql) && !ROWS.test(sql))
    .flatMap((sql) => outline(sql, lexicon))
    .sort();
}

module.exports = { outlinesOf };
