import { allRows, type Connection } from "../../engine/host.ts";
import { findTable } from "../../engine/schema.ts";
import { quoteName, sameName } from "../../engine/sql-text.ts";
import type { SyncRow } from "./messages.ts";
import type { RowStore } from "./table-rows.ts";
import { decodeValue, encodeValue } from "./values.ts";

/** A connection of our own engine, on the server or in a replica, as sync reads and writes it. */
export class EngineRows implements RowStore {
  protected readonly connection: Connection;

  constructor(connection: Connection) {
    this.connection = connection;
  }

  get maxColumns(): number {
    return this.connection.limits.columns;
  }

  query(sql: string, values: SyncRow = []): SyncRow[] {
    return allRows(this.connection, sql, values.map(decodeValue)).map((row) => row.map(encodeValue));
  }

  select(columns: readonly string[], rest: string, values: SyncRow): SyncRow[] {
    return this.query(`SELECT ${columns.join(", ")} ${rest}`, values);
  }

  write(sql: string, values: SyncRow = []): boolean {
    const { totalChanges } = this.connection.counters;
    this.query(sql, values);
    return this.connection.counters.totalChanges > totalChanges;
  }

  keyTerm(table: string, name: string): string {
    const { columns = [], indexes = [] } = findTable(this.connection.schema(), table) ?? {};
    const index = indexes.find(({ origin }) => origin === "primary key");
    const part = index?.columns.slice(0, index.keyCount).find(({ column }) => columns[column].name === name);
    const isOwn = part === undefined || sameName(part.collation, columns[part.column].collation ?? "BINARY");
    return isOwn ? quoteName(name) : `${quoteName(name)} COLLATE ${quoteName(part.collation)}`;
  }
}
