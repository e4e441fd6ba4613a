import { isCorrelated, queryIsVolatile } from "../../resolve/traverse.ts";
import type { Query } from "../../resolve/tree.ts";
import { bytesOf } from "../../values/heap-size.ts";
import { type Evaluator, type TaggedEvaluator, type TaggedValue, untag, type Value } from "../../values/value.ts";
import { NO_VALUES, readRow } from "../binding.ts";
import type { Compiler } from "../compiler.ts";
import { compileRows, type RowsOptions } from "../operators/query.ts";
import { subqueryResult } from "../restarts.ts";
import type { Predicate, Rows } from "../rows.ts";

/** The first row of an uncorrelated subquery, if it has one. */
type SubqueryResult = () => readonly TaggedValue[] | undefined;
type RowFields = (column: number) => Value;

export function compileSubquery(
  compiler: Compiler,
  query: Query,
  kind: "SCALAR" | "LIST",
  options?: RowsOptions,
): Rows {
  const correlated = isCorrelated(query);
  return compileRows(
    compiler,
    compiler.plan(query, `${correlated ? "CORRELATED " : ""}${kind} SUBQUERY`, correlated),
    options,
  );
}

function firstValue<T extends TaggedValue>(rows: Rows, read: () => T): () => T | null {
  return (): T | null => {
    rows.open();
    return rows.next() ? read() : null;
  };
}

export function compileScalarSubquery(compiler: Compiler, query: Query, column: number): Evaluator {
  if (isCorrelated(query)) {
    if (query.columns.length > 1 && queryIsVolatile(query)) return compileVolatileField(compiler, query, column);
    const rows = compileFirstRow(compiler, query, false);
    return firstValue(rows, rows.columns[column]);
  }
  const result = shareFirstRow(compiler, query);
  return (): Value => untag(result()?.[column] ?? null);
}

function compileFirstRow(compiler: Compiler, query: Query, tagged: boolean): Rows {
  return compileSubquery(compiler, query, "SCALAR", { demand: { rows: 1 }, tagged });
}

/** A volatile query keeps its tags, since the readers that want them cannot run it again. */
function shareFirstRow(compiler: Compiler, query: Query): SubqueryResult {
  return compiler.share(query, (): SubqueryResult => {
    const rows = compileFirstRow(compiler, query, queryIsVolatile(query));
    const columns: readonly TaggedEvaluator[] = rows.tagged ?? rows.columns;
    return subqueryResult(compiler.runtime, rows, (): TaggedValue[] | undefined => {
      const row = rows.next() ? columns.map((read: TaggedEvaluator): TaggedValue => read()) : undefined;
      if (row !== undefined) compiler.runtime.hold(bytesOf(row.map(untag)));
      return row;
    });
  });
}

/**
 * The fields of a row subquery, as in `SET (a, b) = (SELECT … ORDER BY random())`, must come from one run of it. Their
 * reader takes each field once for an outer row, so the query runs again when a field is asked for a second time.
 */
function compileVolatileField(compiler: Compiler, query: Query, column: number): Evaluator {
  const field = compiler.share(query, (): RowFields => {
    const rows = compileFirstRow(compiler, query, false);
    const taken = new Set<number>();
    let row: Value[] | undefined;
    compiler.runtime.own({
      close(): void {
        row = undefined;
      },
    });
    return (wanted: number): Value => {
      if (row === undefined || taken.has(wanted)) {
        taken.clear();
        row = undefined;
        rows.open();
        row = rows.next() ? readRow(rows.columns) : NO_VALUES;
      }
      taken.add(wanted);
      return row[wanted] ?? null;
    };
  });
  return (): Value => field(column);
}

/** As in SQLite, a JSON tag comes out of a subquery unless its rows pass through a sort. */
export function compileTaggedSubquery(compiler: Compiler, query: Query, column: number): TaggedEvaluator {
  const correlated = isCorrelated(query);
  if (queryIsVolatile(query)) {
    if (correlated && query.columns.length > 1) return compileVolatileField(compiler, query, column);
    const result = correlated ? undefined : shareFirstRow(compiler, query);
    if (result) return (): TaggedValue => result()?.[column] ?? null;
  }
  const rows = compileFirstRow(compiler, query, true);
  const read = (rows.tagged ?? rows.columns)[column];
  if (correlated) return firstValue(rows, read);
  return subqueryResult(compiler.runtime, rows, (): TaggedValue => (rows.next() ? read() : null));
}

/** Leaves out what cannot change whether there is a row. A query with none of that stays itself, and so keeps its plan. */
export function forExists(query: Query): Query {
  if (query.kind !== "select" || query.limit?.offset !== undefined) return query;
  return query.orderBy.length > 0 || query.distinct ? { ...query, orderBy: [], distinct: undefined } : query;
}

export function compileExists(compiler: Compiler, query: Query): Predicate {
  const compile = (): Predicate => {
    const rows = compileSubquery(compiler, forExists(query), "SCALAR");
    if (!isCorrelated(query)) return subqueryResult(compiler.runtime, rows, (): boolean => rows.next());
    return (): boolean => {
      rows.open();
      return rows.next();
    };
  };
  return isCorrelated(query) ? compile() : compiler.share(query, compile);
}
