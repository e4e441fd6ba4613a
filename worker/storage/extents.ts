import { releaseBuffer } from "../../engine/bytes.ts";
import { corrupt, SqlError } from "../../engine/errors.ts";
import { isPageSize, type PageNumber, type StoreState } from "../../engine/storage.ts";
import { checksum, mix } from "./checksum.ts";
import type { StorageRows } from "./storage-rows.ts";
import { storedWords, WORD_BYTES } from "./words.ts";

/** The file is cut by bytes, not by pages. SQLite's largest page is this size, so no page crosses an extent. */
export const EXTENT_BYTES = 65536;
export const EXTENT_WORDS: number = EXTENT_BYTES / WORD_BYTES;

export type FileShape = Pick<StoreState, "pageSize" | "pageCount">;

export function fileBytes(shape: FileShape): number {
  return shape.pageSize * shape.pageCount;
}

export function extentCount(shape: FileShape): number {
  return Math.ceil(fileBytes(shape) / EXTENT_BYTES);
}

export function extentOf(page: PageNumber, pageSize: number): number {
  return Math.floor(((page - 1) * pageSize) / EXTENT_BYTES);
}

export function requirePage(page: PageNumber, shape: FileShape): void {
  if (!(page >= 1 && page <= shape.pageCount)) throw corrupt(`page ${page} of a file of ${shape.pageCount} pages`);
}

export function requirePageSize(size: number): void {
  if (!isPageSize(size)) throw new SqlError(`${size} bytes is not a page size`, "SQLITE_MISUSE");
}

/** A view of a page inside its extent. It must be copied before it leaves the store, or it keeps the extent alive. */
export function pageIn(words: Int32Array, page: PageNumber, pageSize: number): Uint8Array {
  return new Uint8Array(words.buffer, words.byteOffset + (((page - 1) * pageSize) % EXTENT_BYTES), pageSize);
}

export interface StoredExtent {
  readonly born: number;
  readonly words: Int32Array;
}

/**
 * The rows that hold a file's bytes. An extent has one row for each time it was replaced whole, marked with the
 * version at which that row was `born`. A row born after the newest version is staged: nothing reads it yet.
 */
export class Extents {
  private readonly rows: StorageRows;

  constructor(rows: StorageRows) {
    this.rows = rows;
  }

  /** The row that was in use at `version`, at full length. The caller owns the words. */
  read(file: number, extent: number, version: number): StoredExtent {
    const what = `stored extent ${extent}`;
    const row = this.rows.first<{ born: number; checksum: number; data: ArrayBuffer }>(
      `SELECT born, checksum, data FROM quire_extents
       WHERE file = ? AND extent = ? AND born <= ? ORDER BY born DESC LIMIT 1`,
      file,
      extent,
      version,
    );
    if (!row) throw corrupt(`${what} is missing`);
    const stored = storedWords(row.data, what);
    if (checksum(stored, seed(file, extent, row.born)) !== row.checksum) throw corrupt(`${what} fails its checksum`);
    if (stored.length === EXTENT_WORDS) return { born: row.born, words: stored };
    const words = new Int32Array(EXTENT_WORDS);
    words.set(stored);
    releaseBuffer(stored);
    return { born: row.born, words };
  }

  /** The `born` of the row that `read` would give. */
  birth(file: number, extent: number, version: number): number {
    const query = "SELECT max(born) AS born FROM quire_extents WHERE file = ? AND extent = ? AND born <= ?";
    const born = this.rows.first<{ born: number | null }>(query, file, extent, version)?.born;
    if (typeof born !== "number") throw corrupt(`stored extent ${extent} is missing`);
    return born;
  }

  /** Returns the checksum. Trailing zeros are left out, so a small tenant takes little room. */
  write(file: number, extent: number, born: number, words: Int32Array): number {
    let length = words.length;
    while (length > 0 && words[length - 1] === 0) length--;
    const stored = words.subarray(0, length);
    const sum = checksum(stored, seed(file, extent, born));
    this.rows.write(
      `INSERT INTO quire_extents (file, extent, born, checksum, data) VALUES (?, ?, ?, ?, ifnull(?, x''))
       ON CONFLICT (file, extent, born) DO UPDATE SET checksum = excluded.checksum, data = excluded.data`,
      file,
      extent,
      born,
      sum,
      stored,
    );
    return sum;
  }

  /** Deletes the rows born after `version`, from extent `first` on. */
  deleteUnborn(file: number, version: number, first: number): void {
    this.rows.write("DELETE FROM quire_extents WHERE file = ? AND extent >= ? AND born > ?", file, first, version);
  }

  deleteFrom(file: number, first: number): void {
    this.rows.write("DELETE FROM quire_extents WHERE file = ? AND extent >= ?", file, first);
  }

  /** Deletes the rows that no version from `oldest` on reads. */
  deleteReplaced(file: number, oldest: number): void {
    this.rows.write(
      `DELETE FROM quire_extents AS old WHERE file = ?1 AND EXISTS (
         SELECT 1 FROM quire_extents WHERE file = ?1 AND extent = old.extent AND born > old.born AND born <= ?2)`,
      file,
      oldest,
    );
  }

  /** The sum of the checksums of a file's rows. */
  digest(file: number): number {
    const query = "SELECT total(checksum) AS sum FROM quire_extents WHERE file = ?";
    return (this.rows.first<{ sum: number }>(query, file)?.sum ?? 0) | 0;
  }
}

function seed(file: number, extent: number, born: number): number {
  return mix(mix(mix(0, file), extent), born | 0);
}
