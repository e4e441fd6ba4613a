import { charge } from "../../meter.ts";
import type { Integer } from "../../values/value.ts";
import type { Holdings } from "../budget.ts";
import { discard, grown } from "../bytes.ts";
import { RowidList } from "../rowids.ts";

const ROW_SIZE = 32;

/** A row's place in the order: a lower score comes first, and then a lower rowid. */
export interface Place {
  readonly score: number;
  readonly rowid: Integer;
}

/**
 * Gives rows in the order of their scores. It sorts only as far as rows are taken, since most searches want the first
 * few. If the rows do not all fit in memory it keeps the best, and the caller offers all again for the rest.
 */
export class Ranking {
  /** Whether some rows were dropped. */
  isPartial = false;
  private readonly holdings: Holdings;
  private readonly capacity: number;
  private readonly after: Place | undefined;
  private readonly rowids: RowidList = new RowidList();
  private scores: Float64Array = new Float64Array(8);
  /** Rows with this score or a worse one are dropped. */
  private cutoff = Infinity;
  /** Numbers of rows. The first `left` are a heap with the best at the top. */
  private heap: Int32Array = new Int32Array(0);
  private left = 0;

  /** It passes over the rows up to `after`. */
  constructor(holdings: Holdings, after: Place | undefined) {
    this.holdings = holdings;
    this.capacity = Math.max(16, Math.floor(holdings.statement.workMemory / ROW_SIZE));
    this.after = after;
  }

  /** Rowids must rise from one call to the next. */
  offer(score: number, rowid: Integer): void {
    const { after, rowids } = this;
    if (this.isPartial && score >= this.cutoff) return;
    if (after !== undefined && (score < after.score || (score === after.score && rowid <= after.rowid))) return;
    if (rowids.length === this.scores.length) {
      this.holdings.hold(ROW_SIZE * Math.min(rowids.length, this.capacity - rowids.length));
      this.scores = grown(this.scores, 0);
    }
    this.scores[rowids.length] = score;
    rowids.push(rowid);
    if (rowids.length === this.capacity) this.dropWorseHalf();
  }

  /** Must come between the last `offer` and the first `take`. */
  finish(): void {
    const count = this.rowids.length;
    discard(this.heap);
    this.heap = new Int32Array(count);
    this.left = count;
    for (let row = 0; row < count; row++) this.heap[row] = row;
    for (let place = (count >> 1) - 1; place >= 0; place--) this.sink(place);
  }

  take(): Place | undefined {
    if (this.left === 0) return undefined;
    const row = this.pop();
    return { score: this.scores[row], rowid: this.rowids.at(row) };
  }

  release(): void {
    this.rowids.release();
    discard(this.scores);
    discard(this.heap);
  }

  private pop(): number {
    const { heap } = this;
    const row = heap[0];
    heap[0] = heap[--this.left];
    this.sink(0);
    charge(2);
    return row;
  }

  private precedes(left: number, right: number): boolean {
    const { scores } = this;
    return scores[left] < scores[right] || (scores[left] === scores[right] && left < right);
  }

  private sink(from: number): void {
    const { heap, left } = this;
    const row = heap[from];
    let place = from;
    for (let child = 2 * place + 1; child < left; child = 2 * place + 1) {
      if (child + 1 < left && this.precedes(heap[child + 1], heap[child])) child++;
      if (!this.precedes(heap[child], row)) break;
      heap[place] = heap[child];
      place = child;
    }
    heap[place] = row;
  }

  private dropWorseHalf(): void {
    const { rowids, scores } = this;
    const sorted = scores.slice(0, rowids.length).sort();
    const keep = rowids.length >> 1;
    const cutoff = sorted[keep - 1];
    let ties = keep - sorted.indexOf(cutoff);
    discard(sorted);
    charge(2 * rowids.length);
    let kept = 0;
    for (let row = 0; row < rowids.length; row++) {
      if (scores[row] > cutoff || (scores[row] === cutoff && ties-- <= 0)) continue;
      scores[kept] = scores[row];
      rowids.set(kept++, rowids.at(row));
    }
    rowids.length = kept;
    this.cutoff = cutoff;
    this.isPartial = true;
  }
}
