import { checkStructure } from "../btree/check.ts";
import { loadSchema } from "../catalog/load.ts";
import { PageCache } from "../pager/page-cache.ts";
import { PagedFile } from "../pager/paged-file.ts";
import { Pager } from "../pager/pager.ts";
import { UTF8 } from "../store/file-header.ts";
import type { PageStore } from "../store/page-store.ts";

const CACHE_BYTES = 1024 * 1024;

/** The faults in the pages of a UTF-16 file. `PRAGMA integrity_check` sees only its UTF-8 copy, whose pages are new. */
export function utf16PageFaults(store: PageStore, maxErrors: number): string[] {
  const pager = new Pager(new PagedFile(store, new PageCache(CACHE_BYTES)));
  pager.beginRead();
  try {
    if (pager.textEncoding === UTF8) return [];
    const { relations, indexes } = loadSchema(pager, { temporary: false });
    const roots = new Set([...indexes.values()].map(({ root }) => root));
    for (const relation of relations.values()) if (relation.kind === "table") roots.add(relation.root);
    const trees = [...roots].map((root) => ({ root }));
    return checkStructure(pager, trees, { wholeFile: true, maxErrors });
  } finally {
    pager.endRead();
  }
}
