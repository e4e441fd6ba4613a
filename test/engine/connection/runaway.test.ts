import { expect, test } from "vitest";
import { Database } from "../../../engine/index.ts";
import { failure } from "../api/failure.ts";

const STEPS = 100_000;
const MEMORY = 2_000_000;
const list = (count: number, item: (index: number) => string, separator = ", ") =>
  Array.from({ length: count }, (_, index) => item(index)).join(separator);

function open(limits: object) {
  const db = new Database().exec(`CREATE TABLE t AS SELECT value AS a FROM generate_series(1, 1000);
    CREATE TABLE big AS SELECT zeroblob(200000) AS v`);
  return db.connect({ limits });
}

// Each visits a few thousand rows at most, so only the work inside them can pass the limit.
test.each([
  ["comparing blobs", "SELECT count(*) FROM t WHERE iif(a, zeroblob(20000), 0) = zeroblob(20000)"],
  [
    "comparing texts",
    "SELECT count(*) FROM t WHERE iif(a, hex(zeroblob(9000)), 0) = hex(zeroblob(9000)) COLLATE nocase",
  ],
  ["reading a number from a text", "SELECT sum(a + hex(zeroblob(9000))) FROM t"],
  ["hashing", "SELECT count(*) FROM t GROUP BY iif(a, zeroblob(20000), 0)"],
  ["joining texts", "SELECT count(hex(zeroblob(30000)) || a) FROM t"],
  ["reading a large column", "SELECT max(typeof(iif(a, v, 0))) FROM t CROSS JOIN big"],
  ["writing large rows", "INSERT INTO big SELECT zeroblob(20000) FROM t"],
  ["sorting large rows", "SELECT zeroblob(20000), a FROM t ORDER BY -a"],
  ["a long condition", `SELECT count(*) FROM t WHERE ${list(300, (n) => `a * 2 = -${n}`, " OR ")}`],
  ["many dates", `SELECT ${list(20, (n) => `max(date(a + ${n}))`)} FROM t`],
])("the steps count %s", (_, sql) => {
  const db = open({ steps: STEPS });
  expect(failure(() => db.exec(sql))).toBe(`SQLITE_INTERRUPT: statement exceeds the limit of ${STEPS} steps`);
  expect(db.prepare("SELECT count(*) FROM generate_series(1, 20) CROSS JOIN t WHERE a > 0").pluck().get()).toBe(20_000);
});

test.each([
  ["a long list", `SELECT 1 IN (${"1,".repeat(20_000)}1)`],
  ["a row of large values", `SELECT ${list(20, () => "randomblob(200000)")}`],
  ["a row of large columns", `SELECT ${list(20, () => "v")} FROM big`],
  ["the results of subqueries", `SELECT ${list(20, (n) => `(SELECT v FROM big, t WHERE a > ${n}) IS NULL`)}`],
  [
    "generated columns that double",
    `CREATE TABLE g(c0, ${list(40, (n) => `c${n + 1} AS (c${n} + c${n})`)}); SELECT c40 FROM g`,
  ],
  [
    "views that double",
    `CREATE VIEW v0 AS SELECT 1; ${list(14, (n) => `CREATE VIEW v${n + 1} AS SELECT 1 FROM v${n} a, v${n} b`, ";")}; SELECT * FROM v14`,
  ],
  ["open savepoints", "SAVEPOINT a;".repeat(5000)],
])("the memory counts %s", (_, sql) => {
  const db = open({ memory: MEMORY });
  expect(failure(() => db.exec(sql))).toBe(`SQLITE_NOMEM: statement exceeds the memory limit of ${MEMORY} bytes`);
});

test.each([
  "SELECT count(randomblob(200000)) FROM t WHERE a <= 50",
  "CREATE TABLE u AS SELECT zeroblob(200000 + a) AS v FROM t WHERE a <= 50 GROUP BY a; CREATE INDEX i ON u(length(hex(v))); PRAGMA integrity_check; VACUUM",
  "SELECT length(zeroblob(200000 + a)), count(*) OVER () FROM t WHERE a <= 50 ORDER BY -a",
  "SELECT length(zeroblob(200000 + u.a)) FROM big RIGHT JOIN t u ON 0 WHERE u.a <= 50",
  "SELECT DISTINCT randomblob(100000) FROM t WHERE a <= 50 UNION SELECT v FROM big",
])("large values in one row after another are not added up: %s", (sql) => {
  expect(() => open({ memory: MEMORY }).exec(sql)).not.toThrow();
});

test("a statement that rests between rows pays nothing for the work of others", () => {
  const db = open({ steps: 2000 });
  const other = db.connect({ limits: { steps: Infinity } }).prepare("SELECT v = zeroblob(200000) FROM big");
  let count = 0;
  for (const _ of db.prepare("SELECT a FROM t").iterate()) if (count++ % 100 === 0) other.get();
  expect(count).toBe(1000);
});
