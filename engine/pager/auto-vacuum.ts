import { lockBytePage, writeField } from "../store/file-header.ts";
import type { PageNumber } from "../store/page-store.ts";
import { freePage } from "./freelist.ts";
import type { Pager } from "./pager.ts";

export const POINTER_MAP_ENTRY_SIZE = 5;
export const FIRST_POINTER_MAP: PageNumber = 2;

/** A pointer map, and the pages after it that it has entries for. */
function pagesPerMap(pager: Pager): number {
  return Math.floor(pager.usableSize / POINTER_MAP_ENTRY_SIZE) + 1;
}

/** The pointer map of the stretch of the file in which `page` lies. */
export function pointerMapOf(pager: Pager, page: PageNumber): PageNumber {
  const regular = page - ((page - FIRST_POINTER_MAP) % pagesPerMap(pager));
  return regular === lockBytePage(pager.pageSize) ? regular + 1 : regular;
}

/** The pages where a file with auto-vacuum records the parent of every other page. */
export function pointerMapPages(pager: Pager): PageNumber[] {
  const pages: PageNumber[] = [];
  if (pager.header("largestRoot") === 0) return pages;
  for (let page = FIRST_POINTER_MAP; page <= pager.pageCount; page += pagesPerMap(pager)) {
    pages.push(pointerMapOf(pager, page));
  }
  return pages;
}

/** We keep no pointer map, so a file gives up auto-vacuum when it is first written. */
export function endAutoVacuum(pager: Pager): void {
  for (const page of pointerMapPages(pager)) freePage(pager, page);
  const header = pager.write(1);
  writeField(header, "largestRoot", 0);
  writeField(header, "incrementalVacuum", 0);
}
