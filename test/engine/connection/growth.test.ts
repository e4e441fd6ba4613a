// Statements whose every part is within the limits, but whose parts add up or multiply once they are compiled.
import { DatabaseSync } from "node:sqlite";
import { expect, test } from "vitest";
import { Database } from "../../../engine/index.ts";

const list = (count: number, item: (at: number) => string) => Array.from({ length: count }, (_, at) => item(at)).join();
const answerOf = (sql: string) =>
  new Database().exec("CREATE TABLE t(a); INSERT INTO t VALUES (1)").prepare(sql).raw().get();

test.each([
  ["doubles", "a + a", 2 ** 40],
  ["gets taller", `${"- ".repeat(400)}a`, 1],
])("a condition that %s in each subquery stops being moved inwards", (_, output, expected) => {
  const levels = list(40, (at) => `n${at + 1} AS (SELECT ${output} AS a FROM n${at} GROUP BY 1)`);
  expect(answerOf(`WITH n0 AS (SELECT a FROM t), ${levels} SELECT * FROM n40 WHERE a > 0`)).toEqual([expected]);
});

test("a SELECT may have 200 windows, named or not", () => {
  const unnamed = (count: number) => `SELECT ${list(count, (at) => `sum(a) OVER (ORDER BY a + ${at})`)} FROM t`;
  const named = (count: number) =>
    `SELECT sum(a) OVER w199 FROM t WINDOW w0 AS (), ${list(count - 1, (at) => `w${at + 1} AS (w${at})`)}`;
  expect(answerOf(unnamed(200))).toEqual(Array(200).fill(1));
  expect(answerOf(named(200))).toEqual([1]);
  for (const sql of [unnamed(201), named(201)])
    expect(() => answerOf(sql)).toThrow("too many windows in one SELECT: max 200");
});

test("a chain of generated columns is refused before it overflows the stack", () => {
  const chain = (count: number, added = " + 1") =>
    `CREATE TABLE n(a0, ${list(count, (at) => `a${at + 1} AS (a${at}${added})`)}); INSERT INTO n VALUES (0)`;
  expect(new Database().exec(chain(200)).prepare("SELECT a200 FROM n").pluck().get()).toBe(200);
  for (const sql of [chain(1990), chain(9, " + 1".repeat(900))]) {
    expect(() => new Database().exec(sql)).toThrow("generated columns are nested too deeply");
  }
});

test("a PRAGMA that a join runs for each row is charged for each run", () => {
  const database = new Database(undefined, { limits: { steps: 20_000 } });
  const join = (rows: number) => `SELECT count(*) FROM generate_series(1, ${rows}), pragma_table_info('none' || value)`;
  expect(database.prepare(join(100)).pluck().get()).toBe(0);
  expect(() => database.prepare(join(1000)).get()).toThrow("20000 steps");
});

test.each(["<", "<=", ">", ">="])("long rows compare with %s as in SQLite", (operator) => {
  const sqlite = new DatabaseSync(":memory:", { returnArrays: true });
  const row = (changes: Record<number, string>) => `(${list(1500, (at) => changes[at] ?? "1")})`;
  const rows = [{}, { 3: "2" }, { 16: "0" }, { 20: "NULL", 21: "2" }, { 20: "2", 21: "NULL" }, { 1499: "2" }];
  const sql = `SELECT ${rows.map((changes) => `${row(changes)} ${operator} ${row({})}`)}`;
  expect(answerOf(sql)).toEqual(sqlite.prepare(sql).get());
});

test("a SELECT may have 2,000 aggregates", () => {
  const sums = (count: number) => `SELECT 1 IN (${list(count, (at) => `${at % 2 ? "sum" : "max"}(a + ${at})`)}) FROM t`;
  expect(answerOf(sums(2000))).toEqual([1]);
  expect(() => answerOf(sums(2001))).toThrow("more than 2000 aggregate terms");
});

test("an alias adds its height to the expression that names it", () => {
  const tall = (name: string, height: number) => name + " IN (1)".repeat(height);
  expect(answerOf(`SELECT ${tall("a", 900)} AS x FROM t WHERE ${tall("x", 90)}`)).toEqual([1]);
  for (const clause of ["WHERE", "GROUP BY", "GROUP BY a HAVING", "ORDER BY"]) {
    expect(() => answerOf(`SELECT ${tall("a", 900)} AS x FROM t ${clause} ${tall("x", 900)}`)).toThrow(
      "tree is too large",
    );
  }
});
