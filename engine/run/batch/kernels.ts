// Compiles an expression to loops over a batch. Undefined means that only the row path may evaluate it: a batch runs
// ahead of the statement, so nothing in it may have an effect, be volatile, or call a user's function.
//
// A kernel may evaluate more than the row path would, since an error only sends the batch's rows down that path.
import { JSON_FUNCTIONS } from "../../functions/json/index.ts";
import { isBuiltIn } from "../../functions/registry.ts";
import { storedAffinity } from "../../plan/terms.ts";
import { isConstant, isCorrelated, someExpr, subqueryOf } from "../../resolve/traverse.ts";
import type { Branch, Expr, FunctionCall, Let, Rule } from "../../resolve/tree.ts";
import { bitNot } from "../../values/arithmetic.ts";
import { applyAffinity } from "../../values/convert.ts";
import type { TextView } from "../../values/text-view.ts";
import type { Evaluator, Value } from "../../values/value.ts";
import { compileOperand, convert } from "../expression/comparison.ts";
import { CALL_WEIGHT, countedCall, SAMPLE_STEPS, SAMPLE_WEIGHT } from "../expression/cost.ts";
import { compileBinary, compileCast } from "../expression/value.ts";
import { calculate } from "./arithmetic.ts";
import { FUNCTION_LOOPS } from "./function-loops.ts";
import { RowLoop } from "./row-loop.ts";
import { compileAll, type Scope } from "./scope.ts";
import type { Kernel, Selection, Sieve } from "./selection.ts";
import { compileSieve } from "./sieves.ts";
import { INTEGERS, NUMBERS, TEXTS, type Vector, type VectorBuffer } from "./vector.ts";

const ZERO: Expr = { kind: "literal", value: 0 };

export function compileKernel(scope: Scope, expr: Expr): Kernel | undefined {
  const kernel = scope.admitsPart() ? compileNode(scope, expr) : undefined;
  scope.uncountedWeight += expr.kind === "call" ? CALL_WEIGHT : 1;
  if (kernel === undefined || scope.uncountedWeight < SAMPLE_WEIGHT) return kernel;
  scope.uncountedWeight = 0;
  const { runtime } = scope.compiler;
  return (selection: Selection): Vector => {
    runtime.work(SAMPLE_STEPS * selection.count);
    return kernel(selection);
  };
}

export function compileKernels(scope: Scope, exprs: readonly Expr[]): Kernel[] | undefined {
  return compileAll(exprs, (expr: Expr): Kernel | undefined => compileKernel(scope, expr));
}

/** One side of a comparison, with the comparison's affinity applied. */
export function compileOperandKernel(scope: Scope, expr: Expr, affinity: Rule["affinity"]): Kernel | undefined {
  if (isPureConstant(expr)) return uniform(scope, compileOperand(scope.compiler, expr, affinity));
  const kernel = compileKernel(scope, expr);
  if (kernel === undefined || affinity === "none" || affinity === storedAffinity(expr)) return kernel;
  const loop = new RowLoop(scope, [kernel]);
  const [read] = loop.readers;
  const converted = (): Value => convert(read(), affinity);
  return (selection: Selection): Vector => {
    const [vector] = loop.prepare(selection);
    const staysSame = affinity === "numeric" ? vector.form <= NUMBERS : vector.form === TEXTS;
    return staysSame ? vector : loop.run(selection, converted);
  };
}

export function isPureConstant(expr: Expr): boolean {
  return isConstant(expr) && !someExpr(expr, (part: Expr): boolean => part.kind === "call" && !isPure(part));
}

/** Whether the value may be JSON that the next function would embed. A vector has no such tags. */
export function mayCarryTag({ compiler, batches, held }: Scope, expr: Expr): boolean {
  return someExpr(expr, (part: Expr): boolean => {
    if (part.kind === "call")
      return part.definition.bindTagged !== undefined && JSON_FUNCTIONS.includes(part.definition);
    if (part.kind !== "column") return subqueryOf(part) !== undefined;
    const { source } = part;
    return !batches.has(source) && !held.has(source) && compiler.isTagged(source);
  });
}

