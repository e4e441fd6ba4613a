// Which rows of a table can matter to a condition. Under `list IN (SELECT list FROM members WHERE user = auth('sub'))`,
// only the members whose `user` is the caller can, and only the guarded rows whose `list` is one of theirs.
//
// A reach never leaves out a row that matters, but it takes in more where the condition has a form that it cannot follow.
// It is built only from rows that lie within the reach of their own tables, and never in a circle. So while no row within
// any reach changes, every reach stays the same, and so does the condition's verdict on each unchanged row.

import type { NamedSchema } from "../resolve/context.ts";
import { literal, tableSource } from "../resolve/source.ts";
import { conjuncts, freeSources, sourcesOf } from "../resolve/traverse.ts";
import type { ColumnRef, Expr, From, InQuery, Query, Rule, Select, Source } from "../resolve/tree.ts";
import { ROWID, type Table } from "../schema/objects.ts";
import { BINARY, NOCASE, RTRIM } from "../values/collation.ts";
import { Dependence } from "./dependence.ts";

export type Reach =
  /** Every row for "and" with no parts, and none for "or". */
  | { readonly kind: "and" | "or"; readonly parts: readonly Reach[] }
  /** The rows whose column equals a value of the query's first column. */
  | { readonly kind: "among"; readonly column: number; readonly rule: Rule; readonly query: Query }
  | { readonly kind: "null" | "true"; readonly column: number }
  /** Every row if the query has a row, and otherwise none. */
  | { readonly kind: "if"; readonly query: Query };

/** The uses of tables whose reach is known, and may be built on. */
type Known = ReadonlyMap<Source, Reach>;

/** A SELECT whose rows are those of its tables that pass all its conditions. */
interface Filter {
  readonly tables: readonly Source[];
  readonly conditions: readonly Expr[];
}

export const EVERY_ROW: Reach = { kind: "and", parts: [] };
const NONE_KNOWN: Known = new Map();
const ONE: Expr = literal(1);

/** Works out the reach of a guarded table and of each table that its conditions read. */
export class Reaches {
  private readonly ofTables: Map<Source, Reach> = new Map();
  private readonly ofQueries: Map<Query, Known> = new Map();
  /** The subqueries that only ask whether some row has a value, with that comparison as one more condition. */
  private readonly narrowed: Map<Query, Expr> = new Map();
  readonly guarded: Reach;

  constructor(source: Source, conditions: readonly Expr[], { queries }: Dependence) {
    for (const condition of conditions) this.noteComparisons(condition);
    for (const query of queries)
      for (const condition of filterOf(query)?.conditions ?? []) this.noteComparisons(condition);
    this.guarded = this.required(source, { kind: "and", operands: conditions }, NONE_KNOWN);
    for (const query of queries) this.within(query);
  }

  of(source: Source): Reach {
    return this.ofTables.get(source) ?? EVERY_ROW;
  }

  /** For a subquery that only asks whether some row has a value: the condition that such a row meets. */
  comparisonOf(query: Query): Expr | undefined {
    return this.narrowed.get(query);
  }

  /** Follows only AND and OR, under which NULL and false come to the same. */
  private noteComparisons(condition: Expr): void {
    if (condition.kind === "and" || condition.kind === "or") {
      for (const operand of condition.operands) this.noteComparisons(operand);
    } else if (condition.kind === "inQuery" && condition.operands.length === 1) {
      this.narrow(condition.query, condition.operands[0], condition.rules[0]);
    } else if (condition.kind === "compare" && condition.operator === "=") {
      for (const [one, other] of bothWays(condition.left, condition.right)) {
        if (one.kind === "subquery" && one.query.columns.length === 1 && hasOneRow(one.query)) {
          this.narrow(one.query, other, condition);
        }
      }
    }
  }

  private narrow(query: Query, value: Expr, { affinity, collation }: Rule): void {
    if (!isPlain(query) || query.limit !== undefined || query.distinct !== undefined) return;
    // Two subqueries that are compared would each be narrowed by the other, in a circle.
    if (new Dependence().add(value).tables.length > 0) return;
    this.narrowed.set(query, {
      kind: "compare",
      operator: "=",
      left: query.outputs[0],
      right: value,
      affinity,
      collation,
    });
  }

