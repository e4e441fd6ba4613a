import { showValue } from "../../support/oracle.ts";
import type { Random } from "../../support/random.ts";
import type { Value } from "../case.ts";
import { choose } from "./dice.ts";

/** The kind of value that a column mostly gets, so that comparisons with it often hold. */
export type Flavor = "integer" | "real" | "text" | "blob" | "mixed";

const EDGE_INTEGERS = [7n, 15n, 31n, 32n, 47n, 53n, 62n, 63n].flatMap((bits) => {
  const power = 1n << bits;
  return bits === 63n ? [power - 1n, power - 2n, -power, 1n - power] : [power - 1n, power, power + 1n, -power];
});
const EDGE_REALS = [0.1, -0.1, 1e-7, 1e15, 2 ** 31, 2 ** 53, 2 ** 53 + 2, 2 ** 63, -(2 ** 64), 1e100, -1e100];
const WORDS = ["a", "A", "a ", "b", "B", "ab", "aB", "Ab", "abc", "ABC", "abd", "b  ", "ba", "c", "z", "Z", "", " "];
const NUMERIC_TEXTS = ["0", "1", "2", "3", "10", "-1", "1.0", "1.5", "2.0", " 1", "1 ", "01", "+2", "1e1", "1a", "0x1"];
const EDGE_TEXTS = [
  ...["é", "É", "aé", "ß", "日本", "\uff5e", "😀", "a😀", "a%", "a_c", "a*", "[a]", "a'b", "@", "`", "{", "-", "."],
  ...["9223372036854775807", "9223372036854775808", "9007199254740993"],
];
/** ASCII without NUL: `node:sqlite` cannot hand over the text that other bytes would be cast to. */
const BLOBS = ["", "1", "a", "A", "ab", "abc", "1.5", "\x01", "\x7f"].map((text) => new TextEncoder().encode(text));
const LIKE_PATTERNS = [
  "a%",
  "A%",
  "ab%",
  "aB_",
  "a_",
  "%b%",
  "%",
  "_",
  "b%",
  "1%",
  "1._",
  "-%",
  "é%",
  "z%",
  "Z%",
  "a",
  "a %",
  "@%",
  "a\\%%",
  "a\\_%",
  "",
  "😀%",
  "9%",
];
const GLOB_PATTERNS = ["a*", "A*", "ab*", "a?", "*b*", "*", "[a-b]*", "a[bB]*", "[^a]*", "1*", "-*", "é*", "ab", "1.*"];

export const COLLATIONS = ["NOCASE", "NOCASE", "RTRIM", "BINARY"];

/** `spread` is about how many different values are common. */
export function randomValue(random: Random, flavor: Flavor, spread: number): Value {
  if (random.chance(0.1)) return null;
  return typedValue(random, random.chance(0.1) ? "mixed" : flavor, spread);
}

export function typedValue(random: Random, flavor: Flavor, spread: number): Value {
  switch (flavor) {
    case "integer":
      return random.chance(0.05) ? random.pick(EDGE_INTEGERS) : BigInt(random.int(-1, spread));
    case "real":
      return random.chance(0.05) ? random.pick(EDGE_REALS) : random.int(-2, spread * 2) / 2;
    case "blob":
      return random.pick(BLOBS);
    case "text":
      return choose(
        random,
        [12, () => random.pick(WORDS)],
        [4, () => random.pick(NUMERIC_TEXTS)],
        [2, () => random.pick(EDGE_TEXTS)],
        [spread / 4, () => random.pick(WORDS) + random.int(0, spread)],
        [0.2, () => "ab".repeat(random.pick([60, 300, 2500])) + random.pick(WORDS)],
      );
    case "mixed":
      return typedValue(random, random.pick(["integer", "integer", "real", "text", "text", "blob"]), spread);
  }
}

export function literal(value: Value): string {
  const text = showValue(value);
  return text.startsWith("-") ? `(${text})` : text;
}

/** The engine binds a whole `number` as INTEGER and `node:sqlite` as REAL, so no parameter is one. */
export function bindable(value: Value): Value {
  return typeof value === "number" && Number.isInteger(value) ? (value % 1000) + 0.5 : value;
}

export function randomPattern(random: Random, operator: string): string {
  return random.pick(operator === "GLOB" ? GLOB_PATTERNS : LIKE_PATTERNS);
}
