import { lockBytePage } from "../store/file-header.ts";
import type { PageNumber } from "../store/page-store.ts";
import { allocatePage, freePage, takeFreePage } from "./freelist.ts";
import type { Pager } from "./pager.ts";

/** A smaller file is cheap to read and write however its pages lie. */
const MIN_BLOCKS = 32;
/** A file has at most one run for this many blocks, which bounds the share of it that is set aside. */
const BLOCKS_PER_RUN = 8;
const MAX_RUNS = 32;

/** The pages `next` to `last` wait on the freelist for one tree. */
interface Run {
  next: PageNumber;
  readonly last: PageNumber;
}

/**
 * Gives each growing tree whole blocks of the store, so that a scan of a table does not read its indexes too, and a
 * write that is scattered over an index does not touch every block of the table.
 *
 * The file knows nothing of this: pages that are set aside are ordinary free pages. Runs are only hints, checked
 * against the freelist, so a rollback or a restart may make them wrong at no cost but order.
 */
export class PageRuns {
  private readonly blockSize: number;
  /** By root page, oldest first. */
  private readonly runs: Map<PageNumber, Run> = new Map();
  private lastTree: PageNumber | undefined = undefined;

  constructor(blockSize: number) {
    this.blockSize = blockSize;
  }

  /** Like `allocatePage`, for the tree at `root`. */
  allocate(pager: Pager, root: PageNumber): PageNumber {
    const { runs } = this;
    const isAlone = runs.size === 0 && (this.lastTree ?? root) === root;
    this.lastTree = root;
    const perBlock = this.blockSize / pager.pageSize;
    if (isAlone || perBlock <= 1 || pager.pageCount < MIN_BLOCKS * perBlock) return allocatePage(pager);
    // One more for the trunk that lists them. Any others were freed by deletions, and are used first.
    const freed = pager.header("freelistCount") - this.setAside() - 1;
    if (freed > perBlock) runs.clear();
    if (freed > 0) return allocatePage(pager);
    const run = runs.get(root);
    if (run !== undefined && run.next <= run.last && takeFreePage(pager, run.next)) return run.next++;
    runs.delete(root);
    if (runs.size < Math.min(MAX_RUNS, pager.pageCount / perBlock / BLOCKS_PER_RUN)) {
      return this.startRun(pager, root, perBlock);
    }
    const [oldest] = runs.keys();
    runs.delete(oldest);
    return allocatePage(pager);
  }

  private setAside(): number {
    let count = 0;
    for (const { next, last } of this.runs.values()) count += last + 1 - next;
    return count;
  }

  /** Grows the file to the end of a block, and returns the first of the new pages. */
  private startRun(pager: Pager, root: PageNumber, perBlock: number): PageNumber {
    const first = pager.pageCount + 1;
    const end = Math.ceil(first / perBlock) * perBlock;
    const lockPage = lockBytePage(pager.pageSize);
    if (end > pager.maxPageCount || (first <= lockPage && lockPage <= end)) return allocatePage(pager);
    const becomesTrunk = end > first && pager.header("freelistCount") === 0;
    pager.grow();
    while (pager.pageCount < end) pager.overwrite(pager.grow());
    for (let page = end; page > first; page--) freePage(pager, page);
    this.runs.set(root, { next: first + 1, last: becomesTrunk ? end - 1 : end });
    return first;
  }
}

/** A page for the tree at `root`. Its contents are stale until the caller calls `Pager.overwrite`. */
export function allocateTreePage(pager: Pager, root: PageNumber): PageNumber {
  return pager.file.runs?.allocate(pager, root) ?? allocatePage(pager);
}
