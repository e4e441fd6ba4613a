import type { Connection } from "../../engine/connection/connection.ts";
import type { PreparedStatement } from "../../engine/connection/prepared-statement.ts";
import type { Column } from "../../engine/schema/objects.ts";
import { quoteName } from "../../engine/syntax/quote.ts";
import type { Value } from "../../engine/values/value.ts";
import type { Conflict } from "./options.ts";
import type { Cell } from "./rows.ts";

/** One cell of each row, and the column that takes it. */
export interface Destination {
  readonly cell: number;
  readonly name: string;
  /** Absent in a table that the import creates. */
  readonly column: Column | undefined;
  /** Absent where cells come with their types. */
  readonly convert: ((cell: string) => Value) | undefined;
}

const MAX_STATEMENTS = 64;

/** Inserts rows through SQL, so that constraints, triggers and access rules all apply. */
export class RowInserter {
  readonly #connection: Connection;
  readonly #table: string;
  readonly #destinations: readonly Destination[];
  readonly #conflict: Conflict;
  /** By the cells that are left to their defaults. */
  readonly #statements: Map<string, PreparedStatement> = new Map();

  constructor(connection: Connection, table: string, destinations: readonly Destination[], conflict: Conflict) {
    this.#connection = connection;
    this.#table = table;
    this.#destinations = destinations;
    this.#conflict = conflict;
  }

  /** Returns whether the row went in. */
  insert(cells: readonly Cell[]): boolean {
    const destinations = this.#destinations;
    const values: Value[] = [];
    let omitted = "";
    for (let index = 0; index < destinations.length; index++) {
      const value = valueFor(destinations[index], cells);
      if (value === undefined) omitted += `<${index}>`;
      else values.push(value);
    }
    const execution = (this.#statements.get(omitted) ?? this.#prepare(omitted)).execute(values);
    execution.drain();
    return execution.changedRows > 0;
  }

  #prepare(omitted: string): PreparedStatement {
    const names = this.#destinations.filter((_, at) => !omitted.includes(`<${at}>`)).map(({ name }) => quoteName(name));
    const verb = this.#conflict === "replace" ? "REPLACE" : "INSERT";
    // Unlike OR IGNORE, this passes over repeated keys only, and a row that breaks another rule is still reported.
    const upsert = this.#conflict === "ignore" ? " ON CONFLICT DO NOTHING" : "";
    const source = names.length > 0 ? `(${names}) VALUES (${names.map(() => "?")})${upsert}` : "DEFAULT VALUES";
    const statement = this.#connection.prepare(`${verb} INTO main.${quoteName(this.#table)} ${source}`);
    if (this.#statements.size === MAX_STATEMENTS) this.#statements.clear();
    this.#statements.set(omitted, statement);
    return statement;
  }
}

/** `undefined` asks for the column's default. */
export function valueFor({ cell, column, convert }: Destination, cells: readonly Cell[]): Cell {
  const given = cells[cell];
  if (given === undefined) return column?.defaultValue ? undefined : null;
  if (convert === undefined) return given;
  const value = given === null ? null : convert(given as string);
  if (value !== null || !column?.notNull) return value;
  // An empty cell need not mean NULL, and here it cannot.
  if (column.defaultValue) return undefined;
  return column.affinity === "text" ? "" : null;
}
