import { copyBytes } from "../bytes/copy-bytes.ts";
import { readVarint, skipVarint } from "../bytes/varint.ts";
import { corrupt, SqlError } from "../errors.ts";
import { type KeyColumn, SearchKey } from "../record/key.ts";
import { encodeRecord, readValue, valueSize } from "../record/record.ts";
import { UTF8 } from "../store/file-header.ts";
import type { PageNumber } from "../store/page-store.ts";
import type { Value } from "../values/value.ts";
import { balance, dividerFor, isUnderfull } from "./balance.ts";
import { INDEX_INTERIOR, INDEX_LEAF, PAGE_NUMBER_SIZE } from "./cell.ts";
import { Cursor, IN_GAP, NOWHERE, ON_ENTRY, PARKED, type Payload } from "./cursor.ts";
import { NO_BYTES, UNREAD } from "./entry-reader.ts";
import { freeOverflow } from "./overflow.ts";

// What a search makes of an entry that equals its key.
const STOP_AT_EQUAL = 0;
const BEFORE_EQUALS = 1;
const AFTER_EQUALS = -1;

/** How many neighbours of the current entry a search tries before it starts to halve. */
const NEARBY_PROBES = 2;

/** Payloads under this size fit on every page, and have a size of one byte. */
const SMALL_PAYLOAD = 0x60;

/** A cursor on a tree whose keys are records: an index, or a WITHOUT ROWID table. Interior pages hold entries too. */
export class IndexCursor extends Cursor {
  private readonly order: readonly KeyColumn[];
  /** The key of the last search. In a gap or parked, it is the saved key unless `savedRecord` is set. */
  private readonly sought: SearchKey;
  /** Kept apart from `sought`, so that the two ends of a range are each encoded once. */
  private readonly bound: SearchKey;
  /** The saved key as the start of a record. It is decoded only if it has to be looked up. */
  private savedRecord: Uint8Array | undefined = undefined;
  private buffer: Uint8Array = NO_BYTES;
  /** The last search from the root ended on or beside the page of the one before, as when keys come in order. */
  private staysNear = false;

  constructor(order: readonly KeyColumn[]) {
    super(INDEX_INTERIOR);
    this.order = order;
    this.sought = new SearchKey(order);
    this.bound = new SearchKey(order);
  }

  seekAtLeast(key: readonly Value[], count: number): boolean {
    this.search(key, count, BEFORE_EQUALS);
    return this.leaveGapForwards();
  }

  seekAbove(key: readonly Value[], count: number): boolean {
    this.search(key, count, AFTER_EQUALS);
    return this.leaveGapForwards();
  }

  seekAtMost(key: readonly Value[], count: number): boolean {
    this.search(key, count, AFTER_EQUALS);
    return this.leaveGapBackwards();
  }

  seekBelow(key: readonly Value[], count: number): boolean {
    this.search(key, count, BEFORE_EQUALS);
    return this.leaveGapBackwards();
  }

  /** Goes to some entry that starts with the key. If there is none, an `insert` of one needs no second search. */
  seekExact(key: readonly Value[], count: number): boolean {
    this.search(key, count, STOP_AT_EQUAL);
    return this.state === ON_ENTRY;
  }

  /** How many pages lie above each leaf. It leaves the cursor nowhere, as does `leafFor`. */
  leafDepth(): number {
    this.goToEnd();
    return this.depth;
  }

  /** The leaf on which the entry belongs, or its first `count` values, found without reading it. */
  leafFor(entry: readonly Value[], leafDepth: number, count: number = this.order.length): PageNumber {
    const { node, sought } = this;
    sought.set(entry, count);
    for (this.enterRoot(); !node.leaf; ) {
      const slot = this.searchNode(BEFORE_EQUALS);
      if (this.depth + 1 >= leafDepth) return node.child(slot);
      this.descend(slot);
    }
    return node.page;
  }

  /** Negative if the current entry comes before the key in the index. A deleted entry compares as it was. */
  compare(key: readonly Value[], count: number): number {
    this.bound.set(key, count);
    if (this.onEntry()) return this.compareEntry(this.bound, this.index);
    const record = this.savedRecord ?? encodeRecord(this.sought.values());
    return this.bound.compare(record, 0, record.length);
  }

