// What a migration's name says by the conventions of the tools that write such files.

const FLYWAY = /^([VUB])(\d+(?:[._]\d+)*)(?:__|$)/i;
/** These spellings belong to golang-migrate, sqlx, Postgrator, yoyo, Flyway and Diesel, and mean nothing else. */
const SURELY_UNDO = /\.(?:down|undo|rollback)$|^\d+\.undo\.|^U\d+(?:[._]\d+)*__|\/(?:down|undo|rollback|revert)$/i;
const UNDO_WORD = /(?<=[._/-]|^)(?:down|undo|rollback|revert)(?=[._/-]|$)/gi;

/** A file's path without what all such files have, so that `1_a.sql`, `1_a/migration.sql` and `1_a/up.sql` are `1_a`. */
export function stemOf(name: string): string {
  return name
    .replaceAll("\\", "/")
    .replace(/\.sql$/i, "")
    .replace(/\/(?:migration|up)$/i, "");
}

/** The stem without its folders. */
export function baseOf(name: string): string {
  const stem = stemOf(name);
  return stem.slice(stem.lastIndexOf("/") + 1);
}

/** The numbers that a name starts with: several for Flyway's `V1.2__a`, and none if it has no number. */
export function versionOf(name: string): bigint[] {
  const base = baseOf(name);
  return parseVersion(FLYWAY.exec(base)?.[2] ?? /^v?(\d+)/i.exec(base)?.[1] ?? "");
}

export function parseVersion(text: string): bigint[] {
  return /^\d+(?:[._]\d+)*$/.test(text) ? text.split(/[._]/).map(BigInt) : [];
}

/** A missing part counts as 0, so `1` equals `1.0` and comes before `1.1`. */
export function compareVersions(left: readonly bigint[], right: readonly bigint[]): number {
  for (let at = 0; at < Math.max(left.length, right.length); at++) {
    const difference = (left[at] ?? 0n) - (right[at] ?? 0n);
    if (difference !== 0n) return difference < 0n ? -1 : 1;
  }
  return 0;
}

/** Flyway's `V2__a` runs once, its `B2__a` stands for all up to `V2` in a new database, and its `R__a` runs whenever it changes. */
export function flywayKind(name: string): "versioned" | "baseline" | "repeatable" | undefined {
  const base = baseOf(name);
  if (base.startsWith("R__")) return "repeatable";
  const prefix = base.includes("__") ? FLYWAY.exec(base)?.[1] : undefined;
  return prefix === "V" ? "versioned" : prefix === "B" ? "baseline" : undefined;
}

/** Those of the names that undo a migration. `5_scale_down` does so only beside `5_scale_up` or `5_scale`. */
export function undoNames(names: readonly string[]): Set<string> {
  const stems = new Set(names.map((name) => stemOf(name).toLowerCase()));
  const hasTwin = (stem: string): boolean =>
    [...stem.matchAll(UNDO_WORD)].some(({ 0: word, index }) => {
      const [before, after] = [stem.slice(0, index), stem.slice(index + word.length)];
      const twins = [
        `${before}up${after}`,
        `${before}do${after}`,
        before ? before.slice(0, -1) + after : after.slice(1),
      ];
      return twins.some((twin) => stems.has(twin));
    });
  return new Set(
    names.filter(
      (name) => SURELY_UNDO.test(stemOf(name)) || SURELY_UNDO.test(baseOf(name)) || hasTwin(stemOf(name).toLowerCase()),
    ),
  );
}
