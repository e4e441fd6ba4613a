import { type TaggedValue, untag, type Value } from "./value.ts";

/** A rough count of the bytes that some values take on the heap. */
export function bytesOf(values: readonly Value[], start: number = 0, end: number = values.length): number {
  let bytes = 8 * (end - start);
  for (let index = start; index < end; index++) {
    const value = values[index];
    if (typeof value === "string") bytes += 16 + value.length;
    else if (typeof value === "number") bytes += (value | 0) === value ? 0 : 16;
    else if (value !== null) bytes += value instanceof Uint8Array ? 96 + value.length : 32;
  }
  return bytes;
}

/** Of a text or blob, and 0 for any other value. */
export function lengthOf(value: TaggedValue): number {
  const plain = untag(value);
  return typeof plain === "string" || plain instanceof Uint8Array ? plain.length : 0;
}
