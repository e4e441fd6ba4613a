import type { ValueOperator } from "../../resolve/tree.ts";
import type { Selection } from "./selection.ts";
import { INTEGERS, NUMBERS, REALS, type Vector, type VectorBuffer } from "./vector.ts";

type Loop = (a: Float64Array, b: Float64Array, out: Float64Array, rows: Int32Array, count: number) => void;

// One loop for each operator, so that none has a branch or a call in it.
const LOOPS: Partial<Record<ValueOperator, Loop>> = {
  "+"(a, b, out, rows, count): void {
    for (let at = 0; at < count; at++) out[rows[at]] = a[rows[at]] + b[rows[at]];
  },
  "-"(a, b, out, rows, count): void {
    for (let at = 0; at < count; at++) out[rows[at]] = a[rows[at]] - b[rows[at]];
  },
  "*"(a, b, out, rows, count): void {
    for (let at = 0; at < count; at++) out[rows[at]] = a[rows[at]] * b[rows[at]];
  },
  "/"(a, b, out, rows, count): void {
    for (let at = 0; at < count; at++) out[rows[at]] = b[rows[at]] === 0 ? Number.NaN : a[rows[at]] / b[rows[at]];
  },
  "%"(a, b, out, rows, count): void {
    for (let at = 0; at < count; at++) {
      const x = a[rows[at]];
      const y = b[rows[at]];
      // The remainder of doubles is many times slower.
      out[rows[at]] = x >= 0 && x < 2 ** 31 && y > 0 && y < 2 ** 31 ? (x | 0) % (y | 0) : x % y;
    }
  },
};

/** Undefined unless both sides are numbers and every result of two integers is a safe integer. */
export function calculate(
  operator: ValueOperator,
  left: Vector,
  right: Vector,
  { rows, count, size }: Selection,
  target: VectorBuffer,
): Vector | undefined {
  const loop = LOOPS[operator];
  if (loop === undefined || left.form > NUMBERS || right.form > NUMBERS) return undefined;
  const form = left.form === REALS || right.form === REALS ? REALS : Math.max(left.form, right.form);
  if (operator === "%" && form !== INTEGERS) return undefined;
  const result = target.asNumbers(form, size);
  const { numbers, isReal } = result;
  loop(left.numbers, right.numbers, numbers, rows, count);
  if (form === REALS) return result;
  for (let at = 0; at < count; at++) {
    const row = rows[at];
    if (form === NUMBERS) {
      isReal[row] = left.isRealAt(row) || right.isRealAt(row) ? 1 : 0;
      if (isReal[row] === 1) continue;
    }
    if (Math.abs(numbers[row]) > Number.MAX_SAFE_INTEGER) return undefined;
    // Adding 0 turns -0, which no INTEGER is, into 0.
    numbers[row] = Math.trunc(numbers[row]) + 0;
  }
  return result;
}
