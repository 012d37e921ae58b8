/** The most characters in one column string. */
export const MAX_LENGTH = 100_000;

/** The most levels of types inside types, or of brackets inside a value. */
export const MAX_DEPTH = 64;
