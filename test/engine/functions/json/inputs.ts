import { textToJsonb } from "../../../../engine/functions/json/parse.ts";
import { JsonText, type TaggedValue, WholeReal } from "../../../../engine/values/value.ts";
import type { Random } from "../../../support/random.ts";

const LABELS = ['"a"', '"a"', '"b"', '"b"', '"c d"', '""', '"é"', '"\\u0061"', '"a\\"b"', '"a_1"', '"a.b"'];
const LABELS5 = ["a", "b", "$x_1", "'a'", "é", "\\u0061", "'\\x61'", "nullx", "info", "'a\"b'"];
const NUMBERS =
  "0 -0 1 -17 1.0 -0.0 2.5 1e2 1E-2 1e999 9007199254740993 9223372036854775807 9223372036854775808 -9223372036854775808".split(
    " ",
  );
const NUMBERS5 =
  "+1 .5 -.5 5. 5.e1 +1.5 0x1F -0Xa +0x0 0xffffffffffffffff -0x8000000000000000 0x10000000000000000 Infinity -inf +INF NaN qnan".split(
    " ",
  );
const PIECES = [
  "x",
  "abc",
  " ",
  "é",
  "😀",
  "\\n",
  '\\"',
  "\\\\",
  "\\/",
  "\\u00e9",
  "\\ud83d\\ude00",
  "\\ud800",
  "\\u0000",
  ",]",
  "y".repeat(130),
];
const PIECES5 = ["\\'", "\\v", "\\0", "\\x4a", "\\xe9", "\\\n", "\\\r\n", "\\\u2028", "\t", "\n", "\u0001"];
const SPACES5 = ["/* c */", "// c\n", "\u00a0", "\u2003", "\ufeff", "\v", "\f"];
const DAMAGE = [..."{}[],:\"'\\/*.-+0019eExun \n\0é", "true", "null"];
const STEPS = [".a", ".a", ".a", ".b", ".b", "[0]", "[0]", "[0]", "[1]", "[2]", "[#]", "[#-1]", "[#-2]"];
const RARE_STEPS = [
  '."c d"',
  ".c d",
  '.""',
  ".é",
  '."\\u0061"',
  '."a\\"b"',
  '.a"b',
  '."a.b"',
  "[99999999999999999999]",
  "[#-0]",
  ".",
  "[",
  "[x]",
  "[#-]",
  "[-1]",
  "x",
  '."a',
];

export function document(random: Random, json5: boolean, depth = 3): string {
  const extra = () => json5 && random.chance(0.3);
  const space = () => (random.chance(0.85) ? "" : random.pick(extra() ? SPACES5 : [" ", "\n", "\t "]));
  const some = (make: () => string) => Array.from({ length: random.int(0, 4) }, make);
  const list = (make: () => string) => {
    const items = some(make);
    return items.join(",") + (items.length > 0 && extra() ? "," : "") + space();
  };
  const child = () => document(random, json5, depth - 1);
  const value = () => {
    if (random.chance(depth * 0.28)) {
      if (random.chance(0.4)) return `[${list(child)}]`;
      return `{${list(() => `${space()}${random.pick(extra() ? LABELS5 : LABELS)}${space()}:${child()}`)}}`;
    }
    if (random.chance(0.25)) return random.pick(["true", "false", "null"]);
    if (random.chance(0.5)) return random.pick(extra() ? NUMBERS5 : NUMBERS);
    const quote = extra() ? "'" : '"';
    return quote + some(() => random.pick(extra() ? PIECES5 : PIECES)).join("") + quote;
  };
  return space() + value() + space();
}

export function damagedText(random: Random): string {
  const characters = [...document(random, random.chance(0.5), random.int(0, 3))];
  for (let count = random.int(1, 2); count > 0; count--) {
    characters.splice(
      random.int(0, characters.length),
      random.int(0, 1),
      random.chance(0.7) ? random.pick(DAMAGE) : "",
    );
  }
  return characters.join("");
}

export function jsonb(random: Random): Uint8Array {
  return textToJsonb(document(random, random.chance(0.5))).slice();
}

export function damagedJsonb(random: Random): Uint8Array {
  const bytes = jsonb(random);
  for (let count = random.int(1, 2); count > 0; count--) {
    const at = random.int(0, bytes.length - 1);
    bytes[at] = random.chance(0.5) ? random.int(1, 255) : bytes[at] ^ (1 << random.int(0, 7));
  }
  return bytes;
}

export function soundInput(random: Random): TaggedValue {
  if (random.chance(0.03)) return random.pick([null, 5, 2.5, new TextEncoder().encode('{"a":[1]}')]);
  return random.chance(0.2) ? jsonb(random) : document(random, random.chance(0.4));
}

export function path(random: Random): TaggedValue {
  if (random.chance(0.04)) return random.pick([null, "", "a", "b", "c d", "a.b", "[0]", "[#-1]", "0", 0, 1, -1, 1.5]);
  const step = () => random.pick(random.chance(0.85) ? STEPS : RARE_STEPS);
  return `$${Array.from({ length: random.pick([0, 1, 1, 1, 2, 2, 3]) }, step).join("")}`;
}

export function sqlValue(random: Random): TaggedValue {
  if (random.chance(0.15)) return jsonb(random);
  const numbers = [0, -12, 2n ** 62n, 0.1, new WholeReal(3), new WholeReal(1e100), Infinity, -Infinity];
  const texts = ["", "a", "[1]", 'q"\\\n\u0001\u007fé', "a\0b", "z".repeat(random.int(1, 270))];
  return random.pick([
    null,
    ...numbers,
    ...texts,
    new JsonText('{"a":[1,null]}'),
    new JsonText('"s"'),
    Uint8Array.of(0xff),
  ]);
}
