import { afterAll, describe, expect, test } from "vitest";
import { Database, PageCache } from "../../../../engine/index.ts";
import { BlockStore } from "../../../support/block-store.ts";
import { engineOutcome, oracleOutcome, SideBySide } from "../../../support/oracle.ts";
import { Random } from "../../../support/random.ts";
import { setBatches } from "../../../support/tiny-batches.ts";

const rows = (count: number) => `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})`;

// Each column is plain in some stretches of rows and mixed in others, so that its form changes from batch to batch.
const SETUP = `
  PRAGMA page_size = 512;
  CREATE TABLE t(id INTEGER PRIMARY KEY, k INTEGER, r REAL, n NUMERIC, s TEXT, c TEXT COLLATE nocase, any, long TEXT);
  ${rows(1500)} INSERT INTO t SELECT i * 2,
    CASE WHEN i % 11 = 0 THEN NULL WHEN i BETWEEN 700 AND 703 THEN 9007199254740900 + i * 20 ELSE i * 7919 % 61 - 20 END,
    CASE WHEN i % 13 = 0 OR i BETWEEN 300 AND 420 THEN NULL ELSE (i * 31 % 89 - 9) / 4.0 END,
    CASE WHEN i < 200 THEN i % 7 WHEN i < 400 THEN i % 7 + 0.25 ELSE nullif(i * 17 % 23, 3) / 2.0 END,
    CASE WHEN i < 150 OR i % 17 = 0 THEN NULL WHEN i % 97 = 0 THEN '' WHEN i > 1300 THEN char(233, 8364 + i % 3, 128512 + i % 2)
      WHEN i = 900 THEN 'a' || char(0) || 'b' WHEN i % 5 = 0 THEN i % 9 ELSE 'name ' || (i * 37 % 43) END,
    CASE i % 4 WHEN 0 THEN 'ab' WHEN 1 THEN 'name ' || (i % 9) WHEN 2 THEN 'é' END,
    CASE WHEN i < 500 THEN i % 5 ELSE CASE i % 6 WHEN 0 THEN i % 5 + 0.5 WHEN 1 THEN '2' WHEN 2 THEN x'32' WHEN 3 THEN 7 WHEN 4 THEN 'name 3' END END,
    CASE WHEN i % 400 = 0 THEN printf('%.900c', 'x') ELSE printf('%.*c', i % 70, 'y') END FROM n;
  ALTER TABLE t ADD COLUMN late INTEGER;
  ALTER TABLE t ADD COLUMN preset REAL DEFAULT 4;
  UPDATE t SET late = id % 3, preset = id % 5 WHERE id > 2400;
  CREATE INDEX t_k ON t(k, r);
  CREATE TABLE u(id INTEGER PRIMARY KEY, k INTEGER, s TEXT, r REAL, name TEXT COLLATE nocase);
  ${rows(90)} INSERT INTO u SELECT i - 25, nullif(i * 5 % 31, 4), 'name ' || (i % 50), nullif(i % 8, 2) / 2.0, 'NAME ' || (i % 30) FROM n;
  CREATE INDEX u_k ON u(k);
  CREATE INDEX u_name ON u(name, r DESC);
  CREATE TABLE w(a TEXT, b INTEGER, v REAL, PRIMARY KEY (a, b)) WITHOUT ROWID;
  ${rows(700)} INSERT INTO w SELECT 'name ' || (i % 160), i, i % 19 FROM n;
  CREATE TABLE far(id INTEGER PRIMARY KEY, k);
  ${rows(300)} INSERT INTO far SELECT (i - 100) * 40000000000000000, i % 9 FROM n;
`;

const NUMBERS = [
  "t.id",
  "t.k",
  "t.r",
  "t.n",
  "t.any",
  "t.late",
  "t.preset",
  "2",
  "0",
  "-1.5",
  "4.0",
  "NULL",
  "4503599627370497",
];
const TEXTS = ["t.s", "t.c", "t.any", "t.long", "'name 3'", "'AB'", "'2'", "'é'"];
const COMPARISONS = ["=", "!=", "<", "<=", ">", ">=", "IS", "IS NOT"];
const JOINS = [
  "JOIN u ON u.id = t.k",
  "JOIN u ON u.id = t.any",
  "JOIN u ON u.id = t.r",
  "JOIN u ON u.k = t.k",
  "JOIN u ON u.s = t.s",
  "JOIN u ON u.name = t.c",
  "JOIN u ON u.r = t.n AND u.s = t.s",
  "JOIN u ON u.k = t.n AND u.r > 1 AND u.r < t.r",
  "JOIN u ON u.id = t.k + 1 LEFT JOIN w ON w.a = u.s AND w.v > t.r",
  "JOIN w ON w.a = t.s LEFT JOIN u ON u.id = w.v AND u.k > 9",
];

