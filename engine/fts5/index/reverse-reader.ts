import type { Integer } from "../../values/value.ts";
import { negate } from "../rowids.ts";
import { SegmentReader } from "./segment-reader.ts";

/**
 * Reads one doclist from its end. It gives each rowid negated, so that whatever is built on readers always sees
 * rowids that rise. A leaf can only be decoded forwards, so its entries are first put on a stack.
 */
export class ReverseReader extends SegmentReader {
  private readonly rowids: Integer[] = [];
  /** For each entry, where it ends and its size. */
  private readonly extents: number[] = [];
  private count = 0;

  override first(): boolean {
    if (this.termFollows || this.lastPage() <= this.termPage) {
      this.stackEntries(this.at);
      return this.next();
    }
    return this.loadAtMost(this.lastPage(), undefined) && this.next();
  }

  override next(): boolean {
    if (this.count === 0 && !this.loadAtMost(this.page - 1, undefined)) return false;
    const index = --this.count;
    this.rowid = negate(this.rowids[index]);
    this.at = this.extents[2 * index];
    this.size = this.extents[2 * index + 1];
    return true;
  }

  override seek(target: Integer): boolean {
    if (this.rowid >= target) return true;
    const most = negate(target);
    if (this.rowids[0] > most) {
      const hinted = this.hintedPage(most);
      const from = hinted > 0 && hinted < this.page ? hinted : this.page - 1;
      if (!this.loadAtMost(from, most) || !this.next()) return false;
    }
    while (this.rowid < target) if (!this.next()) return false;
    return true;
  }

  override passBelow(): number {
    return 0;
  }

  override storedRowid(): Integer {
    return negate(this.rowid);
  }

  /** Stacks the entries of the last leaf up to this one that has any, or any whose rowid is at most `most`. */
  private loadAtMost(from: number, most: Integer | undefined): boolean {
    for (let page = from; page > this.termPage; page--) {
      const rowid = this.firstRowidOf(page);
      if (rowid === undefined || (most !== undefined && rowid > most)) continue;
      this.stackEntries(this.load(page));
      return true;
    }
    if (from < this.termPage) return false;
    this.reloadTermPage();
    this.stackEntries(this.at);
    return this.count > 0;
  }

  private stackEntries(start: number): void {
    const { rowids, extents } = this;
    const capacity = rowids.length;
    let count = 0;
    if (start < this.end) {
      for (this.readEntryAt(start); ; super.next()) {
        rowids[count] = this.rowid;
        extents[2 * count] = this.at;
        extents[2 * count++ + 1] = this.size;
        if (this.at >= this.end) break;
      }
    }
    this.count = count;
    this.holdings.hold(24 * (rowids.length - capacity));
  }
}