  /** Like `compare`, for the last entry of the current leaf, or its first. Undefined unless the cursor is on a leaf. */
  compareEdge(key: readonly Value[], count: number, first: boolean): number | undefined {
    const { node, index } = this;
    if (this.state !== ON_ENTRY || !node.leaf) return undefined;
    this.bound.set(key, count);
    const order = this.compareEntry(this.bound, first ? 0 : node.count - 1);
    this.settle(index, ON_ENTRY);
    return order;
  }

  /** Grows with every write and every rollback. */
  treeChanges(): number {
    return this.pager.changesBegun + this.pager.reshapes;
  }

  /** How many entries of the current leaf lie after the cursor, or before it. */
  entriesToEdge(first: boolean): number {
    return first ? this.index : this.node.count - 1 - this.index;
  }

  /** Adds an entry, or overwrites the one with an equal key, and leaves the cursor on it. */
  insert(values: readonly Value[]): void {
    const placed = this.state === IN_GAP && this.savedRecord === undefined && this.sought.isPrefixOf(values);
    if (placed) this.sought.set(values, values.length);
    else this.search(values, values.length, STOP_AT_EQUAL);
    if (!this.store(undefined, values)) this.state = PARKED;
  }

  /** Like `insert`, for a record that is already encoded and starts with `key`. It leaves the cursor nowhere in particular. */
  insertRecord(key: readonly Value[], record: Uint8Array): void {
    this.search(key, this.order.length, STOP_AT_EQUAL);
    if (!this.store(undefined, record)) this.state = PARKED;
  }

  /** Deletes the entry with these values, and says whether there was one. */
  remove(values: readonly Value[]): boolean {
    const isFound = this.seekExact(values, values.length);
    if (isFound) this.delete();
    return isFound;
  }

  /** Adds an entry that the caller knows to come after all others. It compares nothing, and leaves pages full. */
  append(values: readonly Value[]): void {
    this.appendPayload(values);
  }

  /** Like `append`, for a record that is already encoded. */
  appendRecord(record: Uint8Array): void {
    this.appendPayload(record);
  }

  delete(): void {
    if (!this.onEntry()) return;
    const { pager } = this;
    pager.beginChange(this.root, this);
    this.saveKey();
    if (this.node.leaf) {
      freeOverflow(pager, this.node, this.index);
      this.state = this.removeFromLeaf() ? IN_GAP : PARKED;
    } else {
      this.replaceWithPredecessor();
      this.state = PARKED;
    }
  }

  protected saveKey(): void {
    const end = this.keyEnd(this.order.length);
    const size = end - this.payloadStart;
    if (end > this.localEnd) {
      this.savedRecord = this.range(this.payloadStart, end);
      return;
    }
    if (size > this.buffer.length) this.buffer = new Uint8Array(Math.max(64, size));
    copyBytes(this.node.bytes, this.payloadStart, end, this.buffer, 0);
    this.savedRecord = this.buffer;
  }

  protected findSavedKey(): void {
    const record = this.savedRecord;
    if (record !== undefined) this.sought.set(decodeKey(record, this.order.length), this.order.length);
    this.savedRecord = undefined;
    this.searchFromRoot(STOP_AT_EQUAL);
  }

  protected compareWithSavedKey(): number {
    return this.compareEntry(this.sought, this.index);
  }

  private appendPayload(payload: Payload): void {
    const { node } = this;
    if (this.state === ON_ENTRY && node.leaf && this.onRightEdge()) this.index = node.count;
    else this.goToEnd();
    this.state = NOWHERE;
    this.store(undefined, payload);
  }

  /** An interior entry parts two subtrees, so the entry before it, which is on a leaf, takes its place. */
  private replaceWithPredecessor(): void {
    const { pager, node, depth } = this;
    this.state = NOWHERE;
    this.descendBackwards(this.index);
    const predecessor = node.copyOf(--this.index);
    if (this.removeFromLeaf()) {
      this.ascendTo(depth);
    } else {
      this.findSavedKey();
      if (this.state !== ON_ENTRY) throw corrupt();
      this.state = NOWHERE;
    }
    const { index } = this;
    const cell = node.leaf ? predecessor : dividerFor(predecessor, INDEX_LEAF, node.child(index));
    freeOverflow(pager, node, index);
    node.bytes = pager.write(node.page);
    node.remove(index);
    this.parsed = UNREAD;
    if (!node.insert(index, cell)) balance(pager, this, index, [cell]);
    else if (this.depth > 0 && isUnderfull(node)) balance(pager, this, 0, []);
  }