  private filter(query: Query): Filter | undefined {
    const [filter, comparison] = [filterOf(query), this.narrowed.get(query)];
    return filter && comparison ? { ...filter, conditions: [...filter.conditions, comparison] } : filter;
  }

  /** Finds the reach of a query's tables. Returns those that depend on the caller, since only they are few. */
  private within(query: Query): Known {
    let known = this.ofQueries.get(query);
    if (known !== undefined) return known;
    known = NONE_KNOWN;
    const { tables = [], conditions = [] } = this.filter(query) ?? {};
    for (let before = -1; known.size > before; ) {
      before = known.size;
      for (const source of tables) {
        if (known.has(source)) continue;
        const reach = this.required(source, { kind: "and", operands: conditions }, known);
        this.ofTables.set(source, reach);
        if (dependsOnCaller(reach)) known = new Map(known).set(source, reach);
      }
    }
    this.ofQueries.set(query, known);
    return known;
  }

  /** The rows of `source` for which the condition can be true. */
  private required(source: Source, condition: Expr, known: Known): Reach {
    if (isSettled(condition)) return { kind: "if", query: select(ONE, undefined, [condition]) };
    switch (condition.kind) {
      case "and":
      case "or":
        return joined(
          condition.kind,
          condition.operands.map((operand) => this.required(source, operand, known)),
        );
      case "isTrue":
        return this.required(source, condition.operand, known);
      case "column":
        return isStoredIn(condition, source) ? { kind: "true", column: condition.column } : EVERY_ROW;
      case "isNull":
        return condition.not ? EVERY_ROW : whereNull(source, condition.operand);
      case "inList":
        return joined(
          "or",
          condition.items.map((item) => equalTo(source, condition.operand, item, condition, known)),
        );
      case "compare": {
        const { operator, left, right } = condition;
        if (operator !== "=" && operator !== "IS") return EVERY_ROW;
        const sides = bothWays(left, right).map(([one, other]): Reach => {
          const equal = equalTo(source, one, other, condition, known);
          if (operator === "IS") return joined("or", [equal, whereNull(source, one)]);
          return one.kind === "subquery" ? this.hasRow(source, one.query, known) : equal;
        });
        return joined("and", sides);
      }
      case "exists":
        return this.hasRow(source, condition.query, known);
      case "inQuery":
        return this.member(source, condition, known);
      default:
        return EVERY_ROW;
    }
  }

  private member(source: Source, { operands, rules, query }: InQuery, known: Known): Reach {
    const [operand] = operands;
    const isListed =
      operands.length === 1 && freeSources(query).size === 0 && isSteady(new Dependence().addQuery(query));
    return isListed ? among(source, operand, rules[0], query) : this.hasRow(source, query, known);
  }

  /** The rows of `source` for which a subquery can have a row. */
  private hasRow(source: Source, query: Query, known: Known): Reach {
    const filter = isPlain(query) ? this.filter(query) : undefined;
    if (filter === undefined) return EVERY_ROW;
    return this.required(
      source,
      { kind: "and", operands: filter.conditions },
      new Map([...known, ...this.within(query)]),
    );
  }
}

export function bothWays(left: Expr, right: Expr): (readonly [Expr, Expr])[] {
  return [
    [left, right],
    [right, left],
  ];
}

function joined(kind: "and" | "or", all: readonly Reach[]): Reach {
  if (kind === "or" && all.includes(EVERY_ROW)) return EVERY_ROW;
  const parts = all.filter((part) => part !== EVERY_ROW);
  if (parts.length === 0 && kind === "and") return EVERY_ROW;
  return parts.length === 1 ? parts[0] : { kind, parts };
}

export function isStoredIn(expr: Expr, source: Source): expr is ColumnRef {
  if (expr.kind !== "column" || expr.source !== source) return false;
  return expr.column === ROWID || source.table?.columns[expr.column].generated === undefined;
}

function whereNull(source: Source, operand: Expr): Reach {
  return isStoredIn(operand, source) ? { kind: "null", column: operand.column } : EVERY_ROW;
}

/** A host can tell which values are equal only under the built-in collations. */
function among(source: Source, operand: Expr, { affinity, collation }: Rule, query: Query): Reach {
  if (!isStoredIn(operand, source) || ![BINARY, NOCASE, RTRIM].includes(collation)) return EVERY_ROW;
  return { kind: "among", column: operand.column, rule: { affinity, collation }, query };
}

