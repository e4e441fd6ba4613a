// SQLite's rollback journal: segments that each have a header on a sector of its own, then records of a page number,
// the page as it was and a checksum. A journal counts only while its first header starts with the magic bytes.
import { randomInt } from "node:crypto";
import { isPageSize, lockBytePage, type PageNumber, type StoreState } from "../engine/storage.ts";
import { BatchWriter } from "./batch-writer.ts";
import type { Disk, DiskFile } from "./disk.ts";
import { mostPagesIn } from "./most-pages.ts";

const MAGIC = Buffer.from("d9d505f920a163d7", "hex");
const RECORD_COUNT_AT = 8;
const NONCE_AT = 12;
const PAGE_COUNT_AT = 16;
const SECTOR_SIZE_AT = 20;
const PAGE_SIZE_AT = 24;
const HEADER_SIZE = 28;
const SECTOR_SIZE = 4096;
const MIN_SECTOR_SIZE = 32;
const MAX_SECTOR_SIZE = 65536;
/** The page number before a record's page, and the checksum after it. */
const RECORD_OVERHEAD = 8;
const CHECKSUM_STRIDE = 200;
/** The length and the checksum of a super-journal's name, and the magic bytes. */
const TRAILER_SIZE = 16;
const MAX_NAME_LENGTH = 4096;

export class Journal {
  private readonly disk: Disk;
  private readonly path: string;
  private readonly database: DiskFile;

  constructor(disk: Disk, databasePath: string, database: DiskFile) {
    this.disk = disk;
    this.path = `${databasePath}-journal`;
    this.database = database;
  }

  /** Whether it holds a commit that has not finished. One beside an empty file is left from a deleted database. */
  isLive(): boolean {
    if (!this.disk.facts(this.path)?.size || this.database.facts().size === 0) return false;
    let file: DiskFile;
    try {
      file = this.disk.open(this.path, "read");
    } catch (error) {
      // A writer that rolls back removes its journal while others read.
      if (this.disk.facts(this.path) === undefined) return false;
      throw error;
    }
    return using(file, () => readHeader(file, 0) !== undefined);
  }

  /**
   * Saves `pages` of the database, runs `change`, and makes it durable. If this throws, the database is as it was, or
   * else the journal is live.
   */
  protect(before: StoreState, pages: Iterable<PageNumber>, change: () => void): void {
    const file = this.disk.open(this.path, "replace", this.database.facts().mode);
    let sealed = false;
    using(file, () => {
      try {
        this.save(file, before, pages);
        sealed = true;
        change();
        this.database.sync();
        this.retire(file);
      } catch (error) {
        ignoreFailure(() => this.undo(file, sealed));
        throw error;
      }
    });
  }

  /** Undoes the commit of a writer that crashed. */
  rollBack(): void {
    const file = this.disk.open(this.path, "write");
    using(file, () => {
      if (!this.committedWithOtherFiles(file)) this.playBack(file);
      this.retire(file);
    });
  }

  private save(file: DiskFile, { pageSize, pageCount }: StoreState, pages: Iterable<PageNumber>): void {
    const nonce = randomInt(2 ** 32);
    const header = Buffer.alloc(SECTOR_SIZE);
    const writer = new BatchWriter(file);
    let count = 0;
    for (const page of pages) {
      if (page === lockBytePage(pageSize)) continue;
      const record = Buffer.alloc(pageSize + RECORD_OVERHEAD);
      record.writeUInt32BE(page, 0);
      record.set(this.database.read((page - 1) * pageSize, pageSize), 4);
      record.writeUInt32BE(checksum(record, nonce), pageSize + 4);
      writer.write(SECTOR_SIZE + count++ * record.length, record);
    }
    writer.flush();
    header.writeUInt32BE(count, RECORD_COUNT_AT);
    header.writeUInt32BE(nonce, NONCE_AT);
    header.writeUInt32BE(pageCount, PAGE_COUNT_AT);
    header.writeUInt32BE(SECTOR_SIZE, SECTOR_SIZE_AT);
    header.writeUInt32BE(pageSize, PAGE_SIZE_AT);
    file.write(0, header);
    // The checksum samples too few bytes to catch a torn record, so the records are durable before they count.
    file.sync();
    seal(file);
    this.disk.syncFolderOf(this.path);
  }

