import { isPageSize, type PageNumber } from "../engine/storage.ts";
import { BatchWriter } from "./batch-writer.ts";
import type { DiskFile } from "./disk.ts";
import { mostPagesIn } from "./most-pages.ts";

const HEADER_SIZE = 32;
/** With its lowest bit set, checksums read words as big-endian. */
const MAGIC = 0x377f0682;
const FORMAT_AT = 4;
const FORMAT = 3_007_000;
const PAGE_SIZE_AT = 8;
const SALT_AT = 16;
const CHECKSUM_AT = 24;

const FRAME_HEADER_SIZE = 24;
/** Zero, except in the last frame of a commit. */
const FRAME_PAGE_COUNT_AT = 4;
const FRAME_SALT_AT = 8;
const FRAME_CHECKSUM_AT = 16;

/** The commits in a `-wal` file that SQLite wrote. */
export class WriteAheadLog {
  pageSize = 0;
  /** Of the database after the last commit, or 0 if the log holds none. */
  pageCount = 0;
  private readonly file: DiskFile;
  private readonly newest: Map<PageNumber, number> = new Map();
  private header: Uint8Array = new Uint8Array(0);

  constructor(file: DiskFile) {
    this.file = file;
  }

  /** Finds the frames up to the last whole commit. */
  scan(database: DiskFile): void {
    this.header = this.file.read(0, HEADER_SIZE);
    this.findFrames(database, viewOf(this.header));
    if (!this.hasRestarted()) return;
    this.newest.clear();
    this.pageCount = 0;
  }

  read(page: PageNumber): Uint8Array | undefined {
    const position = this.newest.get(page);
    if (position === undefined) return undefined;
    const bytes = this.file.read(position, this.pageSize);
    return this.hasRestarted() ? undefined : bytes;
  }

  /** Puts every commit into the database, durably. After a crash on the way, the log still gives the same pages. */
  checkpoint(database: DiskFile): void {
    if (this.pageCount === 0) return;
    this.file.sync();
    const writer = new BatchWriter(database);
    for (const [page, position] of [...this.newest].sort(([left], [right]) => left - right)) {
      if (page <= this.pageCount) writer.write((page - 1) * this.pageSize, this.file.read(position, this.pageSize));
    }
    writer.flush();
    database.truncate(this.pageCount * this.pageSize);
    database.sync();
  }

  close(): void {
    this.file.close();
  }

  private findFrames(database: DiskFile, header: DataView): void {
    if (header.byteLength < HEADER_SIZE || (header.getUint32(0) & ~1) !== MAGIC) return;
    const sum = new RunningChecksum((header.getUint32(0) & 1) === 0);
    sum.add(header, 0, CHECKSUM_AT);
    this.pageSize = header.getUint32(PAGE_SIZE_AT);
    if (header.getUint32(FORMAT_AT) !== FORMAT || !isPageSize(this.pageSize) || !sum.isAt(header, CHECKSUM_AT)) return;

    const frameSize = FRAME_HEADER_SIZE + this.pageSize;
    const mostPages = mostPagesIn(database, this.file, this.pageSize);
    const uncommitted = new Map<PageNumber, number>();
    for (let position = HEADER_SIZE; ; position += frameSize) {
      const frame = viewOf(this.file.read(position, frameSize));
      if (frame.byteLength < frameSize || frame.getBigUint64(FRAME_SALT_AT) !== header.getBigUint64(SALT_AT)) return;
      sum.add(frame, 0, FRAME_SALT_AT);
      sum.add(frame, FRAME_HEADER_SIZE, frameSize);
      if (frame.getUint32(0) === 0 || !sum.isAt(frame, FRAME_CHECKSUM_AT)) return;
      uncommitted.set(frame.getUint32(0), position + FRAME_HEADER_SIZE);
      if (frame.getUint32(FRAME_PAGE_COUNT_AT) === 0) continue;
      this.pageCount = Math.min(frame.getUint32(FRAME_PAGE_COUNT_AT), mostPages);
      for (const [page, start] of uncommitted) this.newest.set(page, start);
      uncommitted.clear();
    }
  }

  /**
   * A SQLite that decided to start the log again before we took our locks may overwrite it afterwards, header first.
   * It does so only when all of the log is in the database, which then serves alone.
   */
  private hasRestarted(): boolean {
    return Buffer.compare(this.header, this.file.read(0, HEADER_SIZE)) !== 0;
  }
}

function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Each frame's checksum goes on from the one before, so a frame left from an older log never passes. */
class RunningChecksum {
  private readonly littleEndian: boolean;
  private first = 0;
  private second = 0;

  constructor(littleEndian: boolean) {
    this.littleEndian = littleEndian;
  }

  add(view: DataView, start: number, end: number): void {
    for (let at = start; at < end; at += 8) {
      this.first = (this.first + view.getInt32(at, this.littleEndian) + this.second) | 0;
      this.second = (this.second + view.getInt32(at + 4, this.littleEndian) + this.first) | 0;
    }
  }

  isAt(view: DataView, at: number): boolean {
    return this.first === view.getInt32(at) && this.second === view.getInt32(at + 4);
  }
}
