// Rules are attached to names, and an old file may use those names for other tables. So a host keeps a note of what
// each commit did to the names, and hands the notes back when it replaces the file.

/** What one commit did to the names of tables, views and columns. All are folded; a column's is its `columnKey`. */
export interface NameChanges {
  /** Pairs of names that the same rows, or the same column, have had. */
  readonly renamed: readonly (readonly [string, string])[];
  /** The names that lost what they stood for. A table that is rebuilt under its name does not count. */
  readonly vacated: readonly string[];
  /** The names that were given to something. */
  readonly given: readonly string[];
}

/** What has happened to the names between two versions of a file, in either direction. */
export interface NameHistory extends Pick<NameChanges, "renamed"> {
  /** The names that have stood for more than one thing. */
  readonly reused: readonly string[];
}

export function columnKey(table: string, column: string): string {
  // No name has a NUL in it.
  return `${table}\0${column}`;
}

/** For each name in a pair: all the names that are linked to it by any chain of pairs, itself among them. */
export function aliasesIn(pairs: NameChanges["renamed"]): (key: string) => string[] {
  const groups = new Map<string, Set<string>>();
  for (const pair of pairs) {
    const group = new Set(pair.flatMap((key) => [...(groups.get(key) ?? [key])]));
    for (const key of group) groups.set(key, group);
  }
  return (key) => [...(groups.get(key) ?? [key])];
}
