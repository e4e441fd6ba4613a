// A virtual table is a table whose rows a module supplies. Each part of a module lives for a different time:
//
// - A `VirtualDefinition` depends on the CREATE statement alone. Connections share it, so it keeps no state of a file.
// - A `ScanChoice` and a `VirtualHost` belong to one place in one compiled statement, which many connections run in turn.
// - `VirtualRows` last for one scan, a `VirtualWriter` for one run of a statement, and `PendingWrites` for one transaction.
//
// A table-valued function is a definition with no module and no storage.
import type { IndexCursor } from "../btree/index-cursor.ts";
import type { TableCursor } from "../btree/table-cursor.ts";
import type { Pager } from "../pager/pager.ts";
import type { PageNumber, Scratch } from "../store/page-store.ts";
import type { FunctionHost } from "../values/function-host.ts";
import type { Affinity, Integer, Value } from "../values/value.ts";
import type { ScanChoice, ScanRequest } from "./scan.ts";

export interface VirtualModule {
  /** In lower case, as it follows USING. */
  readonly name: string;
  /** Its tables tell of rows that a restricted caller may not see, so only an owner may use them, even through a view. */
  readonly ownersOnly?: boolean;
  /** Reads the arguments, and throws a `SqlError` if they are wrong. It runs for CREATE, and again when a schema is loaded. */
  define(declaration: VirtualDeclaration): VirtualDefinition;
}

export interface VirtualDeclaration {
  readonly name: string;
  /** The text of each argument as it was written, without the space around it. */
  readonly args: readonly string[];
  /** Whether the table is in TEMP. */
  readonly temporary: boolean;
}

export interface VirtualColumn {
  readonly name: string;
  /** What `PRAGMA table_info` shows. Empty if absent. */
  readonly declaredType?: string;
  /** How comparisons treat the column; `blob` if absent. The engine never converts the values that are written. */
  readonly affinity?: Affinity;
  /** The name of the collation by which the engine compares it; BINARY if absent. */
  readonly collation?: string | undefined;
  /** Left out of `*` and of an INSERT without a column list. In `FROM t(a, b)`, the arguments are `=` on these, in order. */
  readonly hidden?: boolean;
}

export interface VirtualDefinition {
  readonly name: string;
  readonly columns: readonly VirtualColumn[];
  /**
   * Says how the table would be scanned under some constraints. The planner asks several times, and keeps one answer.
   * Without an answer, it tries an order of the join in which more constraints are usable.
   */
  chooseScan(request: ScanRequest): ScanChoice | undefined;
  /** The same table for one use by a caller who may not see all of it. */
  seenThrough?(sight: Sight): VirtualDefinition;
  /** The ordinary tables that hold its data. The engine creates, renames and drops them with the table. */
  readonly shadows?: readonly ShadowTable[];
  /** Stores the first rows of the shadow tables, which CREATE VIRTUAL TABLE has just made. */
  create?(host: VirtualHost): void;
  /** Called at a statement's first write. A table without it is read-only. */
  openWriter?(host: VirtualHost): VirtualWriter;
  /** The lines that `PRAGMA integrity_check` reports, or with `quick`, `quick_check`. None if the table is sound. */
  check?(host: VirtualHost, quick: boolean): string[];
}

/** How much of a table a restricted caller may see. No row, value, match or rank may depend on the rest. */
export interface Sight {
  readonly hiddenColumns: ReadonlySet<number>;
  /** A row exists only if a `query` with this sight finds it in the table's content. */
  readonly hidesRows: boolean;
  /** Makes the scope in which such a query is resolved. Only the host looks inside it. */
  reader(): object;
}

export interface ShadowTable {
  /** The table `t` with the suffix `data` is `t_data`. Each suffix must also be listed in `schema/shadow-tables.ts`. */
  readonly suffix: string;
  /** Its whole CREATE TABLE statement, spelt as SQLite's module spells it. It may have no index but its primary key. */
  readonly sql: string;
}

export type ConflictMode = "abort" | "fail" | "ignore" | "replace" | "rollback";

/**
 * Changes rows. `values` has one value for each column, hidden ones included, and is reused for the next row.
 *
 * A writer carries out `replace` itself. For any other broken constraint, it throws a `SqlError` whose code starts with
 * `SQLITE_CONSTRAINT` before it has changed anything, and the engine ignores the row or fails as the mode says.
 */
