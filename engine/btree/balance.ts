import { write32 } from "../bytes/big-endian.ts";
import { skipVarint } from "../bytes/varint.ts";
import { corrupt } from "../errors.ts";
import { freePage } from "../pager/freelist.ts";
import { allocateTreePage } from "../pager/page-runs.ts";
import type { Pager } from "../pager/pager.ts";
import type { PageNumber } from "../store/page-store.ts";
import { WorkingSpace } from "../working-space.ts";
import { INDEX_LEAF, LEAF_FLAG, MIN_CELL_SIZE, PAGE_NUMBER_SIZE, TABLE_LEAF } from "./cell.ts";
import { CellRun } from "./cell-run.ts";
import { Node } from "./node.ts";

/** The way from a root down to one page. Balancing spoils it. */
export interface Path {
  readonly pages: PageNumber[];
  /** Which child was taken on each page above the last. */
  readonly slots: number[];
  /** The level of the last page. The root is at zero. */
  readonly depth: number;
}

const MAX_SIBLINGS = 3;
export const NO_CELLS: readonly Uint8Array[] = [];

// Balancing calls nothing that could start another, so one set of working space serves all.
const run = new CellRun();
const node = new Node();
const parent = new Node();
const sibling = new Node();
const space = new WorkingSpace(() => {
  run.erase();
  for (const each of [node, parent, sibling]) each.unload();
});

export function isUnderfull(page: Node): boolean {
  return page.freeSpace() * 3 > page.usableSize * 2;
}

/**
 * Mends the last page of a path, and then the pages above it as far as needed. Either the page has no room for
 * `cells`, which belong at `index`, or there are no cells and it may be too empty.
 */
export function balance(pager: Pager, path: Path, index: number, cells: readonly Uint8Array[]): void {
  space.use();
  pager.reshapes++;
  const { pages, slots } = path;
  let pending = cells;
  let pendingIndex = index;
  let level = path.depth;
  while (level > 0 || pending.length > 0) {
    if (level === 0) {
      pages[1] = deepen(pager, pages[0]);
      slots[0] = 0;
      level = 1;
    }
    node.load(pages[level], pager.read(pages[level]), pager.usableSize);
    if (pending.length === 0 && !isUnderfull(node)) return;
    const appending = pending.length === 1 && pendingIndex === node.count && onRightEdge(pager, path, level);
    parent.load(pages[level - 1], pager.write(pages[level - 1]), pager.usableSize);
    const slot = slots[level - 1];
    if (parent.leaf || slot > parent.count) throw corrupt();
    const first = Math.max(0, Math.min(slot - 1, parent.count + 1 - MAX_SIBLINGS));
    const splitsOff = appending && node.count >= (node.kind === TABLE_LEAF ? 1 : 2);
    const dividers = splitsOff
      ? splitOff(pager, pages[0], pending[0])
      : share(pager, pages[0], first, slot, pendingIndex, pending);
    pendingIndex = splitsOff ? slot : first;
    let placed = 0;
    while (placed < dividers.length && parent.insert(pendingIndex, dividers[placed])) {
      placed++;
      pendingIndex++;
    }
    pending = placed === dividers.length ? NO_CELLS : dividers.slice(placed);
    // The right edge is left thin on purpose: more appends will fill it.
    if (splitsOff && pending.length === 0) return;
    level--;
  }
  if (path.depth > 0) flatten(pager, pages[0]);
}

function onRightEdge(pager: Pager, { pages, slots }: Path, level: number): boolean {
  for (let above = 0; above < level; above++) {
    if (slots[above] !== sibling.load(pages[above], pager.read(pages[above]), pager.usableSize).count) return false;
  }
  return true;
}

/** Moves the root's cells into a new only child, since a root never changes its page number. */
function deepen(pager: Pager, root: PageNumber): PageNumber {
  const page = allocateTreePage(pager, root);
  parent.load(root, pager.write(root), pager.usableSize);
  const { kind } = parent;
  sibling.format(page, pager.overwrite(page), pager.usableSize, kind).copyFrom(parent);
  parent.format(root, parent.bytes, pager.usableSize, kind & ~LEAF_FLAG).setChild(0, page);
  return page;
}

