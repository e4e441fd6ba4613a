import { readVarint, skipVarint } from "../bytes/varint.ts";
import { corrupt } from "../errors.ts";
import { MAX_RECORD_SIZE } from "../record/record.ts";

// The kinds of B-tree page, and what each of their cells holds:
//   table leaf      payload size, rowid, payload, [first overflow page]
//   table interior  left child, rowid
//   index leaf      payload size, payload, [first overflow page]
//   index interior  left child, payload size, payload, [first overflow page]
export const INDEX_INTERIOR = 2;
export const TABLE_INTERIOR = 5;
export const LEAF_FLAG = 8;
export const INDEX_LEAF = 10;
export const TABLE_LEAF = 13;

export const PAGE_NUMBER_SIZE = 4;
/** A shorter cell still takes this much room, so that it can become a freeblock. */
export const MIN_CELL_SIZE = 4;

/** The largest payload that lies wholly on its page. */
export function maxLocalSize(kind: number, usableSize: number): number {
  return kind === TABLE_LEAF ? usableSize - 35 : ((((usableSize - 12) * 64) / 255) | 0) - 23;
}

/** How much of a payload lies on its page. The rest fills whole overflow pages where it can. */
export function localSize(payloadSize: number, kind: number, usableSize: number): number {
  const most = maxLocalSize(kind, usableSize);
  if (payloadSize <= most) return payloadSize;
  if (!(payloadSize <= MAX_RECORD_SIZE)) throw corrupt();
  const least = ((((usableSize - 12) * 32) / 255) | 0) - 23;
  const surplus = least + ((payloadSize - least) % (usableSize - PAGE_NUMBER_SIZE));
  return surplus <= most ? surplus : least;
}

/** Not for table interior cells, which have no payload. */
export function payloadSizeOf(bytes: Uint8Array, cell: number, kind: number): number {
  return readVarint(bytes, kind === INDEX_INTERIOR ? cell + PAGE_NUMBER_SIZE : cell);
}

/** The room that the cell takes on its page, which the caller must check against the end of the page. */
export function cellSize(bytes: Uint8Array, cell: number, kind: number, usableSize: number): number {
  if (kind === TABLE_INTERIOR) return skipVarint(bytes, cell + PAGE_NUMBER_SIZE) - cell;
  let at = kind === INDEX_INTERIOR ? cell + PAGE_NUMBER_SIZE : cell;
  let stored = bytes[at++];
  // Payloads this small fit on every page.
  if (!(stored < 0x40)) {
    const payloadSize = readVarint(bytes, at - 1);
    at = skipVarint(bytes, at - 1);
    stored = localSize(payloadSize, kind, usableSize);
    if (stored < payloadSize) stored += PAGE_NUMBER_SIZE;
  }
  if (kind === TABLE_LEAF) at = skipVarint(bytes, at);
  return Math.max(at + stored - cell, MIN_CELL_SIZE);
}
