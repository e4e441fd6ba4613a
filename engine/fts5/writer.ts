import { SqlError } from "../errors.ts";
import { charge, chargeRecord, STEPS } from "../meter.ts";
import { applyNumericAffinity, toText } from "../values/convert.ts";
import { type Integer, isInteger, MAX_INTEGER, type Value } from "../values/value.ts";
import type { ConflictMode, VirtualHost, VirtualWriter } from "../virtual/module.ts";
import { runCommand } from "./commands.ts";
import { type Content, contentRecord, localizedValue, openContent } from "./content.ts";
import { hasLocale } from "./locale.ts";
import { isContentless, type Options, type SearchColumn } from "./options.ts";
import { RowIndexer } from "./row-indexer.ts";
import { addRowids } from "./rowids.ts";
import type { SearchTable } from "./table.ts";

/** INSERT, UPDATE and DELETE on an FTS5 table. */
export class TableWriter implements VirtualWriter {
  private readonly table: SearchTable;
  private readonly options: Options;
  private readonly host: VirtualHost;
  private readonly indexer: RowIndexer;
  private readonly content: Content;
  /** Whether there is a `%_content`. */
  private readonly storesValues: boolean;

  constructor(table: SearchTable, host: VirtualHost) {
    this.table = table;
    this.options = table.options;
    this.host = host;
    this.indexer = new RowIndexer(table, host);
    this.content = openContent(table, host);
    this.storesValues = table.options.content === "own" || table.options.content === "unindexed";
  }

  get extraChanges(): number {
    return this.indexer.mergedRows;
  }

  insert(given: Integer | null, values: readonly Value[], conflict: ConflictMode): Integer {
    const { columnCount } = this.table;
    const command = values[columnCount];
    if (command !== null) {
      const name = toText(command);
      if (this.options.content !== "own" && /^delete$/i.test(name)) this.deleteValues(given, values);
      else runCommand(name, values[columnCount + 1], this.indexer);
      return 0;
    }
    this.checkLocales(values);
    const rowid = given ?? this.newRowid();
    if (given !== null) this.makeRoom(rowid, conflict);
    this.add(rowid, values);
    return rowid;
  }

  update(
    oldRowid: Integer,
    given: Value,
    values: readonly Value[],
    conflict: ConflictMode,
    assigned: ReadonlySet<number>,
  ): void {
    const rowid = applyNumericAffinity(given);
    this.checkLocales(values);
    if (!isInteger(rowid)) throw mismatch();
    if (isContentless(this.options) && !this.changesIndex(rowid !== oldRowid, assigned)) {
      if (this.storesValues) this.store(rowid, values);
      return;
    }
    const keepsLocales = this.options.locale && this.options.content === "own" && this.content.find(oldRowid);
    const row = !keepsLocales
      ? values
      : this.options.columns.map((_: unknown, column: number): Value => {
          return assigned.has(column) ? values[column] : localizedValue(this.content, column);
        });
    if (rowid !== oldRowid) this.makeRoom(rowid, conflict);
    this.remove(oldRowid);
    this.add(rowid, row);
  }

  delete(rowid: Integer): void {
    const { options } = this;
    if (isContentless(options) && !options.contentlessDelete) {
      throw new SqlError(`cannot DELETE from contentless fts5 table: ${options.name}`);
    }
    this.remove(rowid);
  }

  finish(): void {
    this.indexer.finish();
  }

  private checkLocales(values: readonly Value[]): void {
    if (this.options.locale) return;
    for (let column = 0; column < this.table.columnCount; column++) {
      if (hasLocale(values[column])) throw new SqlError("fts5_locale() requires locale=1", "SQLITE_MISMATCH");
    }
  }

  /** For a contentless table, which can index a row again only if it is given all the values. */
  private changesIndex(movesRow: boolean, assigned: ReadonlySet<number>): boolean {
    const { columns, contentlessDelete, name } = this.options;
    const given = columns.flatMap(({ indexed }: SearchColumn, column: number): boolean[] =>
      indexed ? [assigned.has(column)] : [],
    );
    if (!movesRow && !given.includes(true)) return false;
    if (!contentlessDelete) throw new SqlError(`cannot UPDATE contentless fts5 table: ${name}`);
    if (given.includes(false))
      throw new SqlError(`cannot UPDATE a subset of columns on fts5 contentless-delete table: ${name}`);
    return true;
  }

  private newRowid(): Integer {
    if (!this.storesValues && !this.options.columnsize) throw mismatch();
    const cursor = this.host.rows(this.storesValues ? "content" : "docsize");
    const last = cursor.maxRowid() ?? 0;
    if (last !== MAX_INTEGER) return addRowids(last, 1);
    for (;;) {
      this.host.statement.step();
      const rowid = 1 + Math.floor(Math.random() * Number.MAX_SAFE_INTEGER);
      if (!cursor.seek(rowid)) return rowid;
    }
  }

  /** Deals with a row that has this rowid already. Only a table that can delete it by itself can replace it. */
  private makeRoom(rowid: Integer, conflict: ConflictMode): void {
    if (conflict === "replace" && (this.options.content === "own" || this.options.contentlessDelete))
      this.remove(rowid);
    else if (this.storesValues && this.host.rows("content").seek(rowid)) {
      throw new SqlError("constraint failed", "SQLITE_CONSTRAINT");
    }
  }

  private add(rowid: Integer, values: readonly Value[]): void {
    if (this.storesValues) this.store(rowid, values);
    this.indexer.add(rowid, values);
  }

  private store(rowid: Integer, values: readonly Value[]): void {
    const record = contentRecord(this.options, values);
    charge(STEPS.writtenRow);
    for (const value of record)
      if (typeof value === "string" || value instanceof Uint8Array) chargeRecord(value.length);
    this.host.rows("content").put(rowid, record);
  }

  private remove(rowid: Integer): void {
    const { content, options } = this;
    if (options.contentlessDelete) this.indexer.bury(rowid);
    else {
      const old = content.find(rowid)
        ? options.columns.map(
            ({ indexed }: SearchColumn, column: number): Value => (indexed ? content.value(column) : null),
          )
        : undefined;
      content.close();
      this.indexer.remove(rowid, old);
    }
    this.unstore(rowid);
  }

  /** The `delete` command, which is told the values that the row was indexed with. */
  private deleteValues(rowid: Integer | null, values: readonly Value[]): void {
    if (this.options.contentlessDelete)
      throw new SqlError("'delete' may not be used with a contentless_delete=1 table");
    if (rowid === null) return;
    this.indexer.remove(rowid, values);
    this.unstore(rowid);
  }

  private unstore(rowid: Integer): void {
    if (!this.storesValues) return;
    const cursor = this.host.rows("content");
    if (cursor.seek(rowid)) cursor.delete();
  }
}

function mismatch(): SqlError {
  return new SqlError("datatype mismatch", "SQLITE_MISMATCH");
}
