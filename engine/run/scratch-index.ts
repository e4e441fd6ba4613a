import { IndexCursor } from "../btree/index-cursor.ts";
import { createTree } from "../btree/tree.ts";
import { PagedFile } from "../pager/paged-file.ts";
import { Pager } from "../pager/pager.ts";
import { MAIN } from "../resolve/context.ts";
import { ascending } from "../sort/sort-order.ts";
import type { Scratch } from "../store/page-store.ts";
import { ScratchStore } from "../store/scratch-store.ts";
import type { Collation } from "../values/value.ts";
import type { Session } from "./session.ts";

/** A B-tree in scratch, for what a hash table has no room for. Its pages share the file's cache. */
export class ScratchIndex {
  readonly cursor: IndexCursor;
  private readonly store: ScratchStore;
  private readonly file: PagedFile;

  constructor(session: Session, collations: readonly Collation[]) {
    this.store = new ScratchStore((): Scratch => session.openScratch());
    this.file = new PagedFile(this.store, session.pager(MAIN).file.cache);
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
