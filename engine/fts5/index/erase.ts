import { readRowid, skipVarint } from "../../bytes/varint.ts";
import type { Integer } from "../../values/value.ts";
import { type Holdings, withHoldings } from "../budget.ts";
import { ByteList } from "../bytes.ts";
import { damaged } from "../damage.ts";
import { addRowids, distance } from "../rowids.ts";
import { type Blocks, leafId } from "./blocks.ts";
import { removeDoclistIndex } from "./doclist-index.ts";
import {
  appendTerm,
  carriedEnd,
  firstRowidOffset,
  firstTermOffset,
  hasTerms,
  LEAF_HEADER_SIZE,
  spliceLeaf,
} from "./leaf.ts";
import { StoredLeaves } from "./leaves.ts";
import { SegmentReader } from "./segment-reader.ts";
import type { EntrySink } from "./segment-writer.ts";
import type { Segment } from "./structure.ts";

/**
 * For `secure-delete`: passes entries on, but in place of one that replaces another, cuts the old one out of every
 * segment that has it. A term goes too when its last entry does.
 */
export class Eraser implements EntrySink {
  erasedAny = false;
  private readonly blocks: Blocks;
  private readonly segments: readonly Segment[];
  private readonly hasLists: boolean;
  private readonly sink: EntrySink;
  private readonly copy: ByteList = new ByteList();
  private readonly patch: ByteList = new ByteList();
  private term: ByteList = new ByteList();

  constructor(blocks: Blocks, segments: readonly Segment[], hasLists: boolean, sink: EntrySink) {
    this.blocks = blocks;
    this.segments = segments;
    this.hasLists = hasLists;
    this.sink = sink;
  }

  startTerm(term: ByteList): void {
    this.term = term;
    this.sink.startTerm(term);
  }

  add(rowid: Integer, replaces: boolean, list: Uint8Array, start: number, end: number): void {
    if (replaces) {
      this.erasedAny = true;
      withHoldings(this.blocks.host.statement, (holdings: Holdings): void => {
        for (const segment of this.segments) {
          const reader = holdings.own(
            new SegmentReader(new StoredLeaves(this.blocks, segment), 0, this.hasLists, holdings),
          );
          this.erase(reader, rowid);
          reader.release();
        }
      });
    }
    if (end > start) this.sink.add(rowid, false, list, start, end);
  }

  private erase(reader: SegmentReader, rowid: Integer): void {
    const key = this.term.view();
    if (!reader.findTerm(key, true) || !reader.first() || reader.rowid > rowid) return;
    const isFirst = reader.rowid === rowid;
    if (!isFirst) reader.seekBefore(rowid);
    const { page: previousPage, at: previousEnd, rowid: previousRowid } = reader;
    if (!isFirst && (!reader.next() || reader.rowid !== rowid)) return;
    const startsLeaf = isFirst || reader.page !== previousPage;
    if (startsLeaf && reader.page !== reader.termPage) this.dropDoclistIndex(reader);
    this.cutOverflow(reader);
    this.cutEntry(reader, startsLeaf ? undefined : { end: previousEnd, rowid: previousRowid });
    if (isFirst && reader.findTerm(key, true) && !reader.first() && reader.findTerm(key, true)) this.cutTerm(reader);
  }

  /** The index would keep the rowid, and would no longer agree with the leaf. The next merge writes a new one. */
  private dropDoclistIndex(reader: SegmentReader): void {
    const { id } = reader.source.segment;
    const signpost = this.blocks.signpostFor(id, reader.term.view());
    if (signpost?.indexed !== true || signpost.page !== reader.termPage) return;
    removeDoclistIndex(this.blocks, id, signpost.page, reader.lastPage());
    this.blocks.writeSignpost(id, { ...signpost, indexed: false });
  }

  /** Removes the part of the entry's position list that is on later leaves. */
  private cutOverflow(reader: SegmentReader): void {
    const { segment } = reader.source;
    for (let left = reader.at - reader.end, page = reader.page + 1; left > 0; page++) {
      if (page > segment.lastPage) throw damaged();
      const id = leafId(segment.id, page);
      const leaf = this.blocks.read(id);
      const range = { start: LEAF_HEADER_SIZE, end: carriedEnd(leaf) };
      const firstRowid = firstRowidOffset(leaf) === 0 ? 0 : LEAF_HEADER_SIZE;
      left -= range.end - range.start;
      this.blocks.write(id, spliceLeaf(leaf, range, undefined, firstRowid, this.copy));
    }
  }

  /** `previous` is the entry before it in the doclist, if that is on the same leaf. */
  private cutEntry(reader: SegmentReader, previous: { end: number; rowid: Integer } | undefined): void {
    const id = leafId(reader.source.segment.id, reader.page);
    const leaf = this.blocks.read(id);
    let firstRowid = firstRowidOffset(leaf);
    const start = previous?.end ?? (reader.page === reader.termPage ? reader.doclistAt : firstRowid);
    let end = Math.min(reader.at, reader.end);
    this.patch.length = 0;
    if (end < reader.end) {
      const following = addRowids(reader.rowid, readRowid(leaf.bytes, leaf.start + end));
      this.patch.varint(previous === undefined ? following : distance(previous.rowid, following));
      end = skipVarint(leaf.bytes, leaf.start + end) - leaf.start;
      if (end > reader.end) throw damaged();
    } else if (start === firstRowid) firstRowid = 0;
    this.blocks.write(
      id,
      spliceLeaf(leaf, { start, end }, { bytes: this.patch, isTerm: false }, firstRowid, this.copy),
    );
  }

  /** The term after it on the leaf takes its place, written out in full as far as it relied on this one. */
  private cutTerm(reader: SegmentReader): void {
    const { blocks, patch, term } = this;
    const { termAt: start, termPage } = reader;
    const { segment } = reader.source;
    const id = leafId(segment.id, termPage);
    if (!reader.termFollows) this.dropDoclistIndex(reader);
    let end = reader.doclistAt;
    const isTerm = reader.termFollows && reader.nextTerm();
    const leaf = blocks.read(id);
    const wasFirst = start === firstTermOffset(leaf);
    patch.length = 0;
    if (isTerm) {
      const before = wasFirst ? -1 : Number(readRowid(leaf.bytes, leaf.start + start));
      appendTerm(patch, reader.term, Math.min(before, reader.term.sharedLength(term.bytes, term.length)));
      end = reader.doclistAt;
    }
    blocks.write(id, spliceLeaf(leaf, { start, end }, { bytes: patch, isTerm }, firstRowidOffset(leaf), this.copy));
    const signpost = wasFirst && termPage > 1 ? blocks.signpostFor(segment.id, term.view()) : undefined;
    if (signpost?.page !== termPage) return;
    // A signpost is the start of its leaf's first term, and so could give away the one that is erased.
    blocks.removeSignpost(segment.id, signpost);
    if (hasTerms(blocks.read(id))) blocks.writeSignpost(segment.id, { ...signpost, term: reader.term.view() });
  }
}
