import { SqlError } from "../errors.ts";
import { applyNumericAffinity, toDouble, toInteger } from "../values/convert.ts";
import { decimalToDouble, toDecimalPlaces } from "../values/real-text.ts";
import { type Evaluator, isInteger, MIN_INTEGER, real, type Value } from "../values/value.ts";
import { scalar, unary, variadic } from "./define.ts";
import type { Call, ScalarFunction } from "./definition.ts";
import { randomInteger } from "./entropy.ts";

const MAX_PLACES = 30;
const ROUNDING_DIGITS = 20;
/** From here on a double has no fraction. */
const ALWAYS_WHOLE = 2 ** 52;
/** The powers of ten that a double holds exactly. */
const POWERS_OF_TEN = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

export const MATH_FUNCTIONS: readonly ScalarFunction[] = [
  scalar("abs", 1, (call) => {
    const argument = call.argument(0);
    return () => absolute(argument());
  }),
  scalar("round", [1, 2], bindRound),
  scalar("random", 0, () => randomInteger, "volatile"),
  scalar("pi", 0, () => () => Math.PI),
  unary("sign", (value) => {
    const number = readNumber(value);
    return Number.isNaN(number) ? null : Math.sign(number) + 0;
  }),
  toWhole("ceil", Math.ceil),
  toWhole("ceiling", Math.ceil),
  toWhole("floor", Math.floor),
  toWhole("trunc", Math.trunc),
  logarithm("ln", Math.log),
  logarithm("log", Math.log10),
  logarithm("log10", Math.log10),
  logarithm("log2", Math.log2),
  variadic("log", 2, (values) => logarithmToBase(readNumber(values[0]), toDouble(values[1]))),
  ofOne("exp", Math.exp),
  ofOne("sqrt", Math.sqrt),
  ofOne("sin", Math.sin),
  ofOne("cos", Math.cos),
  ofOne("tan", Math.tan),
  ofOne("asin", Math.asin),
  ofOne("acos", Math.acos),
  ofOne("atan", Math.atan),
  ofOne("sinh", Math.sinh),
  ofOne("cosh", Math.cosh),
  ofOne("tanh", Math.tanh),
  ofOne("asinh", Math.asinh),
  ofOne("acosh", Math.acosh),
  ofOne("atanh", Math.atanh),
  ofOne("radians", (degrees) => degrees * (Math.PI / 180)),
  ofOne("degrees", (radians) => radians * (180 / Math.PI)),
  ofTwo("atan2", Math.atan2),
  ofTwo("mod", (dividend, divisor) => dividend % divisor),
  ofTwo("pow", power),
  ofTwo("power", power),
];

/** NaN, which ends as NULL, for a value that is no number and does not look like one. */
export function readNumber(value: Value): number {
  if (typeof value === "number") return value;
  const number = applyNumericAffinity(value);
  return number === null || typeof number === "string" || number instanceof Uint8Array ? Number.NaN : toDouble(number);
}

function ofOne(name: string, compute: (x: number) => number): ScalarFunction {
  return unary(name, (value) => real(compute(readNumber(value))));
}

function ofTwo(name: string, compute: (x: number, y: number) => number): ScalarFunction {
  return variadic(name, 2, (values) => {
    const x = readNumber(values[0]);
    const y = readNumber(values[1]);
    return Number.isNaN(x) || Number.isNaN(y) ? null : real(compute(x, y));
  });
}

function toWhole(name: string, compute: (x: number) => number): ScalarFunction {
  return unary(name, (value) => {
    const number = applyNumericAffinity(value);
    return isInteger(number) ? number : real(compute(readNumber(number)));
  });
}

function logarithm(name: string, compute: (x: number) => number): ScalarFunction {
  return ofOne(name, (x) => (x > 0 ? compute(x) : Number.NaN));
}

function logarithmToBase(base: number, x: number): Value {
  return base > 1 && x > 0 ? real(Math.log(x) / Math.log(base)) : null;
}

function power(base: number, exponent: number): number {
  // JavaScript gives NaN here, and C gives 1.
  return Math.abs(base) === 1 && !Number.isFinite(exponent) ? 1 : base ** exponent;
}

function absolute(value: Value): Value {
  if (typeof value === "number") return Math.abs(value);
  if (value === null) return null;
  if (typeof value !== "bigint") return real(Math.abs(toDouble(value)));
  if (value === MIN_INTEGER) throw new SqlError("integer overflow");
  return value < 0n ? -value : value;
}

function bindRound(call: Call): Evaluator {
  const argument = call.argument(0);
  const precision = call.count === 2 ? call.argument(1) : undefined;
  return () => {
    const value = argument();
    const places = precision === undefined ? 0 : precision();
    if (value === null || places === null) return null;
    return real(round(toDouble(value), Math.min(Number(toInteger(places)), MAX_PLACES)));
  };
}

function round(value: number, places: number): number {
  if (Math.abs(value) > ALWAYS_WHOLE) return value;
  if (places <= 0) return Math.trunc(value + (value < 0 ? -0.5 : 0.5)) + 0;
  return value < 0 ? -roundMagnitude(-value, places) : roundMagnitude(value + 0, places);
}

function roundMagnitude(magnitude: number, places: number): number {
  if (places < POWERS_OF_TEN.length) {
    // Away from a tie, the small error of this product cannot change which way it rounds.
    const scaled = magnitude * POWERS_OF_TEN[places];
    const nearest = Math.round(scaled);
    if (scaled < 1e12 && Math.abs(scaled - nearest) < 0.499) return nearest / POWERS_OF_TEN[places];
  }
  return decimalToDouble(toDecimalPlaces(magnitude, places, ROUNDING_DIGITS));
}
