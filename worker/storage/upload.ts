import { releaseBuffer } from "../../engine/bytes.ts";
import { corrupt, SqlError } from "../../engine/errors.ts";
import {
  DEFAULT_PAGE_SIZE,
  type PageNumber,
  type PageStore,
  type Scratch,
  type StoreState,
  statedPageSize,
} from "../../engine/storage.ts";
import { PageReader } from "./extent-cache.ts";
import { EXTENT_BYTES, EXTENT_WORDS, type Extents, extentCount, type FileShape } from "./extents.ts";
import { readOnlyStore } from "./read-only-store.ts";
import type { StorageRows } from "./storage-rows.ts";
import { bytesOf } from "./words.ts";

/** An upload that has not been written to for this long is deleted. */
export const UPLOAD_LIFETIME: number = 24 * 60 * 60 * 1000;

/** A SQLite file on its way in. Until `commit`, the database is untouched and goes on taking writes. */
export interface Upload {
  /** Finds the upload again through `resumeUpload`. */
  readonly id: string;
  /** The bytes received so far. After a failed `write` or a restart, the sender goes on from here. */
  readonly size: number;
  /** Appends bytes, in pieces of any length. */
  write(bytes: Uint8Array): void;
  /** Ends a part: what has been received now outlasts the object's memory. */
  save(): void;
  /** The first `length` bytes received, in pieces. A piece lasts until the next is asked for. */
  chunks(length: number): Iterable<Uint8Array>;
  /** Drops the bytes past `size`. */
  truncate(size: number): void;
  /** The received file, read-only, to be checked. Throws if it is not a whole number of SQLite pages. */
  view(): PageStore;
  /** Makes the received file the database's next version. */
  commit(): StoreState;
  /** Deletes what was received. It does nothing after `commit`, so it can stand in a `finally`. */
  abort(): void;
}

export interface UploadHost {
  readonly rows: StorageRows;
  readonly extents: Extents;
  now(): number;
  makeRoom(): void;
  requireFileSize(bytes: number): void;
  openScratch(): Scratch;
  switchTo(file: number, shape: FileShape, finish: () => void): StoreState;
}

/** The uploads under way. Each fills its own set of extents, and has a row in `quire_files`. */
export class Uploads {
  readonly host: UploadHost;
  /** From a crash, or from an abort that storage failed. */
  mayHoldLeftovers: boolean = true;
  private readonly active: Map<string, StoredUpload> = new Map();
  private readonly aborted: Set<string> = new Set();

  constructor(host: UploadHost) {
    this.host = host;
  }

  begin(): Upload {
    this.reclaim();
    const id = crypto.randomUUID();
    this.host.rows.write("INSERT INTO quire_files (upload, touched) VALUES (?, ?)", id, this.host.now());
    return this.load(id) as Upload;
  }

  resume(id: string): Upload | undefined {
    this.reclaim();
    return this.active.get(id) ?? this.load(id);
  }

  /** Deletes the uploads that have expired, and those that lost their sender before their first `save`. */
  reclaim(): void {
    const { rows, extents } = this.host;
    const query = "SELECT file, upload, size, touched FROM quire_files WHERE upload IS NOT NULL";
    for (const row of rows.all<{ file: number; upload: string; size: number | null; touched: number }>(query)) {
      const active = this.active.get(row.upload);
      const isExpired = (active?.touched ?? row.touched) + UPLOAD_LIFETIME < this.host.now();
      if (!isExpired && !this.aborted.has(row.upload) && (active || row.size !== null)) continue;
      rows.atomically(() => {
        extents.deleteFrom(row.file, 0);
        rows.write("DELETE FROM quire_files WHERE file = ?", row.file);
      });
      this.active.delete(row.upload);
    }
    this.aborted.clear();
    this.mayHoldLeftovers = false;
  }

  abort(upload: StoredUpload): void {
    this.end(upload);
    this.aborted.add(upload.id);
    try {
      this.reclaim();
    } catch {
      // This follows a commit or another failure, and must hide neither. The next write deletes the rows.
      this.mayHoldLeftovers = true;
    }
  }

  isActive(upload: StoredUpload): boolean {
    return this.active.get(upload.id) === upload;
  }

  end(upload: StoredUpload): void {
    this.active.delete(upload.id);
  }

  endAll(): void {
    this.active.clear();
  }

