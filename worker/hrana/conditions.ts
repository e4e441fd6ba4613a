import { badRequest } from "../http/errors.ts";
import type { Batch } from "./messages.ts";

/** A step that was skipped has none. */
export type Outcome = "ok" | "error" | undefined;

export type Condition = (outcomes: readonly Outcome[], isAutocommit: boolean) => boolean;

const MAX_DEPTH = 100;
const ALWAYS: Condition = () => true;

/** The condition of each step. A faulty one is refused before any step has run. */
export function compileConditions({ steps }: Batch): Condition[] {
  return steps.map(({ condition }, index) => (condition == null ? ALWAYS : compile(condition, index, 1)));
}

function compile(json: unknown, index: number, depth: number): Condition {
  const refuse = (problem: string): never => {
    throw badRequest(`The condition of step ${index} ${problem}.`);
  };
  if (depth > MAX_DEPTH) return refuse(`is nested more than ${MAX_DEPTH} deep`);
  const { type, step, cond, conds }: Readonly<Record<string, unknown>> = Object(json);
  switch (type) {
    case "ok":
    case "error":
      if (typeof step !== "number" || !Number.isInteger(step) || step < 0 || step >= index) {
        return refuse("must name an earlier step");
      }
      return (outcomes) => outcomes[step] === type;
    case "not": {
      const inner = compile(cond, index, depth + 1);
      return (outcomes, isAutocommit) => !inner(outcomes, isAutocommit);
    }
    case "and":
    case "or": {
      if (!Array.isArray(conds)) return refuse('needs the array "conds"');
      const parts = conds.map((part) => compile(part, index, depth + 1));
      const quantifier = type === "and" ? "every" : "some";
      return (outcomes, isAutocommit) => parts[quantifier]((part) => part(outcomes, isAutocommit));
    }
    case "is_autocommit":
      return (_outcomes, isAutocommit) => isAutocommit;
    default:
      return refuse("must have the type ok, error, not, and, or or is_autocommit");
  }
}
