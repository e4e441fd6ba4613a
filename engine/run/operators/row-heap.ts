import type { Value } from "../../values/value.ts";

/** A binary heap of rows, with the least on top. */
export class RowHeap {
  rows: Value[][] = [];
  private readonly compare: (left: Value[], right: Value[]) => number;

  constructor(compare: (left: Value[], right: Value[]) => number) {
    this.compare = compare;
  }

  push(row: Value[]): void {
    const { rows, compare } = this;
    let at = rows.length;
    for (let parent = (at - 1) >> 1; at > 0 && compare(row, rows[parent]) < 0; parent = (at - 1) >> 1) {
      rows[at] = rows[parent];
      at = parent;
    }
    rows[at] = row;
  }

  pop(): Value[] | undefined {
    const [top] = this.rows;
    const last = this.rows.pop();
    if (last !== undefined && this.rows.length > 0) this.replaceTop(last);
    return top;
  }

  replaceTop(row: Value[]): void {
    const { rows, compare } = this;
    let at = 0;
    for (let child = 1; child < rows.length; child = 2 * at + 1) {
      if (child + 1 < rows.length && compare(rows[child + 1], rows[child]) < 0) child++;
      if (compare(rows[child], row) >= 0) break;
      rows[at] = rows[child];
      at = child;
    }
    rows[at] = row;
  }
}
