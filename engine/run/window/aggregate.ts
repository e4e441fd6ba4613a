import type { Accumulator, AggregateFunction } from "../../functions/definition.ts";
import { isBuiltIn } from "../../functions/registry.ts";
import { pausePoint } from "../../pause.ts";
import type { WindowCall } from "../../resolve/tree.ts";
import { compareValues } from "../../values/compare.ts";
import type { TaggedValue, Value } from "../../values/value.ts";
import { emptyRow } from "../binding.ts";
import { Allowance } from "../memory.ts";
import { isIncluded } from "./frame.ts";
import { resetFrame, visit, type WindowFunction, type WindowInput } from "./function.ts";

/** An ordinary aggregate, over each row's frame. */
export function aggregateFunction(definition: AggregateFunction, call: WindowCall, input: WindowInput): WindowFunction {
  const allowance = new Allowance(input.runtime);
  const bound = input.args.bind(definition, call.args.length, call.collation, allowance);
  input.runtime.own({ close: (): void => allowance.clear() });
  // Only the newest accumulator is in use.
  const make = (): Accumulator => {
    allowance.clear();
    return bound();
  };
  const slides = call.frame.start.kind !== "unbounded preceding";
  if (input.exclude !== "no others") return recomputed(make, input);
  if (slides && isBuiltIn(definition) && /^(min|max)$/.test(definition.name))
    return slidingExtreme(definition.name === "max" ? 1 : -1, call, input);
  return running(make, slides, input);
}

/** Adds the rows that enter the frame and takes back those that leave it. */
function running(make: () => Accumulator, slides: boolean, input: WindowInput): WindowFunction {
  const { start, end, runtime, pacing } = input;
  let accumulator: Accumulator | undefined;
  let from = 0;
  let to = 0;
  let result: TaggedValue | undefined;
  return {
    reset(): void {
      resetFrame(input);
      accumulator = result = undefined;
      from = to = 0;
    },
    oldest: (): number => Math.min(slides ? from : to, start.oldest, end.oldest),
    at(row: number): TaggedValue {
      const first = start.moveTo(row);
      const past = end.moveTo(row);
      if (result !== undefined && first <= from && past <= to) return result;
      accumulator ??= make();
      if (first > from && accumulator.inverse === undefined) {
        accumulator = make();
        from = to = first;
      }
      for (; from < first; from++) {
        const counts = visit(input, from);
        if (from === to) {
          to++;
          if (counts) accumulator.step();
        }
        if (counts) accumulator.inverse?.();
      }
      for (; to < past; to++) {
        if (pacing.pauses) pausePoint();
        runtime.step();
        if (visit(input, to)) accumulator.step();
      }
      result = accumulator.value();
      return result;
    },
  };
}

function recomputed(make: () => Accumulator, input: WindowInput): WindowFunction {
  const { partition, start, end, exclude, runtime } = input;
  return {
    reset: (): void => resetFrame(input),
    oldest: (): number => Math.min(start.position, end.oldest),
    at(row: number): TaggedValue {
      const accumulator = make();
      const past = end.moveTo(row);
      for (let at = start.moveTo(row); at < past; at++) {
        runtime.step();
        if (isIncluded(partition, exclude, at, row) && visit(input, at)) accumulator.step();
      }
      return accumulator.value();
    },
  };
}

/** Keeps the rows that no later one outdoes, so the first of them holds the result. */
function slidingExtreme(direction: 1 | -1, { collation }: WindowCall, input: WindowInput): WindowFunction {
  const { start, end } = input;
  const read = input.args.plain(0);
  let rows: number[] = [];
  let values: Value[] = emptyRow();
  let head = 0;
  let to = 0;
  return {
    reset(): void {
      resetFrame(input);
      rows = [];
      values = [];
      head = to = 0;
    },
    oldest: (): number => Math.min(to, start.oldest, end.oldest),
    at(row: number): TaggedValue {
      const first = start.moveTo(row);
      for (const past = end.moveTo(row); to < past; to++) {
        const value = visit(input, to) ? read() : null;
        if (value === null) continue;
        while (rows.length > head && compareValues(value, values[values.length - 1], collation) * direction >= 0) {
          rows.pop();
          values.pop();
        }
        rows.push(to);
        values.push(value);
      }
      while (head < rows.length && rows[head] < first) head++;
      if (head * 2 > rows.length) {
        rows.splice(0, head);
        values.splice(0, head);
        head = 0;
      }
      return values[head] ?? null;
    },
  };
}
