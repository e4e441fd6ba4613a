import { SqlError, staleSnapshot } from "../engine/errors.ts";
import type { SharedFile } from "../engine/storage.ts";
import type { CommittedFile } from "./committed-file.ts";
import { type FileLock, succeedsWithin, waitUntil } from "./file-lock.ts";

/** Milliseconds for which a process that would recover the file waits for others that have seen the same journal. */
const RECOVERY_PATIENCE = 30;

/**
 * When a process may read and write a file. These rules hold throughout:
 *
 * - The shared lock is held while there is any reader or a writer, and the file has been recovered and read afresh.
 * - The file changes only under the exclusive lock.
 * - Only a writer ever holds the reserved lock, and only on a file that is whole.
 * - Nobody waits for the reserved lock while holding the shared one, since its owner is waiting for just that.
 */
export class FileSharing implements SharedFile {
  readonly path: string;
  writing = false;
  private readonly lock: FileLock;
  private readonly file: CommittedFile;
  private readonly writable: boolean;
  private readers = 0;
  private closed = false;

  constructor(path: string, file: CommittedFile, lock: FileLock, writable: boolean) {
    this.path = path;
    this.file = file;
    this.lock = lock;
    this.writable = writable;
  }

  get locked(): boolean {
    return this.readers > 0 || this.writing;
  }

  lockRead(timeout: number): void {
    if (!this.locked) waitUntil(timeout, () => this.tryEnter(false, timeout));
    this.readers++;
  }

  unlockRead(): void {
    this.readers--;
    if (!this.locked) this.leave();
  }

  lockWrite(timeout: number): void {
    if (!this.writable) throw readOnly("SQLITE_READONLY");
    // The journal would go to a name that is no longer this file's.
    if (this.file.hasMoved()) throw readOnly("SQLITE_READONLY_DBMOVED");
    if (this.locked) waitUntil(0, () => this.lock.tryReserved());
    else waitUntil(timeout, () => this.tryEnter(true, timeout));
    this.writing = true;
  }

  lockCommit(timeout: number): void {
    if (this.lock.exclusive) return;
    try {
      waitUntil(timeout, () => this.lock.tryExclusive());
      if (this.file.hasChangedUnderLock()) throw staleSnapshot();
    } catch (error) {
      this.lock.stopExcluding();
      throw error;
    }
  }

  unlockWrite(): void {
    this.writing = false;
    this.lock.releaseReserved();
    if (!this.locked) this.leave();
    // Others must not pass a torn file, and cannot mend it until the readers here have left.
    else if (!this.file.torn) this.lock.stopExcluding();
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.lock.close();
    this.file.close();
  }

  /** Takes the locks of a reader or a writer, or none. */
  private tryEnter(toWrite: boolean, timeout: number): boolean {
    if (this.closed) throw new SqlError("the database file is closed", "SQLITE_MISUSE");
    let entered = false;
    try {
      if (!this.lock.tryShared() || !this.tryRecover(timeout) || (toWrite && !this.lock.tryReserved())) return false;
      entered = this.file.tryRefresh();
      return entered;
    } finally {
      if (!entered) this.leave();
    }
  }

  private leave(): void {
    this.file.leave();
    this.lock.releaseAll();
  }

  /**
   * A live journal is hot unless its writer is still at work. Reserving the file here would make it seem so. A writer
   * that was not seen is safe too: it holds a shared lock, so the exclusive one is refused.
   */
  private tryRecover(timeout: number): boolean {
    const { journal } = this.file;
    if (!journal.isLive() || this.lock.isReservedElsewhere()) return true;
    if (!this.writable) throw readOnly("SQLITE_READONLY_ROLLBACK");
    if (!this.lock.tryExclusive() && !this.lock.keepsReadersOut) return false;
    if (!succeedsWithin(Math.min(timeout, RECOVERY_PATIENCE), () => this.lock.tryExclusive())) return false;
    if (journal.isLive()) journal.rollBack();
    this.lock.stopExcluding();
    return true;
  }
}

function readOnly(code: `SQLITE_READONLY${string}`): SqlError {
  return new SqlError("attempt to write a readonly database", code);
}
