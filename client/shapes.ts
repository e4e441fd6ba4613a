// The bodies that the service takes and answers, apart from those of SQL.

export interface DatabaseEntry {
  readonly name: string;
  readonly schema: string | null;
  /** In ISO 8601. */
  readonly createdAt: string;
}

export interface DatabasePage {
  readonly databases: DatabaseEntry[];
  /** The `after` of the following page, or null on the last. */
  readonly next: string | null;
}

export interface DatabaseSettings {
  /** The tables that anyone may read through REST, with no token. */
  readonly public?: readonly string[];
}

export interface DatabaseFacts extends DatabaseEntry, DatabaseSettings {
  /** Grows with each commit. */
  readonly version: number;
  readonly pageSize: number;
  readonly sizeBytes: number;
}

export interface DatabaseOrigin {
  readonly schema?: string | undefined;
  /** Makes it a fork of another database. */
  readonly from?: { readonly db: string; readonly version?: number | undefined } | undefined;
}

export type RestorePoint = { readonly version: number } | { readonly time: string | Date };

export interface TokenRequest {
  readonly access: "read" | "write" | "owner";
  readonly tables?: readonly string[] | undefined;
  readonly claims?: Readonly<Record<string, unknown>> | undefined;
  /** In seconds. */
  readonly expiresIn?: number | undefined;
}

export interface IssuedToken {
  readonly token: string;
}

/** SQL conditions, in which `auth('name')` reads a claim. */
export interface Policy {
  readonly using: string;
  readonly check?: string | null | undefined;
}

export interface Migration {
  readonly name: string;
  readonly sql: string;
}

export type JsonObject = Record<string, unknown>;
