import { expect, test } from "vitest";
import { Database, SqlError } from "../../../engine/index.ts";
import { FormatError } from "../../../formats/format-error.ts";
import type { ImportOptions } from "../../../formats/import/options.ts";
import { Random } from "../../support/random.ts";
import { inChunksOf, load } from "./importing.ts";

const SAMPLES: [string, Partial<ImportOptions>][] = [
  ['Title;;\nid;name;price\n1;"a ""b""\nc";1.234,5\n2;é;3\n', { format: "csv" }],
  ['[{"id":1,"name":"a\\"","price":[1,{"b":2e3}]},\n{"id":2,"name":{"blob":"AA=="}}]', { format: "json" }],
  ["COPY t (id, name) FROM stdin;\n1\t\\N\n2\ta\\303\\251\n\\.\n", { format: "copy" }],
  ["1 ab\n2 cd\n", { format: "fixed", columns: ["id:2", "name:2"] }],
  ["BEGIN; CREATE TABLE IF NOT EXISTS t(id); -- c\nINSERT INTO t(id) VALUES ('a;'), (2); COMMIT;", { format: "sql" }],
];
const INSERTED = Buffer.from("\",;\t\r\n\\{}[]'.-e0 \0\xff\xc3", "latin1");

test.each(SAMPLES)("damage to %j gives rows or a clean error, however it is chunked", (sample, options) => {
  const random = new Random(sample.length);
  let accepted = 0;
  for (let round = 0; round < 600; round++) {
    const bytes = [...Buffer.from(sample)];
    for (let edits = random.int(1, 3); edits > 0; edits--) {
      const inserted = random.chance(0.7) ? [random.pick([...INSERTED])] : [];
      bytes.splice(random.int(0, bytes.length), random.int(0, 2), ...inserted);
    }
    const schema = random.chance(0.3) ? "CREATE TABLE t(id INTEGER, name TEXT, price REAL)" : "";
    const [whole, chunked] = [bytes.length, random.int(1, 9)].map((length) => {
      try {
        return load(inChunksOf(length, Uint8Array.from(bytes)), options, new Database().exec(schema)).rows();
      } catch (error) {
        if (error instanceof FormatError || error instanceof SqlError) return "refused";
        throw error;
      }
    });
    expect(chunked, JSON.stringify(String.fromCharCode(...bytes))).toEqual(whole);
    if (whole !== "refused") accepted++;
  }
  expect(accepted).toBeGreaterThan(10);
});