  private load(id: string): Upload | undefined {
    const query = "SELECT file, size FROM quire_files WHERE upload = ?";
    const row = this.host.rows.first<{ file: number; size: number | null }>(query, id);
    if (!row) return undefined;
    const upload = new StoredUpload(this, id, row.file, row.size ?? 0);
    this.active.set(id, upload);
    return upload;
  }
}

class StoredUpload implements Upload {
  readonly id: string;
  size: number;
  touched: number;
  private readonly uploads: Uploads;
  private readonly host: UploadHost;
  private readonly file: number;
  /** The last extent while it is being filled. Without it, storage has every byte. */
  private partial: Int32Array | undefined;

  constructor(uploads: Uploads, id: string, file: number, size: number) {
    this.uploads = uploads;
    this.host = uploads.host;
    this.id = id;
    this.file = file;
    this.size = size;
    this.touched = this.host.now();
  }

  write(bytes: Uint8Array): void {
    this.requireActive();
    this.host.requireFileSize(this.size + bytes.length);
    this.touched = this.host.now();
    for (let at = 0; at < bytes.length; ) {
      const start = this.size % EXTENT_BYTES;
      const piece = bytes.subarray(at, at + EXTENT_BYTES - start);
      const words = this.lastExtent();
      bytesOf(words).set(piece, start);
      if (start + piece.length === EXTENT_BYTES) this.store(words);
      this.size += piece.length;
      at += piece.length;
    }
  }

  save(): void {
    this.flush();
    const query = "UPDATE quire_files SET size = ?, touched = ? WHERE file = ?";
    this.host.rows.write(query, this.size, this.host.now(), this.file);
    this.partial = undefined;
  }

  *chunks(length: number): Generator<Uint8Array> {
    this.flush();
    for (let start = 0; start < length; start += EXTENT_BYTES) {
      this.requireActive();
      const words = this.load(start / EXTENT_BYTES);
      yield bytesOf(words).subarray(0, length - start);
      releaseBuffer(words);
    }
  }

  truncate(size: number): void {
    this.flush();
    this.partial = undefined;
    this.size = Math.min(this.size, size);
  }

  view(): PageStore {
    const state = { version: 0, ...this.shape() };
    const reader = new PageReader((extent: number): Int32Array => {
      this.requireActive();
      return this.load(extent);
    });
    const read = (page: PageNumber): Uint8Array => reader.read(page, state);
    return { ...readOnlyStore(state, read, (): Scratch => this.host.openScratch()), copiesPages: true };
  }

  commit(): StoreState {
    const shape = this.shape();
    const state = this.host.switchTo(this.file, shape, () => {
      this.host.extents.deleteFrom(this.file, extentCount(shape));
      this.host.rows.write("UPDATE quire_files SET upload = NULL WHERE file = ?", this.file);
    });
    this.uploads.end(this);
    return state;
  }

  abort(): void {
    if (this.uploads.isActive(this)) this.uploads.abort(this);
  }

  private shape(): FileShape {
    this.flush();
    if (this.size === 0) return { pageSize: DEFAULT_PAGE_SIZE, pageCount: 0 };
    const pageSize = statedPageSize(bytesOf(this.load(0)));
    if (this.size % pageSize !== 0) throw corrupt(`the file ends inside a page, after ${this.size} bytes`);
    return { pageSize, pageCount: this.size / pageSize };
  }

  private lastExtent(): Int32Array {
    const isStarted = this.size % EXTENT_BYTES > 0;
    this.partial ??= isStarted ? this.load(Math.floor(this.size / EXTENT_BYTES)) : new Int32Array(EXTENT_WORDS);
    return this.partial;
  }

  private flush(): void {
    this.requireActive();
    const length = this.size % EXTENT_BYTES;
    if (length === 0) return;
    // A part that was cut short may have left bytes past the end.
    const words = this.lastExtent();
    bytesOf(words).fill(0, length);
    this.store(words);
  }

  private load(extent: number): Int32Array {
    return this.host.extents.read(this.file, extent, 0).words;
  }

  private store(words: Int32Array): void {
    const { rows } = this.host;
    this.host.makeRoom();
    // An upload that is refused stays for a day, to be resumed. It must leave room for the commits of that day.
    rows.requireRoom(EXTENT_BYTES + rows.reserveBytes / 2);
    this.host.extents.write(this.file, Math.floor(this.size / EXTENT_BYTES), 0, words);
  }

  private requireActive(): void {
    if (!this.uploads.isActive(this)) throw new SqlError("this upload has ended", "SQLITE_MISUSE");
  }
}
