// Cuts the comparison of two views down to the rows on which they can differ.
import { SqlError } from "../../engine/errors.ts";
import type { Connection } from "../../engine/host.ts";
import {
  conditionFilter,
  grantedColumns,
  includesColumn,
  type Pivot,
  policyFilter,
  type RowFilter,
  valuesOf,
} from "../../engine/rules.ts";
import { findTable, freeRowidName, ROWID, type Table } from "../../engine/schema.ts";
import { quoteName } from "../../engine/sql-text.ts";
import type { Value } from "../../engine/values.ts";
import type { SyncValue } from "../../formats/sync/messages.ts";
import type { Condition } from "../../formats/sync/table-rows.ts";
import { decodeValue, encodeValue } from "../../formats/sync/values.ts";
import type { HeldSubset } from "./cursor.ts";

/** With more values in a pivot, or more that differ, every row is compared. */
const MAX_VALUES = 50_000;
const MAX_DIFFERENCES = 500;
const NO_ROW: Condition = { sql: "(0)", values: [] };

/** A table's policy and subset, as one connection resolves them. */
export class Filters {
  readonly table: Table;
  readonly policy: RowFilter | undefined;
  readonly subset: RowFilter | undefined;
  readonly #connection: Connection;
  readonly #parameters: readonly Value[];

  constructor(connection: Connection, name: string, subset: HeldSubset | undefined) {
    const table = findTable(connection.schema(), name);
    if (table === undefined) throw new SqlError(`no such table: ${name}`);
    this.#connection = connection;
    this.#parameters = subset?.values.map(decodeValue) ?? [];
    this.table = table;
    this.policy = policyFilter(connection, table);
    this.subset = subset && conditionFilter(connection, table, subset.sql, this.#parameters).filter;
  }

  get pivots(): readonly Pivot[] | undefined {
    const lists = [this.policy, this.subset].map((filter) => (filter ? filter.pivots : []));
    return lists.includes(undefined) ? undefined : (lists as Pivot[][]).flat();
  }

  /** By their JSON. */
  valuesAt({ query }: Pivot): Map<string, SyncValue> | undefined {
    const values = valuesOf(this.#connection, query, MAX_VALUES, this.#parameters)?.map(encodeValue);
    return values && new Map(values.map((value) => [JSON.stringify(value), value]));
  }

  mayRead(column: string): boolean {
    return includesColumn(
      grantedColumns(this.#connection.rights, this.#connection.schema(), this.table.name, "select"),
      column,
    );
  }
}

/**
 * A condition that every unchanged row meets if it passes only one of two equal filters, which differ in their version,
 * their time or their claims. Undefined if any row may.
 */
export function shiftBounds(held: Filters, goal: Filters): Condition | undefined {
  const [olds, news] = [held.pivots, goal.pivots];
  if (olds === undefined || news === undefined) return undefined;
  const parts: Condition[] = [];
  for (const [at, pivot] of news.entries()) {
    const [before, after] = [held.valuesAt(olds[at]), goal.valuesAt(pivot)];
    if (before === undefined || after === undefined) return undefined;
    const values = [...onlyIn(before, after), ...onlyIn(after, before)];
    if (values.length === 0) continue;
    const part = values.length > MAX_DIFFERENCES ? undefined : boundsOf(pivot, values, goal);
    if (part === undefined) return undefined;
    parts.push(part);
  }
  if (parts.length === 0) return NO_ROW;
  return { sql: `(${parts.map(({ sql }) => sql).join(" OR ")})`, values: parts.flatMap(({ values }) => values) };
}

function onlyIn(values: ReadonlyMap<string, SyncValue>, others: ReadonlyMap<string, SyncValue>): SyncValue[] {
  return [...values].flatMap(([text, value]) => (others.has(text) ? [] : [value]));
}

function boundsOf(pivot: Pivot, values: readonly SyncValue[], filters: Filters): Condition | undefined {
  if (pivot.kind === "any") return undefined;
  const { table } = filters;
  const name = table.columns[pivot.column === ROWID ? table.rowidColumn : pivot.column]?.name ?? freeRowidName(table);
  if (name === undefined || !filters.mayRead(name)) return undefined;
  const column = `${quoteName(name)} COLLATE ${quoteName(pivot.collation)}`;
  if (pivot.kind === "among") return { sql: `${column} IN (${values.map(() => "?")})`, values };
  if (values.includes(null)) return undefined;
  const [one, other] = values;
  return { sql: `${column} BETWEEN ? AND ? OR ${column} BETWEEN ? AND ?`, values: [one, other, other, one] };
}
