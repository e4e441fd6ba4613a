import { corrupt } from "../errors.ts";
import { Derivation } from "../pager/derived.ts";
import type { Pager } from "../pager/pager.ts";
import type { PageNumber } from "../store/page-store.ts";
import { INDEX_INTERIOR, LEAF_FLAG, PAGE_NUMBER_SIZE } from "./cell.ts";
import { type Cursor, DIVIDER } from "./cursor.ts";
import { Node } from "./node.ts";

/** Fewer than the pages that may be read while the parent's bytes are sure to last. */
const MOST_LEAVES = 32;

/**
 * Neighbouring leaves under one parent, whose entries are numbered from 0 as rows. In an index, the parent's entry
 * after each leaf is a row too. The page cache keeps a segment, and its decoded columns, while it keeps all the leaves.
 */
export class Segment extends Derivation {
  readonly leaves: PageNumber[] = [];
  /** The first row of each leaf, and then the number of rows. */
  readonly starts: number[] = [0];
  /** How many entries each leaf has. */
  readonly counts: number[] = [];
  /** In an index, the bytes that the parent had. */
  dividers: Uint8Array | undefined = undefined;

  get size(): number {
    return this.starts[this.leaves.length];
  }
}

export interface SegmentLimits {
  readonly segmentRows: number;
  readonly segmentBytes: number;
}

/** Finds the segment that a cursor is in, copies its pages, and moves the cursor among its rows. */
export class SegmentCursor {
  segment: Segment = NO_SEGMENT;
  /** The kind of the segment's leaves. */
  kind = 0;
  /** Whether the last call of `enter` has copied the pages. */
  isCopied = false;
  private readonly cursor: Cursor;
  private readonly parent: Node = new Node();
  private readonly leaf: Node = new Node();
  /** The level of the parent, or -1 if the root is a leaf, and the first leaf's place among the parent's children. */
  private level = 0;
  private firstSlot = 0;
  /** The leaves that have been read, if no transaction can change them. Reading one again could count as a miss. */
  private readonly read: (Uint8Array | undefined)[] = [];
  /** The leaf that the cursor was last put on. */
  private place = 0;
  /** Set for an entry of an interior page that the cursor has come to by itself, which is a segment of its own. */
  private loneCell: number | undefined = undefined;

  constructor(cursor: Cursor) {
    this.cursor = cursor;
  }

  /** The bytes that a copy may need. The parent comes after the leaves. */
  static copySize(pager: Pager, limits: SegmentLimits): number {
    return (mostLeaves(pager, limits) + 1) * pager.pageSize;
  }

  /**
   * Enters the segment of the cursor's entry, and gives that entry's row. A new segment is copied
   * as it is read, and ends at the first leaf whose last entry fails `isWanted`.
   */
  enter(pager: Pager, limits: SegmentLimits, copy: () => Uint8Array, isWanted: (() => boolean) | undefined): number {
    const { cursor } = this;
    const { depth, cell, page } = cursor;
    this.leave();
    this.kind = page.kind;
    this.loneCell = page.leaf ? undefined : cell;
    if (!page.leaf) return this.enterLone(copy());
    this.level = depth - 1;
    this.firstSlot = depth === 0 ? 0 : cursor.slots[depth - 1];
    if (depth > 0) this.parent.load(cursor.pages[depth - 1], pager.read(cursor.pages[depth - 1]), pager.usableSize);
    this.isCopied = !this.recognize(pager, page.page);
    if (!this.isCopied) return this.segment.starts[this.place] + cell;
    try {
      this.gather(pager, limits, copy(), isWanted);
    } finally {
      if (this.segment.size > 0) this.moveTo(cell);
    }
    return cell;
  }

  leave(): void {
    if (this.segment !== NO_SEGMENT) this.segment.leave();
    this.segment = NO_SEGMENT;
    this.read.length = 0;
  }

  /** Lets go of the pages too. */
  close(): void {
    this.leave();
    this.parent.bytes = this.leaf.bytes = NO_BYTES;
  }

  /** The tree must not have changed since `enter`. */
  moveTo(row: number): void {
    if (this.loneCell !== undefined) return;
    const { starts, counts } = this.segment;
    let { place } = this;
    while (row >= starts[place + 1]) place++;
    while (row < starts[place]) place--;
    this.place = place;
    const cell = row - starts[place];
    this.cursor.jump(this.level, this.firstSlot + place, cell < counts[place] ? cell : DIVIDER, this.read[place]);
  }

  /** For a segment that `enter` has not copied. The tree must not have changed since. */
  copyTo(pager: Pager, copy: Uint8Array): void {
    const { leaves, dividers } = this.segment;
    for (let at = 0; at < leaves.length; at++) copy.set(pager.read(leaves[at]), at * pager.pageSize);
    if (dividers !== undefined) copy.set(pager.read(this.parent.page), leaves.length * pager.pageSize);
    this.isCopied = true;
  }

