// A pull reads old versions at a cursor's word, so cursors are signed: a caller cannot name a version of its choice.
import { sign, verify } from "hono/jwt";
import type { SyncRow } from "../../formats/sync/messages.ts";

/** A state of the database as one caller sees it. */
export interface Standpoint {
  readonly version: number;
  /** Digests: of what decides which rows the caller sees, and of the schema that it is sent. */
  readonly rights: string;
  readonly schema: string;
}

/** Where the next page starts. */
export interface Place {
  /** How many tables are done. */
  readonly table: number;
  /** How many of the next one's changed keys are done. */
  readonly keys: number;
  /** If it is sent whole: the last row sent, by the columns that order it. */
  readonly after: SyncRow | null;
}

export interface Cursor {
  /** What the device holds. */
  readonly held: Standpoint | null;
  /** In the middle of a pull: what the device will hold, and which tables it was told to reload. */
  readonly paging: { readonly goal: Standpoint; readonly place: Place; readonly reloaded: readonly number[] } | null;
}

const ALGORITHM = "HS256";
const NOTHING_HELD: Cursor = { held: null, paging: null };

export function sealCursor(cursor: Cursor, secret: string): Promise<string> {
  return sign({ ...cursor }, secret, ALGORITHM);
}

/** A cursor that this database did not make counts as none. It may come from a deleted one of the same name. */
export async function openCursor(text: string | null, secret: string | null): Promise<Cursor> {
  if (text === null || secret === null) return NOTHING_HELD;
  return verify(text, secret, ALGORITHM).then(
    (payload) => payload as unknown as Cursor,
    () => NOTHING_HELD,
  );
}
