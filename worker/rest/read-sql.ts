// The only place where a REST request becomes SQL. Every name comes from the schema, and every value is bound.
import { quoteName } from "../../engine/syntax/quote.ts";
import { real, type Value } from "../../engine/values/value.ts";
import { parseInteger } from "../../formats/wire-value.ts";
import { prefixRange, toGlob, toLike } from "./patterns.ts";
import type { Comparison, Filter, Ordering, ReadRequest, Selection, Test } from "./read-request.ts";
import type { Resource, ResourceColumn } from "./resource.ts";

export interface ReadQuery {
  readonly sql: string;
  readonly values: readonly Value[];
  /** The key in a row's object for each column of the result. */
  readonly keys: readonly string[];
}

interface Output {
  readonly key: string;
  readonly column: ResourceColumn;
}

/** Adds a value to the query's, and returns its placeholder. */
type Bind = (value: Value) => string;

const OPERATORS: Readonly<Record<Comparison, string>> = { eq: "=", neq: "<>", gt: ">", gte: ">=", lt: "<", lte: "<=" };
const STATES = { null: "NULL", unknown: "NULL", not_null: "NOT NULL", true: "TRUE", false: "FALSE" } as const;
const JSON_NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;

export function readQuery(resource: Resource, request: ReadRequest, maxRows: number): ReadQuery {
  const values: Value[] = [];
  const bind: Bind = (value) => {
    values.push(value);
    return "?";
  };
  const outputs = request.select.flatMap((selection) => outputsOf(resource, selection));
  let sql = `SELECT ${outputs.map(({ column }) => column.sql).join(", ")} FROM ${quoteName(resource.name)}`;
  if (request.filters.length > 0) {
    sql += ` WHERE ${request.filters.map((filter) => filterSql(resource, filter, bind)).join(" AND ")}`;
  }
  if (request.order.length > 0) {
    sql += ` ORDER BY ${request.order.map((ordering) => orderingSql(resource, ordering)).join(", ")}`;
  }
  sql += ` LIMIT ${bind(Math.min(request.limit ?? maxRows, maxRows))} OFFSET ${bind(request.offset)}`;
  return { sql, values, keys: outputs.map(({ key }) => key) };
}

function outputsOf(resource: Resource, selection: Selection): Output[] {
  if (selection.kind === "all") return resource.columns.map((column) => ({ key: column.name, column }));
  return [{ key: selection.alias ?? selection.column, column: resource.column(selection.column) }];
}

function orderingSql(resource: Resource, { column, descending, nulls }: Ordering): string {
  return `${resource.column(column).sql}${descending ? " DESC" : ""}${nulls ? ` NULLS ${nulls}` : ""}`;
}

function filterSql(resource: Resource, { column, negated, test }: Filter, bind: Bind): string {
  const sql = testSql(resource.column(column), test, bind);
  return negated ? `NOT (${sql})` : sql;
}

function testSql(column: ResourceColumn, test: Test, bind: Bind): string {
  switch (test.kind) {
    case "compare":
      return comparisonSql(column, test.operator, readings(column, test.value), bind);
    case "in":
      return `${column.sql} IN (${test.values.flatMap((text) => readings(column, text)).map(bind)})`;
    case "is":
      return `${column.sql} IS ${STATES[test.state]}`;
    case "like":
      return likeSql(column, test.pattern, bind);
    case "ilike":
      return `${column.sql} LIKE ${bind(toLike(test.pattern))} ESCAPE '\\'`;
  }
}

function comparisonSql(column: ResourceColumn, operator: Comparison, values: readonly Value[], bind: Bind): string {
  if (values.length > 1 && operator === "eq") return `${column.sql} IN (${values.map(bind)})`;
  if (values.length > 1 && operator === "neq") return `${column.sql} NOT IN (${values.map(bind)})`;
  return `${column.sql} ${OPERATORS[operator]} ${bind(values[0])}`;
}

/** A statement is planned before its pattern is bound, so the range that lets an index serve is spelled out. */
function likeSql(column: ResourceColumn, pattern: string, bind: Bind): string {
  const match = `${column.sql} GLOB ${bind(toGlob(pattern))}`;
  const range = column.holdsNoNumbers ? prefixRange(pattern) : undefined;
  if (!range) return match;
  const [from, before] = range.map((bound) => `${bind(bound)} COLLATE BINARY`);
  return `${match} AND ${column.sql} >= ${from} AND ${column.sql} < ${before}`;
}

/** What a text in a URL may mean, likeliest first. A column with a type settles that itself, by its affinity. */
function readings(column: ResourceColumn, text: string): Value[] {
  if (column.affinity === "text") return [text];
  if (text === "true" || text === "false") return [Number(text === "true"), text];
  if (column.affinity !== "blob" || !JSON_NUMBER.test(text)) return [text];
  return [parseInteger(text) ?? real(Number(text)), text];
}
