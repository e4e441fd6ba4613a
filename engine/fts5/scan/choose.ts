import { SqlError } from "../../errors.ts";
import { sameName } from "../../syntax/quote.ts";
import { applyNumericAffinity, doubleToInteger, toDouble, toText } from "../../values/convert.ts";
import {
  type Integer,
  isInteger,
  MAX_INTEGER,
  MIN_INTEGER,
  type TaggedValue,
  untag,
  type Value,
} from "../../values/value.ts";
import type { VirtualHost } from "../../virtual/module.ts";
import {
  ROWID_COLUMN,
  type ScanChoice,
  type ScanConstraint,
  type ScanOperator,
  type ScanRequest,
  type UsedConstraint,
  type VirtualRows,
} from "../../virtual/scan.ts";
import { ALL_ROWIDS, type RowidRange } from "../content.ts";
import type { ColumnSet } from "../index/positions.ts";
import { withoutLocale } from "../locale.ts";
import { filterColumns, parseQuery } from "../query/parse.ts";
import { patternQuery } from "../query/pattern.ts";
import { allOf, type Query, withinColumns } from "../query/tree.ts";
import { addRowids } from "../rowids.ts";
import { parseRankCall, type RankCall, readSettings } from "../settings.ts";
import type { SearchTable } from "../table.ts";
import { MatchRows } from "./match-rows.ts";
import { RankedRows } from "./ranked-rows.ts";
import { ContentRows } from "./table-rows.ts";

/** What a constraint is to a scan: a query, a LIKE or GLOB for the trigrams, the rank function, or a limit on rowids. */
type Role = "query" | "pattern" | "rank" | "rowid";

interface Use extends UsedConstraint {
  readonly role: Role;
}

interface Order {
  readonly byRank: boolean;
  readonly descending: boolean;
}

/** What starting a search costs, in rows of an ordinary table: each term is looked up in each segment. */
const SEARCH_COST = 200;
/** A guess at the share of the rows that a query matches. */
const MATCHING_SHARE = 0.01;
/** An external table's size is not known if the index keeps no sizes. */
const UNKNOWN_ROWS = 100_000;
// The flags that EXPLAIN QUERY PLAN shows for the order, as in SQLite.
const [BY_RANK, BY_ROWID, DESCENDING] = [32, 64, 128];

export function chooseScan(table: SearchTable, request: ScanRequest): ScanChoice | undefined {
  const uses: Use[] = [];
  for (const constraint of request.constraints) {
    const role = roleOf(constraint, table);
    // Nothing but this scan can test a query, so it must wait for the value.
    if (!constraint.usable && (role === "query" || role === "rank")) return undefined;
    if (constraint.usable && role !== undefined) uses.push({ constraint, role, settled: role !== "pattern" });
  }
  const has = (wanted: Role): boolean => uses.some(({ role }: Use): boolean => role === wanted);
  const [first, second] = request.orderBy;
  const byRank =
    has("query") && first?.column === table.columnCount + 1 && (second === undefined || isRowidAscending(request));
  const ordered = byRank || first?.column === ROWID_COLUMN;
  const order = { byRank, descending: ordered && first.descending };
  const limits = uses.filter(({ role }: Use): boolean => role === "rowid");
  const searches = has("query") || has("pattern");
  const share = (searches ? MATCHING_SHARE : 1) / 4 ** Math.min(limits.length, 2);
  const isOneRow = limits.some(({ constraint }: Use): boolean => constraint.operator === "=");
  const rows = isOneRow ? 1 : Math.max(1, countRows(table, request) * share);
  const flags = (byRank ? BY_RANK : ordered ? BY_ROWID : 0) + (order.descending ? DESCENDING : 0);
  return {
    uses,
    rows,
    cost: searches ? SEARCH_COST + rows : 10 + 2 * rows,
    ordered,
    label: `${flags}:${uses.map((use: Use): string => labelOf(use, table)).join("")}`,
    open: (values: readonly TaggedValue[], host: VirtualHost): VirtualRows => open(table, uses, order, values, host),
  };
}

/** Rows of equal rank come in the order of their rowids. */
function isRowidAscending({ orderBy }: ScanRequest): boolean {
  return orderBy[1].column === ROWID_COLUMN && !orderBy[1].descending;
}

function countRows({ options }: SearchTable, request: ScanRequest): number {
  // A table too small to matter is taken for larger, so that a search is never given up for a scan that it must filter.
  const suffix = options.columnsize ? "docsize" : options.content === "own" ? "content" : undefined;
  return suffix === undefined ? UNKNOWN_ROWS : Math.max(request.estimateRows(suffix), 5 * SEARCH_COST);
}

