const STRING_OR_COMMENT =
  /('(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*"|`(?:[^`\\]|\\[^])*`)|\/\/.*|\/\*[^]*?\*\//g;

/** JavaScript source with its comments blanked. Strings are kept, since a URL in one looks like a comment. */
export function withoutComments(source: string): string {
  return source.replace(STRING_OR_COMMENT, (_, string: string | undefined) => string ?? ' ');
}
