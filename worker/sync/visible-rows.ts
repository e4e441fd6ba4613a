import { type Connection, collationNamed, firstRow, readValues } from "../../engine/host.ts";
import { quoteName } from "../../engine/sql-text.ts";
import { BINARY, compareValues, type Value } from "../../engine/values.ts";
import { EngineRows } from "../../formats/sync/engine-rows.ts";
import { layoutOf } from "../../formats/sync/layout.ts";
import type { SyncRow } from "../../formats/sync/messages.ts";
import { type Condition, KeyedRows, keyCells, nameList, namesOf } from "../../formats/sync/table-rows.ts";
import { decodeValue } from "../../formats/sync/values.ts";
import type { ViewedTable } from "./caller-view.ts";
import type { HeldSubset, Standpoint } from "./cursor.ts";

/** Gives the next row, or nothing after the last. */
export interface Walk {
  next(): Value[] | undefined;
  close(): void;
}

/** The rows of one table that a device has from one standpoint: those that pass its policies and its subset. */
export class VisibleRows {
  readonly viewed: ViewedTable;
  readonly columns: readonly string[];
  readonly keyNames: readonly string[];
  /** The columns in whose order the rows are walked: the rowid, or else the primary key. */
  readonly order: readonly string[];
  readonly #connection: Connection;
  readonly #table: KeyedRows;
  readonly #subset: HeldSubset | undefined;

  constructor(connection: Connection, viewed: ViewedTable, standpoint: Standpoint) {
    const rowidName = layoutOf(viewed.table)?.rowidName;
    this.viewed = viewed;
    this.columns = namesOf(viewed.shape.columns);
    this.keyNames = keyCells(viewed.shape, []).names;
    this.order = rowidName === undefined ? this.keyNames : [rowidName];
    this.#connection = connection;
    this.#subset = subsetIn(standpoint, viewed);
    this.#table = new KeyedRows(new EngineRows(connection), viewed.shape.name, this.#subset);
  }

  /** Several rows can share a key that holds NULL. */
  find(names: readonly string[], values: SyncRow, by: readonly string[] = this.keyNames): SyncRow[] {
    return this.#table.find(names, { names: by, values });
  }

  count(): number {
    const { sql, values } = this.#from([]);
    return firstRow(this.#connection, `SELECT count(*) ${sql}`, values.map(decodeValue))?.[0] as number;
  }

  /** Some columns of the rows that follow `after` in `order`, and that lie within any `bounds`. */
  walk(names: readonly string[], after: SyncRow | null, bounds?: Condition, limit?: number): Walk {
    const terms = this.order.map((name) => this.#table.keyTerm(name));
    const rest = after && { sql: `(${terms}) > (${terms.map(() => "?")})`, values: after };
    const { sql, values } = this.#from([bounds, rest ?? undefined]);
    const query = `SELECT ${nameList(names)} ${sql} ORDER BY ${terms} ${limit ? `LIMIT ${limit}` : ""}`;
    const execution = this.#connection.prepare(query).execute(values.map(decodeValue));
    return { next: () => execution.next(readValues), close: () => execution.close() };
  }

  /** Compares two rows that start with the columns of `order`, as `walk` does. */
  comparer(): (left: readonly Value[], right: readonly Value[]) => number {
    const key = this.viewed.table.indexes.find(({ origin }) => origin === "primary key");
    const collations = this.order.map((_, at) =>
      this.order === this.keyNames ? collationNamed(this.#connection, key?.columns[at]?.collation) : BINARY,
    );
    return (left, right) => {
      let sign = 0;
      for (let at = 0; sign === 0 && at < collations.length; at++)
        sign = compareValues(left[at], right[at], collations[at]);
      return sign;
    };
  }

  /** The subset comes first, since it may give its parameters numbers. */
  #from(conditions: readonly (Condition | undefined)[]): Condition {
    const all = [this.#subset, ...conditions].filter((condition) => condition !== undefined);
    const where = all.length > 0 ? `WHERE ${all.map(({ sql }) => sql).join(" AND ")}` : "";
    return {
      sql: `FROM main.${quoteName(this.viewed.shape.name)} ${where}`,
      values: all.flatMap(({ values }) => values),
    };
  }
}

export function subsetIn({ subsets }: Standpoint, { key }: ViewedTable): HeldSubset | undefined {
  return subsets.find(({ table, sql }) => table === key && sql !== "");
}
