// Damaged files of every import format. The outcome is the same however the bytes are chunked, and a refusal leaves
// nothing behind. A few of the files also go through the server.
import { connectionOf } from "../../../../engine/api/database.ts";
import { Database, quoteName } from "../../../../engine/index.ts";
import { parseImportOptions } from "../../../../formats/import/options.ts";
import { importData, inChunksOf } from "../../../formats/import/importing.ts";
import type { Random } from "../../../support/random.ts";
import { fuzzedOptions } from "../engine.ts";
import { freshDatabase, send } from "../http.ts";
import { jsonText, mutateBytes, mutateJson, mutateText } from "../mutate.ts";
import { Fault, type Fuzzer, type Probe } from "../probe.ts";

interface File {
  /** One character for each byte. */
  readonly content: string;
  readonly options: readonly [string, string][];
  readonly schema: string;
  readonly chunkLength: number;
}

const ROWS = [
  { id: 1, name: 'a"', price: [1, { b: 2e3 }] },
  { id: 2, name: { blob: "AA==" }, price: { int: "9007199254740993" } },
];
const SAMPLES: readonly (readonly [format: string, text: string, columns?: string])[] = [
  ["csv", 'Title;;\nid;name;price\n1;"a ""b""\nc";1.234,5\n2;é;3\n'],
  ["csv", 'id,name,price\r\n1,"x, y","$1,200.50"\r\n2,,-3e2\r\n\r\n007,NULL,(4)\r\n'],
  ["csv", "sep=|\n1|a|2024-01-02\n2|b|true\n"],
  ["tsv", "id\tname\tprice\n1\ta\\tb\t9223372036854775808\n2\t\t.5"],
  ["json", JSON.stringify(ROWS, null, 1)],
  ["jsonl", ROWS.map((row) => JSON.stringify(row)).join("\n")],
  ["copy", "COPY t (id, name) FROM stdin;\n1\t\\N\n2\ta\\303\\251\\x41\n\\.\n"],
  ["fixed", "1 ab\n2 cé\n", "id:2,name:2"],
  ["fixed", "1 ab 2.5\n2 cd 3\n", "id:1-2,name:3-4,price:6-8"],
  ["sql", "BEGIN; CREATE TABLE IF NOT EXISTS t(id); -- c\nINSERT INTO t(id) VALUES ('a;'), (2); COMMIT;"],
  [
    "sql",
    `PRAGMA foreign_keys=OFF;\nCREATE TABLE "p"(a PRIMARY KEY, b REFERENCES p);\n/* c */ INSERT INTO p VALUES(x'00',1),(1,NULL);
    CREATE TRIGGER r AFTER INSERT ON p BEGIN SELECT 1; END;\nCREATE VIEW v AS SELECT 1;\nINSERT INTO [p] VALUES(-2.5,unistr('\\0041'));`,
  ],
];
const PIECES = [
  ..."\",;|\t\r\n\\{}[]():'.-e0 \0é\ufeff",
  '""',
  "\r\n",
  "\\u",
  "\\.",
  "--",
  "/*",
  "1e999",
  "id",
  "rowid",
];
const OPTIONS: readonly (readonly [string, readonly string[]])[] = [
  ["conflict", ["ignore", "replace", "update"]],
  ["encoding", ["utf-16le", "utf-16be", "windows-1252", "shift_jis", "utf-8", "replacement"]],
  ["delimiter", [",", "tab", "\\", "]", "^", "-", ".", " ", "\0", "1", "é"]],
  ["decimal", ["point", "comma"]],
  ["header", ["true", "false"]],
  ["skip", ["1", "2", "999999999"]],
  ["columns", ["id,name,price", "id", "a,a", ",,", "id:0", "id:3-1", "id:99999999999999999999", "__proto__,rowid,c"]],
  ["null", ["", "a", "1"]],
  ["quotes", ["false"]],
  ["keepLineEnds", ["true"]],
  ["keepEmptyRows", ["true", "false"]],
  ["skipLast", ["1"]],
  ["types", ["id:integer,price:real", "*:text", "name:blob"]],
  ["path", [".", "name"]],
  ["format", ["csv", "json", "jsonl", "copy", "sql"]],
  ["table", ["sqlite_schema", "a\0b", '"', "T"]],
];
const SCHEMAS = [
  "",
  "",
  "CREATE TABLE t(id INTEGER, name TEXT, price REAL)",
  "CREATE TABLE t(id INTEGER PRIMARY KEY, name BLOB UNIQUE, price ANY NOT NULL DEFAULT 0, twice INT AS (id * 2)) STRICT",
];

function someFile(random: Random): File {
  const [format, sample, columns] = random.pick(SAMPLES);
  const isReshaped = format === "json" && random.chance(0.6);
  const text = isReshaped ? jsonText(mutateJson(random, ROWS)) : sample;
  const bytes = Buffer.from(text, random.chance(0.07) ? "utf16le" : "utf8");
  const options: [string, string][] = Object.entries({ format, table: "t", ...(columns ? { columns } : {}) });
  while (random.chance(0.3)) {
    const [name, values] = random.pick(OPTIONS);
    options.push([
      name,
      random.chance(0.1) ? mutateText(random, random.pick(values), PIECES).slice(0, 500) : random.pick(values),
    ]);
  }
  const content = Buffer.from(isReshaped ? bytes : mutateBytes(random, bytes, PIECES)).toString("latin1");
  return { content, options, schema: random.pick(SCHEMAS), chunkLength: random.int(1, 9) + (content.length >> 6) };
}

function contentsOf(database: Database): string {
  const tables = database.prepare<string>("SELECT name FROM sqlite_schema WHERE type = 'table'").pluck().all();
  const rowsOf = (table: string) =>
    database
      .prepare(`SELECT * FROM ${quoteName(table)}`)
      .raw()
      .all();
  return tables.map((table) => `${table}: ${rowsOf(table).join("\n")}`).join("\n");
}

function outcomeOf(probe: Probe, { content, options, schema }: File, chunkLength: number): string {
  const database = new Database(undefined, fuzzedOptions()).exec(schema);
  const before = contentsOf(database);
  const input = inChunksOf(chunkLength, new Uint8Array(Buffer.from(content, "latin1")));
  const refusal = probe.attempt(content, () =>
    importData(connectionOf(database), input, parseImportOptions(options, undefined)),
  );
  const after = contentsOf(database);
  if (database.inTransaction || (refusal && after !== before)) throw new Fault("an import was left half done", after);
  return refusal ? "refused" : after;
}

export const fuzzer: Fuzzer<{ readonly local: readonly File[]; readonly sent: readonly File[] }> = {
  generate: (random) => ({
    local: Array.from({ length: 60 }, () => someFile(random)),
    sent: Array.from({ length: 6 }, () => someFile(random)),
  }),
  async run({ local, sent }, probe) {
    for (const file of local) {
      const [whole, chunked] = [file.content.length, file.chunkLength].map((length) => outcomeOf(probe, file, length));
      if (whole !== chunked) throw new Fault("the chunks changed the outcome", `${whole} or ${chunked}`);
    }
    if (sent.length > 0) await freshDatabase(probe, sent[0].schema || "SELECT 1");
    for (const { content, options } of sent) {
      const path = `/import?${new URLSearchParams([...options])}`;
      await send(probe, { method: "POST", path, body: Buffer.from(content, "latin1") });
    }
  },
};
