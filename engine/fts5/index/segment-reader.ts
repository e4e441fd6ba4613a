import { NO_BYTES } from "../../btree/entry-reader.ts";
import { copyBytes } from "../../bytes/copy-bytes.ts";
import { readRowid, readVarint, skipVarint } from "../../bytes/varint.ts";
import type { Integer } from "../../values/value.ts";
import { type Holdings, payForBytes } from "../budget.ts";
import { ByteList } from "../bytes.ts";
import { damaged } from "../damage.ts";
import { addRowids } from "../rowids.ts";
import type { FirstRowids } from "./doclist-index.ts";
import { carriedEnd, firstRowidOffset, firstTermOffset, footerOffset, hasTerms, LEAF_HEADER_SIZE } from "./leaf.ts";
import type { DeletedRows, LeafSource } from "./leaves.ts";

/** Holds a leaf of the usual size. Such buffers are slow to make, so a few are kept from one search to the next. */
const BUFFER_SIZE = 4200;
const KEPT_BUFFERS = 128;
const spareBuffers: Uint8Array[] = [];
/** What a reader itself takes, roughly. */
const READER_SIZE = 500;
/** Below this, adding a distance of two bytes leaves a small integer. */
const SMALL_ROWID = 2 ** 30 - 2 ** 14;
/** Beyond any run of entries, and still a small integer. */
export const UNLIMITED = 2 ** 30 - 2 ** 17;

/** Where a segment has a term, so that it need not be looked for again. */
export interface TermPlace {
  readonly page: number;
  readonly start: number;
  readonly end: number;
  readonly termFollows: boolean;
  readonly indexedPage: number;
}

/** Walks through the terms of one segment, and through the entries of each. `leaf.ts` has the format. */
export class SegmentReader {
  readonly source: LeafSource;
  readonly deleted: DeletedRows | undefined;
  /** Of two entries for one term and row, that of the reader with the lower age counts. */
  readonly age: number;
  readonly term: ByteList = new ByteList();
  rowid: Integer = 0;
  /** As in `EntrySink.add`. */
  replaces = false;
  /** Of the entry's position list. It is 0 for a deletion, and otherwise 1 with `detail=none`. */
  size = 0;
  /** Where the position list starts in the bytes that `list` has returned. */
  listStart = 0;
  /** The leaf that has the term, where the term starts on it, and where its doclist does. */
  termPage = 0;
  termAt = 0;
  doclistAt = 0;
  page = 0;
  /** Where the current entry ends, which may be past the end of its leaf. */
  at = 0;
  /** Where the current doclist ends on this leaf. */
  end = 0;
  /** Whether another term starts at `end`. */
  termFollows = false;
  protected bytes: Uint8Array = NO_BYTES;
  protected readonly holdings: Holdings;
  private readonly hasLists: boolean;
  private footerAt = 0;
  private leafEnd = 0;
  private blockEnd = 0;
  private startsLeaf = false;
  private longList: ByteList | undefined = undefined;
  /** The leaf whose last term has a doclist index, or 0. */
  private indexedPage = 0;
  private hints: FirstRowids | undefined = undefined;
  private knownLastPage = 0;
  /** The term, if the reader was sent to just that one. A view of `term` is slow to make. */
  private key: Uint8Array | undefined = undefined;
  /** The next leaf on which the doclist has a rowid, and that rowid. The leaf is -1 for none, and 0 if not yet known. */
  private aheadPage = 0;
  private aheadRowid: Integer = 0;

  constructor(source: LeafSource, age: number, hasLists: boolean, holdings: Holdings) {
    this.source = source;
    this.deleted = source.deleted;
    this.age = age;
    this.hasLists = hasLists;
    this.holdings = holdings;
  }

  /** Goes to the first term that is not before the key, or if `exact`, only to the key itself. */
  findTerm(key: Uint8Array, exact: boolean): boolean {
    const { firstPage, lastPage } = this.source.segment;
    if (firstPage === 0 || lastPage < firstPage) return false;
    this.key = exact ? key : undefined;
    const field = key.length === 0 ? 0 : this.source.pageFor(key);
    this.indexedPage = field & 1 ? field >>> 1 : 0;
    if (field >>> 1 > lastPage) throw damaged();
    this.load(Math.max(field >>> 1, firstPage));
    if (this.searchLeaf(key)) return !exact || this.term.compare(key, key.length) === 0;
    return !exact && this.nextTerm();
  }

