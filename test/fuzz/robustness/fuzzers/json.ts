// JSON text, JSONB and paths, through every JSON function.
import { Database } from "../../../../engine/index.ts";
import { document, jsonb, path } from "../../../engine/functions/json/inputs.ts";
import type { Random } from "../../../support/random.ts";
import { attemptSql, fuzzedOptions } from "../engine.ts";
import { depth, mutateBytes, mutateText } from "../mutate.ts";
import type { Fuzzer } from "../probe.ts";

type Json = string | Uint8Array;

interface Case {
  readonly values: { readonly json: Json; readonly other: Json; readonly path: string };
  readonly queries: readonly string[];
}

const PIECES = [..."{}[],:\"'\\/*.-+019eExu#$ \n\0é😀", "\\u", "\\ud800", "\\x", "/*", "0x", "1e999", "null", "\u2028"];
const BOTH_FORMS = [
  "(:json)",
  "_extract(:json, :path)",
  "_extract(:json, :path, '$[0]')",
  "_remove(:json, :path)",
  "_set(:json, :path, :other)",
  "_set(:json, :path, jsonb(:other), :path || '.a', 1)",
  "_insert(:json, :path, 1.5)",
  "_replace(:json, :path, 'a longer text than most')",
  "_array_insert(:json, :path, :other)",
  "_patch(:json, :other)",
  "_patch(:other, :json)",
  "_array(:json, :other)",
  "_object(:path, :json)",
  "_group_array(:json)",
  "_group_object(:path, :json)",
].flatMap((call) => [`json${call}`, `json(jsonb${call})`]);
const QUERIES = [
  ...BOTH_FORMS,
  ...[1, 2, 4, 8].map((flags) => `json_valid(:json, ${flags})`),
  ...["quote", "pretty", "error_position", "type", "array_length"].map((name) => `json_${name}(:json)`),
  ...["json_type(:json, :path)", "json_array_length(:json, :path)", ":json -> :path", ":json ->> :path"],
  ...["json_each", "json_tree", "jsonb_each", "jsonb_tree"].flatMap((name) => [
    `* FROM ${name}(:json)`,
    `* FROM ${name}(:json, :path)`,
  ]),
].map((query) => `SELECT ${query}`);
const [JSONB_ARRAY, JSONB_OBJECT, FOUR_BYTE_SIZE] = [0x0b, 0x0c, 0xe0];

function deepJsonb(random: Random): Uint8Array {
  const label = random.chance(0.5) ? [] : [0x17, 0x61];
  const step = 5 + label.length;
  const bytes = Buffer.alloc(depth(random) * step + 1);
  for (let at = 0; at + step < bytes.length; at += step) {
    bytes[at] = FOUR_BYTE_SIZE | (label.length > 0 ? JSONB_OBJECT : JSONB_ARRAY);
    bytes.writeUInt32BE(bytes.length - at - 5, at + 1);
    bytes.set(label, at + 5);
  }
  return new Uint8Array(bytes);
}

/** Most damage keeps the length, since JSONB whose outermost size is wrong is refused at once. */
function damagedJsonb(random: Random): Uint8Array {
  const bytes = jsonb(random);
  if (random.chance(0.15)) return mutateBytes(random, bytes, PIECES);
  for (let edits = random.int(0, 3); edits > 0; edits--) {
    const at = random.int(0, bytes.length - 1);
    const header = (bytes[at] & 0xf0) | random.int(0, 15);
    bytes[at] = random.pick([header, header, bytes[at] ^ 0x10, random.int(0, 255), random.pick(PIECES).charCodeAt(0)]);
  }
  return bytes;
}

function someJson(random: Random): Json {
  if (random.chance(0.01)) return deepJsonb(random);
  if (random.chance(0.01)) {
    const [count, [open, close]] = [depth(random), random.chance(0.5) ? ["[", "]"] : ['{"a":', "}"]];
    return `${open.repeat(count)}1${close.repeat(count)}`;
  }
  if (random.chance(0.55)) return damagedJsonb(random);
  const text = document(random, random.chance(0.5));
  return random.chance(0.6) ? mutateText(random, text, PIECES) : text;
}

function somePath(random: Random): string {
  if (random.chance(0.02)) return `$${random.pick([".a", "[0]", "[#]", "[#-1]"]).repeat(depth(random))}`;
  return random.chance(0.15) ? mutateText(random, `${path(random)}`, PIECES) : `${path(random)}`;
}

const database = new Database(undefined, fuzzedOptions());

export const fuzzer: Fuzzer<Case[]> = {
  generate: (random) =>
    Array.from({ length: 20 }, () => ({
      values: { json: someJson(random), other: someJson(random), path: somePath(random) },
      queries: Array.from({ length: 12 }, () => random.pick(QUERIES)),
    })),
  run(cases, probe) {
    for (const { values, queries } of cases) for (const sql of queries) attemptSql(probe, database, sql, [values]);
  },
};
