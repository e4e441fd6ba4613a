import { DatabaseSync } from "node:sqlite";
import { describe, expect, test } from "vitest";
import type { Filter } from "../../console/grid/filters.ts";
import { type Place, type Run, type Selection, TableReader } from "../../console/grid/table-reader.ts";
import { type Relation, tableFrom } from "../../console/schema/load-schema.ts";
import { connectionOf } from "../../engine/api/database.ts";
import { readValues } from "../../engine/connection/host-view.ts";
import { Database } from "../../engine/index.ts";

const LENGTH = 4;
const ROWS = `WITH RECURSIVE n(id) AS (VALUES (1) UNION ALL SELECT id + 1 FROM n WHERE id < 30)
  INSERT INTO t SELECT id, char(97 - id % 2 * 32 + id % 3),
    CASE id % 6 WHEN 0 THEN NULL WHEN 1 THEN 9007199254740992 + id % 4 WHEN 2 THEN 1.0 WHEN 3 THEN '7' WHEN 4 THEN x'00' ELSE 7 END FROM n`;

function tableOf(sql: string) {
  const database = new Database();
  const oracle = new DatabaseSync(":memory:");
  for (const each of [database, oracle]) each.exec(`${sql}; ${ROWS}`);
  const table = tableFrom(sql.split(";")[0]);
  const relation: Relation = { kind: "table", name: "t", sql, table, columns: table?.columns ?? [], attachments: [] };
  const run: Run = async ({ sql, params = [] }) => {
    const execution = connectionOf(database)
      .prepare(sql)
      .execute([...params]);
    const rows = [];
    for (let row = execution.next(readValues); row; row = execution.next(readValues)) rows.push(row);
    return { columns: [], rows, changes: 0 };
  };
  const reader = (selection: Partial<Selection>) =>
    new TableReader(relation, { filters: [], search: "", sort: undefined, ...selection });
  const ids = (query: string) =>
    oracle
      .prepare(query, { readBigInts: true })
      .all()
      .map((row) => Number(Object.values(row)[0]));
  return { run, reader, ids };
}

async function idsForwards(reader: TableReader, run: Run) {
  const ids = [];
  for (let place: Place | undefined = { start: 0, length: LENGTH }; place; ) {
    const { start, rows, hasNext } = await reader.page(run, place);
    ids.push(...rows.map(({ cells }) => cells[0].value));
    place = hasNext ? { start: start + LENGTH, length: LENGTH, beside: rows.at(-1) } : undefined;
  }
  return ids;
}

async function idsBackwards(reader: TableReader, run: Run) {
  const ids = [];
  for (let place: Place | undefined = { start: 28, length: 2, isBackward: true }; place; ) {
    const { start, rows } = await reader.page(run, place);
    ids.unshift(...rows.map(({ cells }) => cells[0].value));
    place = start > 0 ? { start: start - LENGTH, length: LENGTH, isBackward: true, beside: rows[0] } : undefined;
  }
  return ids;
}

describe.each([
  ["CREATE TABLE t(id, name COLLATE NOCASE, mixed)", "rowid", "rowid DESC"],
  ["CREATE TABLE t(id INTEGER PRIMARY KEY, name TEXT, mixed); CREATE INDEX i ON t(mixed)", "id", "id DESC"],
  ["CREATE TABLE t(id, rowid, mixed)", "oid", "oid DESC"],
  ["CREATE TABLE t(id, name, mixed, PRIMARY KEY (name DESC, id)) WITHOUT ROWID", "name DESC, id", "name, id DESC"],
  [
    "CREATE TABLE t(id, name COLLATE NOCASE, mixed, PRIMARY KEY (name COLLATE BINARY, id)) WITHOUT ROWID",
    "name COLLATE BINARY, id",
    "name COLLATE BINARY DESC, id DESC",
  ],
])("%s", (sql, key, turnedKey) => {
  test("gives each row once and in SQLite's order, from either end and by any column", async () => {
    const { run, reader, ids } = tableOf(sql);
    const sorts = [0, 1, 2].flatMap((column) => [false, true].map((isDescending) => ({ column, isDescending })));
    for (const sort of [undefined, ...sorts]) {
      const order = !sort
        ? key
        : sort.isDescending
          ? `${sort.column + 1} DESC, ${turnedKey}`
          : `${sort.column + 1}, ${key}`;
      const expected = ids(`SELECT * FROM t ORDER BY ${order}`);
      expect(await idsForwards(reader({ sort }), run), order).toEqual(expected);
      expect(await idsBackwards(reader({ sort }), run), order).toEqual(expected);
    }
  });
});

test("a table that hides its rowid is paged by offset", async () => {
  const { run, reader, ids } = tableOf("CREATE TABLE t(rowid, _rowid_, oid)");
  const sorted = reader({ sort: { column: 0, isDescending: true } });
  const expected = ids("SELECT rowid FROM t ORDER BY 1 DESC");
  expect([await idsForwards(sorted, run), await idsBackwards(sorted, run)]).toEqual([expected, expected]);
});

test.each<[Filter, string]>([
  [{ column: 2, operator: "=", text: "7" }, "mixed = 7 OR mixed = '7'"],
  [{ column: 2, operator: "=", text: "9007199254740993" }, "mixed = 9007199254740993"],
  [{ column: 2, operator: "is NULL", text: "" }, "mixed IS NULL"],
  [{ column: 0, operator: "≥", text: "9" }, "id >= 9"],
  [{ column: 1, operator: "≠", text: "a" }, "name <> 'a'"],
  [{ column: 1, operator: "starts with", text: "b" }, "name IN ('b', 'B')"],
  [{ column: 1, operator: "contains", text: "_" }, "0"],
])("the filter %j means %s", async (filter, condition) => {
  const { run, reader, ids } = tableOf("CREATE TABLE t(id, name TEXT, mixed)");
  const expected = ids(`SELECT id FROM t WHERE ${condition}`);
  expect(await idsForwards(reader({ filters: [filter] }), run)).toEqual(expected);
  expect(await reader({ filters: [filter] }).count(run)).toBe(expected.length);
});
