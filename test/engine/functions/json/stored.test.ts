import { expect, test } from "vitest";
import { engineOutcome, oracleOutcome, SideBySide } from "../../../support/oracle.ts";
import { Random } from "../../../support/random.ts";
import { damagedText, document, path } from "./inputs.ts";

const PLAIN = '{"a": {"b": [1, -2.5e3, "é", true, null, {"a": 0}], "b": 2}, "a": 3, "": 12345678901234567890, "c": -0}';
const PATHS = [
  "$",
  "$.a",
  "$.a.b",
  "$.a.b[1]",
  "$.a.b[2]",
  "$.a.b[3]",
  "$.a.b[4]",
  "$.a.b[5].a",
  "$.a.b[6]",
  '$.""',
  "$.c",
  "$[0]",
];

test("a path is followed through a stored text as SQLite follows it, whether the text is sound or not", () => {
  const random = new Random(3);
  const { engine, oracle } = new SideBySide();
  for (const side of [engine, oracle]) side.exec("CREATE TABLE t(id INTEGER PRIMARY KEY, doc, path)");
  const mistyped = () => {
    const at = random.int(0, PLAIN.length);
    return PLAIN.slice(0, at) + random.pick(["", ...' ,:"0.e-]}']) + PLAIN.slice(at + random.int(0, 1));
  };
  for (let round = 0; round < 1500; round++) {
    const [doc, wanted] = random.chance(0.6)
      ? [mistyped(), random.pick(PATHS)]
      : [random.chance(0.7) ? document(random, false) : damagedText(random), path(random)];
    if (typeof wanted !== "string" || !doc.isWellFormed()) continue;
    for (const side of [engine, oracle]) side.prepare("REPLACE INTO t VALUES (1, ?, ?)").run(doc, wanted);
    const sql = "SELECT json_extract(doc, path), doc ->> path FROM t";
    expect(engineOutcome(engine, sql), `${doc} ${wanted}`).toEqual(oracleOutcome(oracle, sql));
  }
});
