import { RecordRows } from "./record-rows.ts";
import type { StorageRows } from "./storage-rows.ts";
import type { JoinedWrites } from "./versioned-file.ts";

/** Few enough that their texts fit in memory together. */
const DROPPED_AT_ONCE = 8;

/** New values by key, with `null` to delete. */
export type RecordChanges = ReadonlyMap<string, string | null>;

export interface ListOptions {
  /** Start after this key. */
  readonly after?: string | undefined;
  readonly limit?: number | undefined;
}

/**
 * Text kept by key beside the file. It has no history, and a restore or an upload leaves it alone. A text may have any
 * length, so that no record can grow until it blocks the commits that change it. A route limits what a caller gives it.
 */
export interface Records {
  get(key: string): string | undefined;
  /** The records whose keys start with `prefix`, in the UTF-8 order of their keys. */
  list(prefix: string, options?: ListOptions): Map<string, string>;
  put(key: string, value: string): void;
  delete(key: string): void;
  /** Makes all the changes or none. */
  write(changes: RecordChanges): void;
  /**
   * Runs `work`, which must be synchronous, and makes `changes` atomically with its first commit, upload or restore.
   * They are read at that moment, so `work` may still fill them in. If it returns without a commit they are written
   * alone; if it throws without one they are not written.
   */
  withCommit<Result>(changes: RecordChanges, work: () => Result): Result;
  /** Lets the store delete any of the records with this prefix, when pruning its history has not made enough room. */
  markExpendable(prefix: string): void;
}

export interface RecordsHost {
  readonly exists: boolean;
  /** Throws unless there is a database that this release can use. */
  requireDatabase(): void;
}

export class StoredRecords implements Records {
  private readonly rows: StorageRows;
  private readonly texts: RecordRows;
  private readonly host: RecordsHost;
  private readonly expendable: Set<string> = new Set();
  private readonly waiting: Set<RecordChanges> = new Set();

  constructor(rows: StorageRows, host: RecordsHost) {
    this.rows = rows;
    this.texts = new RecordRows(rows);
    this.host = host;
  }

  get(key: string): string | undefined {
    if (!this.host.exists) return undefined;
    this.host.requireDatabase();
    return this.texts.get(key);
  }

  list(prefix: string, { after, limit }: ListOptions = {}): Map<string, string> {
    if (!this.host.exists) return new Map();
    this.host.requireDatabase();
    return this.texts.list(prefix, after, limit);
  }

  put(key: string, value: string): void {
    this.write(new Map([[key, value]]));
  }

  delete(key: string): void {
    if (this.host.exists) this.write(new Map([[key, null]]));
  }

  write(changes: RecordChanges): void {
    if (changes.size === 0) return;
    this.host.requireDatabase();
    this.rows.atomically(() => this.apply(changes));
  }

  withCommit<Result>(changes: RecordChanges, work: () => Result): Result {
    this.waiting.add(changes);
    try {
      const result = work();
      if (this.waiting.has(changes)) this.write(changes);
      return result;
    } finally {
      this.waiting.delete(changes);
    }
  }

  markExpendable(prefix: string): void {
    this.expendable.add(prefix);
  }

  /** Deletes a few expendable records. Returns false if there are none. */
  dropExpendable(): boolean {
    const keys = [...this.expendable].flatMap((prefix) => [...this.list(prefix, { limit: DROPPED_AT_ONCE }).keys()]);
    this.write(new Map(keys.map((key) => [key, null])));
    return keys.length > 0;
  }

  /** Runs a commit, handing it the writes that wait for one. */
  join(commit: (joined: JoinedWrites) => void): void {
    if (this.waiting.size === 0) {
      commit(undefined);
      return;
    }
    commit(() => {
      for (const changes of this.waiting) this.apply(changes);
    });
    this.waiting.clear();
  }

  /** To be called inside a storage transaction. */
  apply(changes: RecordChanges): void {
    for (const [key, value] of changes) this.texts.set(key, value);
  }
}
