import type { Case, Step } from "./case.ts";
import { render, type Sql } from "./sql.ts";
import { type Failure, Trial } from "./trial.ts";

/** Shrinking replays a case hundreds of times, and one replay can take SQLite many seconds. */
const SHRINK_MILLISECONDS = 60_000;

/** Keeps shrinking from drifting to some other difference, such as which of two missing names is reported. */
function symptom({ inFile, expected, actual }: Failure): string {
  const kind = (answer: unknown) =>
    (answer as { error?: string }).error?.split("\n")[0] ?? Object.keys(Object(answer))[0];
  return `${inFile} ${kind(expected)} ${kind(actual)}`;
}

function replay({ cramped, steps }: Case, checkFile: boolean): Failure | undefined {
  const trial = new Trial(cramped);
  for (const step of steps) trial.run(step);
  if (checkFile) return trial.finish();
  trial.close();
  return trial.failure;
}

/** Drops ever shorter runs of items, for as long as `accept` takes what is left. */
function dropRuns<Item>(items: readonly Item[], accept: (rest: readonly Item[]) => boolean): void {
  let kept = items;
  for (let length = Math.ceil(kept.length / 2); length >= 1; length = length === 1 ? 0 : Math.ceil(length / 2)) {
    for (let start = 0; start < kept.length; ) {
      const rest = kept.toSpliced(start, length);
      if (rest.length > 0 && accept(rest)) kept = rest;
      else start += length;
    }
  }
}

/** Changes the tree in place, so that a node which a statement uses twice stays the same in both places. */
function simplify(node: Sql, stillFails: () => boolean): void {
  if (typeof node === "string") return;
  const tryParts = (parts: readonly Sql[]) => {
    const before = node.parts;
    node.parts = parts;
    if (stillFails()) return true;
    node.parts = before;
    return false;
  };
  if (node.separator !== undefined) dropRuns(node.parts, tryParts);
  node.simpler?.some((simpler) => render(simpler).length < render(node).length && tryParts([simpler]));
  for (const part of node.parts) simplify(part, stillFails);
}

function sizeOf({ steps }: Case): number {
  return steps.reduce((size, step) => size + render(step.sql).length, 0);
}

/** The fewest and shortest statements that still fail in the same way. */
export function shrink(original: Failure): Failure {
  let best = original;
  const deadline = performance.now() + SHRINK_MILLISECONDS;
  const attempt = (steps: readonly Step[], cramped = best.cramped) => {
    if (performance.now() > deadline) return false;
    const failure = replay({ steps, cramped }, original.inFile);
    if (failure === undefined || symptom(failure) !== symptom(original)) return false;
    best = failure;
    return true;
  };
  attempt(best.steps.filter((step, index) => !step.reads || index === best.steps.length - 1));
  attempt(best.steps, false);
  for (let size = Infinity; sizeOf(best) < size; ) {
    size = sizeOf(best);
    dropRuns(best.steps, (steps) => attempt(steps));
    for (const step of best.steps.toReversed()) simplify(step.sql, () => attempt(best.steps));
  }
  return best;
}
