// Which rows each commit touched: their keys, not their values. A commit without an entry, such as a restore, an
// upload or one whose slot has been used again, makes a device that has not seen it reload.
import type { Records } from "../storage/records.ts";
import type { Footprint } from "./footprint.ts";

/** The slots form a ring, so the log is bounded. The store deletes entries only when it is nearly full. */
const SLOTS = 10_000;
export const SLOT_PREFIX = "sync/log/";
/** Characters of keys in one entry, and in all the entries of one pull. Past them, a table counts as wholly changed. */
export const MAX_ENTRY_LENGTH = 200_000;
const MAX_PULLED_LENGTH = 1_000_000;

/** What one commit did to one table, which is known by its folded name. */
export type TableChange = readonly [table: string, keys: readonly string[] | null, footprint?: Footprint];

interface Entry {
  readonly version: number;
  readonly tables: readonly TableChange[];
}

/** The keys of changed rows, as JSON text, by the folded name of their table. Null stands for all its rows. */
export class ChangedKeys {
  readonly tables: Map<string, Set<string> | null> = new Map();
  #room: number;

  constructor(maxLength: number) {
    this.#room = maxLength;
  }

  isWhole(table: string): boolean {
    return this.tables.get(table) === null;
  }

  add(table: string, key: string): void {
    const keys = this.tables.get(table);
    if (keys === null || keys?.has(key)) return;
    this.#room -= key.length;
    this.tables.set(table, (keys ?? new Set<string>()).add(key));
    if (this.#room < 0) this.addWhole(table);
  }

  addWhole(table: string): void {
    for (const key of this.tables.get(table) ?? []) this.#room += key.length;
    this.tables.set(table, null);
  }
}

export function slotOf(version: number): string {
  return SLOT_PREFIX + (version % SLOTS);
}

export function entryText(version: number, tables: readonly TableChange[]): string {
  return JSON.stringify({ version, tables } satisfies Entry);
}

/**
 * What the commits after `from`, up to `to`, have changed. Undefined if the log cannot tell. `matters` is shown each change,
 * and can leave it out.
 */
export function changesBetween(
  records: Records,
  from: number,
  to: number,
  matters: (change: TableChange) => boolean = () => true,
): ChangedKeys | undefined {
  if (from > to || to - from > SLOTS) return undefined;
  const changed = new ChangedKeys(MAX_PULLED_LENGTH);
  for (let version = from + 1; version <= to; version++) {
    const entry: Entry | null = JSON.parse(records.get(slotOf(version)) ?? "null");
    if (entry?.version !== version) return undefined;
    for (const [table, keys] of entry.tables.filter(matters)) {
      if (keys === null) changed.addWhole(table);
      else for (const key of keys) changed.add(table, key);
    }
  }
  return changed;
}
