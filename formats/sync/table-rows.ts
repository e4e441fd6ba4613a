import type { Connection } from "../../engine/connection/connection.ts";
import { allRows } from "../../engine/migrations/queries.ts";
import { quoteName } from "../../engine/syntax/quote.ts";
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

  constructor(connection: Connection, table: string) {
    this.#connection = connection;
    this.#table = `main.${quoteName(table)}`;
  }

  find(names: readonly string[], key: Cells): SyncRow[] {
    const sql = `SELECT ${nameList(names)} FROM ${this.#table} WHERE ${matching(key)}`;
    return this.#run(sql, key.values);
  }

  insert({ names, values }: Cells, clause: ConflictClause): void {
    this.#run(`INSERT ${clause} INTO ${this.#table} (${nameList(names)}) VALUES (${names.map(() => "?")})`, values);
  }

  update(key: Cells, { names, values }: Cells, clause: ConflictClause): void {
    const assignments = names.map((name) => `${quoteName(name)} = ?`);
    this.#run(`UPDATE ${clause} ${this.#table} SET ${assignments} WHERE ${matching(key)}`, [...values, ...key.values]);
  }

  remove(key: Cells): void {
    this.#run(`DELETE FROM ${this.#table} WHERE ${matching(key)}`, key.values);
  }

  #run(sql: string, values: SyncRow): SyncRow[] {
    return allRows(this.#connection, sql, values.map(decodeValue)).map((row) => row.map(encodeValue));
  }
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

function matching({ names, values }: Cells): string {
  return names.map((name, at) => `${quoteName(name)} ${values[at] === null ? "IS" : "="} ?`).join(" AND ");
}
