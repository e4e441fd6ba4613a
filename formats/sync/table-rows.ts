import type { Change, Named, SyncRow, SyncValue, TableShape } from "./messages.ts";
import { quoted } from "./sql-text.ts";

/** A connection to a database, in the values that travel. Each `?` in a statement takes the next of `values`. */
export interface RowStore {
  /** The most columns that one `select` may ask for. */
  readonly maxColumns: number;
  /** The rows of `SELECT columns rest`, with each value exactly as it is stored. */
  select(columns: readonly string[], rest: string, values: SyncRow): SyncRow[];
  /** Runs one statement. Returns whether it, or a trigger that it fired, changed a row. */
  write(sql: string, values?: SyncRow): boolean;
  /** A column as its table's primary key compares it, which may be by another collation than the column's own. */
  keyTerm(table: string, column: string): string;
}

/** Some columns of a row, with their values. */
export interface Cells {
  readonly names: readonly string[];
  readonly values: SyncRow;
}

/** An SQL expression in brackets, with the values of its parameters. */
export interface Condition {
  readonly sql: string;
  readonly values: SyncRow;
}

/** What a write does when it meets a constraint. The empty one leaves that to the schema and its triggers. */
export type ConflictClause = "" | "OR ABORT" | "OR REPLACE";

/** Reads and writes single rows of one table of `main`. A write returns whether it changed anything. */
export class KeyedRows {
  readonly name: string;
  readonly #store: RowStore;
  readonly #table: string;
  readonly #only: Condition | undefined;
  /** A pull stores many rows under one list of names. */
  #lastInsert: { readonly names: readonly string[]; readonly clause: string; readonly sql: string } | undefined;

  /** With `only`, `find` sees no other rows than those that meet this condition. */
  constructor(store: RowStore, table: string, only?: Condition) {
    this.#only = only;
    this.name = table;
    this.#store = store;
    this.#table = `main.${quoted(table)}`;
  }

  find(names: readonly string[], key: Cells): SyncRow[] {
    const widest = this.#store.maxColumns;
    // With its rowid, a row of the widest table is wider than a result may be.
    if (names.length > widest) {
      const rests = this.find(names.slice(widest), key);
      return this.find(names.slice(0, widest), key).map((start, at) => [...start, ...rests[at]]);
    }
    const only = this.#only;
    const rest = `FROM ${this.#table} WHERE ${only ? `${only.sql} AND ` : ""}${this.#matching(key)}`;
    return this.#store.select(names.map(quoted), rest, only ? [...only.values, ...key.values] : key.values);
  }

  insert({ names, values }: Cells, clause: ConflictClause): boolean {
    if (this.#lastInsert?.names !== names || this.#lastInsert.clause !== clause) {
      const sql = `INSERT ${clause} INTO ${this.#table} (${nameList(names)}) VALUES (${names.map(() => "?")})`;
      this.#lastInsert = { names, clause, sql };
    }
    return this.#store.write(this.#lastInsert.sql, values);
  }

  update(key: Cells, { names, values }: Cells, clause: ConflictClause): boolean {
    const assignments = names.map((name) => `${quoted(name)} = ?`);
    const sql = `UPDATE ${clause} ${this.#table} SET ${assignments} WHERE ${this.#matching(key)}`;
    return this.#store.write(sql, [...values, ...key.values]);
  }

  remove(key: Cells): boolean {
    return this.#store.write(`DELETE FROM ${this.#table} WHERE ${this.#matching(key)}`, key.values);
  }

  keyTerm(name: string): string {
    return this.#store.keyTerm(this.name, name);
  }

  #matching({ names, values }: Cells): string {
    return allOf(names.map((name, at) => `${this.keyTerm(name)} ${values[at] === null ? "IS" : "="} ?`));
  }
}

/** Halves are bracketed, since a plain chain over a wide table would pass the limit on an expression's depth. */
function allOf(terms: readonly string[]): string {
  if (terms.length <= 2) return terms.join(" AND ");
  const half = terms.length >> 1;
  return `(${allOf(terms.slice(0, half))}) AND (${allOf(terms.slice(half))})`;
}

export function nameList(names: readonly string[]): string {
  return names.map(quoted).join(", ");
}

export function namesOf(columns: readonly Named[]): string[] {
  return columns.map(({ name }) => name);
}

export function keyCells({ columns, key }: TableShape, values: SyncRow): Cells {
  return { names: key.map((place) => columns[place].name), values };
}

export function sameValue(left: SyncValue, right: SyncValue): boolean {
  return left === right || (typeof left === "object" && JSON.stringify(left) === JSON.stringify(right));
}

export function valuesAt<Value>(row: readonly Value[], places: readonly number[]): Value[] {
  return places.map((place) => row[place]);
}

/** Whether what an update does at a position of its `columns` can be said as a difference. NULL counts as zero. */
export function changesNumber({ before, after }: Change, at: number): boolean {
  return isNumeric(after[at]) && isNumeric(before[at] ?? 0);
}

export function isNumeric(value: SyncValue): boolean {
  return typeof value === "number" || (typeof value === "object" && value !== null && !("blob" in value));
}
