// PostgREST's query string, parsed into plain data. Names are checked against the table later, in read-sql.ts.
import { HttpError } from "../http/errors.ts";
import { Scanner } from "./scanner.ts";

export type Selection =
  { readonly kind: "all" } | { readonly kind: "column"; readonly column: string; readonly alias: string | undefined };

export type Comparison = (typeof COMPARISONS)[number];

export type Test =
  | { readonly kind: "compare"; readonly operator: Comparison; readonly value: string }
  | { readonly kind: "like" | "ilike"; readonly pattern: string }
  | { readonly kind: "in"; readonly values: readonly string[] }
  | { readonly kind: "is"; readonly state: (typeof STATES)[number] };

export interface Filter {
  readonly column: string;
  readonly negated: boolean;
  readonly test: Test;
}

export interface Ordering {
  readonly column: string;
  readonly descending: boolean;
  readonly nulls: "first" | "last" | undefined;
}

export interface ReadRequest {
  readonly select: readonly Selection[];
  readonly filters: readonly Filter[];
  readonly order: readonly Ordering[];
  readonly limit: number | undefined;
  readonly offset: number;
}

const COMPARISONS = ["eq", "neq", "gt", "gte", "lt", "lte"] as const;
const STATES = ["null", "not_null", "true", "false", "unknown"] as const;
const OPERATOR_HINT = `A filter is column=operator.value, with one of ${COMPARISONS.join(", ")}, like, ilike, in and is.`;
const EVERYTHING: readonly Selection[] = [{ kind: "all" }];

export function parseReadRequest(query: URLSearchParams): ReadRequest {
  let select = EVERYTHING;
  let order: readonly Ordering[] = [];
  let limit: number | undefined;
  let offset = 0;
  const filters: Filter[] = [];
  query.forEach((text, key) => {
    const scanner = new Scanner(key, text);
    if (key === "select") select = text === "" ? EVERYTHING : scanner.list(parseSelection);
    else if (key === "order") order = scanner.list(parseOrdering);
    else if (key === "limit") limit = scanner.count();
    else if (key === "offset") offset = scanner.count();
    else filters.push(parseFilter(key, scanner));
    scanner.end();
  });
  return { select, filters, order, limit, offset };
}

function parseSelection(scanner: Scanner): Selection {
  if (scanner.take("*")) return { kind: "all" };
  const name = scanner.name();
  if (scanner.take(":")) return { kind: "column", column: scanner.name(), alias: name };
  return { kind: "column", column: name, alias: undefined };
}

function parseOrdering(scanner: Scanner): Ordering {
  const column = scanner.name();
  const descending = !scanner.take(".asc") && scanner.take(".desc");
  if (scanner.take(".nullsfirst")) return { column, descending, nulls: "first" };
  return { column, descending, nulls: scanner.take(".nullslast") ? "last" : undefined };
}

function parseFilter(key: string, scanner: Scanner): Filter {
  // Quotes let a filter reach a column that is named `select`, `order`, `limit` or `offset`.
  const column = /^".*"$/s.test(key) ? new Scanner(key, key).name() : key;
  return { column, negated: scanner.take("not."), test: parseTest(key, scanner) };
}

function parseTest(key: string, scanner: Scanner): Test {
  for (const operator of COMPARISONS) {
    if (scanner.take(`${operator}.`)) return { kind: "compare", operator, value: scanner.rest() };
  }
  if (scanner.take("like.")) return { kind: "like", pattern: scanner.rest() };
  if (scanner.take("ilike.")) return { kind: "ilike", pattern: scanner.rest() };
  if (scanner.take("in.")) return { kind: "in", values: parseValues(scanner) };
  if (scanner.take("is.")) {
    const word = scanner.rest().toLowerCase();
    const state = STATES.find((known) => known === word);
    return { kind: "is", state: state ?? scanner.fail(`one of ${STATES.join(", ")} after "is."`) };
  }
  const message = `The filter ${key}=${scanner.rest()} has no known operator.`;
  throw new HttpError(400, "PGRST100", message, { hint: OPERATOR_HINT });
}

function parseValues(scanner: Scanner): string[] {
  scanner.expect("(");
  if (scanner.take(")")) return [];
  const values = scanner.list(() => scanner.listValue());
  scanner.expect(")");
  return values;
}
