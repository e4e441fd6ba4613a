import { isCorrelated } from "../../resolve/traverse.ts";
import type { Query } from "../../resolve/tree.ts";
import { bytesOf } from "../../values/heap-size.ts";
import type { Evaluator, TaggedEvaluator, TaggedValue, Value } from "../../values/value.ts";
import { readRow } from "../binding.ts";
import type { Compiler } from "../compiler.ts";
import { compileRows, type RowsOptions } from "../operators/query.ts";
import type { Predicate, Rows } from "../rows.ts";
import { oncePerRun } from "./value.ts";

/** The first row of an uncorrelated subquery, if it has one. */
export type SubqueryResult = () => readonly Value[] | undefined;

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
  const compile = (): Rows => compileSubquery(compiler, query, "SCALAR", { demand: { rows: 1 } });
  if (isCorrelated(query)) {
    const rows = compile();
    return firstValue(rows, rows.columns[column]);
  }
  const result = compiler.share(query, (): SubqueryResult => {
    const rows = compile();
    return oncePerRun(compiler.runtime, (): Value[] | undefined => {
      rows.open();
      const row = rows.next() ? readRow(rows.columns) : undefined;
      if (row !== undefined) compiler.runtime.hold(bytesOf(row));
      return row;
    });
  });
  return (): Value => result()?.[column] ?? null;
}

/** As in SQLite, a JSON tag comes out of a subquery unless its rows pass through a sort. */
export function compileTaggedSubquery(compiler: Compiler, query: Query, column: number): TaggedEvaluator {
  const rows = compileSubquery(compiler, query, "SCALAR", { demand: { rows: 1 }, tagged: true });
  const read = firstValue(rows, (rows.tagged ?? rows.columns)[column]);
  return isCorrelated(query) ? read : oncePerRun(compiler.runtime, read);
}

export function compileExists(compiler: Compiler, query: Query): Predicate {
  const isPlain = query.kind === "select" && query.limit?.offset === undefined;
  const rows = compileSubquery(compiler, isPlain ? { ...query, orderBy: [], distinct: undefined } : query, "SCALAR");
  const exists = (): boolean => {
    rows.open();
    return rows.next();
  };
  return isCorrelated(query) ? exists : oncePerRun(compiler.runtime, exists);
}
