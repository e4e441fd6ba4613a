import type { Integer, Value } from "../values/value.ts";
import { PAGE_NUMBER_SIZE, TABLE_INTERIOR } from "./cell.ts";
import { Cursor, IN_GAP, NOWHERE, ON_ENTRY, PARKED, type Payload } from "./cursor.ts";
import { UNREAD } from "./entry-reader.ts";
import type { Node } from "./node.ts";
import { freeOverflow } from "./overflow.ts";
import { readRowid, skipVarint } from "./varint.ts";

/** A cursor on a tree whose keys are rowids. Its entries are all on leaves. */
export class TableCursor extends Cursor {
  private savedRowid: Integer = 0;
  /** The pager's count of reshapes when the path was last known to be right. */
  private shape = -1;

  constructor() {
    super(TABLE_INTERIOR);
  }

  /** Of the current row, even if that has since been deleted. */
  rowid(): Integer {
    return this.state === ON_ENTRY ? leafRowid(this.node, this.index) : this.savedRowid;
  }

  seek(rowid: Integer): boolean {
    if (!this.searchNearby(rowid)) this.searchFromRoot(rowid);
    return this.state === ON_ENTRY;
  }

  seekAtLeast(rowid: Integer): boolean {
    return this.seek(rowid) || this.leaveGapForwards();
  }

  seekAtMost(rowid: Integer): boolean {
    return this.seek(rowid) || this.leaveGapBackwards();
  }

  /** Undefined if the table is empty. It moves the cursor to the last row. */
  maxRowid(): Integer | undefined {
    if (this.state === ON_ENTRY && this.index === this.node.count - 1 && this.onRightEdge()) return this.rowid();
    return this.last() ? this.rowid() : undefined;
  }

  /** Inserts or overwrites a row, and leaves the cursor on it. */
  put(rowid: Integer, values: readonly Value[]): void {
    this.putPayload(rowid, values);
  }

  /** Like `put`, for a record that is already encoded. */
  putRecord(rowid: Integer, record: Uint8Array): void {
    this.putPayload(rowid, record);
  }

  delete(): void {
    if (!this.onEntry()) return;
    const { pager } = this;
    pager.beginChange(this.root, this);
    this.saveKey();
    freeOverflow(pager, this.node, this.index);
    if (this.removeFromLeaf()) this.state = IN_GAP;
    else this.lose();
  }

  override park(): void {
    if (this.state !== PARKED) this.shape = this.pager.reshapes;
    super.park();
  }

  protected saveKey(): void {
    this.savedRowid = this.rowid();
  }

  protected findSavedKey(): void {
    this.seek(this.savedRowid);
  }

  private putPayload(rowid: Integer, payload: Payload): void {
    const placed = (this.state === ON_ENTRY || this.state === IN_GAP) && this.rowid() === rowid;
    if (!placed) this.seek(rowid);
    this.savedRowid = rowid;
    if (!this.store(rowid, payload)) this.lose();
  }

  /** Parks after a balance of its own, which has spoilt the path. */
  private lose(): void {
    this.state = PARKED;
    this.shape = -1;
  }

  /** Looks on the current leaf, if the rowid can be nowhere else. */
  private searchNearby(rowid: Integer): boolean {
    const { node } = this;
    if (this.state === NOWHERE) return false;
    if (this.state === PARKED) {
      const { pager } = this;
      if (this.shape !== pager.reshapes) return false;
      node.load(node.page, pager.read(node.page), pager.usableSize);
      this.hold();
    }
    if (node.count === 0 || !node.leaf) return false;
    if (rowid > leafRowid(node, node.count - 1)) {
      if (!this.onRightEdge()) return false;
      this.settle(rowid, node.count, false);
      return true;
    }
    if (rowid < leafRowid(node, 0)) return false;
    this.searchLeaf(rowid);
    return true;
  }

  private searchFromRoot(rowid: Integer): void {
    const { node } = this;
    this.enterRoot();
    while (!node.leaf) this.descend(childSlot(node, rowid));
    this.searchLeaf(rowid);
  }

  private searchLeaf(rowid: Integer): void {
    const { node } = this;
    let low = 0;
    let high = node.count;
    let middle = 0;
    while (low < high) {
      const found = leafRowid(node, middle);
      if (found === rowid) {
        this.settle(rowid, middle, true);
        return;
      }
      if (found < rowid) low = middle + 1;
      else high = middle;
      // Rowids mostly come without gaps, so the distance from the first one is the best second guess.
      const guesses = middle === 0 && typeof rowid === "number" && typeof found === "number";
      middle = guesses ? Math.min(rowid - found, high - 1) | 0 : (low + high) >> 1;
    }
    this.settle(rowid, low, false);
  }

  private settle(rowid: Integer, index: number, found: boolean): void {
    this.index = index;
    this.parsed = UNREAD;
    this.state = found ? ON_ENTRY : IN_GAP;
    if (!found) this.savedRowid = rowid;
  }
}

function leafRowid(node: Node, index: number): Integer {
  const { bytes } = node;
  const cell = node.cell(index);
  return readRowid(bytes, bytes[cell] < 0x80 ? cell + 1 : skipVarint(bytes, cell));
}

/** The first child whose rowids reach up to this one. */
function childSlot(node: Node, rowid: Integer): number {
  let low = 0;
  let high = node.count;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (readRowid(node.bytes, node.cell(middle) + PAGE_NUMBER_SIZE) < rowid) low = middle + 1;
    else high = middle;
  }
  return low;
}