function roleOf({ column, operator }: ScanConstraint, table: SearchTable): Role | undefined {
  const { columnCount, options } = table;
  const isPattern = operator === "like" || operator === "glob";
  if (column === ROWID_COLUMN) return isPattern || operator === "match" ? undefined : "rowid";
  if (operator === "match" || (operator === "=" && column >= columnCount))
    return column > columnCount ? "rank" : "query";
  if (!isPattern || options.columns[column]?.indexed !== true || !sameName(options.tokenize[0] ?? "", "trigram"))
    return undefined;
  const { patterns } = table.tokenizer;
  return patterns === "like and glob" || patterns === operator ? "pattern" : undefined;
}

function labelOf({ role, constraint: { column, operator } }: Use, table: SearchTable): string {
  if (role === "rank") return "r";
  if (role === "rowid") return operator[0];
  return `${role === "query" ? "M" : operator[0].toUpperCase()}${Math.min(column, table.columnCount)}`;
}

const NO_ROWS: VirtualRows = { next: (): boolean => false, column: (): Value => null, rowid: (): Integer => 0 };

function open(
  table: SearchTable,
  uses: readonly Use[],
  order: Order,
  values: readonly TaggedValue[],
  host: VirtualHost,
): VirtualRows {
  if (table.readsContent) throw new SqlError("recursively defined fts5 content table");
  const queries: Query[] = [];
  let range: RowidRange | undefined = ALL_ROWIDS;
  let rankText: string | undefined;
  for (let index = 0; index < uses.length; index++) {
    const { role, constraint } = uses[index];
    const value = untag(values[index]);
    if (role === "rowid") {
      range &&= narrow(range, constraint.operator, applyNumericAffinity(value));
      continue;
    }
    const text = toText(withoutLocale(value) ?? "");
    if (role === "rank") rankText ??= text;
    else if (role === "query" && text[0] === "*") return specialQuery(text, table);
    else queries.push(...toQueries(text, uses[index], table));
  }
  const { descending } = order;
  if (queries.length === 0) return range === undefined ? NO_ROWS : new ContentRows(table, host, range, descending);
  const { rank } = readSettings(host);
  const request = {
    query: shownPart(allOf(queries), table),
    rank: rankText === undefined ? rank : rankCall(rankText),
    descending,
  };
  return range === undefined
    ? NO_ROWS
    : new (order.byRank ? RankedRows : MatchRows)(table, host, { ...request, range });
}

/** A hidden column matches nothing. */
function shownPart(query: Query, { shown, detail, name }: SearchTable): Query {
  if (shown === undefined) return query;
  if (detail !== "none") return withinColumns(query, shown);
  throw new SqlError(`not authorized: ${name} has detail=none, so it cannot leave out a hidden column`, "SQLITE_AUTH");
}

function toQueries(text: string, { role, constraint: { column, operator } }: Use, table: SearchTable): Query[] {
  if (column === table.columnCount) return [parseQuery(text, table)];
  const only: ColumnSet = table.options.columns.map((_: unknown, number: number): boolean => number === column);
  if (role === "query") return [filterColumns(parseQuery(text, table), only, table)];
  const query = patternQuery(text, operator === "glob", only, table);
  return query === undefined ? [] : [query];
}

function rankCall(text: string): RankCall {
  const call = parseRankCall(text);
  if (call === undefined) throw new SqlError(`parse error in rank function: ${text}`);
  return call;
}

/** The rowids of the range for which `rowid operator value` holds, or undefined if there are none. */
function narrow(range: RowidRange, operator: ScanOperator, value: Value): RowidRange | undefined {
  if (value === null) return undefined;
  const limit = isInteger(value)
    ? value
    : typeof value === "string" || value instanceof Uint8Array
      ? Infinity
      : toDouble(value);
  let { least, most } = range;
  if (operator[0] !== "<") {
    if (operator === ">" ? limit >= MAX_INTEGER : limit > MAX_INTEGER) return undefined;
    const near = typeof limit === "bigint" ? limit : doubleToInteger(Math.ceil(limit));
    const bound = operator === ">" && near <= limit ? addRowids(near, 1) : near;
    if (least === undefined || bound > least) least = bound;
  }
  if (operator[0] !== ">") {
    if (operator === "<" ? limit <= MIN_INTEGER : limit < MIN_INTEGER) return undefined;
    const near = typeof limit === "bigint" ? limit : doubleToInteger(Math.floor(limit));
    const bound = operator === "<" && near >= limit ? addRowids(near, -1) : near;
    if (most === undefined || bound < most) most = bound;
  }
  return least !== undefined && most !== undefined && least > most ? undefined : { least, most };
}

/** SQLite's tests read its counters by queries that start with a star. We keep no such counters, and answer 0. */
function specialQuery(text: string, table: SearchTable): VirtualRows {
  const [word] = text.slice(1).replace(/^ +/, "").split(/[ \0]/);
  if (!sameName(word, "reads") && !sameName(word, "id")) throw new SqlError(`unknown special query: ${word}`);
  let left = 1;
  return {
    ...NO_ROWS,
    next: (): boolean => left-- > 0,
    column: (index: number): Value => (index === table.columnCount ? 0 : null),
  };
}
