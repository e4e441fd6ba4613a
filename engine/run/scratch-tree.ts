import { IndexCursor } from "../btree/index-cursor.ts";
import { createTree, type TreeKind } from "../btree/tree.ts";
import type { PageCache } from "../pager/page-cache.ts";
import { PagedFile } from "../pager/paged-file.ts";
import { Pager } from "../pager/pager.ts";
import { MAIN } from "../resolve/context.ts";
import { ascending } from "../sort/sort-order.ts";
import type { PageNumber } from "../store/page-store.ts";
import { ScratchStore } from "../store/scratch-store.ts";
import type { Collation } from "../values/value.ts";
import type { Session } from "./session.ts";

const BLOCK_BYTES = 8 * 1024;

/** A B-tree of one statement's own. Its pages share the file's cache, and go to scratch when that is full. */
export class ScratchTree {
  readonly pager: Pager;
  readonly root: PageNumber;
  readonly cache: PageCache;
  private readonly store: ScratchStore;

  constructor(session: Session, kind: TreeKind) {
    const { store, cache } = session.pager(MAIN).file;
    this.cache = cache;
    this.store = new ScratchStore(store, BLOCK_BYTES);
    this.pager = new Pager(new PagedFile(this.store, cache, store));
    this.pager.beginWrite();
    this.root = createTree(this.pager, kind);
  }

  get bytes(): number {
    return this.pager.pageCount * this.pager.pageSize;
  }

  close(): void {
    try {
      this.pager.file.close();
    } finally {
      this.store.close();
    }
  }
}

/** For what a hash table has no room for. */
export class ScratchIndex extends ScratchTree {
  readonly cursor: IndexCursor;

  constructor(session: Session, collations: readonly Collation[]) {
    super(session, "index");
    this.cursor = new IndexCursor(ascending(collations));
    this.cursor.open(this.pager, this.root);
  }

  override close(): void {
    this.cursor.close();
    super.close();
  }
}
