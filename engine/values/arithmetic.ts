import { toDouble, toInteger, toNumeric, toText } from "./convert.ts";
import { checkLength, checkText } from "./length-limit.ts";
import { normalizeText } from "./utf8.ts";
import { type Integer, integer, isInteger, MAX_INTEGER, MIN_INTEGER, real, type Value, WholeReal } from "./value.ts";

// Each operator first tries plain numbers. A result with a fraction can only be a REAL, and a safe integer made from
// two integers is exact. Adding 0 turns -0, which no INTEGER is, into 0.

interface Operation {
  exact(left: bigint, right: bigint): bigint;
  approximate(left: number, right: number): number;
}

const ADDITION: Operation = { exact: (a, b) => a + b, approximate: (a, b) => a + b };
const SUBTRACTION: Operation = { exact: (a, b) => a - b, approximate: (a, b) => a - b };
const MULTIPLICATION: Operation = { exact: (a, b) => a * b, approximate: (a, b) => a * b };
const DIVISION: Operation = { exact: (a, b) => a / b, approximate: (a, b) => a / b };

const INTEGER_BITS = 64;

export function add(left: Value, right: Value): Value {
  if (typeof left === "number" && typeof right === "number") {
    const sum = left + right;
    if (!Number.isInteger(left) || !Number.isInteger(right)) return real(sum);
    if (Number.isSafeInteger(sum)) return sum;
  }
  return calculate(left, right, ADDITION);
}

export function subtract(left: Value, right: Value): Value {
  if (typeof left === "number" && typeof right === "number") {
    const difference = left - right;
    if (!Number.isInteger(left) || !Number.isInteger(right)) return real(difference);
    if (Number.isSafeInteger(difference)) return difference;
  }
  return calculate(left, right, SUBTRACTION);
}

export function multiply(left: Value, right: Value): Value {
  if (typeof left === "number" && typeof right === "number") {
    const product = left * right;
    if (!Number.isInteger(left) || !Number.isInteger(right)) return real(product);
    if (Number.isSafeInteger(product)) return product + 0;
  }
  return calculate(left, right, MULTIPLICATION);
}

export function divide(left: Value, right: Value): Value {
  if (typeof left === "number" && typeof right === "number" && right !== 0) {
    return Number.isInteger(left) && Number.isInteger(right) ? Math.trunc(left / right) + 0 : real(left / right);
  }
  return toDouble(right) === 0 ? null : calculate(left, right, DIVISION);
}

/** Integer arithmetic where both operands are integers and the result fits, else floating point. */
function calculate(left: Value, right: Value, operation: Operation): Value {
  if (left === null || right === null) return null;
  if (!(left instanceof WholeReal || right instanceof WholeReal)) {
    const a = toNumeric(left);
    const b = toNumeric(right);
    if (isInteger(a) && isInteger(b)) {
      const result = operation.exact(BigInt(a), BigInt(b));
      if (result >= MIN_INTEGER && result <= MAX_INTEGER) return integer(result);
    }
  }
  return real(operation.approximate(toDouble(left), toDouble(right)));
}

export function remainder(left: Value, right: Value): Value {
  if (Number.isInteger(left) && Number.isInteger(right) && right !== 0) {
    return ((left as number) % (right as number)) + 0;
  }
  return remainderOfAny(left, right);
}

function remainderOfAny(left: Value, right: Value): Value {
  if (left === null || right === null) return null;
  const dividend = toInteger(left);
  const divisor = toInteger(right);
  if (divisor === 0) return null;
  const result =
    typeof dividend === "number" && typeof divisor === "number"
      ? (dividend % divisor) + 0
      : integer(BigInt(dividend) % BigInt(divisor));
  return isInteger(toNumeric(left)) && isInteger(toNumeric(right)) ? result : new WholeReal(Number(result));
}

export function negate(value: Value): Value {
  return typeof value === "number" ? 0 - value : calculate(0, value, SUBTRACTION);
}

function isInt32(value: Value): value is number {
  return typeof value === "number" && (value | 0) === value;
}

function toBigInt(value: Value): bigint {
  return BigInt(toInteger(value));
}

export function bitAnd(left: Value, right: Value): Value {
  if (isInt32(left) && isInt32(right)) return left & right;
  if (left === null || right === null) return null;
  // A small mask reads only the low 32 bits, which JavaScript keeps of any number.
  if (typeof left === "number" && Number.isInteger(left) && isInt32(right) && right >= 0) return left & right;
  return integer(toBigInt(left) & toBigInt(right));
}

export function bitOr(left: Value, right: Value): Value {
  if (isInt32(left) && isInt32(right)) return left | right;
  return left === null || right === null ? null : integer(toBigInt(left) | toBigInt(right));
}

export function bitNot(value: Value): Value {
  if (isInt32(value)) return ~value;
  return value === null ? null : integer(~toBigInt(value));
}

export function shiftLeft(left: Value, right: Value): Value {
  return left === null || right === null ? null : shift(toInteger(left), Number(toInteger(right)));
}

export function shiftRight(left: Value, right: Value): Value {
  return left === null || right === null ? null : shift(toInteger(left), -Number(toInteger(right)));
}

/** Shifts left, or right for a negative count. */
function shift(value: Integer, count: number): Integer {
  if (count >= INTEGER_BITS) return 0;
  if (count <= -INTEGER_BITS) return value < 0 ? -1 : 0;
  if (typeof value === "number" && Math.abs(count) < 31) {
    const result = count >= 0 ? value * (1 << count) : Math.floor(value / (1 << -count));
    if (Number.isSafeInteger(result)) return result;
  }
  return integer(BigInt.asIntN(INTEGER_BITS, BigInt(value) << BigInt(count)));
}

export function concatenate(left: Value, right: Value, maxLength: number): Value {
  if (left === null || right === null) return null;
  const head = toText(left);
  const tail = toText(right);
  checkLength(head.length + tail.length, maxLength);
  const text = checkText(head + tail, maxLength);
  // Invalid bytes at the start of the tail may complete a character that the head began.
  return tail.length > 0 && tail.charCodeAt(0) >= 0xdc80 ? normalizeText(text) : text;
}
