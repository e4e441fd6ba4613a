import { compareBytes } from "./collation.ts";
import { type Collation, type Value, WholeReal } from "./value.ts";

/** SQLite's total order: NULL, then numbers, texts and blobs. Only the sign of the result has meaning. */
export function compareValues(left: Value, right: Value, collation: Collation): number {
  if (typeof left === "number" && typeof right === "number") return left < right ? -1 : left > right ? 1 : 0;
  if (typeof left === "string" && typeof right === "string") return collation.compare(left, right);
  return compareMixed(left, right);
}

function compareMixed(left: Value, right: Value): number {
  const byClass = classRank(left) - classRank(right);
  if (byClass !== 0 || left === null || right === null) return byClass;
  if (left instanceof Uint8Array) return compareBytes(left, right as Uint8Array);
  // JavaScript compares a bigint with a number exactly.
  const a = left instanceof WholeReal ? left.value : left;
  const b = right instanceof WholeReal ? right.value : right;
  return a < b ? -1 : a > b ? 1 : 0;
}

function classRank(value: Value): number {
  if (typeof value === "number") return 1;
  if (typeof value === "string") return 2;
  if (value === null) return 0;
  return value instanceof Uint8Array ? 3 : 1;
}

/** Whether two values have the same storage class and content. */
export function identical(left: Value, right: Value): boolean {
  if (left === right) return true;
  if (typeof left !== "object" || typeof right !== "object") return false;
  if (left instanceof WholeReal) return right instanceof WholeReal && left.value === right.value;
  return left instanceof Uint8Array && right instanceof Uint8Array && compareBytes(left, right) === 0;
}