  /** Of the term that has just been reached. */
  place(): TermPlace {
    return {
      page: this.page,
      start: this.at,
      end: this.end,
      termFollows: this.termFollows,
      indexedPage: this.indexedPage,
    };
  }

  /** In place of `findTerm`, for a reader that is only asked for entries. */
  returnTo(key: Uint8Array, { page, start, end, termFollows, indexedPage }: TermPlace): void {
    this.load(page);
    this.key = key;
    this.termPage = page;
    this.at = this.doclistAt = start;
    this.end = end;
    this.termFollows = termFollows;
    this.indexedPage = indexedPage;
  }

  nextTerm(): boolean {
    if (!this.termFollows && !this.loadLeafWithTerms()) return false;
    const { bytes, term } = this;
    let at = this.end;
    let shared = 0;
    if (!this.startsLeaf) {
      shared = readVarint(bytes, at);
      at = skipVarint(bytes, at);
      if (shared > term.length) throw damaged();
    }
    term.length = shared;
    this.key = undefined;
    this.takeTerm(at);
    return true;
  }

  /** Goes to the first entry of the term, which must have just been reached. */
  first(): boolean {
    if (this.at >= this.end) return this.nextLeaf();
    this.readEntryAt(this.at);
    return true;
  }

  next(): boolean {
    const { bytes, rowid } = this;
    let { at } = this;
    if (at >= this.end) return this.nextLeaf();
    const first = bytes[at++];
    if (typeof rowid === "number" && rowid < SMALL_ROWID && first < 0x80) this.rowid = rowid + first;
    else if (typeof rowid === "number" && rowid < SMALL_ROWID && bytes[at] < 0x80) {
      this.rowid = rowid + (((first & 0x7f) << 7) | bytes[at++]);
    } else {
      this.rowid = addRowids(rowid, readRowid(bytes, at - 1));
      at = skipVarint(bytes, at - 1);
    }
    this.readBody(at);
    return true;
  }

  /** Goes on to the first entry whose rowid is not below the target. */
  seek(target: Integer): boolean {
    if (this.rowid >= target) return true;
    const { aheadPage } = this;
    if (!this.termFollows && (aheadPage === 0 || (aheadPage > 0 && this.aheadRowid <= target))) this.skipLeaves(target);
    while (this.rowid < target) {
      if (!this.next()) return false;
      if (this.rowid < target) this.passBelow(target);
    }
    return true;
  }

  /**
   * Goes over the next entries for as long as they are below the limit and of the usual kind: on this leaf, no deletions,
   * and with a short distance and list. Returns how many there were. It is several times as quick as `next`.
   */
  passBelow(limit: Integer, mostBytes: number = this.end): number {
    const { bytes } = this;
    const end = Math.min(this.end, this.at + mostBytes);
    let { at, rowid, size } = this;
    if (!this.hasLists || typeof rowid !== "number" || rowid < 0 || rowid >= SMALL_ROWID) return 0;
    const bound = limit < 0 ? 0 : limit < SMALL_ROWID ? Number(limit) | 0 : SMALL_ROWID;
    let count = 0;
    for (rowid |= 0; at + 2 < end; count++) {
      let step = bytes[at];
      let fieldAt = at + 1;
      if (step >= 0x80) {
        if (bytes[fieldAt] >= 0x80) break;
        step = ((step & 0x7f) << 7) | bytes[fieldAt++];
      }
      const field = bytes[fieldAt];
      const next = fieldAt + 1 + (field >> 1);
      if ((field & 0x81) !== 0 || field === 0 || step === 0 || rowid + step >= bound || next > end) break;
      rowid += step;
      size = field >> 1;
      at = next;
    }
    this.at = at;
    this.rowid = rowid;
    this.size = size;
    if (count > 0) this.replaces = false;
    return count;
  }

  /** From an entry below the target, goes on to the last such entry. */
  seekBefore(target: Integer): void {
    for (let page = 0; page !== this.page && !this.termFollows; this.skipLeaves(addRowids(target, -1)))
      page = this.page;
    while (this.at < this.end && addRowids(this.rowid, readRowid(this.bytes, this.at)) < target) this.next();
  }

  /** The rowid of the current entry, whichever way the reader runs. */
  storedRowid(): Integer {
    return this.rowid;
  }

