import { charge, STEPS } from "../meter.ts";
import { type Integer, integer, MIN_INTEGER } from "../values/value.ts";

// SQL such as `hex(randomblob(16))` makes keys and secrets, so the bytes come from the platform's secure generator.
declare const crypto: { getRandomValues(target: Uint8Array): unknown };

/** Drawing in batches spreads the cost of a call to the platform. Bytes are erased as they are handed out. */
const pool = new Uint8Array(4096);
const poolView = new DataView(pool.buffer);
let used = pool.length;

/** The offset in the pool of `length` bytes that nobody has seen. */
function draw(length: number): number {
  if (used + length > pool.length) {
    crypto.getRandomValues(pool);
    used = 0;
  }
  used += length;
  return used - length;
}

export function fillRandomly(bytes: Uint8Array): Uint8Array {
  for (let at = 0; at < bytes.length; at += pool.length) {
    const length = Math.min(bytes.length - at, pool.length);
    const start = draw(length);
    bytes.set(pool.subarray(start, start + length), at);
    pool.fill(0, start, start + length);
  }
  return bytes;
}

/** Any 64-bit integer but the smallest, so that `abs(random())` cannot overflow. */
export function randomInteger(): Integer {
  charge(STEPS.slowFunction);
  const start = draw(8);
  const value = poolView.getBigInt64(start);
  poolView.setFloat64(start, 0);
  return value === MIN_INTEGER ? 0 : integer(value);
}
