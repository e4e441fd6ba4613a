import { corrupt, SqlError, staleSnapshot } from "../engine/errors.ts";
import {
  DEFAULT_PAGE_SIZE,
  FILE_HEADER_SIZE,
  isInWalMode,
  lockBytePage,
  type PageNumber,
  readPageSize,
  type StoreState,
} from "../engine/storage.ts";
import { BatchWriter } from "./batch-writer.ts";
import type { Disk, DiskFile } from "./disk.ts";
import { Journal } from "./journal.ts";
import { LogGuard } from "./log-guard.ts";
import { WriteAheadLog } from "./write-ahead-log.ts";

/** Enough of the files to tell that another process has committed. */
interface Fingerprint {
  readonly header: Uint8Array;
  readonly size: number;
  /** A commit through a write-ahead log may leave the header as it was, even once it is in the file. */
  readonly modified: number;
  readonly log: string | undefined;
  readonly lastLogCommit: string;
}

export interface NewContents {
  readonly pageSize: number;
  readonly pageCount: number;
  /** In order, and none past the count. */
  readonly pages: readonly PageNumber[];
  bytesOf(page: PageNumber): Uint8Array;
}

/** The committed pages of a database: its file, with the journal or log beside it. The caller holds the locks. */
export class CommittedFile {
  state: StoreState = { version: 0, pageSize: DEFAULT_PAGE_SIZE, pageCount: 0 };
  readonly journal: Journal;
  /** A commit has failed and so has its rollback. Nothing can be read until the file is locked afresh. */
  torn = false;
  private readonly disk: Disk;
  private readonly path: string;
  private readonly file: DiskFile;
  private log: WriteAheadLog | undefined;
  private known: Fingerprint | undefined;
  private readonly guard: LogGuard;
  /** Set while a file in WAL mode is read without the guard: what `writtenLog` must go on giving. */
  private watchedLog: string | undefined;

  constructor(disk: Disk, path: string, file: DiskFile) {
    this.disk = disk;
    this.path = path;
    this.file = file;
    this.journal = new Journal(disk, path, file);
    this.guard = new LogGuard(disk, path);
  }

  /** Needs no lock, and so may see half a commit. It moves the version on, and leaves the rest to `tryRefresh`. */
  glance(): void {
    if (this.isAsKnown(this.fingerprint())) return;
    const { version, pageSize } = this.state;
    this.known = undefined;
    this.state = { version: version + 1, pageSize, pageCount: Math.ceil(this.file.facts().size / pageSize) };
  }

  /** Takes in what other processes have committed, and holds it still until `leave`. False during a checkpoint. */
  tryRefresh(): boolean {
    this.torn = false;
    let seen = this.fingerprint();
    if (seen.log !== undefined || isInWalMode(seen.header)) {
      if (!this.guard.tryHold()) return false;
      if (!this.guard.isHeld) this.watchedLog = this.writtenLog();
      seen = this.fingerprint();
    }
    if (!this.isAsKnown(seen)) this.load(seen);
    return true;
  }

  leave(): void {
    this.watchedLog = undefined;
    this.guard.release();
  }

  /** SQLite commits to a write-ahead log whatever locks are held on the file, short of the exclusive one. */
  hasChangedUnderLock(): boolean {
    const { log, lastLogCommit } = this.fingerprint();
    return log !== this.known?.log || lastLogCommit !== (this.known?.lastLogCommit ?? "");
  }

  hasMoved(): boolean {
    return this.disk.facts(this.path)?.ino !== this.file.facts().ino;
  }

  read(page: PageNumber): Uint8Array {
    const { pageSize, pageCount } = this.state;
    if (this.torn) throw new SqlError("disk I/O error", "SQLITE_IOERR");
    if (page > pageCount) throw corrupt(`page ${page} is not in the file`);
    // On Windows a locked range cannot be read.
    if (page === lockBytePage(pageSize)) return new Uint8Array(pageSize);
    const bytes = this.log?.read(page) ?? this.file.read((page - 1) * pageSize, pageSize);
    // SQLite commits to the log before it changes the file, and our shared lock keeps it from removing the log.
    if (this.watchedLog !== undefined && this.watchedLog !== this.writtenLog()) throw staleSnapshot();
    if (bytes.length !== pageSize) throw corrupt();
    return bytes;
  }

