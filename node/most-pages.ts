import type { DiskFile } from "./disk.ts";

/** SQLite allows as much for pages that are never written, such as the one with the locks. */
const UNWRITTEN_BYTES = 65536;

/**
 * The most pages that a database can have, since each is in its file or in the journal or log beside it. A damaged
 * count may be far greater, and to believe it would stretch the file to terabytes.
 */
export function mostPagesIn(database: DiskFile, beside: DiskFile, pageSize: number): number {
  return Math.ceil((database.facts().size + beside.facts().size + UNWRITTEN_BYTES) / pageSize);
}
