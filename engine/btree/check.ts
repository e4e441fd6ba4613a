import { read16, read32 } from "../bytes/big-endian.ts";
import { readRowid, skipVarint } from "../bytes/varint.ts";
import { SqlError } from "../errors.ts";
import { STEPS } from "../meter.ts";
import { pointerMapPages } from "../pager/auto-vacuum.ts";
import { TRUNK_COUNT_AT, TRUNK_LEAVES_AT, trunkCapacity } from "../pager/freelist.ts";
import { PageSet } from "../pager/page-set.ts";
import type { Pager } from "../pager/pager.ts";
import { isPauseDue, type Work, withoutPausing } from "../pause.ts";
import type { KeyColumn } from "../record/key.ts";
import { lockBytePage, UTF8 } from "../store/file-header.ts";
import type { PageNumber } from "../store/page-store.ts";
import { type Integer, MAX_INTEGER, type Value } from "../values/value.ts";
import { cellSize, LEAF_FLAG, localSize, PAGE_NUMBER_SIZE, payloadSizeOf, TABLE_INTERIOR, TABLE_LEAF } from "./cell.ts";
import { IndexCursor } from "./index-cursor.ts";
import { FIRST_FREEBLOCK_AT, FRAGMENTS_AT, MAX_DEPTH, MAX_PAGE_SIZE, Node, POINTER_SIZE } from "./node.ts";
import { autoVacuumFault, PAGE_USE, type PageUse, pointerMapFault } from "./pointer-map.ts";
import { SCHEMA_ROOT } from "./tree.ts";

export interface CheckedTree {
  readonly root: PageNumber;
  /** With it, the entries of an index are also checked to be in order. */
  readonly order?: readonly KeyColumn[] | undefined;
}

export interface CheckOptions {
  /** Whether `trees` are all the file's trees, so that every other page must be free. */
  readonly wholeFile: boolean;
  readonly maxErrors: number;
}

const UNREADABLE_PAGE = "btreeInitPage() returns error code 11";

/** The faults in the pages of some trees, as `PRAGMA integrity_check` words them. It takes one bit per page. */
export function checkStructure(pager: Pager, trees: readonly CheckedTree[], options: CheckOptions): string[] {
  return withoutPausing(checkStructurePaced(pager, trees, options));
}

export function* checkStructurePaced(
  pager: Pager,
  trees: readonly CheckedTree[],
  options: CheckOptions,
): Work<string[]> {
  if (pager.pageCount === 0) return [];
  pager.backlog?.settle();
  const check = new StructureCheck(pager, options.maxErrors);
  if (options.wholeFile) {
    check.freelist();
    check.autoVacuum(trees.reduce((greatest, { root }) => Math.max(greatest, root), SCHEMA_ROOT));
    if (!trees.some(({ root }) => root === SCHEMA_ROOT)) yield* check.tree({ root: SCHEMA_ROOT });
  }
  for (const tree of trees) if (tree.root !== 0) yield* check.tree(tree);
  if (options.wholeFile) check.unusedPages();
  return check.errors;
}

/** The result of `read`, or undefined if it meets damage. */
function unlessCorrupt<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof SqlError && error.code === "SQLITE_CORRUPT") return undefined;
    throw error;
  }
}

/** Where a fault was found: in a cell, or in the page as a whole. */
interface Place {
  readonly page: PageNumber;
  cell: number | undefined;
}

class StructureCheck {
  readonly errors: string[] = [];
  private readonly pager: Pager;
  private readonly maxErrors: number;
  private readonly hasPointerMap: boolean;
  private readonly used: PageSet = new PageSet();
  /** The page being checked at each depth. */
  private readonly path: Node[] = [];
  private root: PageNumber = 0;
  /** Trees are walked from right to left, so each rowid must be under the one before. */
  private rowidLimit: Integer = MAX_INTEGER;
  private mayEqualLimit = true;

  constructor(pager: Pager, maxErrors: number) {
    this.pager = pager;
    this.maxErrors = maxErrors;
    this.hasPointerMap = pager.header("largestRoot") !== 0;
    const lockPage = lockBytePage(pager.pageSize);
    if (lockPage <= pager.pageCount) this.used.add(lockPage);
  }

