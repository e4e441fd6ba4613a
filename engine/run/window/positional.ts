import { SqlError } from "../../errors.ts";
import type { WindowCall, WindowFunctionName } from "../../resolve/tree.ts";
import { exactInteger, toDouble, toInteger } from "../../values/convert.ts";
import { real, type Value } from "../../values/value.ts";
import { isIncluded } from "./frame.ts";
import { resetFrame, visit, type WindowFunction, type WindowInput } from "./function.ts";

/** The functions that exist only over a window. */
export function positionalFunction(name: WindowFunctionName, call: WindowCall, input: WindowInput): WindowFunction {
  const { partition } = input;
  switch (name) {
    case "row_number":
      return ofCurrentRow((row: number): Value => row + 1);
    case "dense_rank":
      return ofCurrentRow((row: number): Value => partition.groupOf(row) + 1);
    case "rank":
      return ofFirstPeer(input, (first: number): Value => first + 1);
    case "percent_rank":
      return ofFirstPeer(input, (first: number): Value => real(first / Math.max(1, partition.clamp(Infinity) - 1)));
    case "cume_dist":
      return cumulativeDistribution(input);
    case "ntile":
      return tiles(input);
    case "lag":
    case "lead":
      return neighbour(name === "lag" ? -1 : 1, call, input);
    case "first_value":
    case "last_value":
    case "nth_value":
      return valueInFrame(name, input);
  }
}

function ofCurrentRow(at: WindowFunction["at"], reset: () => void = (): void => undefined): WindowFunction {
  return { reset, at, oldest: (row: number): number => row };
}

function ofFirstPeer({ partition }: WindowInput, result: (firstPeer: number) => Value): WindowFunction {
  let group = 0;
  let first = 0;
  return ofCurrentRow((row: number): Value => {
    if (row === 0 || partition.groupOf(row) !== group) first = row;
    group = partition.groupOf(row);
    return result(first);
  });
}

function cumulativeDistribution({ partition }: WindowInput): WindowFunction {
  let pastPeers = 0;
  return ofCurrentRow((row: number): Value => {
    const size = partition.clamp(Infinity);
    if (row === 0) pastPeers = 0;
    while (pastPeers < size && partition.groupOf(pastPeers) <= partition.groupOf(row)) pastPeers++;
    return real(pastPeers / size);
  });
}

/** The first tiles are one row larger than the rest. */
function tiles(input: WindowInput): WindowFunction {
  const read = input.args.plain(0);
  let count = 1;
  const reset = (): void => {
    visit(input, 0);
    count = Number(toInteger(read()));
    if (count <= 0) throw new SqlError("argument of ntile must be a positive integer");
  };
  return ofCurrentRow((row: number): Value => {
    const size = input.partition.clamp(Infinity);
    const small = Math.floor(size / count);
    const large = size % count;
    const inLarge = large * (small + 1);
    return 1 + (row < inLarge ? Math.floor(row / (small + 1)) : large + Math.floor((row - inLarge) / small));
  }, reset);
}

function neighbour(direction: 1 | -1, { args }: WindowCall, input: WindowInput): WindowFunction {
  const value = input.args.plain(0);
  const fallback = args.length > 2 ? input.args.plain(2) : undefined;
  const readOffset = args.length > 1 ? input.args.plain(1) : (): Value => 1;
  const fixed =
    args.length === 1 ? 1 : args[1].kind === "literal" ? Math.ceil(Math.abs(toDouble(args[1].value))) : Infinity;
  return {
    reset: (): void => undefined,
    oldest: (row: number): number => row - fixed,
    at(row: number): Value {
      visit(input, row);
      const offset = readOffset();
      const other = offset === null ? -1 : row + direction * toDouble(offset);
      if (!Number.isInteger(other) || other < 0 || !input.partition.has(other)) return fallback?.() ?? null;
      visit(input, other);
      return value();
    },
  };
}

function valueInFrame(name: "first_value" | "last_value" | "nth_value", input: WindowInput): WindowFunction {
  const { partition, start, end, exclude, runtime } = input;
  const value = input.args.plain(0);
  const readRank = name === "nth_value" ? input.args.plain(1) : (): Value => 1;
  return {
    reset: (): void => resetFrame(input),
    oldest: (): number => Math.min(start.position, end.position - 1),
    at(row: number): Value {
      visit(input, row);
      let rank = Number(exactInteger(readRank()) ?? 0);
      if (rank <= 0) throw new SqlError("second argument to nth_value must be a positive integer");
      const first = start.moveTo(row);
      const past = end.moveTo(row);
      const step = name === "last_value" ? -1 : 1;
      let at = step > 0 ? first : past - 1;
      if (exclude === "no others") at += step * (rank - 1);
      else {
        for (; at >= first && at < past; at += step) {
          runtime.step();
          if (isIncluded(partition, exclude, at, row) && --rank === 0) break;
        }
      }
      if (at < first || at >= past) return null;
      visit(input, at);
      return value();
    },
  };
}
