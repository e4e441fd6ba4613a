import { expect, test } from "vitest";
import { real } from "../../../engine/values/value.ts";
import { outcome, referenceRows, report, search } from "../values/reference.ts";
import { randomValue } from "../values/samples.ts";
import { callCase } from "./calls.ts";

const SIGNATURES =
  `acos/1 acosh/1 asin/1 asinh/1 atan/1 atan2/2 atanh/1 cos/1 cosh/1 exp/1 ln/1 log/1 log/2 log10/1 log2/1
  pow/2 power/2 sin/1 sinh/1 tan/1 tanh/1`.split(/\s+/);

/** Math libraries differ in the last bit or two, as they do between builds of SQLite. */
function areClose(left: string, right: string): boolean {
  const [a, b] = [left, right].map((result) => Number(result.replace("real ", "")));
  return Math.abs(a - b) <= Math.abs(a) * 1e-15;
}

test.each(SIGNATURES)("%s has SQLite's domain and values", (signature) => {
  const [name, count] = signature.split("/");
  const found = search(500, (random) => {
    const next = () => (random.chance(0.3) ? real(random.next() * 4 - 2) : randomValue(random));
    const { sql, values, compute } = callCase(name, Array.from({ length: Number(count) }, next));
    const expected = referenceRows(`SELECT ${sql} AS r`, values);
    const actual = outcome(() => [compute()]);
    return areClose(expected, actual) ? undefined : report(sql, values, expected, actual);
  });
  expect(found).toEqual([]);
});

test("powers of ten and of two, and their logarithms, are exact", () => {
  for (let exponent = -22; exponent <= 22; exponent++) {
    const power = real(Number(`1e${exponent}`));
    expect(callCase("pow", [10, exponent]).compute()).toEqual(power);
    expect(callCase("log10", [power]).compute()).toEqual(real(exponent));
    expect(callCase("log2", [callCase("pow", [2, exponent]).compute() as number]).compute()).toEqual(real(exponent));
  }
});