export interface VirtualWriter {
  /** `rowid` is NULL or an integer. A column that was not given is NULL. Returns what `last_insert_rowid()` will give. */
  insert(rowid: Integer | null, values: readonly Value[], conflict: ConflictMode): Integer;
  /**
   * `rowid` is whatever SET gave it, or else `oldRowid`. `assigned` has the columns that SET names. The others have
   * the values that the scan gave before the statement's first change, except that hidden ones are NULL.
   */
  update(
    oldRowid: Integer,
    rowid: Value,
    values: readonly Value[],
    conflict: ConflictMode,
    assigned: ReadonlySet<number>,
  ): void;
  /** The row may be gone already. */
  delete(rowid: Integer): void;
  /** Called when the statement has made all its changes, or has failed and will keep them, as under OR FAIL. */
  finish?(): void;
  /** Rows of shadow tables that should count in `total_changes()`. It is read after `finish`. */
  readonly extraChanges?: number;
}

/**
 * Writes to one table that wait in memory, so that many can be stored at once. Scans must take them into account.
 * A rollback of the transaction, or to a savepoint that is older than this object, simply drops it.
 */
export interface PendingWrites<Mark = unknown> {
  /** Stores all that waits. The engine calls it before a commit and before a change of the schema, and then drops the object. */
  flush(host: VirtualHost): void;
  /**
   * Called just before a savepoint opens, which inside a transaction is before nearly every statement that writes.
   * What it stores now is outside the savepoint. The simplest one flushes, and then `rewind` only has to forget.
   * No earlier mark of this `depth` or a greater one will be rewound to.
   */
  mark(host: VirtualHost, depth: number): Mark;
  /** The pages are again as they were just after `mark`, so a flush since then is undone too. A mark may be used repeatedly. */
  rewind(mark: Mark): void;
}

/** The running statement, and its limits. */
export interface VirtualStatement extends FunctionHost {
  /** Counts one step, and throws if the statement must stop. Every loop whose length depends on the data calls it. */
  step(): void;
  /** Counts memory that is kept, and throws if that is too much. A negative amount gives it back, as the statement's end does. */
  hold(bytes: number): void;
  /** The bytes that one buffer or sort may hold before it should be stored or spilled. */
  readonly workMemory: number;
}

export interface TableFinder {
  /** Another virtual table, in the named database or else in this one. It throws unless the caller is an owner. */
  findVirtual(name: string, database?: string): { definition: VirtualDefinition; host: VirtualHost } | undefined;
  /** How many columns the ordinary table with this name has, if there is one. It is for owners too. */
  countColumns(name: string, database?: string): number | undefined;
}

/** Rows of a SELECT. */
export interface QueryRows {
  next(): boolean;
  column(index: number): Value;
  /** Needed only before the last row. The end of the statement closes it too. */
  close(): void;
}

/**
 * What a module may ask about one table while a statement runs. Shadow tables are reached through their B-trees, with no
 * SQL, trigger or change capture. They may be written only by `create`, a writer, `flush` and `mark`. A shadow table that
 * is missing or has the wrong kind of key throws `SQLITE_CORRUPT_VTAB`. What its rows hold is for the module to check.
 */
export interface VirtualHost extends TableFinder {
  readonly statement: VirtualStatement;
  /** `main`, `temp` or the name of an attached database. */
  readonly databaseName: string;
  /** Stands for this run of the statement. Its triggers and subqueries have the same one. */
  readonly run: object;
  /**
   * This host's one cursor on a shadow table with rowids, which stays open until the statement ends. An INTEGER PRIMARY
   * KEY is stored as NULL in its column. No two scans or writers that are open at once share a host.
   */
  rows(suffix: string): TableCursor;
  /** The same for a WITHOUT ROWID shadow table, whose records start with the columns of the key. */
  entries(suffix: string): IndexCursor;
  /** For `clearTree`, or for further cursors, which the module must close. */
  tree(suffix: string): { readonly pager: Pager; readonly root: PageNumber };
  /**
   * Runs a SELECT, such as one on an external content table, with this statement's budget. It has the rights of `sight`,
   * or else an owner's. Names without a database are looked up as a view of this database would. Each text is compiled once for the host, and
   * running a text again ends its earlier rows.
   */
  query(sql: string, parameters?: readonly Value[], sight?: Sight): QueryRows;
  /** The writes to this table that wait in the connection's open transaction. */
  pending(): PendingWrites | undefined;
  /** The bytes that this table's pending writes may take, which is less when many tables have some. */
  readonly pendingRoom: number;
  /** For a writer: has the engine keep these as the table's pending writes. The module bounds their size itself. */
  setPending(pending: PendingWrites): void;
  openScratch(): Scratch;
}
