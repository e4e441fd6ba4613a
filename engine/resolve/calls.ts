import type { AggregateFunction, Call, ScalarFunction, SqlFunction } from "../functions/definition.ts";
import { CASE_SENSITIVE_LIKE } from "../functions/pattern.ts";
import type * as ast from "../syntax/ast.ts";
import { foldName } from "../syntax/quote.ts";
import { BINARY } from "../values/collation.ts";
import { toDouble } from "../values/convert.ts";
import { type Collation, storageClass } from "../values/value.ts";
import type { Collector } from "./collector.ts";
import { findCollation, not } from "./comparison.ts";
import { sameExprs, sameKeys } from "./equality.ts";
import { resolveAll, resolveExpr } from "./expression.ts";
import { deferFault } from "./faults.ts";
import { resolveSortKeys } from "./ordering.ts";
import { prohibit } from "./schema-expression.ts";
import { authorize, type Item, type Level, nameError, type SchemaUse, type Scope } from "./scope.ts";
import { computed, exprsOf, NULL, plain, type Typed } from "./source.ts";
import { sourcesOf } from "./traverse.ts";
import type { AggregateCall, Expr, SortKey, Source } from "./tree.ts";
import { isWindowFunction, resolveWindowCall } from "./windows.ts";

/** As in SQLite. Each is compared with all before it. */
const MAX_AGGREGATES = 2000;

const PURE_IN: Readonly<Record<SchemaUse, Call["pureIn"]>> = {
  check: "a CHECK constraint",
  index: "an index",
  "partial index": "an index",
  generated: "a generated column",
  default: undefined,
};

/** Hints to SQLite's planner. Their value is their first argument. */
const HINTS: ReadonlySet<string> = new Set(["likely", "unlikely", "likelihood"]);
const COMPARING: ReadonlySet<string> = new Set(["min", "max", "nullif"]);

function findFunction(name: string, count: number, place: ast.Span, scope: Scope): SqlFunction {
  const { functions, settings } = scope.context;
  const definition = functions.find(name, count);
  if (definition !== undefined) {
    return settings.caseSensitiveLike && definition.name === "like" ? CASE_SENSITIVE_LIKE : definition;
  }
  if (scope.use === "default") throw nameError(`unknown function: ${name}()`, place);
  if (functions.has(name)) throw nameError(`wrong number of arguments to function ${name}()`, place);
  throw nameError(`no such function: ${name}`, place);
}

/** While names are only observed, a function need not exist. In a table or an index, a known one keeps its rules. */
function ignoresCall(name: string, { context, use, observe }: Scope): boolean {
  if (!context.namesOnly) return false;
  if (use === undefined) return true;
  return observe !== undefined && !context.functions.has(name) && !isWindowFunction(foldName(name));
}

function partsOf({ args, orderBy = [], filter, over }: ast.FunctionExpr): ast.Expr[] {
  const window = over?.kind === "window" ? over : undefined;
  const terms = [...orderBy, ...(window?.orderBy ?? [])].map((term: ast.OrderTerm): ast.Expr => term.expr);
  return [...args, ...(window?.partitionBy ?? []), ...terms, ...(filter ? [filter] : [])];
}

function resolvePartsOnly(parts: readonly ast.Expr[], scope: Scope): Typed {
  return plain({ kind: "and", operands: exprsOf(resolveAll(parts, scope)) });
}

export function resolveCall(node: ast.FunctionExpr, scope: Scope): Typed {
  const name = node.name.text;
  const key = foldName(name);
  if (ignoresCall(name, scope)) return resolvePartsOnly(partsOf(node), scope);
  if (isWindowFunction(key) && !scope.context.functions.has(key)) return resolveWindowCall(key, node, scope);
  const definition = findFunction(name, node.args.length, node, scope);
  if (scope.use === undefined && !authorize(scope, { action: "function", second: definition.name })) return plain(NULL);
  if (definition.kind === "aggregate") {
    return node.over ? resolveWindowCall(definition, node, scope) : resolveAggregate(definition, node, scope);
  }
  if (node.over) throw nameError(`${name}() may not be used as a window function`, node);
  if (node.filter) throw nameError(`FILTER may not be used with non-aggregate ${name}()`, node);
  if (node.orderBy) throw nameError(`ORDER BY may not be used with non-aggregate ${name}()`, node);
  if (!HINTS.has(key)) return scalarCall(definition, node.args, node, scope);
  if (key === "likelihood") checkProbability(node);
  const operand = resolveExpr(node.args[0], scope);
  return computed(operand.expr, [operand]);
}

/** What is left of an expression without its COLLATE operators and planner hints. */
export function withoutHints(node: ast.Expr): ast.Expr {
  if (node.kind === "collate") return withoutHints(node.operand);
  return node.kind === "function" && HINTS.has(foldName(node.name.text)) ? withoutHints(node.args[0]) : node;
}

function checkProbability(node: ast.FunctionExpr): void {
  const given = node.args[1];
  if (given.kind === "literal" && storageClass(given.value) === "real" && toDouble(given.value) <= 1) return;
  throw nameError(`second argument to ${node.name.text}() must be a constant between 0.0 and 1.0`, node);
}

