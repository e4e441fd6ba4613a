import type { Value } from "../../engine/values/value.ts";

/** `undefined` is a cell that the row leaves out, so that its column's default applies. */
export type Cell = Value | undefined;

/** One pass over the rows of a file, in any format. */
export interface RowReader {
  /** The name of each cell, or "" where it has none. In JSON it grows as rows bring new keys. */
  readonly names: readonly string[];
  /** The line on which the last row starts. */
  readonly line: number;
  /** The next row, which may be shorter than `names` and is the caller's to change. */
  next(): Cell[] | undefined;
}

/** The form in which a header is compared with the name of a column. */
export function headerKey(name: string): string {
  return cleanName(name).normalize("NFC").toLowerCase();
}

export function cleanName(name: string): string {
  return name.replace(/\s+/g, " ").trim();
}

export function numberedNames(count: number): string[] {
  return Array.from({ length: count }, (_, index) => `column${index + 1}`);
}

export function isBlank(cell: Cell): boolean {
  return cell === null || cell === undefined || (typeof cell === "string" && cell.trim() === "");
}
