// What a replica and the server say to each other. docs/sync.md describes it.

/** What this release's replicas speak. Every request names its protocol, and is answered in the same one. */
export const PROTOCOL = 2;
/** What the server speaks. Apps in the field keep their release, so none is ever taken away. */
export const PROTOCOLS = [1, PROTOCOL] as const;
export type Protocol = (typeof PROTOCOLS)[number];
export const MAX_PUSHED_TRANSACTIONS = 100;
/** The code of the error for a message in any other. */
export const UNSUPPORTED_PROTOCOL = "unsupported_protocol";
/** The code of a refusal which says that the server no longer knows whether it has applied the transaction. */
export const OUTCOME_UNKNOWN = "outcome_unknown";

/** For a transaction that names a row of a preview which did not come true. */
export function previewRefusal(table: string): Refused {
  const message = `It builds on a row that a trigger or an upsert made in "${table}". On the server, its key may be another row's.`;
  return { kind: "refused", code: "preview_differs", message };
}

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

/** A full-text index, which the device fills from its own rows. */
export interface SearchDefinition {
  readonly name: string;
  /** In the order in which to create them: its virtual table first, and a trigger last. */
  readonly objects: readonly SchemaObject[];
  /** The names of the tables that may come with the virtual table. */
  readonly shadows: readonly string[];
}

/** What one caller sees of the schema. */
export interface ReplicaSchema {
  readonly objects: readonly SchemaObject[];
  /** New in protocol 2, and absent if there are none. */
  readonly searches?: readonly SearchDefinition[] | undefined;
  readonly tables: readonly TableShape[];
  readonly newestId: number;
  /** Whether the device holds every parent row, and so can check foreign keys. */
  readonly checksForeignKeys: boolean;
  /** What `auth(name)` gives. */
  readonly claims: readonly (readonly [string, SyncValue])[];
}

/** The optional fields here and below are new in protocol 2. */
export interface Change {
  readonly kind: "insert" | "update" | "delete";
  /** A place in the transaction's `tables`. */
  readonly table: number;
  /** Of the row before the change, or of the inserted row. */
  readonly key: SyncRow;
  /** Places in the table's `columns`: all for an insert, the assigned ones for an update, none for a delete. */
  readonly columns: readonly number[];
  /** For an update, the old values of `columns`. */
  readonly before: SyncRow;
  readonly after: SyncRow;
  /** For an update or a delete in a table with no primary key, the whole row as it was. Else it is empty. */
  readonly row: SyncRow;
  /** For an insert, those of `columns` that hold just their default, and so may be dropped with nothing lost. */
  readonly defaults: readonly number[];
  /** For an update, those of `columns` that are counters: `after` less `before` is added to what the row holds. */
  readonly adds?: readonly number[];
  /** For an update: the app's counters that the device could not find in its schema, and that may be among `columns`. */
  readonly counters?: readonly SoughtCounter[];
  /** For an update that an upsert made: what to insert if the row has gone. */
  readonly orInsert?: ProposedRow;
  /** For a delete: the counters that were read to decide on it. The row must still hold these values. */
  readonly expects?: PlacedValues;
  /** For an update: its other columns must still hold `before`, because a conflict rule has chosen `after` for that. */
  readonly isGuarded?: boolean;
  /** For a delete: REPLACE made it to clear the way for another row, and on the device it took no child row along. */
  readonly isReplaced?: boolean;
  /** For an insert: a place in the transaction's `merges`, which says what to do if another row is in the way. */
  readonly merge?: number;
  /** Beside `merge`: the device chose the key as the next free rowid, so another row with that key is a stranger. */
  readonly isNumbered?: boolean;
}

/** A counter by its folded names. A null `table` stands for that of the change. */
export interface SoughtCounter {
  readonly table: string | null;
  readonly column: string;
}

export interface PlacedValues {
  /** Places in the table's `columns`. */
  readonly columns: readonly number[];
  readonly values: SyncRow;
}

/** The row that an upsert offered, in the columns that it names. */
export interface ProposedRow extends PlacedValues {
  /** A place in the transaction's `merges`, unless the statement's clauses cannot travel. */
  readonly merge?: number | undefined;
}