  /** The present pages that the new contents overwrite or cut off. */
  *replacedBy({ pageSize, pageCount, pages }: NewContents): Generator<PageNumber> {
    const { state } = this;
    const kept = pageSize === state.pageSize ? Math.min(pageCount, state.pageCount) : 0;
    for (const page of pages) if (page <= kept) yield page;
    for (let page = kept + 1; page <= state.pageCount; page++) yield page;
  }

  replace(contents: NewContents): void {
    const { pageSize, pageCount } = contents;
    if (this.torn) throw new SqlError("disk I/O error", "SQLITE_IOERR");
    this.watchedLog = undefined;
    if (this.known?.log !== undefined) this.absorbLog();
    const header = this.file.read(0, FILE_HEADER_SIZE);
    try {
      this.journal.protect(this.state, this.replacedBy(contents), () => this.write(contents));
    } catch (error) {
      // It stays so if the disk cannot even tell.
      this.torn = true;
      this.torn = this.journal.isLive() || Buffer.compare(header, this.file.read(0, FILE_HEADER_SIZE)) !== 0;
      throw error;
    }
    this.state = { version: this.state.version + 1, pageSize, pageCount };
    this.remember();
  }

  close(): void {
    this.closeLog();
    this.guard.close();
    this.file.close("sparing locks");
  }

  private load(seen: Fingerprint): void {
    this.known = undefined;
    this.closeLog();
    if (seen.log !== undefined && seen.size > 0) {
      this.log = new WriteAheadLog(this.disk.open(`${this.path}-wal`, "read"));
      this.log.scan(this.file);
    }
    // SQLite takes a file of one byte for an empty one, since it makes such files on some systems.
    const empty = seen.size <= 1;
    const pageSize = empty ? DEFAULT_PAGE_SIZE : readPageSize(this.log?.read(1) ?? seen.header);
    const pageCount = empty ? 0 : this.log?.pageCount || Math.ceil(seen.size / pageSize);
    this.state = { version: this.state.version + 1, pageSize, pageCount };
    this.known = seen;
  }

  private write({ pageSize, pageCount, pages, bytesOf }: NewContents): void {
    const writer = new BatchWriter(this.file);
    for (const page of pages) if (page !== lockBytePage(pageSize)) writer.write((page - 1) * pageSize, bytesOf(page));
    writer.flush();
    if (this.file.facts().size !== pageCount * pageSize) this.file.truncate(pageCount * pageSize);
  }

  /** A log that came back would hide the new pages. The journal syncs the folder before any of them is written. */
  private absorbLog(): void {
    this.log?.checkpoint(this.file);
    this.closeLog();
    this.guard.close();
    this.disk.remove(`${this.path}-wal`);
    this.disk.remove(`${this.path}-shm`);
  }

  private remember(): void {
    try {
      this.known = this.fingerprint();
    } catch {
      // The commit stands. The next lock reads the file afresh.
      this.known = undefined;
    }
  }

  private closeLog(): void {
    const { log } = this;
    this.log = undefined;
    log?.close();
  }

  private fingerprint(): Fingerprint {
    const { size, mtimeMs } = this.file.facts();
    const log = this.disk.facts(`${this.path}-wal`);
    const header = this.file.read(0, FILE_HEADER_SIZE);
    const lastLogCommit = log ? this.guard.lastCommit : "";
    return { header, size, modified: mtimeMs, log: log && `${log.ino} ${log.size} ${log.mtimeMs}`, lastLogCommit };
  }

  /** A SQLite that only reads makes an empty log, which counts as none. One that empties a log changes the file's time. */
  private writtenLog(): string {
    const log = this.disk.facts(`${this.path}-wal`);
    return `${this.file.facts().mtimeMs} ${log?.size ? `${log.ino} ${log.size} ${log.mtimeMs}` : ""}`;
  }

  private isAsKnown({ header, size, modified, log, lastLogCommit }: Fingerprint): boolean {
    const { known } = this;
    if (known === undefined || known.size !== size || known.modified !== modified || known.log !== log) return false;
    return known.lastLogCommit === lastLogCommit && Buffer.compare(known.header, header) === 0;
  }
}
