import type { Table } from "../engine/catalog/objects.ts";

const ROWID_NAMES = ["rowid", "_rowid_", "oid"];

/** A name for the rowid that no column hides, if the table has a rowid. */
export function freeRowidName({ columns, clusteredIndex }: Table): string | undefined {
  return clusteredIndex ? undefined : ROWID_NAMES.find((name) => columns.every(({ key }) => key !== name));
}
