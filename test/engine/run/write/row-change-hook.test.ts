import { expect, test } from "vitest";
import { connectionOf } from "../../../../engine/api/database.ts";
import { Database } from "../../../../engine/index.ts";

function changesOf(setup: string, sql: string): string[] {
  const db = new Database().exec(setup);
  const seen: string[] = [];
  const watcher = ({ table, before, after }) => {
    seen.push(`${table.name}: ${before?.values.join() ?? "-"} > ${after?.values.join() ?? "-"}`);
  };
  connectionOf(db).watchRows(watcher, () => db.exec(sql));
  return seen;
}

const SETUP = `
  CREATE TABLE t(id INTEGER PRIMARY KEY, u UNIQUE, note, g AS (id * 2));
  CREATE TABLE w(k PRIMARY KEY, v) WITHOUT ROWID;
  INSERT INTO t VALUES (1, 'a', 'x'), (2, 'b', 'y');
  INSERT INTO w VALUES ('k', 1);`;

test("an insert, an update and a delete show whole rows", () => {
  const sql = "INSERT INTO t(u, note) VALUES ('c', 'z'); UPDATE t SET id = 9 WHERE id = 1; DELETE FROM t WHERE id = 2";
  expect(changesOf(SETUP, sql)).toEqual(["t: - > 3,c,z,6", "t: 1,a,x,2 > 9,a,x,18", "t: 2,b,y,4 > -"]);
});

test("REPLACE shows each row that it deletes", () => {
  expect(changesOf(SETUP, "REPLACE INTO t VALUES (1, 'b', 'z')")).toEqual([
    "t: 1,a,x,2 > -",
    "t: 2,b,y,4 > -",
    "t: - > 1,b,z,2",
  ]);
});

test("a DELETE without WHERE shows every row", () => {
  expect(changesOf(SETUP, "DELETE FROM t; DELETE FROM w")).toEqual(["t: 1,a,x,2 > -", "t: 2,b,y,4 > -", "w: k,1 > -"]);
});

test("an upsert shows as an update, and an ignored row not at all", () => {
  const sql =
    "INSERT INTO w VALUES ('k', 5) ON CONFLICT DO UPDATE SET v = v + 5; INSERT OR IGNORE INTO w VALUES ('k', 0)";
  expect(changesOf(SETUP, sql)).toEqual(["w: k,1 > k,6"]);
});

test("cascades and triggers show their rows", () => {
  const setup = `${SETUP}
    CREATE TABLE child(parent REFERENCES t ON DELETE CASCADE, n);
    CREATE TRIGGER counted AFTER DELETE ON child BEGIN UPDATE w SET v = v + old.n; END;
    INSERT INTO child VALUES (1, 10);`;
  expect(changesOf(setup, "DELETE FROM t WHERE id = 1")).toEqual([
    "t: 1,a,x,2 > -",
    "child: 1,10 > -",
    "w: k,1 > k,11",
  ]);
});
