// A file with auto-vacuum records what each page is for and which page points to it. We never use these entries, but
// SQLite moves pages on their word, so a check must read them.

import { read32 } from "../bytes/big-endian.ts";
import { FIRST_POINTER_MAP, POINTER_MAP_ENTRY_SIZE, pointerMapOf } from "../pager/auto-vacuum.ts";
import type { Pager } from "../pager/pager.ts";
import type { PageNumber } from "../store/page-store.ts";

export const PAGE_USE = { root: 1, free: 2, firstOverflow: 3, laterOverflow: 4, child: 5 } as const;

export type PageUse = (typeof PAGE_USE)[keyof typeof PAGE_USE];

/** What is wrong with a page's entry, in SQLite's words. */
export function pointerMapFault(pager: Pager, page: PageNumber, use: PageUse, parent: PageNumber): string | undefined {
  const map = pointerMapOf(pager, page);
  if (page < FIRST_POINTER_MAP || page <= map) return undefined;
  const bytes = pager.read(map);
  const at = POINTER_MAP_ENTRY_SIZE * (page - map - 1);
  const [statedUse, statedParent] = [bytes[at], read32(bytes, at + 1)];
  if (statedUse < PAGE_USE.root || statedUse > PAGE_USE.child) return `Failed to read ptrmap key=${page}`;
  if (statedUse === use && statedParent === parent) return undefined;
  return `Bad ptr map entry key=${page} expected=(${use},${parent}) got=(${statedUse},${statedParent})`;
}

/** What is wrong with the header's fields for auto-vacuum, given the greatest root page of all the trees. */
export function autoVacuumFault(pager: Pager, greatestRoot: PageNumber): string | undefined {
  const stated = pager.header("largestRoot") >>> 0;
  if (stated !== 0) {
    return stated === greatestRoot ? undefined : `max rootpage (${greatestRoot}) disagrees with header (${stated})`;
  }
  return pager.header("incrementalVacuum") === 0 ? undefined : "incremental_vacuum enabled with a max rootpage of zero";
}
