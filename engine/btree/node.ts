import { read16, read32, write16, write32 } from "../bytes/big-endian.ts";
import { corrupt } from "../errors.ts";
import { FILE_HEADER_SIZE } from "../store/file-header.ts";
import type { PageNumber } from "../store/page-store.ts";
import { WorkingSpace } from "../working-space.ts";
import { cellSize, INDEX_INTERIOR, LEAF_FLAG, MIN_CELL_SIZE, maxLocalSize, TABLE_INTERIOR } from "./cell.ts";

// A B-tree page is a header, a pointer to each cell in key order, a gap, and then the cells. Holes among the cells
// form a chain of freeblocks (next, size) in address order; holes under four bytes are only counted, as fragments.
export const FIRST_FREEBLOCK_AT = 1;
const CELL_COUNT_AT = 3;
const CONTENT_START_AT = 5;
export const FRAGMENTS_AT = 7;
const RIGHT_CHILD_AT = 8;
const LEAF_HEADER_SIZE = 8;
const INTERIOR_HEADER_SIZE = 12;
export const POINTER_SIZE = 2;
const MAX_FRAGMENTS = 60;
export const MAX_PAGE_SIZE = 65536;
/** No sound tree is deeper, so going past this means a cycle. */
export const MAX_DEPTH = 20;

/** Up to this many cells, closing a hole at once costs less than tracking it and defragmenting later. */
const FEW_CELLS = 160;

const CACHE_LINE = 64;
const NO_BYTES = new Uint8Array(0);

/** A page under construction, and from `MAX_PAGE_SIZE` on a copy of the old one. */
let spare: Uint8Array | undefined;
/** The size of the largest page that has been in it. */
let spareUsed = 0;
const spareSpace = new WorkingSpace(() => {
  spare?.fill(0, 0, spareUsed).fill(0, MAX_PAGE_SIZE, MAX_PAGE_SIZE + spareUsed);
  spareUsed = 0;
});

function headerOffset(page: PageNumber): number {
  return page === 1 ? FILE_HEADER_SIZE : 0;
}

export function headerSize(kind: number): number {
  return kind & LEAF_FLAG ? LEAF_HEADER_SIZE : INTERIOR_HEADER_SIZE;
}

/** A view of one B-tree page. It checks every offset that it follows. */
export class Node {
  page: PageNumber = 0;
  bytes: Uint8Array = NO_BYTES;
  usableSize = 0;
  header = 0;
  kind = 0;
  leaf = true;
  /** Where the cell pointers start. */
  pointers = 0;
  count = 0;
  /** The largest payload that lies wholly on this page. */
  maxLocal = 0;
  /** Only keeps the compiler from dropping the reads of `prefetch`. */
  touched = 0;
  private own: Uint8Array | undefined = undefined;

  load(page: PageNumber, bytes: Uint8Array, usableSize: number): this {
    const header = headerOffset(page);
    const kind = bytes[header];
    const family = kind & ~LEAF_FLAG;
    this.page = page;
    this.bytes = bytes;
    this.usableSize = usableSize;
    this.header = header;
    this.kind = kind;
    this.leaf = (kind & LEAF_FLAG) !== 0;
    this.pointers = header + headerSize(kind);
    this.count = read16(bytes, header + CELL_COUNT_AT);
    this.maxLocal = maxLocalSize(kind, usableSize);
    if (family !== TABLE_INTERIOR && family !== INDEX_INTERIOR) throw corrupt();
    if (this.pointers + this.count * (POINTER_SIZE + MIN_CELL_SIZE) > usableSize) throw corrupt();
    return this;
  }

  /** Goes on with a copy of the page, which lasts however many others are read. */
  detach(): this {
    if (this.own?.length !== this.bytes.length) this.own = new Uint8Array(this.bytes.length);
    this.own.set(this.bytes);
    this.bytes = this.own;
    return this;
  }

  /** Makes the page an empty one of this kind. */
  format(page: PageNumber, bytes: Uint8Array, usableSize: number, kind: number): this {
    const header = headerOffset(page);
    bytes.fill(0, header, usableSize);
    bytes[header] = kind;
    write16(bytes, header + CONTENT_START_AT, usableSize);
    return this.load(page, bytes, usableSize);
  }

  /** Reads each cache line, so that the processor fetches them side by side and not one for each row of a scan. */
  prefetch(): void {
    const { bytes } = this;
    let touched = 0;
    for (let at = bytes.length - 1; at > 0; at -= CACHE_LINE) touched |= bytes[at];
    this.touched = touched;
  }

  /** The offset of a cell. */
  cell(index: number): number {
    const at = read16(this.bytes, this.pointers + index * POINTER_SIZE);
    if (at < this.pointers || at > this.usableSize - MIN_CELL_SIZE) throw corrupt();
    return at;
  }

