import { TextView } from "../../values/text-view.ts";
import type { Integer } from "../../values/value.ts";
import type { Holdings } from "../budget.ts";
import { damaged } from "../damage.ts";
import { type Blocks, leafId, type Signpost } from "./blocks.ts";
import { type FirstRowids, readDoclistIndex, writeDoclistIndex } from "./doclist-index.ts";
import { Segment } from "./structure.ts";
import { TombstoneReader } from "./tombstones.ts";

export interface DeletedRows {
  has(rowid: Integer): boolean;
}

/** Where the leaves of one segment are read from. */
export interface LeafSource {
  readonly segment: Segment;
  /** The rows whose entries in this segment no longer count. */
  readonly deleted: DeletedRows | undefined;
  /** The bytes last until the next call on any source. */
  leaf(page: number): TextView;
  /** As `Blocks.pageFor`. */
  pageFor(term: Uint8Array): number;
  /** The last leaf that the doclist of a term can reach. */
  lastPageOf(term: Uint8Array): number;
  doclistIndex(termPage: number, lastPage: number): FirstRowids;
}

/** Where the leaves of a new segment go. */
export interface LeafTarget {
  readonly segment: Segment;
  addLeaf(page: number, leaf: Uint8Array): void;
  /** `leaves` is given if the signpost is `indexed`. */
  addSignpost(signpost: Signpost, leaves: FirstRowids, pageSize: number): void;
}

/** A segment in the shadow tables. */
export class StoredLeaves implements LeafSource, LeafTarget {
  readonly segment: Segment;
  readonly deleted: DeletedRows | undefined;
  private readonly blocks: Blocks;

  /** Without `holdings` to keep its tombstones in, it gives deleted rows too. */
  constructor(blocks: Blocks, segment: Segment, holdings?: Holdings) {
    this.blocks = blocks;
    this.segment = segment;
    this.deleted = holdings && segment.tombstonePages > 0 ? new TombstoneReader(blocks, segment, holdings) : undefined;
  }

  leaf(page: number): TextView {
    return this.blocks.read(leafId(this.segment.id, page));
  }

  pageFor(term: Uint8Array): number {
    const { id, firstPage, lastPage } = this.segment;
    return firstPage === lastPage ? 0 : this.blocks.pageFor(id, term);
  }

  lastPageOf(term: Uint8Array): number {
    const { id, lastPage } = this.segment;
    return Math.min(lastPage, this.blocks.signpostAfter(id, term)?.page ?? lastPage);
  }

  doclistIndex(termPage: number, lastPage: number): FirstRowids {
    return readDoclistIndex(this.blocks, this.segment.id, termPage, lastPage);
  }

  addLeaf(page: number, leaf: Uint8Array): void {
    this.blocks.write(leafId(this.segment.id, page), leaf);
  }

  addSignpost(signpost: Signpost, leaves: FirstRowids, pageSize: number): void {
    if (signpost.indexed) writeDoclistIndex(this.blocks, this.segment.id, signpost.page, leaves, pageSize);
    this.blocks.writeSignpost(this.segment.id, signpost);
  }
}

/** A segment in memory, through which a search reads the entries that wait to be stored. */
export class MemoryLeaves implements LeafSource, LeafTarget {
  readonly segment: Segment = new Segment(0);
  readonly deleted: undefined = undefined;
  private readonly leaves: TextView[] = [];
  private readonly signposts: { readonly term: TextView; readonly page: number }[] = [];

  leaf(page: number): TextView {
    if (page > this.leaves.length) throw damaged();
    return this.leaves[page - 1];
  }

  pageFor(term: Uint8Array): number {
    return 2 * this.signposts[this.signpostsUpTo(term) - 1].page;
  }

  lastPageOf(term: Uint8Array): number {
    return this.signposts[this.signpostsUpTo(term)]?.page ?? this.segment.lastPage;
  }

  doclistIndex(): FirstRowids {
    return { pages: [], rowids: [] };
  }

  addLeaf(_: number, leaf: Uint8Array): void {
    this.leaves.push(viewOf(leaf.slice()));
  }

  addSignpost({ term, page }: Signpost): void {
    this.signposts.push({ term: viewOf(term.slice()), page });
  }

  private signpostsUpTo(term: Uint8Array): number {
    let low = 0;
    for (let high = this.signposts.length; low < high; ) {
      const middle = (low + high) >> 1;
      if (this.signposts[middle].term.compare(term) <= 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

function viewOf(bytes: Uint8Array): TextView {
  const view = new TextView();
  view.bytes = bytes;
  view.end = bytes.length;
  return view;
}
