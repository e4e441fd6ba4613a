import { NO_BYTES } from "../../btree/entry-reader.ts";
import { charge } from "../../meter.ts";
import type { Integer } from "../../values/value.ts";
import { type Holdings, withHoldings } from "../budget.ts";
import { ByteList, discard, grown } from "../bytes.ts";
import type { Postings } from "../index/doclist.ts";
import { Positions } from "../index/positions.ts";
import type { IndexReading } from "../index/reading.ts";
import { TermScan } from "../index/term-scan.ts";
import { discardOrder, negate, RowidList, successor } from "../rowids.ts";

/** What an entry takes besides its position list, with its share of the sort. */
const ENTRY_SIZE = 32;

/**
 * The entries of all the terms that start with a key, by rowid. If they do not fit in memory, it holds those of a range
 * of rowids, and the terms are read again for the next range.
 */
export class PrefixEntries {
  readonly rowids: RowidList = new RowidList();
  readonly lists: ByteList = new ByteList();
  /** The position list of entry `n` runs from `bounds[n]` to `bounds[n + 1]`. */
  bounds: Int32Array = new Int32Array(8);
  order: Int32Array = new Int32Array(0);
  /** The last rowid of the range, if later ones were left out. */
  limit: Integer | undefined = undefined;
  private readonly holdings: Holdings;
  private held = 0;

  constructor(holdings: Holdings) {
    this.holdings = holdings;
  }

  /** If `descending`, all rowids are negated, `from` too. */
  fill(index: IndexReading, key: Uint8Array, descending: boolean, from: Integer | undefined): void {
    const { rowids, lists } = this;
    const { statement } = this.holdings;
    rowids.length = lists.length = 0;
    this.limit = undefined;
    let room = statement.workMemory;
    withHoldings(statement, (holdings: Holdings): void => {
      const scan = new TermScan(index, key, holdings);
      const { doclist } = scan;
      while (scan.next() && scan.term.sharedLength(key, key.length) === key.length) {
        const least = descending ? this.limit : from;
        let more = doclist.first() && (least === undefined || doclist.seek(descending ? negate(least) : least));
        for (; more; more = doclist.next()) {
          const rowid = descending ? negate(doclist.rowid) : doclist.rowid;
          const isEarly = from !== undefined && rowid < from;
          if (isEarly || (this.limit !== undefined && rowid > this.limit)) {
            if (isEarly === descending) break;
            continue;
          }
          if (index.hasLists) lists.append(doclist.list(), doclist.listStart, doclist.listEnd);
          rowids.push(rowid);
          if (rowids.length === this.bounds.length) this.bounds = grown(this.bounds, 0);
          this.bounds[rowids.length] = lists.length;
          if (this.byteSize > room) room = Math.max(room, 1.5 * this.halve());
        }
      }
    });
    this.sort();
  }

  release(): void {
    this.rowids.release();
    discard(this.lists.bytes);
    discard(this.bounds);
    discardOrder(this.order);
  }

  private get byteSize(): number {
    return ENTRY_SIZE * this.rowids.length + this.lists.length;
  }

  private sort(): void {
    this.holdings.hold(this.byteSize - this.held);
    this.held = this.byteSize;
    charge(this.rowids.length >> 1);
    discardOrder(this.order);
    this.order = this.rowids.order();
  }

  /** Drops the entries of the later rowids, and returns the size of the rest. */
  private halve(): number {
    const { rowids, bounds, lists } = this;
    this.sort();
    const limit = rowids.at(this.order[rowids.length >> 1]);
    let kept = 0;
    for (let entry = 0, start = 0, end = 0; entry < rowids.length; entry++, start = end) {
      const rowid = rowids.at(entry);
      end = bounds[entry + 1];
      if (rowid > limit) continue;
      lists.bytes.copyWithin(bounds[kept], start, end);
      bounds[kept + 1] = bounds[kept] + end - start;
      rowids.set(kept++, rowid);
    }
    rowids.length = kept;
    lists.length = bounds[kept];
    this.limit = limit;
    return this.byteSize;
  }
}

/** The rows that have any term with a prefix, for which there is no prefix index. */
export class PrefixPostings implements Postings {
  rowid: Integer = 0;
  listStart = 0;
  listEnd = 0;
  private readonly entries: PrefixEntries;
  private readonly columnCount: number;
  private readonly refill: (from: Integer) => void;
  /** The entries of the current row, as places in the order. */
  private start = 0;
  private end = 0;
  private joined: { readonly positions: Positions; readonly list: ByteList } | undefined = undefined;

  /** `entries` must be filled, and may be shared unless it has a limit. */
  constructor(entries: PrefixEntries, columnCount: number, refill: (from: Integer) => void) {
    this.entries = entries;
    this.columnCount = columnCount;
    this.refill = refill;
  }

  first(): boolean {
    return this.moveTo(0, undefined);
  }

  next(): boolean {
    return this.moveTo(this.end, undefined);
  }

  seek(target: Integer): boolean {
    if (this.rowid >= target) return true;
    const { rowids, order } = this.entries;
    let low = this.end;
    let high = low;
    for (let stride = 1; high < order.length && rowids.at(order[high]) < target; stride *= 2) {
      low = high + 1;
      high += stride;
    }
    for (high = Math.min(high, order.length); low < high; ) {
      const middle = (low + high) >> 1;
      if (rowids.at(order[middle]) < target) low = middle + 1;
      else high = middle;
    }
    charge(1);
    return this.moveTo(low, target);
  }

  countRows(): number {
    let rows = 0;
    for (let more = this.first(); more; more = this.next()) rows++;
    charge(rows >> 2);
    return rows;
  }

  list(): Uint8Array {
    const { order, bounds, lists } = this.entries;
    if (this.end - this.start === 1) {
      this.listStart = bounds[order[this.start]];
      this.listEnd = bounds[order[this.start] + 1];
      return lists.bytes;
    }
    this.joined ??= { positions: new Positions(), list: new ByteList() };
    const { positions, list } = this.joined;
    positions.count = 0;
    for (let place = this.start; place < this.end; place++) {
      positions.decode(lists.bytes, bounds[order[place]], bounds[order[place] + 1], this.columnCount, undefined);
    }
    positions.sort();
    positions.encode(list);
    this.listStart = 0;
    this.listEnd = list.length;
    return list.length === 0 ? NO_BYTES : list.bytes;
  }

  private moveTo(place: number, target: Integer | undefined): boolean {
    const { rowids, order, limit } = this.entries;
    if (place >= order.length) {
      if (limit === undefined) return false;
      this.refill(target !== undefined && target > limit ? target : successor(limit));
      return this.first();
    }
    const rowid = rowids.at(order[place]);
    let end = place + 1;
    while (end < order.length && rowids.at(order[end]) === rowid) end++;
    this.rowid = rowid;
    this.start = place;
    this.end = end;
    return true;
  }
}