  /** Writes the offset of each cell, plus `base`, from `cells[first]` on. */
  listCells(base: number, cells: Int32Array, first: number): void {
    const { bytes, pointers, count } = this;
    const last = this.usableSize - MIN_CELL_SIZE;
    for (let index = 0, pointer = pointers; index < count; index++, pointer += POINTER_SIZE) {
      const at = (bytes[pointer] << 8) | bytes[pointer + 1];
      if (at < pointers || at > last) throw corrupt();
      cells[first + index] = base + at;
    }
  }

  sizeOf(cell: number): number {
    const size = cellSize(this.bytes, cell, this.kind, this.usableSize);
    if (cell + size > this.usableSize) throw corrupt();
    return size;
  }

  copyOf(index: number): Uint8Array {
    const cell = this.cell(index);
    return this.bytes.slice(cell, cell + this.sizeOf(cell));
  }

  /** The child to the left of a cell, or the rightmost one if `index` is the count. */
  child(index: number): PageNumber {
    const page = read32(this.bytes, this.childAt(index));
    if (page < 2) throw corrupt();
    return page;
  }

  setChild(index: number, page: PageNumber): void {
    write32(this.bytes, this.childAt(index), page);
  }

  contentStart(): number {
    const start = read16(this.bytes, this.header + CONTENT_START_AT) || MAX_PAGE_SIZE;
    if (start > this.usableSize || start < this.pointersEnd()) throw corrupt();
    return start;
  }

  pointersEnd(): number {
    return this.pointers + this.count * POINTER_SIZE;
  }

  /** Records cells that the caller has laid out without holes from `contentStart` on. */
  setContent(count: number, contentStart: number): void {
    this.setCount(count);
    write16(this.bytes, this.header + CONTENT_START_AT, contentStart);
    write16(this.bytes, this.header + FIRST_FREEBLOCK_AT, 0);
    this.bytes[this.header + FRAGMENTS_AT] = 0;
  }

  freeSpace(): number {
    const { bytes, header } = this;
    let floor = this.contentStart();
    let free = floor - this.pointersEnd() + bytes[header + FRAGMENTS_AT];
    for (let block = read16(bytes, header + FIRST_FREEBLOCK_AT); block !== 0; block = read16(bytes, block)) {
      const size = this.freeblockSize(block, floor);
      free += size;
      floor = block + size;
    }
    return free;
  }

  /** Adds a cell at `index` and returns the offset where its bytes go, or -1 if the page has no room. */
  allocate(index: number, size: number): number {
    const { bytes } = this;
    const end = this.pointersEnd();
    let at = this.contentStart() - size;
    if (at >= end + POINTER_SIZE) write16(bytes, this.header + CONTENT_START_AT, at);
    else at = this.allocateAmongCells(size);
    if (at < 0) return at;
    const pointer = this.pointers + index * POINTER_SIZE;
    if (pointer < end) bytes.copyWithin(pointer + POINTER_SIZE, pointer, end);
    write16(bytes, pointer, at);
    this.setCount(this.count + 1);
    return at;
  }

  /** Like `allocate`, in place of the cell at `index`. That cell is gone even if there is no room for the new one. */
  reallocate(index: number, size: number): number {
    const { bytes, pointers } = this;
    const cell = this.cell(index);
    const growth = size - this.sizeOf(cell);
    if (growth === 0) return cell;
    const start = this.contentStart();
    const end = this.pointersEnd();
    const compact = this.count <= FEW_CELLS && read16(bytes, this.header + FIRST_FREEBLOCK_AT) === 0;
    if (!compact || start - growth < end || cell < start) {
      this.remove(index);
      return this.allocate(index, size);
    }
    bytes.copyWithin(start - growth, start, cell);
    for (let pointer = pointers; pointer < end; pointer += POINTER_SIZE) {
      const at = read16(bytes, pointer);
      if (at <= cell) write16(bytes, pointer, at - growth);
    }
    write16(bytes, this.header + CONTENT_START_AT, start - growth);
    return cell - growth;
  }

  insert(index: number, cell: Uint8Array): boolean {
    const at = this.allocate(index, cell.length);
    if (at >= 0) this.bytes.set(cell, at);
    return at >= 0;
  }

  /** Takes a cell off the page, and leaves its overflow pages alone. */
  remove(index: number): void {
    if (!(index < this.count)) throw corrupt();
    if (this.count === 1) {
      this.setContent(0, this.usableSize);
      return;
    }
    const cell = this.cell(index);
    this.release(cell, cell + this.sizeOf(cell));
    const pointer = this.pointers + index * POINTER_SIZE;
    this.bytes.copyWithin(pointer, pointer + POINTER_SIZE, this.pointersEnd());
    this.setCount(this.count - 1);
  }