function equalTo(source: Source, operand: Expr, value: Expr, rule: Rule, known: Known): Reach {
  if (!isStoredIn(operand, source)) return EVERY_ROW;
  if (isSettled(value)) return among(source, operand, rule, select(value, undefined, []));
  const reach = value.kind === "column" ? known.get(value.source) : undefined;
  return reach === undefined ? EVERY_ROW : among(source, operand, rule, valuesWithin(value as ColumnRef, reach));
}

function isSteady({ readsClock, isErratic }: Dependence): boolean {
  return !readsClock && !isErratic;
}

/** Whether the caller and the tables alone decide its value, whatever the row and the time. */
function isSettled(expr: Expr): boolean {
  return sourcesOf(expr).size === 0 && isSteady(new Dependence().add(expr));
}

/** Such a reach usually holds few rows. */
export function dependsOnCaller(reach: Reach): boolean {
  if ("parts" in reach) return reach.parts.some(dependsOnCaller);
  return reach.kind === "among" && new Dependence().addQuery(reach.query).readsClaims;
}

export function isPlain(query: Query): query is Select {
  return query.kind === "select" && !query.grouping && query.windows.length === 0 && !query.held?.length;
}

/** Undefined where an outer join lets a row matter by its absence. */
function filterOf(query: Query): Filter | undefined {
  if (query.kind !== "select") return undefined;
  const tables: Source[] = [];
  const conditions = [...query.where];
  const isInner = (from: From): boolean => {
    if (from.kind === "table") tables.push(from.source);
    conditions.push(...((from.kind === "join" ? from.on : from.kind === "table" ? from.barrier : undefined) ?? []));
    return (
      from.kind !== "join" || (["inner", "cross"].includes(from.type) && isInner(from.left) && isInner(from.right))
    );
  };
  return query.from === undefined || isInner(query.from) ? { tables, conditions } : undefined;
}

/** Whether a subquery looks one row up by its key, so that its value is not that of the first among several. */
function hasOneRow(query: Query): boolean {
  if (!isPlain(query) || query.from?.kind !== "table") return false;
  const { source, table } = query.from;
  const isUnique = (column: number, { affinity, collation }: Rule): boolean => {
    if (column === ROWID) return true;
    const own = table.columns[column].affinity;
    const staysApart =
      affinity === "none" || (own !== "blob" && own !== "none" && (affinity === "text") === (own === "text"));
    const isKey = table.indexes.some(
      (index) => index.origin === "primary key" && index.keyCount === 1 && index.columns[0].column === column,
    );
    return isKey && staysApart && collation === BINARY;
  };
  return query.where
    .flatMap((condition) => conjuncts(condition))
    .some(
      (term) =>
        term.kind === "compare" &&
        term.operator === "=" &&
        bothWays(term.left, term.right).some(
          ([key, value]) => isStoredIn(key, source) && isUnique(key.column, term) && !sourcesOf(value).has(source),
        ),
    );
}

/** The query for a column's values in the rows within a reach. */
function valuesWithin({ source: original, column }: ColumnRef, reach: Reach): Query {
  const [database, table] = [original.database as NamedSchema, original.table as Table];
  const source = tableSource(database, table);
  const read = (at: number): Expr => {
    if (at !== ROWID) source.used.add(at);
    return { kind: "column", source, column: at };
  };
  const conditionOf = (part: Reach): Expr => {
    switch (part.kind) {
      case "and":
      case "or":
        return { kind: part.kind, operands: part.parts.map(conditionOf) };
      case "among":
        return { kind: "inQuery", operands: [read(part.column)], rules: [part.rule], query: part.query };
      case "null":
        return { kind: "isNull", operand: read(part.column), not: false };
      case "true":
        return read(part.column);
      case "if":
        return { kind: "exists", query: part.query };
    }
  };
  const from: From = { kind: "table", source, table, database: database.index, indexedBy: undefined };
  return select(read(column), from, conjuncts(conditionOf(reach)));
}

export function select(output: Expr, from: From | undefined, where: readonly Expr[]): Select {
  return {
    kind: "select",
    columns: [{ name: "value", key: "value", affinity: "none", collation: undefined }],
    outputs: [output],
    from,
    where,
    grouping: undefined,
    windows: [],
    distinct: undefined,
    orderBy: [],
    limit: undefined,
  };
}
