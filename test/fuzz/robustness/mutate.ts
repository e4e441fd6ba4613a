import type { Random } from "../../support/random.ts";

export function some<Item>(random: Random, most: number, make: () => Item): Item[] {
  return Array.from({ length: random.int(1, most) }, make);
}

/** Around each limit on depth, and far past what a stack holds. */
export function depth(random: Random): number {
  return random.pick([3, 20, 31, 33, 60, 99, 101, 140, 199, 290, 390, 499, 590, 990, 1001, 1190, 2100, 6000, 30_000]);
}

/** Inserts, drops, repeats, moves or cuts off a few items. */
export function mutateList<Item>(random: Random, items: readonly Item[], insertion: () => readonly Item[]): Item[] {
  let result = [...items];
  for (let edits = random.pick([1, 1, 1, 2, 2, 4]); edits > 0; edits--) {
    const at = random.int(0, result.length);
    const from = random.int(0, result.length);
    const run = result.slice(from, from + random.int(1, 8));
    const [head, dice] = [result.slice(0, at), random.next()];
    if (dice < 0.6) result = head.concat(insertion(), result.slice(at + random.int(0, 1)));
    else if (dice < 0.78) result = head.concat(result.slice(at + random.int(1, 4)));
    else if (dice < 0.95) result = head.concat(run, result.slice(at));
    else if (dice < 0.98 || result.length > 5000) result = head;
    else result = head.concat(Array(depth(random)).fill(run.slice(0, 3)).flat(), result.slice(at));
  }
  return result;
}

export function mutateText(random: Random, text: string, pieces: readonly string[]): string {
  return mutateList(random, [...text], () => [random.pick(pieces)]).join("");
}

const EDGE_BYTES = [0, 1, 0x7f, 0x80, 0xc3, 0xed, 0xf0, 0xfe, 0xff];

export function mutateBytes(random: Random, bytes: Uint8Array, pieces: readonly string[] = []): Uint8Array {
  const insertion = () => {
    if (pieces.length > 0 && random.chance(0.8)) return [...Buffer.from(random.pick(pieces))];
    return [random.chance(0.5) ? random.pick(EDGE_BYTES) : random.int(0, 255)];
  };
  return Uint8Array.from(mutateList(random, [...bytes], insertion));
}

/** Stands in a value for JSON text that `JSON.stringify` cannot write: `open` and `close` repeated around `core`. */
export function raw(core: string, open = "", close = "", times = 0) {
  return { $raw: { core, open, close, times } };
}

export function jsonText(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(jsonText)}]`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value ?? null);
  if (!("$raw" in value)) {
    return `{${Object.entries(value).map(([key, member]) => `${JSON.stringify(key)}:${jsonText(member)}`)}}`;
  }
  const { core, open, close, times } = (value as ReturnType<typeof raw>).$raw;
  return open.repeat(times) + core + close.repeat(times);
}

const ODD_NUMBERS = [0, 1, 2, 3, 7, -1, 1.5, 2 ** 31, 2 ** 32, 2 ** 53, 1e300];
const RAW_NUMBERS = ["-0", "1e999", "9223372036854775807", "-9223372036854775809", "1.0", "1".repeat(400)];
const ODD_TEXTS = ["", "\0", "\ud800", "é😀", '"', "__proto__", "constructor", "rowid", "sqlite_schema", "-1", "1e999"];
const ODD_KEYS = ["__proto__", "constructor", "toString", "toJSON", "length", "type", "int", "real", "blob", ""];

export function oddJson(random: Random): unknown {
  const dice = random.next();
  if (dice < 0.25) return random.pick(ODD_NUMBERS);
  if (dice < 0.35) return raw(random.pick(RAW_NUMBERS));
  if (dice < 0.55) return random.pick(ODD_TEXTS);
  if (dice < 0.8) return random.pick([null, null, true, false, [], {}, [null], [[]]]);
  if (dice < 0.94) return Object.fromEntries([[random.pick(ODD_KEYS), oddJson(random)]]);
  const [open, close] = random.chance(0.5) ? ["[", "]"] : ['{"a":', "}"];
  return raw(random.pick(["1", "1.0", "9007199254740993"]), open, close, depth(random));
}

function isContainer(value: unknown): value is object {
  return typeof value === "object" && value !== null && !("$raw" in value);
}

function partsOf(value: unknown): unknown[] {
  return isContainer(value) ? [value, ...Object.values(value).flatMap(partsOf)] : [value];
}

/** Mostly of the same type, so that it passes a check of the shape and meets the code behind it. */
function replacement(random: Random, old: unknown, parts: readonly unknown[]): unknown {
  if (random.chance(0.3)) return oddJson(random);
  if (typeof old === "boolean") return !old;
  if (random.chance(0.5)) {
    if (typeof old === "number") return random.chance(0.5) ? old + random.pick([-1, 1]) : random.pick(ODD_NUMBERS);
    if (typeof old === "string") return mutateText(random, old, [...ODD_TEXTS, ..."();,'.=-"]);
    if (Array.isArray(old)) return mutateList(random, old, () => [random.pick(old) ?? null]).slice(0, 200);
    if (isContainer(old)) {
      const entries = mutateList(random, Object.entries(old), () => [[random.pick(ODD_KEYS), oddJson(random)]]);
      return Object.fromEntries(entries as [string, unknown][]);
    }
  }
  return random.pick(parts.filter((part) => typeof part === typeof old));
}

/** A copy with one part changed. Every part is as likely as any other. */
export function mutateJson(random: Random, document: unknown): unknown {
  const parts = partsOf(document);
  let countdown = random.int(0, parts.length - 1);
  const visit = (value: unknown): unknown => {
    if (countdown-- === 0) return replacement(random, value, parts);
    if (!isContainer(value) || countdown < 0) return value;
    if (Array.isArray(value)) return value.map(visit);
    return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, visit(member)]));
  };
  return visit(document);
}
