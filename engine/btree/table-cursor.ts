import { readRowid, skipVarint } from "../bytes/varint.ts";
import type { Pager } from "../pager/pager.ts";
import type { PageNumber } from "../store/page-store.ts";
import type { Integer, Value } from "../values/value.ts";
import { PAGE_NUMBER_SIZE, TABLE_INTERIOR } from "./cell.ts";
import { Cursor, IN_GAP, NOWHERE, ON_ENTRY, PARKED, type Payload } from "./cursor.ts";
import { UNREAD } from "./entry-reader.ts";
import type { Node } from "./node.ts";
import { freeOverflow } from "./overflow.ts";

/** On a page with fewer keys, a guess saves nothing over halving. */
const MANY_KEYS = 16;

/** A cursor on a tree whose keys are rowids. Its entries are all on leaves. */
export class TableCursor extends Cursor {
  private savedRowid: Integer = 0;
  /** The pager's count of reshapes when the path was last known to be right. */
  private shape = -1;
  /** What the last descent learnt: while the pager's reshapes are `spanShape`, `spanPage` owns (floor, ceiling]. */
  private spanPage: PageNumber = 0;
  private spanShape = -1;
  private floor: Integer | undefined = undefined;
  private ceiling: Integer | undefined = undefined;

  constructor() {
    super(TABLE_INTERIOR);
  }

  override open(pager: Pager, root: PageNumber): void {
    super.open(pager, root);
    this.spanPage = 0;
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

  protected compareWithSavedKey(): number {
    const rowid = this.rowid();
    return rowid > this.savedRowid ? 1 : rowid < this.savedRowid ? -1 : 0;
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
    if (this.state === NOWHERE) return false;
    const { node, pager } = this;
    if (this.state === PARKED) {
      if (this.shape !== pager.reshapes) return false;
      node.load(node.page, pager.read(node.page), pager.usableSize);
      this.hold();
    }
    if (node.count === 0 || !node.leaf) return false;
    if (this.onRightEdge() && rowid > leafRowid(node, node.count - 1)) {
      this.settle(rowid, node.count, false);
    } else if (node.page === this.spanPage && pager.reshapes === this.spanShape) {
      const { floor, ceiling } = this;
      if ((floor !== undefined && rowid <= floor) || (ceiling !== undefined && rowid > ceiling)) return false;
      this.searchLeaf(rowid, floor);
    } else {
      if (rowid < leafRowid(node, 0) || rowid > leafRowid(node, node.count - 1)) return false;
      this.searchLeaf(rowid, undefined);
    }
    return true;
  }

  private searchFromRoot(rowid: Integer): void {
    const { node } = this;
    this.spanPage = 0;
    this.floor = undefined;
    this.ceiling = undefined;
    this.enterRoot();
    while (!node.leaf) {
      const slot = childSlot(node, rowid);
      if (slot > 0) this.floor = dividerRowid(node, slot - 1);
      if (slot < node.count) this.ceiling = dividerRowid(node, slot);
      this.descend(slot);
    }
    this.spanPage = node.page;
    this.spanShape = this.pager.reshapes;
    this.searchLeaf(rowid, this.floor);
  }

  /** Rowids mostly come without gaps, so the distance from the one before the leaf is the first guess. */
  private searchLeaf(rowid: Integer, floor: Integer | undefined): void {
    const { node } = this;
    let low = 0;
    let high = node.count;
    let middle = high >> 1;
    if (high > 0 && typeof rowid === "number") {
      const distance = typeof floor === "number" ? rowid - floor - 1 : rowid - Number(leafRowid(node, 0));
      if (distance >= 0 && distance < high) middle = distance | 0;
    }
    for (; low < high; middle = (low + high) >> 1) {
      const found = leafRowid(node, middle);
      if (found === rowid) {
        this.settle(rowid, middle, true);
        return;
      }
      if (found < rowid) low = middle + 1;
      else high = middle;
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

function dividerRowid(node: Node, index: number): Integer {
  return readRowid(node.bytes, node.cell(index) + PAGE_NUMBER_SIZE);
}

/** The first child whose rowids reach up to this one. It looks first where evenly spread keys would have it. */
function childSlot(node: Node, rowid: Integer): number {
  let low = 0;
  let high = node.count;
  if (high > MANY_KEYS) {
    const first = dividerRowid(node, 0);
    const last = dividerRowid(node, high - 1);
    if (rowid > last) return high;
    if (rowid <= first) return 0;
    if (typeof rowid === "number" && typeof first === "number" && typeof last === "number") {
      const guess = (((rowid - first) / (last - first)) * (high - 1)) | 0;
      if (guess > 0 && dividerRowid(node, guess - 1) < rowid) low = guess;
      if (guess + 2 < high && dividerRowid(node, guess + 2) >= rowid) high = guess + 2;
    }
  }
  while (low < high) {
    const middle = (low + high) >> 1;
    if (dividerRowid(node, middle) < rowid) low = middle + 1;
    else high = middle;
  }
  return low;
}