export function compileLetKernel<T>(
  scope: Scope,
  { source, value, body }: Let,
  compile: (body: Expr) => ((selection: Selection) => T) | undefined,
): ((selection: Selection) => T) | undefined {
  const compute = compileKernel(scope, value);
  if (compute === undefined) return undefined;
  let vector: Vector | undefined;
  scope.held.set(source, (): Vector => vector as Vector);
  const result = compile(body);
  if (result === undefined) return undefined;
  return (selection: Selection): T => {
    vector = compute(selection);
    const outcome = result(selection);
    vector = undefined;
    return outcome;
  };
}

function isPure({ definition }: FunctionCall): boolean {
  return definition.stability !== "volatile" && isBuiltIn(definition);
}

function compileNode(scope: Scope, expr: Expr): Kernel | undefined {
  const { compiler, batches } = scope;
  if (isPureConstant(expr)) return uniform(scope, compiler.value(expr));
  switch (expr.kind) {
    case "column":
      if (batches.has(expr.source)) return batches.column(expr.source, expr.column);
      if (expr.source.isVirtual || expr.source.table?.columns[expr.column]?.generated?.stored === false)
        return undefined;
      return scope.held.get(expr.source) ?? uniform(scope, compiler.value(expr));
    case "subquery":
    case "exists":
      return isCorrelated(expr.query) ? undefined : uniform(scope, compiler.value(expr));
    case "unary":
      if (expr.operator === "+") return compileKernel(scope, expr.operand);
      if (expr.operator === "NOT") return compileTruth(scope, expr);
      if (expr.operator === "-")
        return compileArithmetic(scope, { kind: "binary", operator: "-", left: ZERO, right: expr.operand });
      return mapped(
        scope,
        expr.operand,
        (read: Evaluator): Evaluator =>
          (): Value =>
            bitNot(read()),
      );
    case "binary":
      return compileArithmetic(scope, expr);
    case "cast":
      return mapped(scope, expr.operand, (read: Evaluator): Evaluator => compileCast(read, expr.affinity));
    case "affinity":
      return mapped(
        scope,
        expr.operand,
        (read: Evaluator): Evaluator =>
          (): Value =>
            applyAffinity(read(), expr.affinity),
      );
    case "and":
    case "or":
    case "compare":
    case "isNull":
    case "isTrue":
    case "inList":
    case "inQuery":
      return compileTruth(scope, expr);
    case "case":
      return compileCase(scope, expr.branches, expr.otherwise);
    case "call":
      return isPure(expr) ? compileCall(scope, expr) : undefined;
    case "let":
      return compileLetKernel(scope, expr, (body: Expr): Kernel | undefined => compileKernel(scope, body));
    default:
      return undefined;
  }
}

/** For a value that is the same in all the rows of a batch. */
function uniform(scope: Scope, read: Evaluator): Kernel {
  const buffer = scope.buffer();
  return ({ size }: Selection): Vector => buffer.fill(read(), size);
}

function mapped(scope: Scope, operand: Expr, bind: (read: Evaluator) => Evaluator): Kernel | undefined {
  const kernel = compileKernel(scope, operand);
  if (kernel === undefined) return undefined;
  const loop = new RowLoop(scope, [kernel]);
  return loop.kernel(bind(loop.readers[0]));
}

function compileArithmetic(scope: Scope, expr: Expr & { kind: "binary" }): Kernel | undefined {
  const operands = compileKernels(scope, [expr.left, expr.right]);
  if (operands === undefined) return undefined;
  const loop = new RowLoop(scope, operands);
  const general = compileBinary(expr, loop.readers[0], loop.readers[1], scope.compiler.runtime);
  return (selection: Selection): Vector => {
    const [left, right] = loop.prepare(selection);
    return calculate(expr.operator, left, right, selection, loop.buffer) ?? loop.run(selection, general);
  };
}