  /** Bytes that have the whole position list, from `listStart` on. */
  list(): Uint8Array {
    if (this.at <= this.end) {
      this.listStart = this.at - this.size;
      return this.bytes;
    }
    this.listStart = 0;
    return this.gatherList();
  }

  release(): void {
    if (this.bytes.length === BUFFER_SIZE && spareBuffers.length < KEPT_BUFFERS) spareBuffers.push(this.bytes);
    this.holdings.hold(-this.bytes.length - (this.bytes === NO_BYTES ? 0 : READER_SIZE));
    this.bytes = NO_BYTES;
  }

  /** The last leaf that the current doclist can reach. */
  lastPage(): number {
    this.knownLastPage ||= this.source.lastPageOf(this.key ?? this.term.view());
    return this.knownLastPage;
  }

  /** Copies the leaf, since a page's bytes are only lent. Returns the offset in its header of the first rowid. */
  protected load(page: number): number {
    const leaf = this.source.leaf(page);
    const size = leaf.end - leaf.start;
    this.leafEnd = footerOffset(leaf);
    this.at = this.end = firstTermOffset(leaf);
    const firstRowid = firstRowidOffset(leaf);
    if (size > this.bytes.length) {
      this.release();
      this.bytes = size > BUFFER_SIZE ? new Uint8Array(size) : (spareBuffers.pop() ?? new Uint8Array(BUFFER_SIZE));
      this.holdings.hold(this.bytes.length + READER_SIZE);
    }
    copyBytes(leaf.bytes, leaf.start, leaf.end, this.bytes, 0);
    this.page = page;
    this.blockEnd = size;
    this.startsLeaf = this.termFollows = this.leafEnd < size;
    this.footerAt = this.termFollows ? skipVarint(this.bytes, this.leafEnd) : size;
    this.aheadPage = 0;
    payForBytes(this.holdings.statement, size);
    return firstRowid;
  }

  /** Goes back to the start of a doclist that runs to the end of its first leaf. */
  protected reloadTermPage(): void {
    this.load(this.termPage);
    this.at = this.doclistAt;
    this.end = this.leafEnd;
    this.termFollows = false;
  }

  /** Reads an entry whose rowid is stored whole. */
  protected readEntryAt(at: number): void {
    this.rowid = readRowid(this.bytes, at);
    this.readBody(skipVarint(this.bytes, at));
  }

  /** The first rowid of a later leaf of the doclist, if it has one. */
  protected firstRowidOf(page: number): Integer | undefined {
    this.holdings.statement.step();
    const leaf = this.source.leaf(page);
    const offset = firstRowidOffset(leaf);
    return offset === 0 ? undefined : readRowid(leaf.bytes, leaf.start + offset);
  }

  /**
   * The last leaf that the doclist index gives for rowids up to the target, or 0. It is only a hint: `secure-delete`
   * leaves such an index out of date.
   */
  protected hintedPage(target: Integer): number {
    if (this.indexedPage !== this.termPage) return 0;
    if (this.hints === undefined) {
      this.hints = this.source.doclistIndex(this.termPage, this.lastPage());
      this.holdings.hold(16 * this.hints.pages.length);
    }
    const { pages, rowids } = this.hints;
    let low = 0;
    for (let high = pages.length; low < high; ) {
      const middle = (low + high) >> 1;
      if (rowids[middle] <= target) low = middle + 1;
      else high = middle;
    }
    return low === 0 ? 0 : Math.min(pages[low - 1], this.lastPage());
  }

  private readBody(start: number): void {
    const { bytes, end } = this;
    let at = start;
    if (this.hasLists) {
      let field = bytes[at++];
      if (!(field < 0x80)) {
        field = readVarint(bytes, start);
        at = skipVarint(bytes, start);
        if (!(field < 2 ** 30)) throw damaged();
      }
      this.replaces = (field & 1) === 1;
      this.size = field >> 1;
      this.at = at + (field >> 1);
    } else {
      this.replaces = at < end && bytes[at] === 0;
      if (this.replaces) at++;
      const isLive = !this.replaces || (at < end && bytes[at] === 0);
      this.size = isLive ? 1 : 0;
      this.at = this.replaces && isLive ? at + 1 : at;
    }
    if (this.at > end && (at > end || this.termFollows)) throw damaged();
  }

  private nextLeaf(): boolean {
    while (!this.termFollows && this.page < this.source.segment.lastPage) {
      const offset = this.load(this.page + 1);
      if (offset === 0) continue;
      this.readEntryAt(offset);
      return true;
    }
    return false;
  }

