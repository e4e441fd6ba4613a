import { checkStructure } from "../btree/check.ts";
import { IndexCursor } from "../btree/index-cursor.ts";
import { PageCache } from "../pager/page-cache.ts";
import { PagedFile } from "../pager/paged-file.ts";
import { Pager } from "../pager/pager.ts";
import { loadSchema } from "../schema/load.ts";
import type { Index } from "../schema/objects.ts";
import { compareRows, type SortColumn } from "../sort/sort-order.ts";
import { UTF8, UTF16_BIG_ENDIAN } from "../store/file-header.ts";
import type { PageStore } from "../store/page-store.ts";
import { sameName } from "../syntax/quote.ts";
import { BINARY, NOCASE, RTRIM } from "../values/collation.ts";
import type { Collation, Value } from "../values/value.ts";

const CACHE_BYTES = 1024 * 1024;
const UNCLEAR = /[\0\ufffd\ud800-\udfff]/u;

/** The faults in the pages of a UTF-16 file. `PRAGMA integrity_check` sees only its UTF-8 copy, whose pages are new and sorted. */
export function utf16PageFaults(store: PageStore, maxErrors: number): string[] {
  const pager = new Pager(new PagedFile(store, new PageCache(CACHE_BYTES)));
  pager.beginRead();
  try {
    if (pager.textEncoding === UTF8) return [];
    const { relations, indexes } = loadSchema(pager, { temporary: false });
    const roots = new Set([...indexes.values()].map(({ root }) => root));
    for (const relation of relations.values()) if (relation.kind === "table") roots.add(relation.root);
    const trees = [...roots].map((root) => ({ root }));
    const damage = checkStructure(pager, trees, { wholeFile: true, maxErrors });
    if (damage.length > 0) return damage;
    const disordered = [...relations.values()]
      .flatMap((relation) => (relation.kind === "table" ? relation.indexes : []))
      .filter((index) => !isInOrder(pager, index));
    return disordered.slice(0, maxErrors).map(({ name }) => `index ${name} is out of order`);
  } finally {
    pager.endRead();
  }
}

/** True also where it cannot tell: under a user's collation, and around text that is no UTF-16. */
function isInOrder(pager: Pager, index: Index): boolean {
  const order: SortColumn[] = [];
  for (const { collation: name, descending } of index.columns) {
    const collation = [BINARY, NOCASE, RTRIM].find((each) => sameName(each.name, name));
    if (collation === undefined) return true;
    order.push({ collation: collation === BINARY ? byStoredBytes(pager.textEncoding) : collation, descending });
  }
  const cursor = new IndexCursor([]);
  try {
    cursor.open(pager, index.root);
    let previous: Value[] | undefined;
    for (let found = cursor.first(); found; found = cursor.next()) {
      const entry = cursor.values();
      const isClear =
        entry.length >= order.length && !entry.some((value) => typeof value === "string" && UNCLEAR.test(value));
      if (isClear && previous !== undefined && compareRows(previous, entry, order) > 0) return false;
      previous = isClear ? entry : undefined;
    }
    return true;
  } finally {
    cursor.close();
  }
}

/** BINARY compares the bytes of the file's own encoding. */
function byStoredBytes(encoding: number): Collation {
  const stored = (unit: number): number => (encoding === UTF16_BIG_ENDIAN ? unit : ((unit & 0xff) << 8) | (unit >> 8));
  const compare = (left: string, right: string): number => {
    for (let at = 0; at < left.length && at < right.length; at++) {
      if (left[at] !== right[at]) return stored(left.charCodeAt(at)) - stored(right.charCodeAt(at));
    }
    return left.length - right.length;
  };
  return { name: "BINARY", compare };
}
