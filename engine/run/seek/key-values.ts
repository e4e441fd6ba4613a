import { literalPrefix } from "../../functions/pattern.ts";
import { charge, STEPS } from "../../meter.ts";
import type { Bound, KeyMatch, Prefix, Seek } from "../../plan/plan.ts";
import type { Expr } from "../../resolve/tree.ts";
import { lowerAscii } from "../../values/ascii-case.ts";
import { NOCASE } from "../../values/collation.ts";
import { compareValues } from "../../values/compare.ts";
import { toText } from "../../values/convert.ts";
import type { Collation, Evaluator, Value } from "../../values/value.ts";
import { readRow } from "../binding.ts";
import type { Compiler } from "../compiler.ts";
import { compileOperand } from "../expression/comparison.ts";
import { compileMemberValues } from "./member-values.ts";

/** A stretch of one column's values. An end that is `undefined` is open. */
export interface Interval {
  readonly low: Value | undefined;
  readonly lowInclusive: boolean;
  readonly high: Value | undefined;
  readonly highInclusive: boolean;
}

/** An array, or a list that is too long for memory. */
export interface KeyList<Key = Value> {
  readonly length: number;
  at(position: number): Key | undefined;
}

const NOTHING: readonly never[] = [];
const EVERYTHING: readonly Interval[] = [{ low: undefined, lowInclusive: true, high: undefined, highInclusive: true }];
const NOT_NULL: readonly Interval[] = [{ low: null, lowInclusive: false, high: undefined, highInclusive: true }];
const NULLS_HIGH: readonly Interval[] = [
  ...NOT_NULL,
  { low: undefined, lowInclusive: true, high: null, highInclusive: true },
];
const LEAST_BLOB = new Uint8Array(0);

function between(low: Value, high: Value | undefined): Interval {
  return { low, lowInclusive: low !== null, high, highInclusive: false };
}

/** The values that a column of the key takes, ascending and distinct. The array may be used again. */
export function compileMatch(compiler: Compiler, match: KeyMatch, collation: Collation): () => KeyList {
  if (match.kind === "equal") {
    const read = compileOperand(compiler, match.value, match.affinity);
    const single: Value[] = [null];
    return (): readonly Value[] => {
      single[0] = read();
      return single[0] === null && !match.matchesNull ? NOTHING : single;
    };
  }
  if (match.kind === "member") return compileMemberValues(compiler, match.test, match.column, collation);
  const items = match.items.map((item: Expr): Evaluator => compileOperand(compiler, item, match.affinity));
  return (): readonly Value[] => sortedDistinct(readRow(items), collation);
}

/** Sorts in place, and leaves out NULL. */
export function sortedDistinct(values: Value[], collation: Collation): Value[] {
  charge(values.length * STEPS.hashedKey);
  values.sort((left: Value, right: Value): number => compareValues(left, right, collation));
  return values.filter(
    (value: Value, index: number): boolean =>
      value !== null && (index === 0 || compareValues(value, values[index - 1], collation) !== 0),
  );
}

/** The stretches, ascending, of the column that follows the equalities. */
export function compileIntervals(
  compiler: Compiler,
  { range, nullsHigh }: Seek,
  collation: Collation,
): () => readonly Interval[] {
  const { low, high, prefix, notNull } = range;
  if (prefix !== undefined) {
    const pattern = compiler.value(prefix.pattern);
    return (): readonly Interval[] => prefixIntervals(pattern(), prefix, collation);
  }
  if (low === undefined && high === undefined)
    return (): readonly Interval[] => (notNull ? NOT_NULL : nullsHigh ? NULLS_HIGH : EVERYTHING);
  const reader = (bound: Bound | undefined): Evaluator | undefined =>
    bound && compileOperand(compiler, bound.value, bound.affinity);
  const [readLow, readHigh] = [reader(low), reader(high)];
  const lowInclusive = low?.inclusive ?? false;
  const highInclusive = high?.inclusive ?? true;
  return (): readonly Interval[] => {
    const from = readLow?.();
    const to = readHigh?.();
    return from === null || to === null ? NOTHING : [{ low: from ?? null, lowInclusive, high: to, highInclusive }];
  };
}

/** A pattern can also match a number or a blob, wherever in their order that is. */
function prefixIntervals(
  pattern: Value,
  { syntax, escape: escapeText }: Prefix,
  collation: Collation,
): readonly Interval[] {
  if (pattern === null) return NOTHING;
  const written = literalPrefix(toText(pattern), syntax, escapeText);
  const start = collation === NOCASE ? lowerAscii(written) : written;
  if (start === "") return NOT_NULL;
  return [between(null, ""), between(start, textAfter(start) ?? LEAST_BLOB), between(LEAST_BLOB, undefined)];
}

/** A text above all those that start with the prefix. */
function textAfter(prefix: string): string | undefined {
  const characters = [...prefix];
  for (let last = characters.pop(); last !== undefined; last = characters.pop()) {
    const next = (last.codePointAt(0) ?? 0) + 1;
    if (next <= 0x10ffff) return characters.join("") + String.fromCodePoint(next === 0xd800 ? 0xe000 : next);
  }
  return undefined;
}
