// An order by instant needs a sort, which would read a whole table for one page of it. Where the column has an index,
// a look at that index first tells which days the page can come from, or that the stored order is already right.
import { type Connection, readValues } from "../../../engine/host.ts";
import type { Value } from "../../../engine/values.ts";
import type { Ordering } from "../request/query.ts";
import type { ResourceColumn } from "../schema/resource.ts";
import { parseMoment } from "../time/moment.ts";
import type { Scope } from "./scope.ts";
import { directionSql, isAggregated, type Output, orderTerms } from "./select.ts";
import { canNarrow } from "./time-filter.ts";
import { ALL_DATES, ALL_NUMBERS, datesBetween, hull, isOfText, overlap, type Range } from "./time-narrowing.ts";

interface Page {
  /** FROM and WHERE. */
  readonly rows: string;
  /** Whether the page's rows are in the order of time when they are sorted as they are stored. */
  readonly sortsAsStored: boolean;
}

/** FROM, WHERE and ORDER BY for the first `count` rows, if the query sorts first by an indexed column of dates. */
export function firstRowsByTime(
  connection: Connection,
  scope: Scope,
  outputs: readonly Output[],
  count: number,
): string | undefined {
  const [ordering, ...others] = scope.query.order;
  if (!ordering || ordering.embedding !== undefined || ordering.field.path.length > 0) return undefined;
  const column = scope.resource.find(ordering.field.column);
  if (!column?.time || !canNarrow(column.time) || !isIndexed(column) || isAggregated(outputs)) return undefined;
  const { rows, sortsAsStored } = new PageFinder(connection, scope, column, ordering).find(count);
  const terms = orderTerms(scope, outputs);
  if (sortsAsStored) terms[0] = scope.qualified(column.sql) + directionSql(ordering);
  // Rows of one instant come as the index would give them, so that each page agrees with the others.
  const ties = others.length > 0 ? [] : scope.resource.identity;
  terms.push(...ties.map((name) => scope.qualified(name) + (ordering.descending ? " DESC" : "")));
  return `${rows} ORDER BY ${terms.join(", ")}`;
}

function isIndexed({ source }: ResourceColumn): boolean {
  if (!source) return false;
  const { indexes, columns, rowidColumn } = source.table;
  const position = columns.indexOf(source.column);
  return position === rowidColumn || indexes.some((index) => index.columns.some(({ column }) => column === position));
}

class PageFinder {
  readonly #connection: Connection;
  readonly #scope: Scope;
  readonly #column: ResourceColumn;
  readonly #ordering: Ordering;

  constructor(connection: Connection, scope: Scope, column: ResourceColumn, ordering: Ordering) {
    this.#connection = connection;
    this.#scope = scope;
    this.#column = column;
    this.#ordering = ordering;
  }

  find(count: number): Page {
    const narrowing = this.#scope.narrowing(this.#column);
    const { sought = [ALL_NUMBERS, ALL_DATES], doubtful = [] } = narrowing ?? {};
    const [dates, numbers] = [sought.filter(isOfText), sought.filter((range) => !isOfText(range))];
    // The doubtful rows are asked for apart, since their refusal must not depend on which row is found first.
    const hasRows = (ranges: readonly Range[]): boolean =>
      ranges.length > 0 && this.#firstRow(`SELECT 1 ${this.#rowsIn(ranges)} LIMIT 1`) !== undefined;
    if (hasRows(doubtful)) return { rows: this.#scope.rows, sortsAsStored: false };
    if (!hasRows(dates)) return { rows: this.#rowsIn(narrowing && hull(numbers)), sortsAsStored: true };
    if (this.#column.time?.unit) return { rows: this.#scope.rows, sortsAsStored: false };
    return this.#amongDates(narrowing && sought, count);
  }

  /** Whichever rows are first in the stored order, the page ends no later than the last of them does in time. */
  #amongDates(sought: readonly Range[] | undefined, count: number): Page {
    const { descending, nulls } = this.#ordering;
    const sql = this.#scope.qualified(this.#column.sql);
    const key = this.#scope.sortable(this.#ordering.field);
    const order = `ORDER BY ${sql}${directionSql(this.#ordering)} LIMIT ${this.#scope.bindings.bind(count)}`;
    const first = `SELECT ${key} AS key ${this.#rowsIn(sought && hull(sought))} ${order}`;
    const summary = `SELECT count(*), count(key), ${descending ? "min" : "max"}(key) FROM (${first})`;
    const [found, notNull, last] = this.#firstRow(summary) ?? [];
    const nullsLead = nulls ? nulls === "first" : !descending;
    const whole = { rows: this.#rowsIn(sought), sortsAsStored: false };
    if (found !== count || (!nullsLead && notNull !== count)) return whole;
    // NULLs and numbers are their own keys, and sort before every text.
    if (typeof last !== "string" && (last === null || !descending) && !(last instanceof Uint8Array)) {
      return { ...whole, sortsAsStored: true };
    }
    const end = typeof last === "string" ? parseMoment(last) : undefined;
    if (end?.kind !== "date") return whole;
    const [from, to] = datesBetween(end.milliseconds, end.milliseconds);
    const reach: Range = descending ? [from, null] : [-Infinity, to];
    return { ...whole, rows: this.#rowsIn(sought ? overlap(sought, [reach]) : [reach], notNull !== count) };
  }

  #rowsIn(ranges: readonly Range[] | undefined, withNulls: boolean = false): string {
    return this.#scope.rowsWithin(this.#column, ranges, withNulls);
  }

  #firstRow(sql: string): Value[] | undefined {
    return this.#connection.prepare(sql).execute(this.#scope.bindings.values).first(readValues);
  }
}
