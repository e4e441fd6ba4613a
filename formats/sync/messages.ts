// What a replica and the server say to each other. docs/sync.md describes it.

/** Every request names it, so that a later format can be served beside this one. */
export const PROTOCOL = 1;
export const MAX_PUSHED_TRANSACTIONS = 100;
/** The code of a refusal which says that another copy of the device has used the transaction's number. */
export const OUTCOME_UNKNOWN = "outcome_unknown";

export type SyncValue =
  null | number | string | { readonly int: string } | { readonly real: string } | { readonly blob: string };

export type SyncRow = readonly SyncValue[];

/** The id stays through renames and rebuilds. A later table or column has a greater one. */
export interface Named {
  readonly id: number;
  readonly name: string;
}

export interface TableShape extends Named {
  /** Without the generated ones, and with the rowid at the end if there is no primary key. */
  readonly columns: readonly Named[];
  /** Places in `columns`. */
  readonly key: readonly number[];
}

export interface SchemaObject {
  readonly kind: "table" | "index" | "view" | "trigger";
  readonly name: string;
  readonly sql: string;
}

/** What one caller sees of the schema. */
export interface ReplicaSchema {
  readonly objects: readonly SchemaObject[];
  readonly tables: readonly TableShape[];
  readonly newestId: number;
  /** Whether the device holds every parent row, and so can check foreign keys. */
  readonly checksForeignKeys: boolean;
  /** What `auth(name)` gives. */
  readonly claims: readonly (readonly [string, SyncValue])[];
}

export interface Change {
  readonly kind: "insert" | "update" | "delete";
  /** A place in the transaction's `tables`. */
  readonly table: number;
  /** Of the row before the change, or of the inserted row. */
  readonly key: SyncRow;
  /** Places in the table's `columns`: all for an insert, the changed ones for an update, none for a delete. */
  readonly columns: readonly number[];
  /** For an update, the old values of `columns`. */
  readonly before: SyncRow;
  readonly after: SyncRow;
  /** For an insert, those of `columns` that hold just their default, and so may be dropped with nothing lost. */
  readonly defaults: readonly number[];
}

/** Changes, with the shapes that their tables had when they were made. */
export interface ChangeSet {
  readonly newestId: number;
  readonly tables: readonly TableShape[];
  readonly changes: readonly Change[];
}

export interface PushedTransaction extends ChangeSet {
  /** Grows with each transaction of a device. */
  readonly number: number;
  /** Random, to tell apart two copies of a device that use one number. */
  readonly nonce: string;
  /** Asks for a `conflict` where a column no longer has its `before` value. */
  readonly reportsConflicts: boolean;
}

export interface PushRequest {
  readonly protocol: typeof PROTOCOL;
  readonly device: string;
  readonly transactions: readonly PushedTransaction[];
}

export interface Refused {
  readonly kind: "refused";
  readonly code: string;
  readonly message: string;
}

/** Nothing was applied, and the transaction is to be sent again. */
export interface Conflicted {
  readonly kind: "conflict";
  /** A place in `changes`. */
  readonly change: number;
  /** What the server has in that change's `columns`. */
  readonly current: SyncRow;
}

export interface PushAnswer {
  /** How many of the transactions, from the first on, have been applied, now or earlier. */
  readonly applied: number;
  /** What became of the next one. Those after it were not looked at. */
  readonly stop: Refused | Conflicted | null;
}

export interface PullRequest {
  readonly protocol: typeof PROTOCOL;
  readonly cursor: string | null;
}

export interface TableRows {
  readonly table: string;
  /** Keys, to be removed before `rows` are stored. */
  readonly removed: SyncRow[];
  readonly rows: SyncRow[];
}

export interface PullStart {
  /** Null if the device has it already. */
  readonly schema: ReplicaSchema | null;
  /** The tables that are sent whole. */
  readonly reloaded: readonly string[];
  /** The greatest rowid that is taken, in the tables where the device may not hold its row. */
  readonly rowids: readonly (readonly [table: string, rowid: number])[];
}

export interface PullAnswer {
  /** On a first page. If it comes later, the pull has begun again and the earlier pages are void. */
  readonly start: PullStart | null;
  readonly tables: readonly TableRows[];
  readonly cursor: string;
  readonly more: boolean;
}
