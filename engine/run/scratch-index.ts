import { IndexCursor } from "../btree/index-cursor.ts";
import { createTree } from "../btree/tree.ts";
import type { PageCache } from "../pager/page-cache.ts";
import { PagedFile } from "../pager/paged-file.ts";
import { Pager } from "../pager/pager.ts";
import { MAIN } from "../resolve/context.ts";
import { ascending } from "../sort/sort-order.ts";
import { ScratchStore } from "../store/scratch-store.ts";
import type { Collation } from "../values/value.ts";
import type { Session } from "./session.ts";

const BLOCK_BYTES = 8 * 1024;

/** A B-tree in scratch, for what a hash table has no room for. Its pages share the file's cache. */
export class ScratchIndex {
  readonly cursor: IndexCursor;
  readonly cache: PageCache;
  private readonly store: ScratchStore;
  private readonly file: PagedFile;

  constructor(session: Session, collations: readonly Collation[]) {
    const { store, cache } = session.pager(MAIN).file;
    this.cache = cache;
    this.store = new ScratchStore(store, BLOCK_BYTES);
    this.file = new PagedFile(this.store, cache);
    this.cursor = new IndexCursor(ascending(collations));
    const pager = new Pager(this.file);
    pager.beginWrite();
    this.cursor.open(pager, createTree(pager, "index"));
  }

  close(): void {
    this.cursor.close();
    try {
      this.file.close();
    } finally {
      this.store.close();
    }
  }
}