  private loadLeafWithTerms(): boolean {
    for (let page = this.page + 1; page <= this.source.segment.lastPage; page++) {
      this.holdings.statement.step();
      if (!hasTerms(this.source.leaf(page))) continue;
      this.load(page);
      return true;
    }
    this.page = this.source.segment.lastPage;
    return false;
  }

  /** Makes `end` the start of the term after the one that is there now. */
  private passTerm(): void {
    const { bytes, footerAt } = this;
    this.startsLeaf = false;
    this.termFollows = footerAt < this.blockEnd;
    if (!this.termFollows) {
      this.end = this.leafEnd;
      return;
    }
    const step = bytes[footerAt] < 0x80 ? bytes[footerAt] : readVarint(bytes, footerAt);
    if (!(step > 0 && this.end + step < this.leafEnd)) throw damaged();
    this.footerAt = bytes[footerAt] < 0x80 ? footerAt + 1 : skipVarint(bytes, footerAt);
    this.end += step;
  }

  /** Completes the term that starts at `end`, given where the count of its own bytes is. */
  private takeTerm(countAt: number): void {
    const { bytes } = this;
    const start = skipVarint(bytes, countAt);
    const end = start + readVarint(bytes, countAt);
    this.termAt = this.end;
    this.passTerm();
    if (!(end > start && end <= this.end)) throw damaged();
    this.term.append(bytes, start, end);
    this.termPage = this.page;
    this.at = this.doclistAt = end;
    this.knownLastPage = this.aheadPage = 0;
    this.hints = undefined;
  }

  /** Goes to the leaf's first term that is not before the key. It compares only what a term does not share. */
  private searchLeaf(key: Uint8Array): boolean {
    const { bytes } = this;
    for (let matched = 0; this.termFollows; this.passTerm()) {
      let at = this.end;
      let shared = 0;
      if (!this.startsLeaf) {
        shared = readVarint(bytes, at);
        if (shared > matched) continue;
        at = skipVarint(bytes, at);
      }
      const start = skipVarint(bytes, at) - shared;
      const length = shared + readVarint(bytes, at);
      const wasMatched = matched;
      const most = Math.min(length, key.length);
      for (matched = shared; matched < most && bytes[start + matched] === key[matched]; ) matched++;
      const isPast = matched === key.length || (matched < length && bytes[start + matched] > key[matched]);
      if (isPast || shared < wasMatched) {
        this.term.assign(key, 0, shared);
        this.takeTerm(at);
        return true;
      }
    }
    return false;
  }

  /** Goes to a later leaf whose first rowid is not past the target, if there is one: the last, unless a hint misleads. */
  private skipLeaves(target: Integer): void {
    if (this.aheadPage === 0) this.lookAhead(this.page);
    if (this.aheadPage < 0 || this.aheadRowid > target) return;
    let page = this.aheadPage;
    const hinted = this.hintedPage(target);
    if (hinted > page && (this.firstRowidOf(hinted) ?? Infinity) <= target) page = hinted;
    // A leaf that the index has ruled out is left unread, since it may not be in the cache.
    if (hinted !== page) {
      for (this.lookAhead(page); this.aheadPage > 0 && this.aheadRowid <= target; this.lookAhead(page)) {
        page = this.aheadPage;
      }
    }
    this.readEntryAt(this.load(page));
  }

  private lookAhead(from: number): void {
    this.aheadPage = -1;
    for (let page = from + 1, last = this.lastPage(); page <= last; page++) {
      const rowid = this.firstRowidOf(page);
      if (rowid === undefined) continue;
      this.aheadPage = page;
      this.aheadRowid = rowid;
      return;
    }
  }

  private gatherList(): Uint8Array {
    this.longList ??= new ByteList();
    const list = this.longList;
    const capacity = list.bytes.length;
    list.assign(this.bytes, this.at - this.size, this.end);
    for (let page = this.page + 1; list.length < this.size; page++) {
      if (page > this.source.segment.lastPage) throw damaged();
      const leaf = this.source.leaf(page);
      const end = carriedEnd(leaf);
      list.append(leaf.bytes, leaf.start + LEAF_HEADER_SIZE, leaf.start + end);
      if (list.length < this.size && leaf.start + end < leaf.end) throw damaged();
      payForBytes(this.holdings.statement, end);
    }
    this.holdings.hold(list.bytes.length - capacity);
    return list.bytes;
  }
}
