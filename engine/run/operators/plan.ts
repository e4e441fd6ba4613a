import type { TableFunctionRows } from "../../functions/definition.ts";
import type { Plan } from "../../plan/plan.ts";
import type { Expr, FunctionFrom } from "../../resolve/tree.ts";
import { ROWID } from "../../schema/objects.ts";
import { type Evaluator, type TaggedEvaluator, type TaggedValue, untag, type Value } from "../../values/value.ts";
import type { Compiler } from "../compiler.ts";
import { compileConditions } from "../expression/condition.ts";
import { compileTagged } from "../expression/value.ts";
import type { Operator, Predicate } from "../rows.ts";
import { compileCount, compileSeek, compileUnion } from "../seek/seek.ts";
import { compileWindow } from "../window/stage.ts";
import { compileGroup } from "./group.ts";
import { HashLookup } from "./hash-lookup.ts";
import { compileHold } from "./hold.ts";
import { compileJoin, compileRightJoin } from "./join.ts";
import { compileSubqueryScan } from "./subquery-scan.ts";

/** Compiles a plan and binds its sources, for the expressions that are compiled after it. */
export function compilePlan(compiler: Compiler, plan: Plan): Operator {
  switch (plan.kind) {
    case "once":
      return new Once();
    case "seek":
      return compileSeek(compiler, plan);
    case "union":
      return compileUnion(compiler, plan);
    case "count":
      return compileCount(compiler, plan);
    case "subquery":
      return compileSubqueryScan(compiler, plan);
    case "function":
      return compileTableFunction(compiler, plan);
    case "recursion":
      compiler.bind(plan.source, compiler.binding(plan.current));
      return new Once();
    case "filter":
      return new Filter(compilePlan(compiler, plan.input), compileConditions(compiler, plan.conditions));
    case "hold":
      return compileHold(compiler, compilePlan(compiler, plan.input), plan.values);
    case "join":
      return compileJoin(compiler, plan);
    case "hash":
      return new HashLookup(compiler, plan);
    case "rightJoin":
      return compileRightJoin(compiler, plan);
    case "group":
      return compileGroup(compiler, plan);
    case "window":
      return compileWindow(compiler, plan);
  }
}

class Once implements Operator {
  private done = false;

  open(): void {
    this.done = false;
  }

  next(): boolean {
    if (this.done) return false;
    this.done = true;
    return true;
  }
}

class Filter implements Operator {
  private readonly input: Operator;
  private readonly holds: Predicate;

  constructor(input: Operator, holds: Predicate) {
    this.input = input;
    this.holds = holds;
  }

  open(): void {
    this.input.open();
  }

  next(): boolean {
    const { input, holds } = this;
    while (input.next()) if (holds()) return true;
    return false;
  }
}

function compileTableFunction(compiler: Compiler, { source, definition, args }: FunctionFrom): Operator {
  const { runtime } = compiler;
  const readers = Array.from(
    { length: Math.max(definition.parameters.length, args.length) },
    (_: unknown, index: number): TaggedEvaluator | undefined => {
      const arg: Expr | undefined = args[index];
      return arg && compileTagged(compiler, arg);
    },
  );
  let rows: TableFunctionRows | undefined;
  const close = (): void => {
    const open = rows;
    rows = undefined;
    open?.close?.();
  };
  const tagged = (column: number): TaggedEvaluator =>
    column === ROWID ? (): Value => rows?.rowid() ?? null : (): TaggedValue => rows?.column(column) ?? null;
  runtime.own({ close });
  compiler.bind(source, {
    tagged,
    column: (column: number): Evaluator => {
      const read = tagged(column);
      return (): Value => untag(read());
    },
  });
  return {
    open(): void {
      close();
      rows = definition.open(
        readers.map((read?: TaggedEvaluator): TaggedValue | undefined => read?.()),
        runtime,
      );
    },
    next(): boolean {
      runtime.step();
      return rows?.next() ?? false;
    },
  };
}