  freelist(): void {
    const { pager } = this;
    const place = "Freelist: ";
    const expected = pager.header("freelistCount") >>> 0;
    const errorsBefore = this.errors.length;
    let found = 0;
    for (let page = pager.header("freelistTrunk") >>> 0; page !== 0 && this.claim(page, place, PAGE_USE.free); ) {
      // A copy, since `claim` may read any number of pointer maps.
      const trunk = pager.read(page).slice();
      const leaves = read32(trunk, TRUNK_COUNT_AT);
      if (leaves > trunkCapacity(pager.usableSize)) this.report(place, `freelist leaf count too big on page ${page}`);
      else
        for (let leaf = 0; leaf < leaves; leaf++)
          this.claim(read32(trunk, TRUNK_LEAVES_AT + 4 * leaf), place, PAGE_USE.free);
      found += 1 + leaves;
      page = read32(trunk, 0);
    }
    if (found !== expected && this.errors.length === errorsBefore) {
      this.report(place, `size is ${found} but should be ${expected}`);
    }
  }

  autoVacuum(greatestRoot: PageNumber): void {
    const fault = autoVacuumFault(this.pager, greatestRoot);
    if (fault !== undefined) this.report("", fault);
  }

  *tree({ root, order }: CheckedTree): Work {
    const errorsBefore = this.errors.length;
    this.root = root;
    this.rowidLimit = MAX_INTEGER;
    if (!this.claim(root, "", PAGE_USE.root)) return;
    const node = this.open(root, undefined, 0);
    if (node === undefined) return;
    yield* this.subtree(node, 0);
    const searchable = (node.kind | LEAF_FLAG) !== TABLE_LEAF && this.pager.textEncoding === UTF8;
    if (order !== undefined && searchable && this.errors.length === errorsBefore) this.keyOrder(order);
  }

  unusedPages(): void {
    const pointerMap = new Set(pointerMapPages(this.pager));
    for (let page = 1; page <= this.pager.pageCount && !this.full(); page++) {
      if (this.used.has(page) !== pointerMap.has(page)) continue;
      this.report("", `Page ${page}: ${pointerMap.has(page) ? "pointer map referenced" : "never used"}`);
    }
  }

  private open(page: PageNumber, parent: Node | undefined, depth: number): Node | undefined {
    const { pager } = this;
    const place: Place = { page, cell: undefined };
    const bytes = pager.read(page);
    this.path[depth] ??= new Node();
    const node = unlessCorrupt(() => this.path[depth].load(page, bytes, pager.usableSize).detach());
    const misplaced = parent !== undefined && ((node?.kind ?? 0) | LEAF_FLAG) !== (parent.kind | LEAF_FLAG);
    if (node === undefined || misplaced || depth > MAX_DEPTH || (depth > 0 && node.count === 0)) {
      this.report(place, UNREADABLE_PAGE);
      return undefined;
    }
    if (unlessCorrupt(() => node.freeSpace()) !== undefined) return node;
    this.report(place, "free space corruption");
    return undefined;
  }

  /** Returns the height of the subtree: zero for a leaf. */
  private *subtree(node: Node, depth: number): Work<number> {
    const place: Place = { page: node.page, cell: 0 };
    const extents: number[] = [];
    let height = node.leaf
      ? -1
      : yield* this.child(node, read32(node.bytes, node.pointers - PAGE_NUMBER_SIZE), place, depth);
    this.mayEqualLimit = node.leaf;
    for (let index = node.count - 1; index >= 0 && !this.full(); index--) {
      place.cell = index;
      const cell = read16(node.bytes, node.pointers + index * POINTER_SIZE);
      const size = this.cell(node, cell, place);
      if (size === undefined) continue;
      extents.push(extent(cell, size));
      if (node.leaf) continue;
      const childHeight = yield* this.child(node, read32(node.bytes, cell), place, depth);
      this.mayEqualLimit = false;
      if (childHeight !== height) this.report(place, "Child page depth differs");
      height = childHeight;
    }
    if (extents.length === node.count) this.coverage(node, extents);
    return height + 1;
  }

  private *child(parent: Node, page: PageNumber, place: Place, depth: number): Work<number> {
    if (isPauseDue(4 * STEPS.loadedPage)) yield;
    const isNew = this.claim(page, place, PAGE_USE.child, parent.page);
    const node = isNew ? this.open(page, parent, depth + 1) : undefined;
    return node === undefined ? 0 : yield* this.subtree(node, depth + 1);
  }

