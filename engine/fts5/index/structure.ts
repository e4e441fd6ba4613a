import { read32, write32 } from "../../bytes/big-endian.ts";
import { SqlError } from "../../errors.ts";
import { ByteList } from "../bytes.ts";
import { damaged } from "../damage.ts";
import { type Blocks, STRUCTURE_ID, VarintReader } from "./blocks.ts";

export const MAX_SEGMENTS = 2000;
export const MAX_LEVELS = 64;
const MAX_PAGE = 2 ** 31 - 1;
const MAX_SEGMENT_ID = 2 ** 16 - 1;
const COOKIE_SIZE = 4;
/** Follows the cookie in the record of a `contentless_delete` table, whose segments have five more fields. */
const ORIGINS_MARK = 0xff000001;

/** A sorted run of terms and their doclists, on consecutive leaves. */
export class Segment {
  readonly id: number;
  /** A merge that is under way takes leaves off the front of its inputs. Both are 0 once it has taken all. */
  firstPage = 1;
  lastPage = 0;
  /** A row of a `contentless_delete` table has as its origin the number of the flush that stored it. */
  firstOrigin = 0;
  lastOrigin = 0;
  tombstonePages = 0;
  tombstones = 0;
  rows = 0;

  constructor(id: number) {
    this.id = id;
  }

  get size(): number {
    return this.lastPage - this.firstPage + 1;
  }
}

export interface Level {
  /** How many of the oldest segments are being merged into the newest of the next level. */
  merging: number;
  /** From the oldest to the newest. */
  readonly segments: Segment[];
}

/** The list of an index's segments. A higher level has older ones. */
export class Structure {
  /** Grows with each change of a setting, which tells SQLite's connections to read the settings again. */
  cookie = 0;
  /** The leaves that flushes have written, by which merging is paced. */
  leavesWritten = 0;
  /** The origin of the rows that wait to be flushed. It is 0 in a table that keeps no origins. */
  nextOrigin = 0;
  levels: Level[] = [];

  /** From the newest to the oldest. */
  segments(): Segment[] {
    const all: Segment[] = [];
    for (const { segments } of this.levels) {
      for (let index = segments.length - 1; index >= 0; index--) all.push(segments[index]);
    }
    return all;
  }

  /** The level of that number, which is added if it is the next one. */
  level(number: number): Level {
    if (number >= MAX_SEGMENTS) throw damaged();
    this.levels[number] ??= { merging: 0, segments: [] };
    return this.levels[number];
  }

  /** An empty segment with an unused id, which is not yet on any level. */
  newSegment(): Segment {
    const used = new Set(this.segments().map((segment: Segment): number => segment.id));
    if (used.size >= MAX_SEGMENTS) throw new SqlError("database or disk is full", "SQLITE_FULL");
    let id = 1;
    while (used.has(id)) id++;
    return new Segment(id);
  }
}

export function readStructure(blocks: Blocks): Structure {
  const view = blocks.read(STRUCTURE_ID);
  try {
    const hasOrigins = view.end - view.start >= 8 && read32(view.bytes, view.start + COOKIE_SIZE) === ORIGINS_MARK;
    const structure = parseLevels(new VarintReader(view, hasOrigins ? 2 * COOKIE_SIZE : COOKIE_SIZE), hasOrigins);
    structure.cookie = read32(view.bytes, view.start);
    return structure;
  } catch (error) {
    throw error instanceof SqlError ? damaged(`fts5: corrupt structure record for table "${blocks.tableName}"`) : error;
  }
}

function parseLevels(reader: VarintReader, hasOrigins: boolean): Structure {
  const structure = new Structure();
  const levelCount = reader.upTo(MAX_SEGMENTS);
  let unread = reader.upTo(MAX_SEGMENTS);
  structure.leavesWritten = reader.upTo(Number.MAX_SAFE_INTEGER);
  structure.nextOrigin = hasOrigins ? 1 : 0;
  for (let number = 0, awaitsOutput = false; number < levelCount; number++) {
    const level = structure.level(number);
    level.merging = reader.upTo(number === levelCount - 1 ? 0 : unread);
    const count = reader.upTo(unread);
    if (count < level.merging || (awaitsOutput && count === 0)) throw damaged();
    awaitsOutput = level.merging > 0;
    unread -= count;
    while (level.segments.length < count) {
      const segment = parseSegment(reader, hasOrigins);
      level.segments.push(segment);
      if (hasOrigins) structure.nextOrigin = Math.max(structure.nextOrigin, segment.lastOrigin + 1);
    }
  }
  if (unread > 0) throw damaged();
  return structure;
}

function parseSegment(reader: VarintReader, hasOrigins: boolean): Segment {
  const segment = new Segment(reader.upTo(MAX_SEGMENT_ID));
  segment.firstPage = reader.upTo(MAX_PAGE);
  segment.lastPage = reader.upTo(MAX_PAGE);
  if (segment.id === 0 || segment.lastPage < segment.firstPage) throw damaged();
  if (hasOrigins) {
    segment.firstOrigin = reader.upTo(Number.MAX_SAFE_INTEGER);
    segment.lastOrigin = reader.upTo(Number.MAX_SAFE_INTEGER);
    segment.tombstonePages = reader.upTo(MAX_PAGE);
    // These two only guide merging, and SQLite lets them fall below zero.
    segment.tombstones = Math.max(0, Number(reader.integer()));
    segment.rows = Math.max(0, Number(reader.integer()));
  }
  return segment;
}

export function writeStructure(blocks: Blocks, structure: Structure): void {
  const hasOrigins = structure.nextOrigin > 0;
  const record = new ByteList();
  write32(record.bytes, 0, structure.cookie);
  write32(record.bytes, COOKIE_SIZE, ORIGINS_MARK);
  record.length = hasOrigins ? 2 * COOKIE_SIZE : COOKIE_SIZE;
  const fields = [structure.levels.length, structure.segments().length, structure.leavesWritten];
  for (const { merging, segments } of structure.levels) {
    fields.push(merging, segments.length);
    for (const segment of segments) {
      fields.push(segment.id, segment.firstPage, segment.lastPage);
      if (!hasOrigins) continue;
      fields.push(segment.firstOrigin, segment.lastOrigin, segment.tombstonePages, segment.tombstones, segment.rows);
    }
  }
  for (const field of fields) record.varint(field);
  blocks.write(STRUCTURE_ID, record.view());
}
