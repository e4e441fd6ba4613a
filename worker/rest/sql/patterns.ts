// PostgREST's patterns are Postgres's LIKE (`%`, `_`, and `\` to escape), with `*` as another spelling of `%`.

const PIECE = /\\.|./gsu;
const GLOB_SPECIAL = /[*?[]/;

/** For a match that minds case, which SQLite's LIKE does not. */
export function toGlob(pattern: string): string {
  return pattern.replace(PIECE, (piece) => {
    if (piece === "*" || piece === "%") return "*";
    if (piece === "_") return "?";
    const literal = piece.length > 1 && piece[0] === "\\" ? piece.slice(1) : piece;
    return GLOB_SPECIAL.test(literal) ? `[${literal}]` : literal;
  });
}

/** For `LIKE … ESCAPE '\'`. */
export function toLike(pattern: string): string {
  return pattern.replace(PIECE, (piece) => {
    if (piece === "*") return "%";
    return piece === "\\" ? "\\\\" : piece;
  });
}

/** Bounds, in BINARY order, on every text that matches: from the first, and up to but not including the second. */
export function prefixRange(pattern: string): readonly [string, string] | undefined {
  // Only an ASCII character has a successor that is the same in every encoding of a file.
  const prefix = /^[^*%_\\]*/.exec(pattern)?.[0].match(/^.*[ -~]/s)?.[0];
  if (prefix === undefined) return undefined;
  return [prefix, prefix.slice(0, -1) + String.fromCharCode(prefix.charCodeAt(prefix.length - 1) + 1)];
}

/** Whether ignoring case takes more than SQLite's LIKE, which folds ASCII only. */
export function hasOtherLetters(pattern: string): boolean {
  return /[^\p{ASCII}\P{Cased}]/u.test(pattern);
}

/** For a match that ignores the case of every letter: each one becomes the set of its two forms. */
export function toCaselessGlob(pattern: string): string {
  return toGlob(pattern).replace(/\p{Cased}/gu, (letter) => {
    const forms = new Set([letter, letter.toLowerCase(), letter.toUpperCase()]);
    return `[${[...forms].filter((form) => [...form].length === 1).join("")}]`;
  });
}
