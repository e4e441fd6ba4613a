import { read32, write32 } from "../bytes/big-endian.ts";
import { corrupt } from "../errors.ts";
import { readField, writeField } from "../store/file-header.ts";
import type { PageNumber } from "../store/page-store.ts";
import type { Pager } from "./pager.ts";

// A trunk page holds the next trunk, the number of its leaves, and the leaves.
export const TRUNK_COUNT_AT = 4;
export const TRUNK_LEAVES_AT = 8;
/** Old releases of SQLite reject a trunk whose last six entries are used. */
const UNUSED_TRUNK_ENTRIES = 6;

export function trunkCapacity(usableSize: number): number {
  return (usableSize - TRUNK_LEAVES_AT) >> 2;
}

/** A page for new use. Its contents are stale until the caller calls `Pager.overwrite`. */
export function allocatePage(pager: Pager): PageNumber {
  const count = pager.header("freelistCount");
  if (count === 0) return pager.grow();
  const header = pager.write(1);
  const trunkPage = checked(pager, readField(header, "freelistTrunk"));
  const leaves = countLeaves(pager, trunkPage);
  writeField(header, "freelistCount", count - 1);
  if (leaves === 0) {
    writeField(header, "freelistTrunk", read32(pager.read(trunkPage), 0));
    return trunkPage;
  }
  const trunk = pager.write(trunkPage);
  write32(trunk, TRUNK_COUNT_AT, leaves - 1);
  return checked(pager, read32(trunk, TRUNK_LEAVES_AT + 4 * (leaves - 1)));
}

/** Takes one given page off the freelist, if the first trunk lists it. */
export function takeFreePage(pager: Pager, page: PageNumber): boolean {
  const count = pager.header("freelistCount");
  if (count === 0) return false;
  const trunkPage = checked(pager, pager.header("freelistTrunk"));
  const leaves = countLeaves(pager, trunkPage);
  const listed = pager.read(trunkPage);
  let leaf = leaves - 1;
  while (leaf >= 0 && read32(listed, TRUNK_LEAVES_AT + 4 * leaf) !== page) leaf--;
  if (leaf < 0) return false;
  checked(pager, page);
  const trunk = pager.write(trunkPage);
  write32(trunk, TRUNK_LEAVES_AT + 4 * leaf, read32(trunk, TRUNK_LEAVES_AT + 4 * (leaves - 1)));
  write32(trunk, TRUNK_COUNT_AT, leaves - 1);
  writeField(pager.write(1), "freelistCount", count - 1);
  return true;
}

export function freePage(pager: Pager, page: PageNumber): void {
  checked(pager, page);
  const header = pager.write(1);
  const count = readField(header, "freelistCount");
  // More free pages than pages: a damaged tree has named some page twice.
  if (count < 0 || count >= pager.pageCount) throw corrupt();
  writeField(header, "freelistCount", count + 1);
  const trunkPage = count === 0 ? 0 : checked(pager, readField(header, "freelistTrunk"));
  if (trunkPage !== 0) {
    const leaves = countLeaves(pager, trunkPage);
    if (leaves < trunkCapacity(pager.usableSize) - UNUSED_TRUNK_ENTRIES) {
      const trunk = pager.write(trunkPage);
      write32(trunk, TRUNK_COUNT_AT, leaves + 1);
      write32(trunk, TRUNK_LEAVES_AT + 4 * leaves, page);
      return;
    }
  }
  write32(pager.overwrite(page), 0, trunkPage);
  writeField(header, "freelistTrunk", page);
}

function countLeaves(pager: Pager, trunkPage: PageNumber): number {
  const leaves = read32(pager.read(trunkPage), TRUNK_COUNT_AT);
  if (leaves > trunkCapacity(pager.usableSize)) throw corrupt();
  return leaves;
}

function checked(pager: Pager, page: PageNumber): PageNumber {
  if (!(page >= 2 && page <= pager.pageCount)) throw corrupt();
  return page;
}