  /** Lists where in the copy each row's payload size lies. */
  listCells(pager: Pager, copy: Uint8Array, cells: Int32Array): void {
    const { leaves, starts, counts } = this.segment;
    const { pageSize, usableSize } = pager;
    const { leaf: node, loneCell } = this;
    if (loneCell !== undefined) {
      cells[0] = node.load(leaves[0], copy.subarray(0, pageSize), usableSize).cell(loneCell) + PAGE_NUMBER_SIZE;
      return;
    }
    for (let at = 0; at < leaves.length; at++) {
      const base = at * pageSize;
      node.load(leaves[at], copy.subarray(base, base + pageSize), usableSize).listCells(base, cells, starts[at]);
    }
    if (this.segment.dividers === undefined) return;
    const base = leaves.length * pageSize;
    node.load(this.parent.page, copy.subarray(base, base + pageSize), usableSize);
    for (let at = 0; at < leaves.length; at++) {
      const row = starts[at] + counts[at];
      if (row < starts[at + 1]) cells[row] = base + node.cell(this.firstSlot + at) + PAGE_NUMBER_SIZE;
    }
  }

  private enterLone(copy: Uint8Array): number {
    const { page, bytes } = this.cursor.page;
    this.segment = new Segment();
    this.segment.leaves.push(page);
    this.segment.starts.push(1);
    this.segment.enter();
    copy.set(bytes);
    this.isCopied = true;
    return 0;
  }

  /** Takes the segment that the cache has for a leaf, if the parent still has the same leaves side by side. */
  private recognize(pager: Pager, page: PageNumber): boolean {
    const segment = pager.derivationOf(page);
    if (!(segment instanceof Segment)) return false;
    const { parent, level } = this;
    const { leaves, dividers } = segment;
    const place = leaves.indexOf(page);
    const firstSlot = this.firstSlot - place;
    if (firstSlot < 0 || firstSlot + leaves.length - 1 > (level < 0 ? 0 : parent.count)) return false;
    if (dividers !== (level >= 0 && parent.kind === INDEX_INTERIOR ? parent.bytes : undefined)) return false;
    for (let at = 0; at < leaves.length && level >= 0; at++) {
      if (parent.child(firstSlot + at) !== leaves[at] || pager.derivationOf(leaves[at]) !== segment) return false;
    }
    pager.pagesRead += leaves.length - place - 1;
    this.segment = segment;
    this.firstSlot = firstSlot;
    this.place = place;
    segment.enter();
    return true;
  }

  private gather(pager: Pager, limits: SegmentLimits, copy: Uint8Array, isWanted: (() => boolean) | undefined): void {
    const { parent, level, firstSlot, cursor } = this;
    const { pageSize } = pager;
    const segment = new Segment();
    const { leaves, starts, counts } = segment;
    const lastSlot = level < 0 ? 0 : parent.count;
    const hasDividers = level >= 0 && parent.kind === INDEX_INTERIOR;
    this.segment = segment;
    this.place = 0;
    segment.enter();
    for (let slot = firstSlot, leaf = cursor.page; ; leaf = this.readLeaf(pager, parent.child(slot))) {
      copy.set(leaf.bytes, leaves.length * pageSize);
      this.read.push(pager.writing ? undefined : leaf.bytes);
      starts.push(segment.size + leaf.count + Number(hasDividers && slot < lastSlot));
      counts.push(leaf.count);
      leaves.push(leaf.page);
      const isFull = segment.size >= limits.segmentRows || leaves.length === mostLeaves(pager, limits);
      if (slot++ === lastSlot || isFull) break;
      if (isWanted === undefined) continue;
      this.moveTo(starts[leaves.length - 1] + leaf.count - 1);
      if (!isWanted()) break;
    }
    if (hasDividers) {
      segment.dividers = parent.bytes;
      copy.set(parent.bytes, leaves.length * pageSize);
    }
    if (!hasDividers || !pager.hasChanged(parent.page)) pager.attach(segment, leaves);
  }

  private readLeaf(pager: Pager, page: PageNumber): Node {
    const leaf = this.leaf.load(page, pager.read(page), pager.usableSize);
    pager.pagesRead++;
    if (leaf.kind !== (this.parent.kind | LEAF_FLAG) || leaf.count === 0) throw corrupt();
    return leaf;
  }
}

function mostLeaves({ pageSize }: Pager, { segmentBytes }: SegmentLimits): number {
  return Math.max(1, Math.min(MOST_LEAVES, Math.floor(segmentBytes / pageSize)));
}

const NO_SEGMENT: Segment = new Segment();
const NO_BYTES = new Uint8Array(0);
