// The JSON bodies of the routes that take SQL and values, in UTF-8 and UTF-16.
import type { Random } from "../../../support/random.ts";
import { freshDatabase, parseAnswer, requireSoundDatabase, sendAndCount } from "../http.ts";
import { jsonText, mutateBytes, mutateJson, raw } from "../mutate.ts";
import type { Fuzzer } from "../probe.ts";
import { SCHEMA, wildStatement } from "../sql-grammar.ts";

interface Request {
  readonly method: string;
  readonly path: string;
  readonly body: string | Uint8Array;
}

const VALUES = [1, 2.5, "é", null, true, { int: "-9223372036854775808" }, { real: "Infinity" }, { blob: "AP8=" }];
const PIECES = [...'{}[],:"\\-.e0\0', "\\u", "\\ud800", "9007199254740993"];

function someRequest(random: Random): Request {
  const value = () => random.pick([...VALUES, raw("9007199254740993")]);
  const script = () =>
    random.pick([
      { sql: "INSERT INTO u(b, c) VALUES (?, ?) RETURNING *", params: [value(), value()] },
      { sql: "SELECT :a, $b; SELECT json_quote(:a)", params: { a: value(), b: value() } },
      { sql: wildStatement(random).replace(/^PRAGMA.*/, "SELECT 1") },
    ]);
  const migrations = [{ name: `${random.int(0, 9)}`, sql: script().sql }];
  const [method, path, json] = random.pick<[string, string, unknown]>([
    ["POST", "/sql", script()],
    ["POST", "/batch", { statements: [script(), script()] }],
    ["POST", `/export?format=${random.pick(["csv", "jsonl"])}`, { sql: "SELECT ?, * FROM u", params: [value()] }],
    ["POST", "/migrations", { migrations, dryRun: random.chance(0.8) }],
    ["POST", "/tokens", { access: "write", tables: ["t"], claims: { id: value(), role: "a" }, expiresIn: 60 }],
    ["PUT", "/policies/u", { using: "b = auth('id')", check: "a IN (SELECT a FROM t)" }],
    ["POST", "/restore", random.pick([{ version: 1e6 }, { time: "2001-02-03T04:05:06Z" }])],
  ]);
  const text = jsonText(random.chance(0.7) ? mutateJson(random, json) : json);
  if (random.chance(0.8)) return { method, path, body: text };
  return { method, path, body: mutateBytes(random, Buffer.from(text, random.pick(["utf8", "utf16le"])), PIECES) };
}

export const fuzzer: Fuzzer<Request[]> = {
  generate: (random) => Array.from({ length: 60 }, () => someRequest(random)),
  async run(requests, probe) {
    await freshDatabase(probe, SCHEMA.join(";"));
    for (const request of requests) {
      const { type, text } = await sendAndCount(probe, request);
      if (type.startsWith("application/json")) parseAnswer(text);
    }
    await requireSoundDatabase(probe);
  },
};
