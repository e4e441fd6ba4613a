import type { Connection, PreparedStatement } from "../../engine/host.ts";
import type { Column, Table } from "../../engine/schema.ts";
import { quoteName } from "../../engine/sql-text.ts";
import type { Value } from "../../engine/values.ts";
import type { Conflict } from "./options.ts";
import { hasOtherKeys, keyColumns, requireKey, updateSql, upsertClause } from "./row-updater.ts";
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

export type Outcome = "inserted" | "updated" | "ignored";

/** What runs for the rows that leave the same cells to their defaults, and have the same key columns empty. */
interface Statements {
  readonly update: PreparedStatement | undefined;
  /** It is prepared when it is first needed, since a caller may be allowed to update and not to insert. */
  insert: PreparedStatement | string;
}

const MAX_STATEMENTS = 64;

/** Inserts rows through SQL, so that constraints, triggers and access rules all apply. */
export class RowInserter {
  readonly #connection: Connection;
  readonly #name: string;
  readonly #destinations: readonly Destination[];
  readonly #conflict: Conflict;
  /** The table, if rows that are already in it are to be updated. */
  readonly #updated: Table | undefined;
  readonly #keyColumns: ReadonlySet<string>;
  readonly #statements: Map<string, Statements> = new Map();

  /** `table` is only a name if the import created it, and then it has no keys. */
  constructor(connection: Connection, table: Table | string, destinations: readonly Destination[], conflict: Conflict) {
    this.#connection = connection;
    this.#name = typeof table === "string" ? table : table.name;
    this.#destinations = destinations;
    this.#conflict = conflict;
    this.#updated = conflict === "update" && typeof table !== "string" ? table : undefined;
    this.#keyColumns = this.#updated ? keyColumns(this.#updated) : new Set();
    const names = destinations.map(({ name }) => name);
    if (this.#updated && names.length > 0) requireKey(this.#updated, names);
  }

  insert(cells: readonly Cell[]): Outcome {
    const destinations = this.#destinations;
    const values: Value[] = [];
    // `<2>` says that the third cell is left out, and `(2)` that it is a key's and NULL.
    let shape = "";
    for (let index = 0; index < destinations.length; index++) {
      const value = valueFor(destinations[index], cells);
      const isMissing = this.#updated !== undefined && cells[destinations[index].cell] === undefined;
      if (value === undefined || isMissing) shape += `<${index}>`;
      else values.push(value);
      if (value === null && this.#keyColumns.has(destinations[index].name)) shape += `(${index})`;
    }
    const statements = this.#statements.get(shape) ?? this.#prepare(shape);
    if (statements.update && changesRows(statements.update, values)) return "updated";
    if (typeof statements.insert === "string") statements.insert = this.#connection.prepare(statements.insert);
    return changesRows(statements.insert, values) ? "inserted" : "ignored";
  }

  #prepare(shape: string): Statements {
    const all = this.#destinations.map(({ name }) => name);
    const names = all.filter((_, at) => !shape.includes(`<${at}>`));
    const empty = all.filter((_, at) => shape.includes(`(${at})`));
    const table = this.#updated;
    const update = table && updateSql(table, names, empty);
    const verb = this.#conflict === "replace" ? "REPLACE" : "INSERT";
    // Unlike OR IGNORE, this passes over repeated keys only, and a row that breaks another rule is still reported.
    const ignore = this.#conflict === "ignore" ? " ON CONFLICT DO NOTHING" : "";
    const upsert = table && !update && hasOtherKeys(table) ? upsertClause(table, names) : ignore;
    const source = `(${names.map(quoteName)}) VALUES (${names.map(() => "?")})${upsert}`;
    const statements = {
      update: update === undefined ? undefined : this.#connection.prepare(update),
      insert: `${verb} INTO main.${quoteName(this.#name)} ${names.length > 0 ? source : "DEFAULT VALUES"}`,
    };
    if (this.#statements.size === MAX_STATEMENTS) this.#statements.clear();
    this.#statements.set(shape, statements);
    return statements;
  }
}

function changesRows(statement: PreparedStatement, values: Value[]): boolean {
  const execution = statement.execute(values);
  execution.drain();
  return execution.changedRows > 0;
}

/** `undefined` asks for the column's default. */
export function valueFor({ cell, column, convert }: Destination, cells: readonly Cell[]): Cell {
  const given = cells[cell];
  if (given === undefined) return column?.defaultValue ? undefined : null;
  if (convert === undefined) return given;
  const value = typeof given === "string" ? convert(given) : given;
  if (value !== null || !column?.notNull) return value;
  // An empty cell need not mean NULL, and here it cannot.
  if (column.defaultValue) return undefined;
  return column.affinity === "text" ? "" : null;
}