  /** Returns the cell's size, unless it lies outside the page. */
  private cell(node: Node, cell: number, place: Place): number | undefined {
    const { bytes, kind, usableSize } = node;
    const [lowest, highest] = [node.contentStart(), usableSize - PAGE_NUMBER_SIZE];
    if (cell < lowest || cell > highest) {
      this.report(place, `Offset ${cell} out of range ${lowest}..${highest}`);
      return undefined;
    }
    const size = unlessCorrupt(() => cellSize(bytes, cell, kind, usableSize));
    if (size === undefined || cell + size > usableSize) {
      this.report(place, "Extends off end of page");
      return undefined;
    }
    if (kind === TABLE_INTERIOR) {
      this.rowid(readRowid(bytes, cell + PAGE_NUMBER_SIZE), place);
      return size;
    }
    if (kind === TABLE_LEAF) this.rowid(readRowid(bytes, skipVarint(bytes, cell)), place);
    const payloadSize = payloadSizeOf(bytes, cell, kind);
    const overflow = payloadSize - localSize(payloadSize, kind, usableSize);
    if (overflow > 0) this.chain(read32(bytes, cell + size - PAGE_NUMBER_SIZE), overflow, place);
    return size;
  }

  private rowid(rowid: Integer, place: Place): void {
    const inOrder = this.mayEqualLimit ? rowid <= this.rowidLimit : rowid < this.rowidLimit;
    if (!inOrder) this.report(place, `Rowid ${rowid} out of order`);
    this.rowidLimit = rowid;
    this.mayEqualLimit = false;
  }

  private chain(first: PageNumber, size: number, place: Place): void {
    const expected = Math.ceil(size / (this.pager.usableSize - PAGE_NUMBER_SIZE));
    let found = 0;
    for (let page = first, parent = place.page; page !== 0; parent = page, page = read32(this.pager.read(page), 0)) {
      if (!this.claim(page, place, found === 0 ? PAGE_USE.firstOverflow : PAGE_USE.laterOverflow, parent)) return;
      found++;
    }
    if (found !== expected) this.report(place, `overflow list length is ${found} but should be ${expected}`);
  }

  /** Cells, freeblocks and fragments must cover the content area exactly once. */
  private coverage(node: Node, extents: number[]): void {
    const { bytes, header, page } = node;
    for (let block = read16(bytes, header + FIRST_FREEBLOCK_AT); block !== 0; block = read16(bytes, block)) {
      extents.push(extent(block, read16(bytes, block + 2)));
    }
    let covered = node.contentStart();
    let fragments = 0;
    for (const packed of Uint32Array.from(extents).sort()) {
      const start = Math.floor(packed / MAX_PAGE_SIZE);
      if (start < covered) {
        this.report("", `Multiple uses for byte ${start} of page ${page}`);
        return;
      }
      fragments += start - covered;
      covered = start + (packed % MAX_PAGE_SIZE);
    }
    fragments += node.usableSize - covered;
    const stated = bytes[header + FRAGMENTS_AT];
    if (fragments !== stated)
      this.report("", `Fragmentation of ${fragments} bytes reported as ${stated} on page ${page}`);
  }

  private keyOrder(order: readonly KeyColumn[]): void {
    const cursor = new IndexCursor(order);
    const key: Value[] = [];
    const place = (): Place => ({ page: cursor.pages[cursor.depth], cell: undefined });
    cursor.open(this.pager, this.root);
    try {
      const finished = unlessCorrupt(() => {
        for (let more = cursor.first(); more && !this.full(); more = cursor.next()) {
          if (key.length > 0 && cursor.compare(key, order.length) <= 0) this.report(place(), "Key out of order");
          for (let column = 0; column < order.length; column++) key[column] = cursor.column(column) ?? null;
        }
        return true;
      });
      if (!finished) this.report(place(), "Malformed record");
    } finally {
      cursor.close();
    }
  }

  /** Marks a page as used, and says whether to look into it. */
  private claim(page: PageNumber, place: Place | string, use: PageUse, parent: PageNumber = 0): boolean {
    if (!(page >= 1 && page <= this.pager.pageCount)) {
      this.report(place, `invalid page number ${page}`);
      return false;
    }
    if (this.used.has(page)) {
      this.report(place, `2nd reference to page ${page}`);
      return false;
    }
    this.used.add(page);
    const fault = this.hasPointerMap ? pointerMapFault(this.pager, page, use, parent) : undefined;
    if (fault !== undefined) this.report(place, fault);
    return !this.full();
  }

  private report(place: Place | string, message: string): void {
    if (this.full()) return;
    if (typeof place === "string") this.errors.push(place + message);
    else {
      const cell = place.cell === undefined ? "" : ` cell ${place.cell}`;
      this.errors.push(`Tree ${this.root} page ${place.page}${cell}: ${message}`);
    }
  }

  private full(): boolean {
    return this.errors.length >= this.maxErrors;
  }
}

/** A stretch of a page as one number, which sorts by its start. */
function extent(start: number, size: number): number {
  return start * MAX_PAGE_SIZE + size;
}
