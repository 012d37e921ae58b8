/** How one database reads quotes and comments. With nothing set, it is standard SQL. */
export interface Lexicon {
  backslashEscapes?: true;
  hashComments?: true;
  /** The server runs what stands in a comment that opens with `/*!` or `/*M!`. */
  executableComments?: true;
  dollarQuotes?: true;
  nestedComments?: true;
  bracketNames?: true;
  doubleQuotedStrings?: true;
}

export const POSTGRES: Lexicon = { dollarQuotes: true, nestedComments: true };
export const SQLITE: Lexicon = { bracketNames: true };
export const MYSQL: Lexicon = {
  backslashEscapes: true,
  hashComments: true,
  executableComments: true,
  doubleQuotedStrings: true,
};

/** The lexicon for a dialect's name. SQL that is written for every dialect (`default`) is standard SQL. */
export function lexiconOf(dialect: string): Lexicon {
  return { postgres: POSTGRES, sqlite: SQLITE, mysql: MYSQL, mariadb: MYSQL }[dialect] ?? {};
}