function queries(random: Random): string {
  const pick = (...makers: (() => string)[]) => random.pick(makers)();
  const number = (depth: number): string =>
    depth === 0
      ? random.pick(NUMBERS)
      : pick(
          () => number(0),
          () => `(${number(depth - 1)} ${random.pick(["+", "-", "*", "/", "%", "&"])} ${number(depth - 1)})`,
          () => `(${number(depth - 1)} ${random.pick(["+", "-", "*", "/"])} ${number(0)})`,
          () => `length(${text(depth - 1)})`,
          () => `coalesce(${number(depth - 1)}, ${number(0)})`,
          () => `CASE WHEN ${condition(depth - 1)} THEN ${number(depth - 1)} ELSE ${any(0)} END`,
          () => `(${condition(depth - 1)})`,
        );
  const text = (depth: number): string =>
    depth === 0
      ? random.pick(TEXTS)
      : pick(
          () => text(0),
          () => `substr(${text(depth - 1)}, ${random.int(-1, 3)}, ${random.int(1, 6)})`,
          () => `${random.pick(["upper", "lower"])}(${text(depth - 1)})`,
          () => `(${text(0)} || t.k)`,
        );
  const any = (depth: number) => (random.chance(0.6) ? number(depth) : text(depth));
  const condition = (depth: number): string =>
    pick(
      () => `${number(depth)} ${random.pick(COMPARISONS)} ${number(0)}`,
      () => `${text(depth)} ${random.pick(COMPARISONS)} ${any(0)}`,
      () => `${any(depth)} ${random.pick(["IS NULL", "NOTNULL", "BETWEEN 1 AND t.n", "LIKE '%E _'", "GLOB '*[1y]'"])}`,
      () =>
        `${any(0)} ${random.pick(["IN", "NOT IN"])} (${random.pick(["1, t.n, 'ab'", "1, 2.5, '2', 'name 3', 7", "1, 2, 3, 4, NULL", "SELECT k FROM u", "SELECT name FROM u", "SELECT r FROM u WHERE r > 1"])})`,
      () =>
        `${random.pick(["", "NOT "])}EXISTS (SELECT 1 FROM u x WHERE x.${random.pick(["k", "id", "s"])} = ${any(0)} AND x.r ${random.pick(["> 1", "< t.r"])})`,
      () =>
        depth === 0
          ? "t.r"
          : `${random.pick(["", "NOT "])}(${condition(depth - 1)} ${random.pick(["AND", "OR"])} ${condition(depth - 1)})`,
    );
  const join = random.chance(0.4) ? `${random.pick(["CROSS", "LEFT"])} ${random.pick(JOINS)}` : "";
  const range = random.pick(["", "", "t.id BETWEEN 333 AND 2555 AND "]);
  // Sums are compared to the last bit, so both engines must go through the rows in one order.
  const from = `FROM t NOT INDEXED ${join} WHERE ${range}${condition(random.int(0, 2))}`;
  const inner = join ? "u.r, u.name" : "t.r, t.c";
  const totals = `count(*), count(${any(1)}), count(DISTINCT ${any(1)}), max(${number(1)}) + 0.0, lower(min(${text(1)}))`;
  const sums = join
    ? "sum(u.r)"
    : `total(${number(2)}), avg(${number(1)}) FILTER (WHERE ${condition(0)}), sum(t.n), group_concat(t.k)`;
  const key = random.pick(["t.k", "t.r", "t.s", "t.any", "substr(t.s, 1, 6)", "t.id / 50", inner]);
  return pick(
    () => `SELECT t.id, ${any(2)}, ${inner} ${from}`,
    () => `SELECT ${totals}, ${sums} ${from}`,
    () => `SELECT ${key}, ${totals}, ${sums} ${from} GROUP BY ${key}`,
    () => `SELECT DISTINCT ${key} ${from}`,
    () => `SELECT t.id ${from} ORDER BY ${any(1)} || '' ${random.pick(["", "DESC"])}, t.id LIMIT 9`,
    () =>
      `SELECT t.id ${from} ORDER BY t.${random.pick(["k", "r", "n", "s", "c", "any"])} ${random.pick(["", "DESC", "NULLS LAST", "DESC NULLS FIRST"])}, t.id LIMIT 30`,
  );
}