export function compares({ name }: SqlFunction): boolean {
  return COMPARING.has(name);
}

/** That of the leftmost argument which has one. An unknown one matters only to a function that compares. */
export function callCollation(isUsed: boolean, args: readonly Typed[], { context }: Scope): Collation {
  return isUsed
    ? findCollation(context, args.find((arg: Typed): boolean => arg.collation !== undefined)?.collation)
    : BINARY;
}

function scalarCall(definition: ScalarFunction, nodes: readonly ast.Expr[], place: ast.Span, scope: Scope): Typed {
  const { use, options } = scope;
  const varies = definition.stability !== "deterministic" && !definition.checksPurity;
  if (varies && use !== "check" && use !== "default") prohibit(scope, "non-deterministic functions", place);
  if (definition.directOnly && (use !== undefined || options.home !== undefined)) {
    throw nameError(`unsafe use of ${definition.name}()`, place);
  }
  const args = resolveAll(nodes, scope);
  const collation = callCollation(compares(definition), args, scope);
  return computed({ kind: "call", definition, args: exprsOf(args), collation, pureIn: use && PURE_IN[use] }, args);
}

/** An operator that is a function under another spelling. */
export function resolveOperatorCall(name: string, args: readonly ast.Expr[], place: ast.Span, scope: Scope): Typed {
  if (ignoresCall(name, scope)) return resolvePartsOnly(args, scope);
  const definition = findFunction(name, args.length, place, scope);
  if (definition.kind !== "scalar") throw nameError(`misuse of aggregate function ${name}()`, place);
  if (scope.use === undefined && !authorize(scope, { action: "function", second: definition.name })) return plain(NULL);
  return scalarCall(definition, args, place, scope);
}

export function resolveLike(node: ast.LikeExpr, scope: Scope): Typed {
  const args = node.escape ? [node.pattern, node.operand, node.escape] : [node.pattern, node.operand];
  const test = resolveOperatorCall(node.written, args, node, scope);
  return node.not ? computed(not(test.expr), [test]) : test;
}

function resolveAggregate(definition: AggregateFunction, node: ast.FunctionExpr, scope: Scope): Typed {
  const { level } = scope;
  const collector = level?.collector;
  const name = node.name.text;
  if (scope.use === "default") throw nameError(`unknown function: ${name}()`, node);
  if (level === undefined || !collector?.allowsAggregate)
    throw nameError(`misuse of aggregate function ${name}()`, node);
  if (node.distinct && node.args.length !== 1)
    throw nameError("DISTINCT aggregates must have exactly one argument", node);
  const { allowsWindow } = collector;
  collector.allowsAggregate = collector.allowsWindow = false;
  const args = resolveAll(node.args, scope);
  const orderBy = args.length === 0 ? [] : resolveSortKeys(node.orderBy, scope);
  const filter = node.filter && resolveExpr(node.filter, scope).expr;
  collector.allowsAggregate = true;
  collector.allowsWindow = allowsWindow;

  const collation = callCollation(node.distinct || compares(definition), args, scope);
  const call: AggregateCall = {
    name,
    definition,
    args: exprsOf(args),
    collation,
    distinct: node.distinct,
    filter,
    // The least and the greatest value are the same in any order, and the row that has it supplies the bare columns.
    orderBy: compares(definition) ? [] : orderBy,
  };
  const sources = new Set<Source>();
  for (const input of inputsOf(call)) sourcesOf(input, sources);
  const owner = ownerOf(level, sources) ?? collector;
  if (!owner.allowsAggregate || !owner.seesGroups || (owner.source !== undefined && sources.has(owner.source))) {
    return deferFault(scope, nameError(`misuse of aggregate: ${name}()`, node));
  }
  let column = owner.calls.findIndex((other: AggregateCall): boolean => sameCall(call, other));
  if (column < 0) column = owner.calls.push(call) - 1;
  if (column >= MAX_AGGREGATES) throw nameError(`more than ${MAX_AGGREGATES} aggregate terms`, node);
  return computed({ kind: "column", source: owner.groupSource(), column }, args);
}

function inputsOf({ args, filter, orderBy }: AggregateCall): Expr[] {
  return [...args, ...(filter ? [filter] : []), ...orderBy.map((key: SortKey): Expr => key.expr)];
}

function sameCall(left: AggregateCall, right: AggregateCall): boolean {
  if (left.definition !== right.definition || left.distinct !== right.distinct) return false;
  if (left.collation !== right.collation || left.args.length !== right.args.length) return false;
  return sameKeys(left.orderBy, right.orderBy) && sameExprs(inputsOf(left), inputsOf(right));
}

/** An aggregate belongs to the innermost query whose tables it reads. */
function ownerOf(innermost: Level, sources: ReadonlySet<Source>): Collector | undefined {
  const isRead = ({ source, nested }: Item): boolean =>
    source ? sources.has(source) : (nested?.some(isRead) ?? false);
  for (let level: Level | undefined = innermost; level !== undefined; level = level.parent) {
    if (level.items.some(isRead) || level.held?.isAmong(sources)) return level.collector;
  }
  return undefined;
}
