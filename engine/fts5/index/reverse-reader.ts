import type { Integer } from "../../values/value.ts";
import { negate } from "../rowids.ts";
import { SegmentReader, UNLIMITED } from "./segment-reader.ts";

/**
 * Reads one doclist from its end. It gives each rowid negated, so that whatever is built on readers always sees
 * rowids that rise. A leaf can only be decoded forwards, so its entries are first put on a stack.
 */
export class ReverseReader extends SegmentReader {
  private readonly rowids: Integer[] = [];
  /** For each entry, where it ends and its size. */
  private readonly extents: number[] = [];
  private count = 0;
  /** The first on the current leaf. */
  private leafRowid: Integer = 0;
  /** Where the leaf's entries start, while the reader is on the last and the others are not stacked. Otherwise 0. */
  private unstackedAt = 0;

  override first(): boolean {
    if (this.termFollows || this.lastPage() <= this.termPage) return this.enterLeaf(this.at);
    return this.enterAtMost(this.lastPage(), undefined);
  }

  override next(): boolean {
    if (this.unstackedAt > 0) this.stackEntries();
    if (this.count === 0) return this.enterAtMost(this.page - 1, undefined);
    const index = --this.count;
    this.rowid = negate(this.rowids[index]);
    this.at = this.extents[2 * index];
    this.size = this.extents[2 * index + 1];
    return true;
  }

  override seek(target: Integer): boolean {
    if (this.rowid >= target) return true;
    const most = negate(target);
    if (this.leafRowid > most) {
      const hinted = this.hintedPage(most);
      if (!this.enterAtMost(hinted > 0 && hinted < this.page ? hinted : this.page - 1, most)) return false;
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

  /** Enters the last leaf up to this one that has any entries, or any whose rowid is at most `most`. */
  private enterAtMost(from: number, most: Integer | undefined): boolean {
    for (let page = from; page > this.termPage; page--) {
      const rowid = this.firstRowidOf(page);
      if (rowid !== undefined && (most === undefined || rowid <= most)) return this.enterLeaf(this.load(page));
    }
    if (from < this.termPage) return false;
    this.reloadTermPage();
    return this.enterLeaf(this.at);
  }

  /** Goes to the leaf's last entry. Often no other is wanted, since another segment has the newer rows. */
  private enterLeaf(start: number): boolean {
    if (start >= this.end) return false;
    this.readEntryAt(start);
    this.leafRowid = this.rowid;
    for (super.passBelow(UNLIMITED); this.at < this.end; super.passBelow(UNLIMITED)) super.next();
    this.rowid = negate(this.rowid);
    this.unstackedAt = start;
    return true;
  }

  /** Stacks all the leaf's entries but the last. */
  private stackEntries(): void {
    const { rowids, extents } = this;
    const capacity = rowids.length;
    let count = 0;
    for (this.readEntryAt(this.unstackedAt); this.at < this.end; super.next()) {
      rowids[count] = this.rowid;
      extents[2 * count] = this.at;
      extents[2 * count++ + 1] = this.size;
    }
    this.count = count;
    this.unstackedAt = 0;
    this.holdings.hold(24 * (rowids.length - capacity));
  }
}
