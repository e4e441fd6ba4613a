import { read32, write16 } from "../bytes/big-endian.ts";
import { corrupt } from "../errors.ts";
import type { PageNumber } from "../store/page-store.ts";
import { MIN_CELL_SIZE, TABLE_LEAF } from "./cell.ts";
import { headerSize, type Node, POINTER_SIZE } from "./node.ts";

/** Three pages, the cells between them and those waiting to join them come to less than this many pages. */
const PAGES_OF_ROOM = 8;
/** Pages that would be fuller than this get one more to share with, or the next few inserts would balance again. */
const CROWDED = 0.97;

/** The cells of some neighbouring pages, copied out in key order so that they can be dealt back. */
export class CellRun {
  count = 0;
  /** A page under construction, and then the copied cells. One buffer lets `copyWithin` move them. */
  private bytes: Uint8Array = new Uint8Array(0);
  private used = 0;
  /** The most that earlier runs have used since `erase`. */
  private soiled = 0;
  private offsets: Int32Array = new Int32Array(0);
  /** The room that the first `i` cells take, with their pointers. */
  private totals: Int32Array = new Int32Array(0);

  reset(pageSize: number): void {
    if (this.bytes.length < pageSize * (PAGES_OF_ROOM + 1)) {
      this.bytes = new Uint8Array(pageSize * (PAGES_OF_ROOM + 1));
      this.offsets = new Int32Array(pageSize);
      this.totals = new Int32Array(pageSize);
    }
    this.soiled = Math.max(this.soiled, this.used);
    this.used = pageSize;
    this.count = 0;
  }

  erase(): void {
    this.bytes.fill(0, 0, Math.max(this.soiled, this.used));
    this.soiled = this.used = 0;
  }

  /** Adds the cells of a page, with `pending` put in before its cell number `pendingIndex`. */
  addPage(node: Node, pendingIndex: number, pending: readonly Uint8Array[]): void {
    const base = this.store(node.bytes);
    for (let index = 0; index <= node.count; index++) {
      if (index === pendingIndex) for (const cell of pending) this.addCell(cell);
      if (index === node.count) break;
      const cell = node.cell(index);
      this.push(base + cell, node.sizeOf(cell));
    }
  }

  addCell(cell: Uint8Array): void {
    this.push(this.store(cell), Math.max(cell.length, MIN_CELL_SIZE));
    // A short cell is padded, and the padding reaches the page, so it must not be what an earlier run left here.
    this.bytes.fill(0, this.used, this.used + MIN_CELL_SIZE);
    this.used += MIN_CELL_SIZE;
  }

  /** A view that lasts until the next `reset`. */
  cell(index: number): Uint8Array {
    const start = this.offsets[index];
    return this.bytes.subarray(start, start + this.room(index, index + 1) - POINTER_SIZE);
  }

  childOf(index: number): PageNumber {
    return read32(this.bytes, this.offsets[index]);
  }

  /**
   * Where each page ends, for as few pages as hold the cells, about evenly filled. Except among table leaves, the
   * cell at the end of a page moves up to the parent, and the next page starts after it.
   */
  divide(kind: number, usableSize: number, crowdedAt: number): number[] {
    const capacity = usableSize - headerSize(kind);
    const skip = kind === TABLE_LEAF ? 0 : 1;
    const ends: number[] = [];
    for (let start = 0; ; start = ends[ends.length - 1] + skip) {
      const end = this.lastFitting(start, capacity);
      if (end === start && end < this.count) throw corrupt();
      ends.push(end);
      if (end === this.count) break;
    }
    const crowded = ends.length === crowdedAt && this.room(0, this.count) > CROWDED * capacity * crowdedAt;
    if (crowded && this.count - (ends[ends.length - 2] ?? 0) > 8) ends.splice(-1, 0, this.count - 1 - skip);
    for (let page = ends.length - 1; page > 0; page--) {
      const start = page > 1 ? ends[page - 2] + skip : 0;
      const end = ends[page];
      let split = ends[page - 1];
      while (split - 1 > start) {
        const right = this.room(split - 1 + skip, end);
        if (split + skip < end && (right > capacity || right * page > this.room(0, split - 1))) break;
        split--;
      }
      if (split + skip >= end) throw corrupt();
      ends[page - 1] = split;
    }
    return ends;
  }

  /** Puts the cells `start..end` on an empty page. */
  writeTo(node: Node, start: number, end: number): void {
    const { bytes, offsets, totals } = this;
    if (node.pointers + this.room(start, end) > node.usableSize) throw corrupt();
    let top = node.usableSize;
    // Cells that lie side by side move together, from `runStart..runEnd` to `top`.
    let runStart = 0;
    let runEnd = 0;
    for (let index = start; index < end; index++) {
      const size = totals[index + 1] - totals[index] - POINTER_SIZE;
      const cell = offsets[index];
      if (cell + size !== runStart) {
        bytes.copyWithin(top, runStart, runEnd);
        runEnd = cell + size;
      }
      runStart = cell;
      top -= size;
      write16(node.bytes, node.pointers + (index - start) * POINTER_SIZE, top);
    }
    bytes.copyWithin(top, runStart, runEnd);
    node.bytes.set(bytes.subarray(top, node.usableSize), top);
    node.setContent(end - start, top);
  }

  private room(start: number, end: number): number {
    return this.totals[end] - this.totals[start];
  }

  private lastFitting(start: number, capacity: number): number {
    let low = start;
    let high = this.count;
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (this.room(start, middle) <= capacity) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  private store(bytes: Uint8Array): number {
    const at = this.used;
    if (at + bytes.length + MIN_CELL_SIZE > this.bytes.length) throw corrupt();
    this.bytes.set(bytes, at);
    this.used += bytes.length;
    return at;
  }

  private push(offset: number, size: number): void {
    const total = this.totals[this.count] + size + POINTER_SIZE;
    // Only cells that overlap can take more room than they were copied into.
    if (total > this.bytes.length || this.count + 1 >= this.totals.length) throw corrupt();
    this.offsets[this.count++] = offset;
    this.totals[this.count] = total;
  }
}