/** Moves an only child back into the root. Page 1 has less room than other pages, so it may have to wait. */
function flatten(pager: Pager, root: PageNumber): void {
  parent.load(root, pager.write(root), pager.usableSize);
  if (parent.leaf || parent.count > 0) return;
  const page = parent.child(0);
  sibling.load(page, pager.write(page), pager.usableSize);
  if (sibling.freeSpace() < parent.header) return;
  sibling.defragment();
  parent.copyFrom(sibling);
  freePage(pager, page);
}

/** Starts a new last page with one cell and leaves the old one full, as suits keys that arrive in order. */
function splitOff(pager: Pager, root: PageNumber, cell: Uint8Array): Uint8Array[] {
  const page = allocateTreePage(pager, root);
  sibling.format(page, pager.overwrite(page), pager.usableSize, node.kind);
  if (!sibling.insert(0, cell)) throw corrupt();
  const last = node.count - 1;
  const divider = dividerFor(node.copyOf(last), node.kind, node.page);
  if (node.kind !== TABLE_LEAF) {
    node.bytes = pager.write(node.page);
    if (!node.leaf) {
      sibling.setChild(1, node.child(node.count));
      node.setChild(node.count, node.child(last));
    }
    node.remove(last);
  }
  parent.setChild(parent.count, page);
  return [divider];
}

/**
 * Deals the cells of up to three children of the parent, from `first` on, over as many pages as they need. Takes
 * their old dividers out of the parent, and returns the new ones.
 */
function share(
  pager: Pager,
  root: PageNumber,
  first: number,
  slot: number,
  pendingIndex: number,
  pending: readonly Uint8Array[],
): Uint8Array[] {
  const { kind, leaf } = node;
  const pages: PageNumber[] = [];
  const count = Math.min(MAX_SIBLINGS, parent.count + 1);
  run.reset(pager.pageSize);
  for (let child = first; child < first + count; child++) {
    const page = parent.child(child);
    if (page === parent.page || pages.includes(page)) throw corrupt();
    pages.push(page);
    if (sibling.load(page, pager.read(page), pager.usableSize).kind !== kind) throw corrupt();
    run.addPage(sibling, child === slot ? pendingIndex : -1, pending);
    if (child === first + count - 1 || kind === TABLE_LEAF) continue;
    const divider = parent.copyOf(child);
    if (!leaf) write32(divider, 0, sibling.child(sibling.count));
    run.addCell(leaf ? divider.subarray(PAGE_NUMBER_SIZE) : divider);
  }
  const rightChild = leaf ? 0 : sibling.child(sibling.count);
  for (let removed = 1; removed < count; removed++) parent.remove(first);

  const ends = run.divide(kind, pager.usableSize, pending.length > 0 ? count : 0);
  while (pages.length < ends.length) pages.push(allocateTreePage(pager, root));
  for (const page of pages.splice(ends.length)) freePage(pager, page);
  const dividers: Uint8Array[] = [];
  for (let i = 0, start = 0; i < ends.length; i++) {
    const end = ends[i];
    const isLast = i === ends.length - 1;
    run.writeTo(sibling.format(pages[i], pager.overwrite(pages[i]), pager.usableSize, kind), start, end);
    if (!leaf) sibling.setChild(sibling.count, isLast ? rightChild : run.childOf(end));
    if (!isLast) dividers.push(dividerFor(run.cell(kind === TABLE_LEAF ? end - 1 : end), kind, pages[i]));
    start = kind === TABLE_LEAF ? end : end + 1;
  }
  parent.setChild(first, pages[pages.length - 1]);
  return dividers;
}

/** The parent's cell for `page`, made from the cell of that kind which bounds it on the right. */
export function dividerFor(cell: Uint8Array, kind: number, page: PageNumber): Uint8Array {
  let start = PAGE_NUMBER_SIZE;
  let end = cell.length;
  if (kind === TABLE_LEAF) {
    start = skipVarint(cell, 0);
    end = skipVarint(cell, start);
  } else if (kind === INDEX_LEAF) {
    start = 0;
    // The padding of a short cell stays behind.
    if (end === MIN_CELL_SIZE) end = Math.min(end, 1 + cell[0]);
  }
  const divider = new Uint8Array(PAGE_NUMBER_SIZE + end - start);
  write32(divider, 0, page);
  for (let at = start; at < end; at++) divider[PAGE_NUMBER_SIZE + at - start] = cell[at];
  return divider;
}