  private search(key: readonly Value[], count: number, tie: number): void {
    const { node, sought } = this;
    sought.set(key, count);
    this.savedRecord = undefined;
    // Keys often arrive in order, and then one comparison places them.
    const atEnd = this.state === ON_ENTRY && this.index === node.count - 1 && node.leaf && this.onRightEdge();
    if (atEnd && this.compareEntry(sought, this.index) < 0) {
      this.index = node.count;
      this.parsed = UNREAD;
      this.state = IN_GAP;
    } else if (!(this.staysNear && this.searchLeaf(tie))) {
      const { page } = node;
      this.searchFromRoot(tie);
      this.staysNear = Math.abs(node.page - page) <= 1;
    }
  }

  /** Looks on the current leaf, from the current entry outwards, if the key can be nowhere else. */
  private searchLeaf(tie: number): boolean {
    const { node, sought } = this;
    if ((this.state !== ON_ENTRY && this.state !== IN_GAP) || !node.leaf) return false;
    let low = 0;
    let high = node.count;
    let middle = Math.min(this.index, high - 1);
    for (let probes = 0; low < high; probes++) {
      const order = this.compareEntry(sought, middle) || tie;
      if (order === 0) {
        this.settle(middle, ON_ENTRY);
        return true;
      }
      if (order < 0) low = middle + 1;
      else high = middle;
      middle = probes >= NEARBY_PROBES ? (low + high) >> 1 : order < 0 ? low : high - 1;
    }
    if (low === 0 || low === node.count) return false;
    this.settle(low, IN_GAP);
    return true;
  }

  private searchFromRoot(tie: number): void {
    const { node } = this;
    this.enterRoot();
    if (this.textEncoding !== UTF8) {
      throw new SqlError("a UTF-16 database must be converted to UTF-8 before its indexes are searched");
    }
    let slot = this.searchNode(tie);
    for (; slot >= 0 && !node.leaf; slot = this.searchNode(tie)) this.descend(slot);
    if (slot < 0) this.settle(~slot, ON_ENTRY);
    else this.settle(slot, IN_GAP);
  }

  /** The place of the sought key on the current page, or the complement of that of an entry at which to stop. */
  private searchNode(tie: number): number {
    const { sought } = this;
    let low = 0;
    for (let high = this.node.count; low < high; ) {
      const middle = (low + high) >> 1;
      const order = this.compareEntry(sought, middle) || tie;
      if (order < 0) low = middle + 1;
      else if (order > 0) high = middle;
      else return ~middle;
    }
    return low;
  }

  private settle(index: number, state: number): void {
    this.index = index;
    this.parsed = UNREAD;
    this.state = state;
  }

  private compareEntry(key: SearchKey, index: number): number {
    const { node } = this;
    const { bytes } = node;
    const at = node.leaf ? node.cell(index) : node.cell(index) + PAGE_NUMBER_SIZE;
    const size = bytes[at];
    if (size < SMALL_PAYLOAD && at + size < node.usableSize) return key.compare(bytes, at + 1, at + 1 + size);
    return this.compareLargeEntry(key, index);
  }

  /** It moves `index`, which is harmless: a search sets that afterwards, and `compare` names the current entry. */
  private compareLargeEntry(key: SearchKey, index: number): number {
    this.index = index;
    this.readCell();
    const end = this.localEnd === this.payloadEnd ? this.localEnd : this.keyEnd(key.count);
    if (end <= this.localEnd) return key.compare(this.node.bytes, this.payloadStart, end);
    return key.compare(this.range(this.payloadStart, end), 0, end - this.payloadStart);
  }

  /** Where the first `count` values of the current record end. */
  private keyEnd(count: number): number {
    if (!this.parseThrough(count - 1)) throw corrupt();
    return this.offsets[count];
  }
}

/** The first values of a record that has been checked to hold them. */
function decodeKey(record: Uint8Array, count: number): Value[] {
  const values: Value[] = [];
  let at = readVarint(record, 0);
  for (let typeAt = skipVarint(record, 0); values.length < count; typeAt = skipVarint(record, typeAt)) {
    const type = readVarint(record, typeAt);
    values.push(readValue(record, at, type));
    at += valueSize(type);
  }
  return values;
}
