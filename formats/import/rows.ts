import type { Column, Table } from "../../engine/schema.ts";
import { sameName } from "../../engine/sql-text.ts";
import type { Value } from "../../engine/values.ts";
import type { ColumnType, ImportOptions } from "./options.ts";

/** A pass over the rows pauses after this many. */
export const ROWS_PER_STEP = 256;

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

/** An exact match comes first. `First Name` also finds `first_name`. */
export function findNamed<Named extends { readonly name: string }>(
  all: readonly Named[],
  name: string,
): Named | undefined {
  const loose = (text: string): string => headerKey(text).replace(/[ _-]/g, "");
  return (
    all.find((it) => sameName(it.name, name)) ??
    all.find((it) => headerKey(it.name) === headerKey(name)) ??
    all.find((it) => loose(it.name) === loose(name))
  );
}

export function findColumn(table: Table | undefined, name: string): Column | undefined {
  return table && findNamed(table.columns, name);
}

/** The type that the option "types" gives to a column of the file. */
export function askedType({ types = [] }: ImportOptions, name: string): ColumnType | undefined {
  return (findNamed(types, name) ?? types.find((it) => it.name === "*"))?.type;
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