/** What an INSERT statement says about conflicts. */
export interface Merge {
  /** Its ON CONFLICT clauses, with a `?` for each of `values`. Null stands for OR REPLACE. */
  readonly clause: string | null;
  /** The name by which the clauses know the table. */
  readonly alias: string;
  readonly values: SyncRow;
}

/** Changes, with the shapes that their tables had when they were made. */
export interface ChangeSet {
  readonly newestId: number;
  readonly tables: readonly TableShape[];
  readonly changes: readonly Change[];
  readonly merges?: readonly Merge[];
}

/** The rows of one table to which triggers and cascades gave a key on the device. */
export interface Preview {
  /** A place in the transaction's `tables`. */
  readonly table: number;
  /** Places in the table's `columns`: its key, and any others that are to be compared. */
  readonly columns: readonly number[];
  /** Null if they are too many to compare. */
  readonly rows: readonly SyncRow[] | null;
  /** Whether the engine chose a key, as the next free rowid. */
  readonly isNumbered: boolean;
  /** Whether the transaction's own changes name one of the rows. */
  readonly isNeeded: boolean;
  /** It stands for the transaction's own upserts instead, and comes true unless one merges into a row of another key. */
  readonly isOwn?: boolean;
}

export interface PushedTransaction extends ChangeSet {
  /** Grows with each transaction of a device. */
  readonly number: number;
  /** Random, to tell apart two copies of a device that use one number. */
  readonly nonce: string;
  /** Asks for a `conflict` where a column no longer has its `before` value. */
  readonly reportsConflicts: boolean;
  /** The greatest `time` of the pulls that came before it was made. */
  readonly pulledAt: number;
  /** The `version` of the last of them. */
  readonly pulledVersion: number;
  readonly previews: readonly Preview[];
}

export interface PushRequest {
  readonly protocol: Protocol;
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
  readonly protocol: Protocol;
  /** How many of the transactions, from the first on, have been applied, now or earlier. */
  readonly applied: number;
  /** The previews of the applied ones that did not come true, as places in `transactions` and in `previews`. */
  readonly strayed: readonly (readonly [transaction: number, preview: number])[];
  /** What became of the next one. Those after it were not looked at. */
  readonly stop: Refused | Conflicted | null;
}

/** The rows of one table that a device wants, among those that it may see. */
export interface Subset {
  /** An SQL condition, with a `?` for each of `params`. */
  readonly where: string;
  readonly params?: SyncRow | undefined;
}

/** By the table's name. */
export type Subsets = Readonly<Record<string, Subset>>;

export interface PullRequest {
  readonly protocol: Protocol;
  readonly cursor: string | null;
  readonly subsets?: Subsets | undefined;
}

/** A large row that the device holds, with only the columns that have changed. */
export interface RowEdit {
  readonly key: SyncRow;
  /** Places in the table's `columns`. */
  readonly columns: readonly number[];
  readonly values: SyncRow;
}

export interface TableRows {
  readonly table: string;
  /** Keys, to be removed before `rows` are stored. */
  readonly removed: SyncRow[];
  readonly rows: SyncRow[];
  /** They apply to the rows as the device held them before the pull. */
  edits?: RowEdit[];
}

export interface PullStart {
  /** By the server's clock, in milliseconds since 1970. */
  readonly time: number;
  /** Of the database, as the pull shows it. */
  readonly version: number;
  /** Null if the device has it already. */
  readonly schema: ReplicaSchema | null;
  /** The tables that are sent whole. */
  readonly reloaded: readonly string[];
  /** The greatest rowid that is taken, in the tables where the device may not hold its row. */
  readonly rowids: readonly (readonly [table: string, rowid: number])[];
  /** The token's claims, if they have changed and the schema has not. */
  readonly claims?: ReplicaSchema["claims"];
  /** Rows may enter or leave the view as time passes, with no commit to announce it. */
  readonly readsClock?: boolean;
  /** On a pull of several pages: how many rows it will send at most, if the server can tell. */
  readonly total?: number;
  /** For each subset that no longer compiles, and that the pull goes on without, the reason. */
  readonly subsetFaults?: readonly string[];
}

export interface PullAnswer {
  readonly protocol: Protocol;
  /** On a first page. If it comes later, the pull has begun again and the earlier pages are void. */
  readonly start: PullStart | null;
  readonly tables: readonly TableRows[];
  readonly cursor: string;
  readonly more: boolean;
}
