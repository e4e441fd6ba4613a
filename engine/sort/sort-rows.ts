import { compareRows, type Row, type SortColumn } from "./sort-order.ts";

/** The rows in order. Rows with equal keys stay as they came. */
export function sortRows(rows: Row[], order: readonly SortColumn[]): Row[] {
  return rows.sort((left, right) => compareRows(left, right, order));
}
