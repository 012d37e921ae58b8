import type { TableName } from '../../schema/table';
import { isWord, type Token, tokenize, unquote } from '../../sql';
import { memoized } from '../../support';

export type Right =
  | 'SELECT'
  | 'INSERT'
  | 'UPDATE'
  | 'DELETE'
  | 'CREATE'
  | 'DROP'
  | 'ALTER'
  | 'REFERENCES'
  | 'TRIGGER'
  | 'EVENT'
  | 'CREATE VIEW'
  | 'CREATE ROUTINE'
  | 'LOCK TABLES'
  | 'CREATE TEMPORARY TABLES';

interface Grant {
  rights: string[];
  /** Absent for all databases. Without a table it is a LIKE pattern. */
  database?: string;
  table?: string;
  /** MySQL's partial revoke, which takes one database out of a global grant. */
  revokes: boolean;
}

const ALL = 'ALL PRIVILEGES';
/** Any of these lets a user make a trigger that runs as someone else. */
const DEFINER_RIGHTS = ['SUPER', 'SET USER', 'SET_USER_ID', 'SET_ANY_DEFINER'];

function readGrant(line: string): Grant[] {
  const tokens = tokenize(line);
  const on = tokens.findIndex((token) => isWord(token, 'ON'));
  const [database, dot, table] = tokens.slice(on + 1);
  // Roles, proxies and routines are granted in other forms.
  if (on < 0 || dot?.text !== '.') return [];
  const name = (token: Token): string | undefined =>
    token.text === '*' ? undefined : unquote(token);
  // A right on some columns only is followed by their list, and so matches no name.
  const rights = tokens
    .slice(1, on)
    .map(({ text }) => text)
    .join(' ')
    .replace(/\(.*?\)/g, '()')
    .split(' , ');
  return [
    { rights, database: name(database), table: name(table), revokes: isWord(tokens[0], 'REVOKE') },
  ];
}

const expressionOf = memoized((pattern) => {
  const source = pattern.replace(/\\(.)|./gsu, (char, escaped?: string) => {
    if (char === '%' || char === '_') return char === '%' ? '.*' : '.';
    return `\\u{${(escaped ?? char).codePointAt(0)?.toString(16)}}`;
  });
  return new RegExp(`^${source}$`, 'su');
});

/** What a user may do, read from SHOW GRANTS, which also covers the roles that are active. */
export class Grants {
  private readonly grants: Grant[];

  constructor(
    lines: string[],
    private readonly database: string,
    private readonly fold: (name: string) => string,
  ) {
    this.grants = lines.flatMap(readGrant);
  }

  /** A server that shows no grant on the database in use has a scheme of its own, and is left to judge. */
  private get areKnown(): boolean {
    return this.grants.some(
      (grant) =>
        grant.rights[0] !== 'USAGE' && this.reaches({ ...grant, table: undefined }, undefined),
    );
  }

  private reaches({ database, table }: Grant, target: TableName | undefined): boolean {
    const { fold } = this;
    if (database === undefined) return true;
    const home = fold(target?.schema ?? this.database);
    if (table === undefined) return expressionOf(fold(database)).test(home);
    return !!target && fold(database) === home && fold(table) === fold(target.name);
  }

  /** Whether the right is held on a table, or with none on the whole database. */
  has(right: Right, table?: TableName): boolean {
    const found = this.grants.filter(
      (grant) =>
        (grant.rights.includes(right) || grant.rights.includes(ALL)) && this.reaches(grant, table),
    );
    const isRevoked = found.some(({ revokes }) => revokes);
    return (
      !this.areKnown ||
      found.some(({ revokes, database }) => !revokes && (database !== undefined || !isRevoked))
    );
  }

  private hasGlobally(wanted: string[]): boolean {
    return this.grants.some(
      ({ database, rights }) =>
        database === undefined && rights.some((right) => right === ALL || wanted.includes(right)),
    );
  }

  get readsEverything(): boolean {
    return this.hasGlobally(['SELECT']);
  }

  get isSuper(): boolean {
    return !this.areKnown || this.hasGlobally(['SUPER']);
  }

  get setsDefiners(): boolean {
    return this.hasGlobally(DEFINER_RIGHTS);
  }
}
