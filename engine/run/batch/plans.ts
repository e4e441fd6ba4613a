// Decides which operators also get a batch path. The planner's plan stays as it is, and so does the order of its rows.
import { isBuiltInCollation } from "../../functions/registry.ts";
import type { Equal } from "../../plan/plan.ts";
import { type Hash, type HashKey, type Join, type KeyMatch, type Plan, type Seek, WHOLE } from "../../plan/plan.ts";
import { findCollation } from "../../resolve/comparison.ts";
import { anyMoves, isCorrelated, sourcesOf } from "../../resolve/traverse.ts";
import type { Expr, Rule, Source } from "../../resolve/tree.ts";
import { type IndexColumn, ROWID } from "../../schema/objects.ts";
import { BINARY } from "../../values/collation.ts";
import type { Compiler } from "../compiler.ts";
import { forExists } from "../expression/subquery.ts";
import type { Operator } from "../rows.ts";
import { compileSeek } from "../seek/seek.ts";
import { Batches } from "./batches.ts";
import { JoinBatches, type JoinParts } from "./join.ts";
import { JoinTable, type TableKey } from "./join-table.ts";
import { compileOperandKernel, isPureConstant } from "./kernels.ts";
import { ScanBatches } from "./scan.ts";
import { compileAll, Scope } from "./scope.ts";
import type { Kernel } from "./selection.ts";
import { compileLeadingSieves } from "./sieves.ts";
import { tuning } from "./tuning.ts";

/** How to read the inner side of a join whole. */
interface InnerSide {
  readonly seek: Seek;
  /** The conditions that come before the keys are compared, and those that come after. */
  readonly before: readonly Expr[];
  readonly after: readonly Expr[];
  readonly keys: readonly InnerKey[];
  readonly orderedBy: readonly TableKey[];
  /** The row path would read it whole too. */
  readonly isHashed: boolean;
}

interface InnerKey extends Rule {
  readonly build: Expr | number;
  readonly probe: Expr;
}

/** Where to compile expressions over an operator's batches. If they are used, `scope.batches` takes the operator's place. */
export function batchScope(compiler: Compiler, operator: Operator): Scope | undefined {
  if (operator instanceof Batches) return new Scope(compiler, operator);
  const { walk } = operator;
  if (walk === undefined || !mayBeLong(walk.seek)) return undefined;
  return new Scope(compiler, new ScanBatches(compiler.workspace, operator, walk));
}

/** A seek for what an outer row names runs often and mostly finds little. */
function mayBeLong({ index, range: { equal }, backwards, covering, from }: Seek): boolean {
  if (backwards || (index !== undefined && !covering && index !== from.table.clusteredIndex)) return false;
  if (index?.unique && equal.length >= index.keyCount) return false;
  return !equal.some((match: KeyMatch): boolean => match.kind === "equal" && anyMoves(sourcesOf(match.value)));
}

/**
 * Gives a join a batch path if its inner side is one table that is found by equalities. The row path is still to be
 * compiled, on the result's gate.
 */
export function joinInBatches(compiler: Compiler, left: Operator, { right, nullable }: Join): JoinBatches | undefined {
  return joinTo(compiler, left, right, nullable === undefined ? "inner" : "left");
}

/** Likewise for a condition that is a correlated EXISTS or NOT EXISTS. It must have been compiled for the row path. */
export function semiJoinInBatches(compiler: Compiler, left: Operator, condition: Expr): JoinBatches | undefined {
  const isNegated = condition.kind === "unary" && condition.operator === "NOT";
  const test = isNegated ? condition.operand : condition;
  if (test.kind !== "exists" || !isCorrelated(test.query)) return undefined;
  if (forExists(test.query) !== test.query) return undefined;
  const plan = compiler.plan(test.query, undefined, true);
  return plan.kind === "project" ? joinTo(compiler, left, plan.input, isNegated ? "lacks" : "exists") : undefined;
}