  /** Takes the kind, cells and children of another page, which must fit. */
  copyFrom(source: Node): void {
    const start = source.contentStart();
    this.format(this.page, this.bytes, this.usableSize, source.kind);
    if (this.pointers + source.count * POINTER_SIZE > start) throw corrupt();
    this.bytes.set(source.bytes.subarray(source.header, source.pointersEnd()), this.header);
    this.bytes.set(source.bytes.subarray(start, this.usableSize), start);
    this.count = source.count;
  }

  /** Lets go of the page's bytes. */
  unload(): void {
    this.bytes = NO_BYTES;
    this.own = undefined;
  }

  /** Gathers all the free space into the gap. */
  defragment(): void {
    const { bytes, count } = this;
    spare ??= new Uint8Array(2 * MAX_PAGE_SIZE);
    spareSpace.use();
    spareUsed = Math.max(spareUsed, bytes.length);
    spare.set(bytes, MAX_PAGE_SIZE);
    const floor = this.pointersEnd();
    let top = this.usableSize;
    // Cells that lie side by side move together, from `runStart..runEnd` to `top`.
    let runStart = 0;
    let runEnd = 0;
    for (let index = 0; index < count; index++) {
      const cell = this.cell(index);
      const size = this.sizeOf(cell);
      if (cell + size !== runStart) {
        spare.copyWithin(top, MAX_PAGE_SIZE + runStart, MAX_PAGE_SIZE + runEnd);
        runEnd = cell + size;
      }
      runStart = cell;
      top -= size;
      if (top < floor) throw corrupt();
      write16(bytes, this.pointers + index * POINTER_SIZE, top);
    }
    spare.copyWithin(top, MAX_PAGE_SIZE + runStart, MAX_PAGE_SIZE + runEnd);
    bytes.set(spare.subarray(top, this.usableSize), top);
    this.setContent(count, top);
  }

  private childAt(index: number): number {
    return index === this.count ? this.header + RIGHT_CHILD_AT : this.cell(index);
  }

  private setCount(count: number): void {
    this.count = count;
    write16(this.bytes, this.header + CELL_COUNT_AT, count);
  }

  /** `floor` is the end of the freeblock before it, which makes every walk of the chain finite. */
  private freeblockSize(block: number, floor: number): number {
    const size = read16(this.bytes, block + 2);
    if (block < floor || size < MIN_CELL_SIZE || block + size > this.usableSize) throw corrupt();
    return size;
  }

  private allocateAmongCells(size: number): number {
    if (this.contentStart() >= this.pointersEnd() + POINTER_SIZE) {
      const at = this.takeFreeblock(size);
      if (at >= 0) return at;
    }
    if (this.freeSpace() < size + POINTER_SIZE) return -1;
    this.defragment();
    const at = this.contentStart() - size;
    if (at < this.pointersEnd() + POINTER_SIZE) throw corrupt();
    write16(this.bytes, this.header + CONTENT_START_AT, at);
    return at;
  }

  private takeFreeblock(size: number): number {
    const { bytes, header } = this;
    let link = header + FIRST_FREEBLOCK_AT;
    let floor = this.contentStart();
    for (let block = read16(bytes, link); block !== 0; block = read16(bytes, link)) {
      const left = this.freeblockSize(block, floor) - size;
      if (left >= MIN_CELL_SIZE) {
        write16(bytes, block + 2, left);
        return block + left;
      }
      if (left >= 0 && bytes[header + FRAGMENTS_AT] + left <= MAX_FRAGMENTS) {
        write16(bytes, link, read16(bytes, block));
        bytes[header + FRAGMENTS_AT] += left;
        return block;
      }
      link = block;
      floor = block + left + size;
    }
    return -1;
  }

  /** Frees `from..to`, joined with any freeblock that at most a fragment parts it from. */
  private release(from: number, to: number): void {
    const { bytes, header } = this;
    const contentStart = this.contentStart();
    let link = header + FIRST_FREEBLOCK_AT;
    let floor = contentStart;
    let next = read16(bytes, link);
    while (next !== 0 && next < from) {
      floor = next + this.freeblockSize(next, floor);
      link = next;
      next = read16(bytes, link);
    }
    if (from < floor) throw corrupt();
    let start = from;
    let end = to;
    let fragments = bytes[header + FRAGMENTS_AT];
    if (next !== 0 && next - to < MIN_CELL_SIZE) {
      fragments -= next - to;
      end = next + this.freeblockSize(next, to);
      next = read16(bytes, next);
    }
    if (floor > contentStart && from - floor < MIN_CELL_SIZE) {
      fragments -= from - floor;
      start = link;
    }
    if (fragments < 0) throw corrupt();
    bytes[header + FRAGMENTS_AT] = fragments;
    if (start === contentStart) {
      write16(bytes, header + FIRST_FREEBLOCK_AT, next);
      write16(bytes, header + CONTENT_START_AT, end);
      return;
    }
    if (start !== link) write16(bytes, link, start);
    write16(bytes, start, next);
    write16(bytes, start + 2, end - start);
  }
}