function compileCall(scope: Scope, { definition, args, collation, pureIn }: FunctionCall): Kernel | undefined {
  const kernels = compileKernels(scope, args);
  if (kernels === undefined) return undefined;
  const loop = new RowLoop(scope, kernels);
  let needsTags = false;
  const call = definition.bind({
    count: args.length,
    host: scope.compiler.runtime,
    collation,
    pureIn,
    argument: (index: number): Evaluator => loop.readers[index],
    taggedArgument(index: number): Evaluator {
      needsTags ||= mayCarryTag(scope, args[index]);
      return loop.readers[index];
    },
    storedText:
      (index: number) =>
      (view: TextView): boolean =>
        loop.locate(index, view),
  });
  if (needsTags) return undefined;
  const general = countedCall(definition, call);
  const special = FUNCTION_LOOPS.get(definition.name);
  if (special === undefined) return loop.kernel(general);
  return (selection: Selection): Vector =>
    special(loop.prepare(selection), selection, loop.buffer) ?? loop.run(selection, general);
}

/** A condition as a value: 1 where it holds, 0 where its opposite does, and NULL elsewhere. */
function compileTruth(scope: Scope, expr: Expr): Kernel | undefined {
  const holds = compileSieve(scope, expr, true);
  const fails = holds && compileSieve(scope, expr, false);
  if (holds === undefined || fails === undefined) return undefined;
  const [buffer, some, rest] = [scope.buffer(), scope.selection(), scope.selection()];
  const mark = (numbers: Float64Array, { rows, count }: Selection, value: number): void => {
    for (let at = 0; at < count; at++) numbers[rows[at]] = value;
  };
  return (selection: Selection): Vector => {
    const vector = buffer.asNumbers(INTEGERS, selection.size);
    mark(vector.numbers, selection, Number.NaN);
    holds(some.copy(selection));
    mark(vector.numbers, some, 1);
    rest.copy(selection).remove(some);
    if (rest.count > 0) fails(rest);
    mark(vector.numbers, rest, 0);
    return vector;
  };
}

function compileCase(scope: Scope, branches: readonly Branch[], otherwise: Expr): Kernel | undefined {
  const tests = compileAll(branches, ({ when }: Branch): Sieve | undefined => compileSieve(scope, when, true));
  const results = tests && compileKernels(scope, [...branches.map(({ result }: Branch): Expr => result), otherwise]);
  if (tests === undefined || results === undefined) return undefined;
  const buffer = scope.buffer();
  const shares = results.map((): Selection => scope.selection());
  const rest = shares[tests.length];
  return (selection: Selection): Vector => {
    rest.copy(selection);
    for (let branch = 0; branch < tests.length; branch++) {
      const share = shares[branch].copy(rest);
      if (share.count > 0) tests[branch](share);
      rest.remove(share);
    }
    const vectors = shares.map((share: Selection, branch: number) =>
      share.count > 0 ? results[branch](share) : undefined,
    );
    return merge(vectors, shares, selection.size, buffer);
  };
}

/** Takes each vector's values for the rows of its share. */
function merge(
  vectors: readonly (Vector | undefined)[],
  shares: readonly Selection[],
  size: number,
  buffer: VectorBuffer,
): Vector {
  let form: number | undefined;
  for (const vector of vectors) {
    if (vector !== undefined)
      form = form === undefined || form === vector.form ? vector.form : Math.max(form, vector.form, NUMBERS);
  }
  const isNumeric = form !== undefined && form <= NUMBERS;
  const target = isNumeric ? buffer.asNumbers(form as number, size) : buffer.asValues(size);
  vectors.forEach((vector: Vector | undefined, branch: number): void => {
    if (vector === undefined) return;
    const { rows, count } = shares[branch];
    for (let at = 0; at < count; at++) {
      const row = rows[at];
      if (isNumeric) target.numbers[row] = vector.numbers[row];
      else target.values[row] = vector.valueAt(row);
      if (form === NUMBERS) target.isReal[row] = vector.isRealAt(row) ? 1 : 0;
    }
  });
  return target;
}
