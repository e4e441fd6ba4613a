import type { IndexCursor } from "../../btree/index-cursor.ts";
import type { TableCursor } from "../../btree/table-cursor.ts";
import { readRowid, skipVarint } from "../../bytes/varint.ts";
import { toBytes } from "../../values/convert.ts";
import { TextView } from "../../values/text-view.ts";
import type { Integer, Value } from "../../values/value.ts";
import type { VirtualHost } from "../../virtual/module.ts";
import { payForBytes } from "../budget.ts";
import { damaged } from "../damage.ts";

// The rowid of a block in `%_data` is made of its segment's id, a flag for doclist indexes, a height and a page number.
export const TOTALS_ID = 1;
export const STRUCTURE_ID = 10;
const HEIGHT_UNIT = 2 ** 31;
const DOCLIST_INDEX_FLAG = 2 ** 36;
const SEGMENT_UNIT = 2 ** 37;
const TOMBSTONE_FLAG = 2n ** 53n;

export function leafId(segment: number, page: number): number {
  return segment * SEGMENT_UNIT + page;
}

export function doclistIndexId(segment: number, height: number, page: number): number {
  return leafId(segment, page) + DOCLIST_INDEX_FLAG + height * HEIGHT_UNIT;
}

export function tombstoneId(segment: number, page: number): bigint {
  return TOMBSTONE_FLAG + BigInt(leafId(segment, page));
}

/** Reads the varints of a block, and refuses to run past its end. */
export class VarintReader {
  at: number;
  private readonly bytes: Uint8Array;
  private readonly end: number;

  constructor({ bytes, start, end }: TextView, skipped: number = 0) {
    this.bytes = bytes;
    this.at = start + skipped;
    this.end = end;
  }

  get done(): boolean {
    return this.at >= this.end;
  }

  integer(): Integer {
    const { at } = this;
    this.at = skipVarint(this.bytes, at);
    if (this.at > this.end) throw damaged();
    return readRowid(this.bytes, at);
  }

  upTo(most: number): number {
    const value = this.integer();
    if (value < 0 || value > most) throw damaged();
    return value as number;
  }
}

/** A row of `%_idx`, which says on what leaf of a segment to look for the terms from `term` on. */
export interface Signpost {
  readonly term: Uint8Array;
  readonly page: number;
  /** Whether the leaf's last term has a doclist index. */
  readonly indexed: boolean;
}

/** The tables `%_data` and `%_idx`. */
export class Blocks {
  readonly host: VirtualHost;
  readonly tableName: string;
  /** The block that was last found. Its bytes last until the next call. */
  readonly view: TextView = new TextView();
  /** How many rows have been written or deleted. */
  changes = 0;
  readonly data: TableCursor;

  constructor(host: VirtualHost, tableName: string) {
    this.host = host;
    this.data = host.rows("data");
    this.tableName = tableName;
  }

  find(id: Integer): boolean {
    const cursor = this.data;
    return cursor.seek(id) && cursor.locateBytes(1, this.view);
  }

  read(id: Integer): TextView {
    if (!this.find(id)) throw damaged(`fts5: corruption found reading blob ${id} from table "${this.tableName}"`);
    return this.view;
  }

  write(id: Integer, block: Uint8Array): void {
    payForBytes(this.host.statement, block.length);
    this.data.put(id, [null, block]);
    this.changes++;
  }

  /** Deletes the blocks from one id up to, but not including, another. */
  remove(from: Integer, to: Integer): void {
    const cursor = this.data;
    for (let more = cursor.seekAtLeast(from); more && cursor.rowid() < to; more = cursor.next()) {
      this.host.statement.step();
      cursor.delete();
      this.changes++;
    }
  }

  removeSegment(segment: number, hasTombstones: boolean): void {
    this.remove(leafId(segment, 0), leafId(segment + 1, 0));
    if (hasTombstones) this.remove(tombstoneId(segment, 0), tombstoneId(segment + 1, 0));
    const cursor = this.host.entries("idx");
    for (let more = cursor.seekAtLeast([segment], 1); more && cursor.column(0) === segment; more = cursor.next()) {
      this.host.statement.step();
      cursor.delete();
      this.changes++;
    }
  }

  /** Twice the page of the last signpost that is not past the term, plus 1 if it is `indexed`. It is 0 for none. */
  pageFor(segment: number, term: Uint8Array): number {
    const cursor = this.host.entries("idx");
    return cursor.seekAtMost([segment, term], 2) && cursor.column(0) === segment ? pageField(cursor) : 0;
  }

  signpostFor(segment: number, term: Uint8Array): Signpost | undefined {
    const cursor = this.host.entries("idx");
    return cursor.seekAtMost([segment, term], 2) ? signpostAt(cursor, segment) : undefined;
  }

  /** The first signpost that is past the term, or without a term, the first of all. */
  signpostAfter(segment: number, term: Uint8Array | undefined): Signpost | undefined {
    const cursor = this.host.entries("idx");
    const found = term === undefined ? cursor.seekAtLeast([segment], 1) : cursor.seekAbove([segment, term], 2);
    return found ? signpostAt(cursor, segment) : undefined;
  }

  writeSignpost(segment: number, { term, page, indexed }: Signpost): void {
    this.host.entries("idx").insert([segment, term, 2 * page + (indexed ? 1 : 0)]);
    this.changes++;
  }

  removeSignpost(segment: number, { term }: Signpost): void {
    const cursor = this.host.entries("idx");
    if (cursor.seekExact([segment, term], 2)) cursor.delete();
    this.changes++;
  }
}

function pageField(cursor: IndexCursor): number {
  const field = cursor.column(2);
  if (typeof field !== "number" || !Number.isInteger(field) || field < 0 || field >= 2 * HEIGHT_UNIT) throw damaged();
  return field;
}

function signpostAt(cursor: IndexCursor, segment: number): Signpost | undefined {
  if (cursor.column(0) !== segment) return undefined;
  const term: Value = cursor.column(1) ?? null;
  // SQLite stores the empty term of a first leaf as a blob, as it does the others, or in old files as a text.
  if (!(term instanceof Uint8Array) && term !== "") throw damaged();
  const field = pageField(cursor);
  return { term: toBytes(term), page: field >>> 1, indexed: (field & 1) === 1 };
}
