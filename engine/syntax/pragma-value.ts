// How SQLite reads the text after a PRAGMA's name.

/** Any word but these three, and any number but zero, is false. */
export function parseBoolean(text: string): boolean {
  return /^\d/.test(text) ? parseInt32(text) % 256 !== 0 : /^(on|yes|true)$/i.test(text);
}

/** The 32-bit integer that the text starts with. Anything else, a larger number too, is 0. */
export function parseInt32(text: string): number {
  const value = Number(/^(0x[\da-f]+|[+-]?\d+)/i.exec(text)?.[0]);
  return (value | 0) === value ? value | 0 : 0;
}
