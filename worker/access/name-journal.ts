import type { NameChanges, NameHistory } from "../../engine/rules.ts";
import type { DurablePageStore } from "../storage/durable-page-store.ts";
import type { RecordChanges } from "../storage/records.ts";

export type JournalStore = Pick<DurablePageStore, "records" | "state" | "oldestVersion">;

/** What one version did to the names. */
interface Entry extends NameHistory {
  readonly vacated: readonly string[];
}

const ENTRY_PREFIX = "access/renames/";
const VERSION_DIGITS = 16;
const NO_ENTRY: Entry = { renamed: [], reused: [], vacated: [] };

/**
 * The renames and drops of the versions that can still be restored. It is kept whether or not there are rules, since
 * a policy may be set long after the rename that a restore then undoes. Most commits add nothing to it.
 */
export class NameJournal {
  readonly #store: JournalStore;

  constructor(store: JournalStore) {
    this.#store = store;
  }

  /** What has happened to the names since a version, or in all the versions that are remembered. */
  since(version: number = 0): Entry {
    const stored = this.#store.records.list(ENTRY_PREFIX, { after: keyOf(version) });
    const entries = [...stored.values()].map((text): Entry => JSON.parse(text));
    const pairs = new Map(entries.flatMap(({ renamed }) => renamed).map((pair) => [JSON.stringify(pair), pair]));
    return {
      renamed: [...pairs.values()],
      reused: [...new Set(entries.flatMap(({ reused }) => reused))],
      vacated: [...new Set(entries.flatMap(({ vacated }) => vacated))],
    };
  }

  /** The records to write with the next commit, which makes these changes and, if it is a restore, undoes those. */
  recordsFor({ renamed, vacated, given }: NameChanges, undone: NameHistory = NO_ENTRY): RecordChanges {
    const free = new Set(given.length > 0 ? [...this.since().vacated, ...vacated] : []);
    const reused = [...given.filter((key) => free.has(key)), ...undone.reused];
    const entry: Entry = { renamed: [...renamed, ...undone.renamed], reused, vacated };
    const changes = new Map<string, string | null>();
    if (Object.values(entry).every((items) => items.length === 0)) return changes;
    const { records, oldestVersion } = this.#store;
    for (const key of records.list(ENTRY_PREFIX).keys()) if (key <= keyOf(oldestVersion)) changes.set(key, null);
    return changes.set(keyOf(this.#store.state().version + 1), JSON.stringify(entry));
  }
}

function keyOf(version: number): string {
  return ENTRY_PREFIX + `${version}`.padStart(VERSION_DIGITS, "0");
}
