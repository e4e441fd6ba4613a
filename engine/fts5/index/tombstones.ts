// A `contentless_delete` table cannot tell which terms a deleted row had, so each segment has a hash table of its deleted
// rowids. A rowid is on the page given by its remainder, in the first free slot from the one given by its quotient. A
// page starts with the size of its keys, 4 or 8, a flag for the rowid 0, two unused bytes and a 32-bit count of keys.
import { read32, write32 } from "../../bytes/big-endian.ts";
import type { Integer } from "../../values/value.ts";
import { type Holdings, payForBytes, withHoldings } from "../budget.ts";
import { damaged } from "../damage.ts";
import { type Blocks, tombstoneId } from "./blocks.ts";
import type { Segment } from "./structure.ts";

const HEADER_SIZE = 8;
const ZERO_FLAG_AT = 1;
const COUNT_AT = 4;
const FEWEST_SLOTS = 32;
const WORD = 2 ** 32;

/** A rowid as an unsigned number. */
type Key = Integer;

function keyOf(rowid: Integer): Key {
  return rowid < 0 ? BigInt.asUintN(64, BigInt(rowid)) : rowid;
}

function pageOf(key: Key, pages: number): number {
  return typeof key === "number" ? key % pages : Number(key % BigInt(pages));
}

function keySize(page: Uint8Array): number {
  return page[0] === 4 ? 4 : 8;
}

function slotCount(page: Uint8Array): number {
  return Math.floor((page.length - HEADER_SIZE) / keySize(page));
}

/** The offset of the key's slot, or else of the free slot where it belongs. It is -1 if there is neither. */
function findSlot(page: Uint8Array, pages: number, key: Key): number {
  const size = keySize(page);
  const slots = slotCount(page);
  const exact = typeof key === "number";
  const high = exact ? Math.floor(key / WORD) : Number(key >> 32n);
  const low = exact ? key >>> 0 : Number(key & 0xffffffffn);
  let slot = exact ? ((key - (key % pages)) / pages) % slots : Number((key / BigInt(pages)) % BigInt(slots));
  for (let tries = 0; tries < slots; tries++, slot = (slot + 1) % slots) {
    const at = HEADER_SIZE + slot * size;
    const foundHigh = size === 8 ? read32(page, at) : 0;
    const foundLow = read32(page, at + size - 4);
    if ((foundHigh === high && foundLow === low) || (foundHigh === 0 && foundLow === 0)) return at;
  }
  return -1;
}

function isFree(page: Uint8Array, at: number): boolean {
  return read32(page, at) === 0 && read32(page, at + keySize(page) - 4) === 0;
}

/** False if the page is half full, or its keys are too short. */
function addKey(page: Uint8Array, pages: number, key: Key): boolean {
  if (key === 0) {
    page[ZERO_FLAG_AT] = 1;
    return true;
  }
  const count = read32(page, COUNT_AT);
  const at = findSlot(page, pages, key);
  if (at < 0 || count >= slotCount(page) >> 1 || (key >= WORD && keySize(page) === 4)) return false;
  if (!isFree(page, at)) return true;
  if (keySize(page) === 4) write32(page, at, Number(key));
  else new DataView(page.buffer, page.byteOffset).setBigUint64(at, BigInt(key));
  write32(page, COUNT_AT, count + 1);
  return true;
}

function copyPage(blocks: Blocks, segment: Segment, number: number): Uint8Array {
  const { bytes, start, end } = blocks.read(tombstoneId(segment.id, number));
  const page = bytes.slice(start, end);
  if (slotCount(page) < 1) throw damaged();
  payForBytes(blocks.host.statement, page.length >> 3);
  return page;
}

/** Answers which rows of a segment are deleted, and keeps the pages that it has read while there is room. */
export class TombstoneReader {
  private readonly blocks: Blocks;
  private readonly segment: Segment;
  private readonly holdings: Holdings;
  private readonly pages: Map<number, Uint8Array> = new Map();
  private keptBytes = 0;

  constructor(blocks: Blocks, segment: Segment, holdings: Holdings) {
    this.blocks = blocks;
    this.segment = segment;
    this.holdings = holdings;
  }

  has(rowid: Integer): boolean {
    const key = keyOf(rowid);
    const count = this.segment.tombstonePages;
    const number = pageOf(key, count);
    const page = this.pages.get(number) ?? this.load(number);
    if (key === 0) return page[ZERO_FLAG_AT] !== 0;
    const at = findSlot(page, count, key);
    if (at < 0) payForBytes(this.holdings.statement, page.length);
    return at >= 0 && !isFree(page, at);
  }

  private load(number: number): Uint8Array {
    const page = copyPage(this.blocks, this.segment, number);
    if (this.keptBytes < this.holdings.statement.workMemory) {
      this.keptBytes += page.length;
      this.holdings.hold(page.length);
      this.pages.set(number, page);
    }
    return page;
  }
}

/** It may change the segment's count of pages, so the caller must then store the structure. */
export function addTombstone(blocks: Blocks, segment: Segment, rowid: Integer, pageSize: number): void {
  const key = keyOf(rowid);
  if (segment.tombstonePages > 0) {
    const number = pageOf(key, segment.tombstonePages);
    const page = copyPage(blocks, segment, number);
    if (addKey(page, segment.tombstonePages, key)) {
      blocks.write(tombstoneId(segment.id, number), page);
      return;
    }
  }
  withHoldings(blocks.host.statement, (holdings: Holdings): void => {
    const pages = rehash(blocks, segment, key, pageSize, holdings);
    for (const [number, page] of pages.entries()) blocks.write(tombstoneId(segment.id, number), page);
    segment.tombstonePages = pages.length;
  });
}

function* storedKeys(blocks: Blocks, segment: Segment): Generator<Key> {
  for (let number = 0; number < segment.tombstonePages; number++) {
    const page = copyPage(blocks, segment, number);
    if (number === 0 && page[ZERO_FLAG_AT] !== 0) yield 0;
    const size = keySize(page);
    for (let at = HEADER_SIZE; at + size <= page.length; at += size) {
      if (!isFree(page, at)) yield size === 4 ? read32(page, at) : new DataView(page.buffer).getBigUint64(at);
    }
  }
}

/** A larger table with the stored keys and one more. It is one page for as long as that fits the page size. */
function rehash(blocks: Blocks, segment: Segment, added: Key, pageSize: number, holdings: Holdings): Uint8Array[] {
  let count = 0;
  let size = added < WORD ? 4 : 8;
  for (const key of storedKeys(blocks, segment)) {
    count++;
    if (key >= WORD) size = 8;
  }
  const mostSlots = Math.max(FEWEST_SLOTS, Math.floor((pageSize - HEADER_SIZE) / size));
  const fitsOnePage = segment.tombstonePages <= 1 && 4 * count <= mostSlots;
  const length = HEADER_SIZE + size * (fitsOnePage ? Math.max(FEWEST_SLOTS, 4 * count) : mostSlots);
  for (let pageCount = fitsOnePage ? 1 : 2 * segment.tombstonePages + 1; ; pageCount = 2 * pageCount + 1) {
    holdings.release();
    holdings.hold(pageCount * length);
    payForBytes(holdings.statement, pageCount * length);
    const pages = Array.from({ length: pageCount }, (): Uint8Array => new Uint8Array(length).fill(size, 0, 1));
    let fits = addKey(pages[pageOf(added, pageCount)], pageCount, added);
    for (const key of storedKeys(blocks, segment)) fits &&= addKey(pages[pageOf(key, pageCount)], pageCount, key);
    if (fits) return pages;
  }
}
