import { read32, write32 } from "../bytes/big-endian.ts";
import { corrupt } from "../errors.ts";
import { freePage } from "../pager/freelist.ts";
import { allocateTreePage } from "../pager/page-runs.ts";
import type { Pager } from "../pager/pager.ts";
import type { PageNumber } from "../store/page-store.ts";
import { localSize, maxLocalSize, PAGE_NUMBER_SIZE, payloadSizeOf, TABLE_INTERIOR } from "./cell.ts";
import type { Node } from "./node.ts";

// An overflow page is the number of the next one, or zero, and then as much of the payload as fits.

/** How many pages hold `size` bytes of overflow. */
export function chainLength(pager: Pager, size: number): number {
  const length = Math.ceil(size / (pager.usableSize - PAGE_NUMBER_SIZE));
  if (length >= pager.pageCount) throw corrupt();
  return length;
}

/** Stores the payload from `start` on, and returns the first page of the chain. It may spill dirty pages. */
export function writeOverflow(pager: Pager, root: PageNumber, payload: Uint8Array, start: number): PageNumber {
  const capacity = pager.usableSize - PAGE_NUMBER_SIZE;
  const first = allocateTreePage(pager, root);
  for (let page = first, at = start; page !== 0; at += capacity) {
    pager.file.relieve(pager.pageSize);
    const bytes = pager.overwrite(page);
    bytes.set(payload.subarray(at, at + capacity), PAGE_NUMBER_SIZE);
    page = at + capacity < payload.length ? allocateTreePage(pager, root) : 0;
    write32(bytes, 0, page);
  }
  return first;
}

/** Frees the overflow pages of a cell, if it has any. */
export function freeOverflow(pager: Pager, node: Node, index: number): void {
  const { bytes, kind, usableSize } = node;
  if (kind === TABLE_INTERIOR) return;
  const cell = node.cell(index);
  const payloadSize = payloadSizeOf(bytes, cell, kind);
  if (payloadSize <= maxLocalSize(kind, usableSize)) return;
  let page = read32(bytes, cell + node.sizeOf(cell) - PAGE_NUMBER_SIZE);
  for (let left = chainLength(pager, payloadSize - localSize(payloadSize, kind, usableSize)); left > 0; left--) {
    const next = left > 1 ? read32(pager.read(page), 0) : 0;
    freePage(pager, page);
    page = next;
  }
}
