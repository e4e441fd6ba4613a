import { SqlError } from "../../engine/errors.ts";
import type { StorageRows } from "./storage-rows.ts";
import type { JoinedWrites } from "./versioned-file.ts";

/** In UTF-16 units, key included. At three bytes each, the longest still fits the platform's 2 MB row. */
export const MAX_RECORD_LENGTH = 600_000;
const LAST_CHARACTER = "\u{10ffff}";

/** New values by key, with `null` to delete. */
export type RecordChanges = ReadonlyMap<string, string | null>;

export interface ListOptions {
  /** Start after this key. */
  readonly after?: string | undefined;
  readonly limit?: number | undefined;
}

/** Text kept by key beside the file. It has no history, and a restore or an upload leaves it alone. */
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
}

export interface RecordsHost {
  readonly exists: boolean;
  /** Throws unless there is a database that this release can use. */
  requireDatabase(): void;
}

export class StoredRecords implements Records {
  private readonly rows: StorageRows;
  private readonly host: RecordsHost;
  private readonly waiting: Set<RecordChanges> = new Set();

  constructor(rows: StorageRows, host: RecordsHost) {
    this.rows = rows;
    this.host = host;
  }

  get(key: string): string | undefined {
    if (!this.host.exists) return undefined;
    this.host.requireDatabase();
    return this.rows.first<{ value: string }>("SELECT value FROM quire_records WHERE key = ?", key)?.value;
  }

  list(prefix: string, { after, limit }: ListOptions = {}): Map<string, string> {
    if (!this.host.exists) return new Map();
    this.host.requireDatabase();
    const found = this.rows.all<{ key: string; value: string }>(
      `SELECT key, value FROM quire_records
       WHERE key >= max(?1, ifnull(?2, '')) AND key IS NOT ?2 AND key < ?3 ORDER BY key LIMIT ?4`,
      prefix,
      after ?? null,
      prefix + LAST_CHARACTER,
      limit ?? -1,
    );
    return new Map(found.map(({ key, value }) => [key, value]));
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
    for (const [key, value] of changes) {
      if (value === null) {
        this.rows.write("DELETE FROM quire_records WHERE key = ?", key);
      } else if (key.length + value.length > MAX_RECORD_LENGTH) {
        throw new SqlError(`string or blob too big (a record holds ${MAX_RECORD_LENGTH} characters)`, "SQLITE_TOOBIG");
      } else {
        this.rows.requireRoom(value.length);
        this.rows.write("INSERT OR REPLACE INTO quire_records VALUES (?, ?)", key, value);
      }
    }
  }
}