const FIXED = [
  "SELECT k, count(*), sum(r), min(r) FROM t INDEXED BY t_k GROUP BY k ORDER BY k",
  "SELECT k, count(*) FILTER (WHERE r > 3), max(r), id FROM t INDEXED BY t_k WHERE k > 2 AND r < 9 GROUP BY k ORDER BY k LIMIT 20",
  "SELECT count(*), total(r) FROM t WHERE k IN (3, 5, 30) AND r BETWEEN 1 AND 15 AND id % 3",
  "SELECT a, sum(v), count(DISTINCT v), max(b), v FROM w WHERE b % 7 GROUP BY a ORDER BY a",
  "SELECT count(*), sum(b) FROM w WHERE a > 'name 12' AND a <= 'name 77' AND v > 2",
  "SELECT id, k FROM far WHERE id % 7 < 3 AND id > -3000000000000000000",
  "SELECT k, sum(id) FROM far GROUP BY k",
  "SELECT a.id, b.k FROM far a JOIN far b ON b.id = a.id + 40000000000000000",
  "SELECT s, max(r), id FROM t NOT INDEXED GROUP BY s",
  "SELECT min(s), id, long FROM t NOT INDEXED",
  "SELECT k, group_concat(s ORDER BY r, id), json_group_array(json_array(id)) FROM t NOT INDEXED WHERE id < 600 GROUP BY k",
  "SELECT sum(k * 1024) FROM t",
  "SELECT id FROM t ORDER BY id / 8 DESC, id LIMIT 2 OFFSET 1",
  "SELECT id FROM t NOT INDEXED ORDER BY r, id LIMIT 1",
  "SELECT id FROM t NOT INDEXED ORDER BY s DESC NULLS FIRST, id DESC LIMIT 2",
  "SELECT count(*) FILTER (WHERE s LIKE '%ME 1%'), sum(s GLOB '*ME 1*'), sum(s GLOB '*e 3?'), sum(long LIKE '%yyy') FROM t WHERE id < 790",
  "SELECT k % 3, count(DISTINCT s), sum(DISTINCT n), count(DISTINCT c) FILTER (WHERE r > 2) FROM t GROUP BY 1",
  "SELECT id FROM u WHERE EXISTS (SELECT 1 FROM t WHERE t.k = u.k AND t.r > u.r * 5) AND r > 0 AND NOT EXISTS (SELECT 1 FROM w WHERE a = u.s AND v = 3)",
  "SELECT upper(s), lower(c), count(*) FROM t WHERE long LIKE 'Y%y_' OR s GLOB '*3' GROUP BY 1, 2",
  "SELECT count(*) FROM t WHERE r > (SELECT avg(r) FROM u) AND EXISTS (SELECT 1 FROM w)",
  "SELECT u.id, (SELECT sum(t.r) FROM t NOT INDEXED WHERE t.n + 1 > u.r AND t.s != u.s) FROM u WHERE id < -15",
  "SELECT u.id, count(*), sum(t.id) FROM u CROSS JOIN t ON t.k = u.k GROUP BY u.id",
  "SELECT t.id, u.id FROM t CROSS JOIN u ON u.name = t.c WHERE t.id < 500 ORDER BY t.id, u.r DESC, u.id",
];

const pair = new SideBySide();
for (const side of [pair.engine, pair.oracle]) side.exec(SETUP);
const file = pair.engine.serialize();
afterAll(() => setBatches("usual"));

describe.each([
  ["usual", "ample"],
  ["tiny", "ample"],
  ["usual", "little"],
] as const)("%s batches with %s memory give SQLite's answer", (size, memory) => {
  const engine =
    memory === "ample"
      ? new Database(file.slice())
      : new Database(new BlockStore(file.slice(), 4096), {
          cache: new PageCache(48 * 1024),
          limits: { workMemory: 3000 },
        });
  // The first run decodes, the second keeps the columns, and the third reads the kept ones.
  const check = (sql: string, runs: number) => {
    setBatches(size);
    const expected = oracleOutcome(pair.oracle, sql);
    for (let run = 0; run < runs; run++) expect(engineOutcome(engine, sql), sql).toEqual(expected);
  };

  test.each(FIXED)("%s", (sql) => check(sql, 3));

  test("random queries", { timeout: 120_000 }, () => {
    const random = new Random(Number(process.env.BATCH_SEED ?? 1) + size.length + memory.length);
    for (let count = Number(process.env.BATCH_QUERIES ?? 120); count > 0; count--) check(queries(random), 1);
  });
});