  private undo(file: DiskFile, sealed: boolean): void {
    if (sealed) {
      // A failed `retire` may have wiped the magic bytes.
      seal(file);
      this.playBack(file);
    }
    this.retire(file);
  }

  /** The moment of commit. The removal need not be durable, nor succeed. */
  private retire(file: DiskFile): void {
    file.write(0, new Uint8Array(MAGIC.length));
    file.sync();
    ignoreFailure(() => this.disk.remove(this.path));
  }

  private playBack(file: DiskFile): void {
    const first = readHeader(file, 0);
    if (first === undefined) return;
    const [pageSize, sectorSize] = [first.readUInt32BE(PAGE_SIZE_AT), first.readUInt32BE(SECTOR_SIZE_AT)];
    if (!isPageSize(pageSize) || sectorSize < MIN_SECTOR_SIZE || sectorSize > MAX_SECTOR_SIZE) return;
    const pageCount = Math.min(first.readUInt32BE(PAGE_COUNT_AT), mostPagesIn(this.database, file, pageSize));
    const writer = new BatchWriter(this.database);
    for (const record of readRecords(file, pageSize, sectorSize)) {
      const page = record.readUInt32BE(0);
      if (page <= pageCount) writer.write((page - 1) * pageSize, record.subarray(4, 4 + pageSize));
    }
    writer.flush();
    this.database.truncate(pageCount * pageSize);
    this.database.sync();
  }

  /** SQLite commits to several files at once by deleting the super-journal that each of their journals names. */
  private committedWithOtherFiles(file: DiskFile): boolean {
    const end = file.facts().size - TRAILER_SIZE;
    const trailer = readBuffer(file, Math.max(0, end), TRAILER_SIZE);
    if (!trailer.subarray(TRAILER_SIZE - MAGIC.length).equals(MAGIC)) return false;
    const length = trailer.readUInt32BE(0);
    if (length === 0 || length > Math.min(end, MAX_NAME_LENGTH)) return false;
    const name = readBuffer(file, end - length, length);
    // The sum is of C's `char`, which has a sign on some processors.
    const sums = [name, new Int8Array(name)].map((bytes) => [...bytes].reduce((sum, byte) => sum + byte, 0));
    return sums.includes(trailer.readInt32BE(4)) && this.disk.facts(name.toString()) === undefined;
  }
}

/** Up to the first that was not wholly written. A count of all ones means as many as the file holds. */
function* readRecords(file: DiskFile, pageSize: number, sectorSize: number): Generator<Buffer> {
  const recordSize = pageSize + RECORD_OVERHEAD;
  let position = 0;
  for (let header = readHeader(file, 0); header !== undefined; header = readHeader(file, position)) {
    position += sectorSize;
    for (let left = header.readUInt32BE(RECORD_COUNT_AT); left > 0; left--, position += recordSize) {
      const record = readBuffer(file, position, recordSize);
      if (record.length < recordSize || [0, lockBytePage(pageSize)].includes(record.readUInt32BE(0))) return;
      if (record.readUInt32BE(pageSize + 4) !== checksum(record, header.readUInt32BE(NONCE_AT))) return;
      yield record;
    }
    position = Math.ceil(position / sectorSize) * sectorSize;
  }
}

function readHeader(file: DiskFile, position: number): Buffer | undefined {
  const header = readBuffer(file, position, HEADER_SIZE);
  return header.length === HEADER_SIZE && header.subarray(0, MAGIC.length).equals(MAGIC) ? header : undefined;
}

function readBuffer(file: DiskFile, position: number, length: number): Buffer {
  const bytes = file.read(position, length);
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

function checksum(record: Buffer, nonce: number): number {
  let sum = nonce;
  for (let at = record.length - RECORD_OVERHEAD - CHECKSUM_STRIDE; at > 0; at -= CHECKSUM_STRIDE) sum += record[4 + at];
  return sum >>> 0;
}

function seal(file: DiskFile): void {
  file.write(0, MAGIC);
  file.sync();
}

function using<Result>(file: DiskFile, work: () => Result): Result {
  try {
    return work();
  } finally {
    ignoreFailure(() => file.close());
  }
}

function ignoreFailure(work: () => void): void {
  try {
    work();
  } catch {
    // The next process to lock the file deals with whatever journal is left.
  }
}
