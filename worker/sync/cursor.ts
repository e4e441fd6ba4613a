// A pull reads old versions at a cursor's word, so cursors are signed: a caller cannot name a version of its choice.
import { sign, verify } from "hono/jwt";
import type { ReplicaSchema, SyncRow } from "../../formats/sync/messages.ts";

export type ClaimList = ReplicaSchema["claims"];

/** A subset that has been checked. */
export interface HeldSubset {
  /** Folded. */
  readonly table: string;
  /** Empty if the subset no longer compiles, so that the device holds the table whole. */
  readonly sql: string;
  readonly values: SyncRow;
  /** Of what `sql` meant then, with the policies of the tables that it reads. */
  readonly fingerprint: string;
}

/** A state of the database as one device sees it. From this the server can work out again which rows the device has. */
export interface Standpoint {
  readonly version: number;
  /** Digests: of each table with its policy, of the schema that the device is sent, and of its token. */
  readonly tables: string;
  readonly schema: string;
  readonly token: string;
  readonly subject: string | undefined;
  /** Those that a policy or a subset reads. */
  readonly claims: ClaimList;
  /** Present if a policy or a subset reads the clock. */
  readonly time: number | undefined;
  readonly subsets: readonly HeldSubset[];
}

/** Where the next page starts. */
export interface Place {
  /** How many tables are done. */
  readonly table: number;
  /** How many of the next one's changed keys are done. */
  readonly keys: number;
  /** A digest of the list in which `keys` counts. */
  readonly list?: string | undefined;
  /** If its rows are being walked: the last one, by the columns that order them. */
  readonly after: SyncRow | null;
}

/** A pull that has more pages. Tables are known by their places in the caller's view. */
export interface Paging<Goal = Standpoint> {
  /** What the device will hold. */
  readonly goal: Goal;
  readonly place: Place;
  /** The tables that are sent whole, and those in which unchanged rows may have entered or left the view. */
  readonly reloaded: readonly number[];
  readonly shifted?: readonly number[];
}

export interface Cursor<Point = Standpoint> {
  /** What the device holds. */
  readonly held: Point | null;
  readonly paging: Paging<Point> | null;
}

/** As release 0.1.0 wrote it. */
export interface ReleasedStandpoint {
  readonly version: number;
  readonly rights: string;
  readonly schema: string;
}

export type AnyCursor = Cursor<Standpoint | ReleasedStandpoint>;

const ALGORITHM = "HS256";
const NOTHING_HELD: Cursor = { held: null, paging: null };

/** Importing the key takes as long as signing with it, so a tenant keeps it. */
export function cursorKey(secret: string): Promise<CryptoKey> {
  const algorithm = { name: "HMAC", hash: "SHA-256" };
  return crypto.subtle.importKey("raw", new TextEncoder().encode(secret), algorithm, false, ["sign", "verify"]);
}

export function sealCursor(cursor: Cursor, key: CryptoKey): Promise<string> {
  return sign({ ...cursor }, key, ALGORITHM);
}

/** A cursor that this database did not make counts as none. It may come from a deleted one of the same name. */
export async function openCursor(text: string | null, key: CryptoKey | undefined): Promise<AnyCursor> {
  if (text === null || key === undefined) return NOTHING_HELD;
  return verify(text, key, ALGORITHM).then(
    (payload) => payload as unknown as AnyCursor,
    () => NOTHING_HELD,
  );
}
