import { NO_BYTES } from "../../btree/entry-reader.ts";
import { readRowid } from "../../bytes/varint.ts";
import type { Integer } from "../../values/value.ts";
import { type Holdings, withHoldings } from "../budget.ts";
import { ByteList } from "../bytes.ts";
import { damaged } from "../damage.ts";
import { type Blocks, doclistIndexId, leafId, type Signpost } from "./blocks.ts";
import { type FirstRowids, MAX_HEIGHT, readChildren } from "./doclist-index.ts";
import { carriedEnd, firstRowidOffset, LEAF_HEADER_SIZE } from "./leaf.ts";
import { StoredLeaves } from "./leaves.ts";
import { SegmentReader } from "./segment-reader.ts";
import type { EntrySink } from "./segment-writer.ts";
import type { Segment } from "./structure.ts";

/** A sum over entries that does not depend on their order, so that an index can be compared with its content. */
export class Checksum implements EntrySink {
  private readonly hasLists: boolean;
  private termHash = 0;
  private sum = 0;
  private count = 0;

  constructor(hasLists: boolean) {
    this.hasLists = hasLists;
  }

  startTerm(term: ByteList): void {
    this.termHash = hashBytes(1, term.bytes, 0, term.length);
  }

  add(rowid: Integer, _: boolean, list: Uint8Array, start: number, end: number): void {
    const low = typeof rowid === "number" ? rowid | 0 : Number(BigInt.asIntN(32, rowid));
    const hash = mix(mix(this.termHash, low), Math.floor(Number(rowid) / 2 ** 32));
    this.sum = (this.sum + (this.hasLists ? hashBytes(hash, list, start, end) : hash)) | 0;
    this.count++;
  }

  equals(other: Checksum): boolean {
    return this.sum === other.sum && this.count === other.count;
  }
}

function mix(hash: number, value: number): number {
  const product = Math.imul(hash ^ value, 0x9e3779b1);
  return product ^ (product >>> 15);
}

function hashBytes(seed: number, bytes: Uint8Array, start: number, end: number): number {
  let hash = seed;
  for (let at = start; at < end; at++) hash = mix(hash, bytes[at]);
  return mix(hash, end - start);
}

/** Throws unless a segment's terms and rowids are in order, and its signposts and doclist indexes lead to them. */
export function checkSegment(blocks: Blocks, segment: Segment, hasLists: boolean): void {
  withHoldings(blocks.host.statement, (holdings: Holdings): void => {
    const reader = holdings.own(new SegmentReader(new StoredLeaves(blocks, segment), 0, hasLists, holdings));
    const previous = new ByteList();
    let signpost = blocks.signpostAfter(segment.id, undefined);
    let page = 0;
    const pass = (): void => {
      signpost = blocks.signpostAfter(segment.id, signpost?.term);
    };
    for (let more = reader.findTerm(NO_BYTES, false); more; more = reader.nextTerm()) {
      const { term, termPage } = reader;
      if (term.compare(previous.bytes, previous.length) <= 0) throw damaged();
      if (termPage !== page) {
        // The first leaf keeps its signpost when it is emptied, and so do the leaves that a merge has taken.
        while (signpost !== undefined && signpost.page < termPage && signpost.page < Math.max(2, segment.firstPage))
          pass();
        if (signpost?.page !== termPage) throw damaged();
        const { length } = signpost.term;
        if (term.compare(signpost.term, length) < 0 || (page > 0 && previous.compare(signpost.term, length) >= 0)) {
          throw damaged();
        }
        if (signpost.indexed) checkDoclistIndex(blocks, segment, signpost, holdings);
        page = termPage;
        pass();
      }
      previous.assign(term.bytes, 0, term.length);
      checkDoclist(reader);
    }
    for (; signpost !== undefined && segment.firstPage > 0; pass()) {
      if (signpost.page >= Math.max(2, segment.firstPage) || page > 0) throw damaged();
    }
  });
}

function checkDoclist(reader: SegmentReader): void {
  for (let more = reader.first(); more; ) {
    const { rowid } = reader;
    // What a position list leaves over must be just what the next leaves carry.
    reader.list();
    for (let left = reader.at - reader.end, page = reader.page + 1; left > 0; page++) {
      left -= carriedEnd(reader.source.leaf(page)) - LEAF_HEADER_SIZE;
      if (left < 0) throw damaged();
    }
    more = reader.next();
    if (more && reader.rowid <= rowid) throw damaged();
  }
}

function checkDoclistIndex(blocks: Blocks, segment: Segment, { page: termPage }: Signpost, holdings: Holdings): void {
  const childrenOf = (height: number, page: number, into: FirstRowids): boolean => {
    blocks.read(doclistIndexId(segment.id, height, page));
    return readChildren(blocks, into);
  };
  let height = 0;
  let level: FirstRowids = { pages: [], rowids: [] };
  for (; !childrenOf(height, termPage, level); level = { pages: [], rowids: [] })
    if (++height > MAX_HEIGHT) throw damaged();
  while (height-- > 0) {
    const below: FirstRowids = { pages: [], rowids: [] };
    level.pages.forEach((page: number, index: number): void => {
      const first = below.pages.length;
      childrenOf(height, page, below);
      holdings.hold(16 * (below.pages.length - first));
      if (page !== termPage + index || below.rowids[first] !== level.rowids[index]) throw damaged();
    });
    holdings.hold(-16 * below.pages.length);
    level = below;
  }
  for (let page = termPage + 1, index = 0; index < level.pages.length; page++) {
    if (page > level.pages[index]) throw damaged();
    blocks.host.statement.step();
    const leaf = blocks.read(leafId(segment.id, page));
    const offset = firstRowidOffset(leaf);
    const listed = page === level.pages[index] ? level.rowids[index++] : undefined;
    // SQLite's `secure-delete` takes rowids from the leaves and leaves them in the index.
    if (offset !== 0 && (listed === undefined || readRowid(leaf.bytes, leaf.start + offset) < listed)) throw damaged();
  }
}
