import { chargeScan } from "../meter.ts";
import { BINARY } from "./collation.ts";
import { type Collation, type Value, WholeReal } from "./value.ts";

/** The factor of FNV-1a, which goes over the units of a text and the bytes of a blob. */
export const TEXT_PRIME = 0x01000193;

const DOUBLE = new Float64Array(1);
const DOUBLE_WORDS = new Int32Array(DOUBLE.buffer);

/** Starts a hash, so that nobody can prepare values that collide. */
export function randomSeed(): number {
  return (Math.random() * 0x3fffffff) | 0;
}

function mix(hash: number, word: number): number {
  const mixed = Math.imul(hash ^ word, 0x9e3779b1);
  return mixed ^ (mixed >>> 15);
}

/** Of a value for each collation. Keys that compare equal under them have one hash. */
export function hashValues(seed: number, key: readonly Value[], collations: readonly Collation[]): number {
  let hash = seed;
  for (let index = 0; index < collations.length; index++) hash = hashValue(hash, key[index], collations[index]);
  return hash;
}

export function areHashable(collations: readonly Collation[]): boolean {
  return collations.every((collation: Collation): boolean => collation.fold !== undefined);
}

export function hashValue(hash: number, value: Value, collation: Collation): number {
  if (typeof value === "number") return hashNumber(hash, value);
  if (typeof value === "string") return hashText(hash, collation === BINARY ? value : (collation.fold?.(value) ?? ""));
  if (value === null) return mix(hash, -1);
  if (value instanceof Uint8Array) return hashBytes(hash, value);
  return hashNumber(hash, value instanceof WholeReal ? value.value : Number(value));
}

export function hashNumber(hash: number, value: number): number {
  if ((value | 0) === value) return mix(mix(hash, value), 0);
  DOUBLE[0] = value;
  return mix(mix(hash, DOUBLE_WORDS[1]), DOUBLE_WORDS[0]);
}

function hashBytes(hash: number, bytes: Uint8Array): number {
  chargeScan(bytes.length);
  let result = hash;
  for (let index = 0; index < bytes.length; index++) result = Math.imul(result ^ bytes[index], TEXT_PRIME);
  return finishText(result, ~bytes.length);
}

function hashText(hash: number, text: string): number {
  chargeScan(text.length);
  let result = hash;
  for (let index = 0; index < text.length; index++) result = Math.imul(result ^ text.charCodeAt(index), TEXT_PRIME);
  return finishText(result, text.length);
}

export function finishText(hash: number, length: number): number {
  return mix(mix(hash, hash >>> 16), length);
}
