import { write16 } from "../../bytes/big-endian.ts";
import { MAX_VARINT_SIZE, skipVarint, writeVarint } from "../../bytes/varint.ts";
import type { Integer } from "../../values/value.ts";
import { ByteList, putNumber } from "../bytes.ts";
import { damaged } from "../damage.ts";
import { distance } from "../rowids.ts";
import type { FirstRowids } from "./doclist-index.ts";
import { appendTerm, LEAF_HEADER_SIZE } from "./leaf.ts";
import type { LeafTarget } from "./leaves.ts";

/** A doclist gets an index once it fills this many leaves. */
const INDEXED_LEAVES = 4;
/** A leaf may pass its size by a few varints, and its offsets have 16 bits. */
const LARGEST_LEAF = 65_000;

/** Takes the entries of an index in the order of their terms, and then of their rowids. */
export interface EntrySink {
  /** The term must stay as it is until the next call. It may turn out to have no entries. */
  startTerm(term: ByteList): void;
  /**
   * `replaces` says that an older segment may have an entry for this term and row. An empty position list makes the
   * entry a deletion. With `detail=none`, only whether the list is empty counts.
   */
  add(rowid: Integer, replaces: boolean, list: Uint8Array, start: number, end: number): void;
}

/** Adds leaves to the end of a segment. */
export class SegmentWriter implements EntrySink {
  leavesWritten = 0;
  private readonly target: LeafTarget;
  private readonly pageSize: number;
  private readonly hasLists: boolean;
  private readonly leaf: ByteList = new ByteList();
  private readonly footer: ByteList = new ByteList();
  private readonly lastTerm: ByteList = new ByteList();
  private waitingTerm: ByteList | undefined = undefined;
  private lastTermAt = 0;
  private lastRowid: Integer = 0;
  private startsDoclist = true;
  private startsLeaf = true;
  /** The signpost to the last leaf with a term, which waits until it is known whether a doclist index goes with it. */
  private readonly signpostTerm: ByteList = new ByteList();
  private signpostPage = 0;
  private firstRowids: FirstRowids = { pages: [], rowids: [] };

  constructor(target: LeafTarget, pageSize: number, hasLists: boolean) {
    this.target = target;
    this.pageSize = Math.min(pageSize, LARGEST_LEAF);
    this.hasLists = hasLists;
    this.leaf.length = LEAF_HEADER_SIZE;
  }

  startTerm(term: ByteList): void {
    this.waitingTerm = term;
  }

  add(rowid: Integer, replaces: boolean, list: Uint8Array, start: number, end: number): void {
    if (this.waitingTerm !== undefined) this.writeTerm(this.waitingTerm);
    const { leaf } = this;
    const size = this.hasLists ? end - start : 0;
    if (leaf.length + this.footer.length >= this.pageSize) this.endLeaf();
    if (!this.startsDoclist && rowid <= this.lastRowid) throw damaged();
    const stored = this.startsDoclist || this.startsLeaf ? rowid : distance(this.lastRowid, rowid);
    if (this.startsLeaf) this.noteFirstRowid(rowid);
    this.startsDoclist = false;
    this.lastRowid = rowid;
    leaf.reserve(2 * MAX_VARINT_SIZE + Math.min(size, this.pageSize));
    const { bytes } = leaf;
    let at =
      typeof stored === "number" ? putNumber(bytes, leaf.length, stored) : writeVarint(bytes, leaf.length, stored);
    if (this.hasLists) at = putNumber(bytes, at, 2 * size + (replaces ? 1 : 0));
    else if (replaces) {
      bytes[at++] = 0;
      if (end > start) bytes[at++] = 0;
    }
    if (at + size + this.footer.length < this.pageSize) {
      for (let from = start; from < start + size; from++) bytes[at++] = list[from];
      leaf.length = at;
    } else {
      leaf.length = at;
      this.spreadList(list, start, start + size);
    }
  }

  /** How many bytes `addRun` may now be given. */
  get roomForRun(): number {
    return this.startsLeaf ? 0 : this.pageSize - this.leaf.length - this.footer.length;
  }

  /** Adds whole entries as they are stored, the first with its distance from the entry that was last added. */
  addRun(bytes: Uint8Array, start: number, end: number, lastRowid: Integer): void {
    this.leaf.append(bytes, start, end);
    this.lastRowid = lastRowid;
  }

  finish(): void {
    if (this.leaf.length > LEAF_HEADER_SIZE) this.endLeaf();
    this.writeSignpost();
  }

  private get page(): number {
    return this.target.segment.lastPage + 1;
  }

  private writeTerm(term: ByteList): void {
    const { leaf, footer, lastTerm } = this;
    this.waitingTerm = undefined;
    const shared = lastTerm.sharedLength(term.bytes, term.length);
    if (shared === term.length || (shared < lastTerm.length && term.bytes[shared] < lastTerm.bytes[shared])) {
      throw damaged();
    }
    if (leaf.length > LEAF_HEADER_SIZE && leaf.length + footer.length + term.length + 2 >= this.pageSize)
      this.endLeaf();
    const isFirst = footer.length === 0;
    if (isFirst) {
      this.writeSignpost();
      this.signpostPage = this.page;
      // A merge that is taken up again does not know the term before, so its signpost needs the whole of this one.
      this.signpostTerm.assign(term.bytes, 0, this.page === 1 ? 0 : lastTerm.length === 0 ? term.length : shared + 1);
    }
    footer.varint(leaf.length - this.lastTermAt);
    this.lastTermAt = leaf.length;
    appendTerm(leaf, term, isFirst ? -1 : shared);
    lastTerm.length = shared;
    lastTerm.append(term.bytes, shared, term.length);
    this.startsDoclist = true;
    this.startsLeaf = false;
  }

  private noteFirstRowid(rowid: Integer): void {
    write16(this.leaf.bytes, 0, this.leaf.length);
    this.firstRowids.pages.push(this.page);
    this.firstRowids.rowids.push(rowid);
    this.startsLeaf = false;
  }

  /** A position list may be cut between any two varints. */
  private spreadList(list: Uint8Array, start: number, end: number): void {
    for (let from = start; from < end; ) {
      const limit = Math.min(end, from + this.pageSize - this.leaf.length - this.footer.length);
      let to = from;
      while (to < limit) to = skipVarint(list, to);
      this.leaf.append(list, from, Math.min(to, end));
      if (to < end) this.endLeaf();
      from = to;
    }
  }

  private endLeaf(): void {
    const { leaf, footer, target } = this;
    write16(leaf.bytes, 2, leaf.length);
    leaf.append(footer.bytes, 0, footer.length);
    target.addLeaf(this.page, leaf.view());
    target.segment.lastPage++;
    this.leavesWritten++;
    write16(leaf.bytes, 0, 0);
    leaf.length = LEAF_HEADER_SIZE;
    footer.length = this.lastTermAt = 0;
    this.startsLeaf = true;
  }

  private writeSignpost(): void {
    const { signpostPage: page, firstRowids } = this;
    if (page === 0) return;
    const indexed = firstRowids.pages.length > 0 && this.target.segment.lastPage - page >= INDEXED_LEAVES;
    this.target.addSignpost({ term: this.signpostTerm.view(), page, indexed }, firstRowids, this.pageSize);
    if (firstRowids.pages.length > 0) this.firstRowids = { pages: [], rowids: [] };
  }
}