function joinTo(compiler: Compiler, left: Operator, right: Plan, kind: JoinParts["kind"]): JoinBatches | undefined {
  const outer = batchScope(compiler, left);
  const inner = outer && innerSide(compiler, right);
  if (outer === undefined || inner === undefined) return undefined;
  const { seek, before, after, isHashed } = inner;
  const orderedBy = kind === "inner" || kind === "left" ? inner.orderedBy : [];
  const { source, table, database } = seek.from;
  const probes = compileAll(inner.keys, ({ probe, affinity, collation }: InnerKey): Kernel | undefined =>
    isBuiltInCollation(collation) ? compileOperandKernel(outer, probe, affinity) : undefined,
  );
  const scan = probes && compileSeek(compiler, seek);
  const walk = scan?.walk;
  if (probes === undefined || scan === undefined || walk === undefined) return undefined;

  const own = new Scope(compiler, new ScanBatches(compiler.workspace, scan, walk));
  const { batches } = own;
  const foreign = after.findIndex((condition: Expr): boolean => !readsOnly(condition, source));
  const early = [...before, ...(foreign < 0 ? after : after.slice(0, foreign))];
  batches.sieves.push(...compileLeadingSieves(own, early));
  const keys = compileAll(inner.keys, ({ build, affinity, collation }: InnerKey): TableKey | undefined => {
    const value = typeof build === "number" ? build : compileOperandKernel(own, build, affinity);
    return value === undefined ? undefined : { value, collation };
  });
  if (keys === undefined || batches.sieves.length < early.length) return undefined;

  const rows = seek.range === WHOLE ? (table.rowCount ?? compiler.context.estimateRows(database, table)) : 0;
  const join = new JoinBatches({
    left: outer.batches,
    source,
    table: new JoinTable(compiler.runtime, { source, batches, cursor: walk.cursor, keys, rows, orderedBy }),
    probes,
    kind,
    price: isHashed ? 0 : rows / tuning.rowsPerProbe,
  });
  const late = after.slice(early.length - before.length);
  join.conditions.push(...compileLeadingSieves(new Scope(compiler, join), late));
  return join.conditions.length === late.length ? join : undefined;
}

/** Whether a condition reads nothing that moves during a run, apart from one source. */
function readsOnly(condition: Expr, source: Source): boolean {
  return [...sourcesOf(condition)].every((other: Source): boolean => other === source);
}

function peel(plan: Plan): [core: Plan, conditions: Expr[]] {
  if (plan.kind !== "filter") return [plan, []];
  const [core, conditions] = peel(plan.input);
  return [core, [...conditions, ...plan.conditions]];
}

function innerSide(compiler: Compiler, plan: Plan): InnerSide | undefined {
  const [core, after] = peel(plan);
  if (core.kind === "hash") return hashedSide(core, after);
  return core.kind === "seek" ? soughtSide(compiler, core, after) : undefined;
}

function hashedSide({ input, keys, correlated }: Hash, after: readonly Expr[]): InnerSide | undefined {
  const [seek, before] = peel(input);
  if (seek.kind !== "seek" || correlated || keys.length === 0 || !mayBeLong(seek)) return undefined;
  const { equal, low, high, prefix } = seek.range;
  const isSettled = (expr: Expr | undefined): boolean => expr === undefined || isPureConstant(expr);
  const canRepeat =
    equal.every((match: KeyMatch): boolean => match.kind === "equal" && isSettled(match.value)) &&
    [low?.value, high?.value, prefix?.pattern].every(isSettled);
  if (!canRepeat || keys.some(({ matchesNull }: HashKey): boolean => matchesNull)) return undefined;
  return { seek, before, after, keys, orderedBy: [], isHashed: true };
}

/** An index that lacks some columns gives way to its table, whose rows are then put in the index's order. */
function soughtSide(compiler: Compiler, seek: Seek, after: readonly Expr[]): InnerSide | undefined {
  const { from, index, range, backwards, covering } = seek;
  const { equal, low, high, prefix, notNull } = range;
  const isEqual = (match: KeyMatch): match is Equal => match.kind === "equal" && !match.matchesNull;
  if (backwards || equal.length === 0 || !equal.every(isEqual) || (low ?? high ?? prefix) || notNull) return undefined;
  const { clusteredIndex } = from.table;
  const parts = (index?.columns ?? []).map(({ column, collation }: IndexColumn): TableKey & { value: number } => ({
    value: column,
    collation: findCollation(compiler.context, collation),
  }));
  if (index === undefined) parts.push({ value: ROWID, collation: BINARY });
  if (index?.columns.some(({ expr }: IndexColumn): boolean => expr !== undefined)) return undefined;
  const keys = equal.map(
    ({ value, affinity }: Equal, at: number): InnerKey => ({
      build: parts[at].value,
      probe: value,
      affinity,
      collation: parts[at].collation,
    }),
  );
  const side = { before: [], after, keys, isHashed: false };
  const whole: Seek = { ...seek, range: WHOLE, nullsHigh: false };
  if (index === undefined || covering || index === clusteredIndex) return { ...side, seek: whole, orderedBy: [] };
  const orderedBy = parts.slice(equal.length, clusteredIndex ? undefined : -1);
  const isAscending = !index.columns.slice(equal.length).some(({ descending }: IndexColumn): boolean => descending);
  const isPlain =
    index.where === undefined && orderedBy.every(({ collation }: TableKey) => isBuiltInCollation(collation));
  return isAscending && isPlain ? { ...side, seek: { ...whole, index: clusteredIndex }, orderedBy } : undefined;
}
