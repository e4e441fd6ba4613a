import { SqlError } from "../errors.ts";
import type { AggregateFunction } from "../functions/definition.ts";
import type * as ast from "../syntax/ast.ts";
import { sameName } from "../syntax/quote.ts";
import { someExpr } from "../syntax/walk.ts";
import { callCollation, compares } from "./calls.ts";
import type { Collector, OpenWindow } from "./collector.ts";
import { sameExprs, sameKeys } from "./equality.ts";
import { resolveAll, resolveExpr } from "./expression.ts";
import { truthWord } from "./names.ts";
import { groupKey, resolveSortKeys } from "./ordering.ts";
import { nameError, rescope, type Scope } from "./scope.ts";
import { computed, exprsOf, NULL, rowSource, type Typed } from "./source.ts";
import { isVolatile } from "./traverse.ts";
import type { Expr, Frame, FrameBound, SortKey, WindowCall, WindowFunctionName } from "./tree.ts";

/** The fewest and the most arguments of each function that exists only over a window. */
export const WINDOW_FUNCTIONS: Readonly<Record<WindowFunctionName, readonly [number, number]>> = {
  row_number: [0, 0],
  rank: [0, 0],
  dense_rank: [0, 0],
  percent_rank: [0, 0],
  cume_dist: [0, 0],
  ntile: [1, 1],
  lag: [1, 3],
  lead: [1, 3],
  first_value: [1, 1],
  last_value: [1, 1],
  nth_value: [2, 2],
};

const DEFAULT_FRAME: Frame = {
  unit: "range",
  start: { kind: "unbounded preceding", offset: undefined },
  end: { kind: "current row", offset: undefined },
  exclude: "no others",
};

/** Each window is a stage that carries the results of all before it. */
const MAX_WINDOWS = 200;

export function requireFewWindows(count: number): void {
  if (count > MAX_WINDOWS) throw new SqlError(`too many windows in one SELECT: max ${MAX_WINDOWS}`);
}

export function isWindowFunction(key: string): key is WindowFunctionName {
  return Object.hasOwn(WINDOW_FUNCTIONS, key);
}

export function resolveWindowCall(
  definition: AggregateFunction | WindowFunctionName,
  node: ast.FunctionExpr,
  scope: Scope,
): Typed {
  const collector = scope.level?.collector;
  const name = node.name.text;
  if (typeof definition === "string") {
    const [fewest, most] = WINDOW_FUNCTIONS[definition];
    const count = node.args.length;
    if (count < fewest || count > most) throw nameError(`wrong number of arguments to function ${name}()`, node);
  }
  if (node.over === undefined || !collector?.allowsWindow) throw nameError(`misuse of window function ${name}()`, node);

  collector.allowsWindow = false;
  const args = resolveAll(node.args, scope);
  const spec = completeSpec(node.over, collector.namedWindows);
  const frame = resolveFrame(spec, node, scope);
  if (node.filter && typeof definition === "string") {
    throw nameError("FILTER clause may only be used with aggregate window functions", node);
  }
  const partitionBy = resolveAll(spec.partitionBy ?? [], scope).map((key: Typed): SortKey => groupKey(key, scope));
  const window = windowFor(collector, partitionBy, resolveSortKeys(spec.orderBy, scope));
  const filter = node.filter && resolveExpr(node.filter, scope).expr;
  collector.allowsWindow = true;

  const call: WindowCall = {
    definition,
    args: exprsOf(args),
    collation: callCollation(typeof definition !== "string" && compares(definition), args, scope),
    filter,
    frame,
  };
  // The repeated text of a call, as in ORDER BY, must give the same values even if its arguments are volatile.
  let column = inputsOf(call).some(isVolatile)
    ? window.calls.findIndex((other: WindowCall): boolean => sameCall(call, other))
    : -1;
  if (column < 0) column = window.calls.push(call) - 1;
  return computed({ kind: "column", source: window.source, column }, args);
}

function inputsOf({ args, filter = NULL, frame }: WindowCall): Expr[] {
  return [...args, filter, frame.start.offset ?? NULL, frame.end.offset ?? NULL];
}

function sameCall(left: WindowCall, right: WindowCall): boolean {
  const shape = ({ frame, filter }: WindowCall): string =>
    [frame.unit, frame.start.kind, frame.end.kind, frame.exclude, filter === undefined].join();
  if (left.definition !== right.definition || left.collation !== right.collation) return false;
  return shape(left) === shape(right) && sameExprs(inputsOf(left), inputsOf(right));
}

function windowFor(collector: Collector, partitionBy: readonly SortKey[], orderBy: readonly SortKey[]): OpenWindow {
  for (const window of collector.windows) {
    if (sameKeys(window.partitionBy, partitionBy) && sameKeys(window.orderBy, orderBy)) return window;
  }
  requireFewWindows(collector.windows.length + 1);
  const window: OpenWindow = { partitionBy, orderBy, source: rowSource("", []), calls: [] };
  collector.windows.push(window);
  return window;
}

/** A window with what it inherits. A named window can build only on those before it. */
export function completeSpec(over: ast.Over, named: readonly ast.NamedWindow[]): ast.WindowSpec {
  const name = over.kind === "named" ? over.name : over.base;
  if (name === undefined) return over as ast.WindowSpec;
  const index = named.findLastIndex((each: ast.NamedWindow): boolean => sameName(each.name.text, name.text));
  if (index < 0) throw nameError(`no such window: ${name.text}`, name);
  const base = index === 0 ? named[0].window : completeSpec(named[index].window, named.slice(0, index));
  if (over.kind === "named") return base;
  const overridden = overriddenPart(over, base);
  if (overridden !== undefined) throw nameError(`cannot override ${overridden} of window: ${name.text}`, name);
  return { ...over, partitionBy: base.partitionBy, orderBy: over.orderBy ?? base.orderBy };
}

function overriddenPart(spec: ast.WindowSpec, base: ast.WindowSpec): string | undefined {
  if (spec.partitionBy) return "PARTITION clause";
  if (spec.orderBy && base.orderBy) return "ORDER BY clause";
  return base.frame && "frame specification";
}

function resolveFrame({ frame, orderBy }: ast.WindowSpec, place: ast.Span, scope: Scope): Frame {
  if (frame === undefined) return DEFAULT_FRAME;
  if (frame.unit === "range" && ("offset" in frame.start || "offset" in frame.end) && orderBy?.length !== 1) {
    throw nameError("RANGE with offset PRECEDING/FOLLOWING requires one ORDER BY expression", place);
  }
  const bound = (node: ast.FrameBound): FrameBound => ({
    kind: node.kind,
    offset: "offset" in node ? resolveOffset(node.offset, scope) : undefined,
  });
  return { unit: frame.unit, start: bound(frame.start), end: bound(frame.end), exclude: frame.exclude ?? "no others" };
}

/** An offset that is not constant is refused like any other bad one, when the window runs. */
function resolveOffset(node: ast.Expr, scope: Scope): Expr {
  // With no table in view, TRUE and FALSE mean themselves.
  return someExpr(node, mayVary) ? NULL : resolveExpr(node, rescope(scope, undefined, undefined)).expr;
}

function mayVary(part: ast.Expr): boolean {
  if (part.kind === "column") return truthWord(part) === undefined;
  if (part.kind === "in") return part.source.kind !== "list";
  if (part.kind === "binary") return part.operator === "->" || part.operator === "->>";
  return part.kind === "function" || part.kind === "like" || part.kind === "subquery" || part.kind === "exists";
}
