import { charge } from "../../meter.ts";
import type { Integer } from "../../values/value.ts";
import { type SegmentReader, UNLIMITED } from "./segment-reader.ts";

/** The rows that have a term, in rising order. Once a call has returned false, none may follow. */
export interface Postings {
  readonly rowid: Integer;
  /** Where the position list lies in the bytes that `list` has returned. */
  readonly listStart: number;
  readonly listEnd: number;
  first(): boolean;
  next(): boolean;
  /** Goes on to the first row that is not below the target, which may be the current one. */
  seek(target: Integer): boolean;
  list(): Uint8Array;
  /** In place of `first`: goes through all the rows. */
  countRows(): number;
}

/** One term's entries in several segments, of which the newest for each row counts. */
export class Doclist implements Postings {
  rowid: Integer = 0;
  listStart = 0;
  listEnd = 0;
  /** The first `count` have entries left, and are in the order of their rowids and then of their ages. */
  readonly readers: SegmentReader[] = [];
  private count = 0;
  private readonly keepsDeletions: boolean;

  /** A merge must keep the deletions that concern segments older than its own. */
  constructor(keepsDeletions: boolean) {
    this.keepsDeletions = keepsDeletions;
  }

  clear(): void {
    this.count = 0;
  }

  /** Adds a reader that has just reached the term. */
  include(reader: SegmentReader): void {
    this.readers[this.count++] = reader;
  }

  first(): boolean {
    const { readers, count } = this;
    this.count = 0;
    for (let index = 0; index < count; index++) {
      const reader = readers[index];
      if (!reader.first()) continue;
      let place = this.count++;
      for (; place > 0 && precedes(reader, readers[place - 1]); place--) readers[place] = readers[place - 1];
      readers[place] = reader;
    }
    return this.settle();
  }

  next(): boolean {
    const lead = this.readers[0];
    const more = lead.next();
    // Segments mostly hold separate ranges of rowids, so the same reader usually stays in the lead.
    if (
      more &&
      lead.size > 0 &&
      lead.deleted === undefined &&
      (this.count === 1 || lead.rowid < this.readers[1].rowid)
    ) {
      this.rowid = lead.rowid;
      return true;
    }
    this.place(0, more);
    return this.settle();
  }

  seek(target: Integer): boolean {
    if (this.rowid >= target) return true;
    const { readers } = this;
    while (this.count > 0 && readers[0].rowid < target) this.place(0, readers[0].seek(target));
    return this.settle();
  }

  countRows(): number {
    let rows = 0;
    for (let more = this.first(); more; more = this.next()) rows += 1 + this.passRun(UNLIMITED);
    return rows;
  }

  /** Goes over entries that follow the current one on its leaf and all count, and returns how many. `next` must follow. */
  passRun(mostBytes: number): number {
    const { readers } = this;
    const lead = readers[0];
    return lead.deleted === undefined ? lead.passBelow(this.count > 1 ? readers[1].rowid : UNLIMITED, mostBytes) : 0;
  }

  list(): Uint8Array {
    const lead = this.readers[0];
    const bytes = lead.list();
    this.listStart = lead.listStart;
    this.listEnd = lead.listStart + lead.size;
    return bytes;
  }

  /** Moves a reader that has advanced to its place in the order, or drops it if it has no more entries. */
  private place(index: number, more: boolean): void {
    const { readers } = this;
    const reader = readers[index];
    let place = index;
    for (; place + 1 < this.count && (!more || precedes(readers[place + 1], reader)); place++) {
      readers[place] = readers[place + 1];
    }
    readers[place] = reader;
    if (!more) this.count--;
    if (place > 16) charge(place >> 4);
  }

  /** Passes over the entries that do not count. */
  private settle(): boolean {
    const { readers } = this;
    while (this.count > 0) {
      const lead = readers[0];
      while (this.count > 1 && readers[1].rowid === lead.rowid) {
        // A deletion must outlast the entry that it hides. That entry may hide an older one without saying so, since
        // SQLite drops the flag when it merges a new entry over a deletion.
        lead.replaces ||= readers[1].replaces;
        this.place(1, readers[1].next());
      }
      const counts = lead.size > 0 || (this.keepsDeletions && lead.replaces);
      if (counts && lead.deleted?.has(lead.storedRowid()) !== true) {
        this.rowid = lead.rowid;
        return true;
      }
      this.place(0, lead.next());
    }
    return false;
  }
}

function precedes(left: SegmentReader, right: SegmentReader): boolean {
  return left.rowid < right.rowid || (left.rowid === right.rowid && left.age < right.age);
}
