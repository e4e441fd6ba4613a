import { allRows, type Connection } from "../../engine/host.ts";
import { findTable, type Table } from "../../engine/schema.ts";
import { quoteName, sameName } from "../../engine/sql-text.ts";
import type { Named, SyncRow, TableShape } from "./messages.ts";
import { decodeValue, encodeValue } from "./values.ts";

/** Some columns of a row, with their values. */
export interface Cells {
  readonly names: readonly string[];
  readonly values: SyncRow;
}

/** What a write does when it meets a constraint. The empty one leaves that to the schema and its triggers. */
export type ConflictClause = "" | "OR ABORT" | "OR REPLACE";

/** Reads and writes single rows of one table of `main`. */
export class TableAccess {
  readonly #connection: Connection;
  readonly #table: string;
  readonly #definition: Table | undefined;

  constructor(connection: Connection, table: string) {
    this.#connection = connection;
    this.#table = `main.${quoteName(table)}`;
    this.#definition = findTable(connection.schema(), table);
  }

  find(names: readonly string[], key: Cells): SyncRow[] {
    const { columns: widest } = this.#connection.limits;
    // With its rowid, a row of the widest table is wider than a result may be.
    if (names.length > widest) {
      const rests = this.find(names.slice(widest), key);
      return this.find(names.slice(0, widest), key).map((start, at) => [...start, ...rests[at]]);
    }
    const sql = `SELECT ${nameList(names)} FROM ${this.#table} WHERE ${this.#matching(key)}`;
    return this.#run(sql, key.values);
  }

  insert({ names, values }: Cells, clause: ConflictClause): void {
    this.#run(`INSERT ${clause} INTO ${this.#table} (${nameList(names)}) VALUES (${names.map(() => "?")})`, values);
  }

  update(key: Cells, { names, values }: Cells, clause: ConflictClause): void {
    const assignments = names.map((name) => `${quoteName(name)} = ?`);
    const sql = `UPDATE ${clause} ${this.#table} SET ${assignments} WHERE ${this.#matching(key)}`;
    this.#run(sql, [...values, ...key.values]);
  }

  remove(key: Cells): void {
    this.#run(`DELETE FROM ${this.#table} WHERE ${this.#matching(key)}`, key.values);
  }

  /** A column as the primary key compares it, which may be by another collation than the column's own. */
  keyTerm(name: string): string {
    const { columns = [], indexes = [] } = this.#definition ?? {};
    const index = indexes.find(({ origin }) => origin === "primary key");
    const part = index?.columns.slice(0, index.keyCount).find(({ column }) => columns[column].name === name);
    const isOwn = part === undefined || sameName(part.collation, columns[part.column].collation ?? "BINARY");
    return isOwn ? quoteName(name) : `${quoteName(name)} COLLATE ${quoteName(part.collation)}`;
  }

  #matching({ names, values }: Cells): string {
    return allOf(names.map((name, at) => `${this.keyTerm(name)} ${values[at] === null ? "IS" : "="} ?`));
  }

  #run(sql: string, values: SyncRow): SyncRow[] {
    return allRows(this.#connection, sql, values.map(decodeValue)).map((row) => row.map(encodeValue));
  }
}

/** Halves are bracketed, since a plain chain over a wide table would pass the limit on an expression's depth. */
function allOf(terms: readonly string[]): string {
  if (terms.length <= 2) return terms.join(" AND ");
  const half = terms.length >> 1;
  return `(${allOf(terms.slice(0, half))}) AND (${allOf(terms.slice(half))})`;
}

export function nameList(names: readonly string[]): string {
  return names.map(quoteName).join(", ");
}

export function namesOf(columns: readonly Named[]): string[] {
  return columns.map(({ name }) => name);
}

export function keyCells({ columns, key }: TableShape, values: SyncRow): Cells {
  return { names: key.map((place) => columns[place].name), values };
}
