import { describe, expect, test } from "vitest";
import { Database } from "../../../engine/index.ts";
import { restricted, rows } from "./restricted.ts";

const OWN = "owner = auth('sub')";
const FIRST_ROWS = [
  [1, "ann", "a", "ann's"],
  [2, "bob", "b", "bob's"],
  [3, "ann", "c", "ann's too"],
];

describe.each(["", "WITHOUT ROWID"])("a table with a policy %s", (options) => {
  function open(more = "", policies = {}) {
    const owner = new Database().exec(`
      CREATE TABLE notes(id INTEGER PRIMARY KEY, owner TEXT DEFAULT (auth('sub')), slug UNIQUE, body) ${options};
      INSERT INTO notes VALUES (1, 'ann', 'a', 'ann''s'), (2, 'bob', 'b', 'bob''s'), (3, 'ann', 'c', 'ann''s too');
      ${more}`);
    const ann = restricted(owner, { policies: { notes: OWN, ...policies }, claims: { sub: "ann" } });
    return { owner, ann, stored: () => rows(owner, "SELECT * FROM notes ORDER BY id") };
  }

  test.each([
    "INSERT INTO notes VALUES (4, 'bob', 'd', '')",
    "INSERT INTO notes VALUES (4, NULL, 'd', '')",
    "INSERT OR IGNORE INTO notes VALUES (4, 'bob', 'd', '')",
    "INSERT OR FAIL INTO notes VALUES (4, 'ann', 'd', ''), (5, 'bob', 'e', '')",
    "INSERT INTO notes SELECT id + 10, 'bob', id, body FROM notes",
    "UPDATE notes SET owner = 'bob' WHERE id = 1",
    "UPDATE notes SET owner = iif(id = 3, 'bob', owner), body = ''",
    "REPLACE INTO notes VALUES (2, 'ann', 'z', '')",
    "REPLACE INTO notes VALUES (9, 'ann', 'b', '')",
    "REPLACE INTO notes VALUES (1, 'ann', 'b', '')",
    "UPDATE OR REPLACE notes SET id = 2 WHERE id = 1",
    "UPDATE OR REPLACE notes SET slug = 'b' WHERE id = 1",
    "INSERT INTO notes VALUES (2, 'ann', 'z', '') ON CONFLICT DO UPDATE SET owner = 'ann' RETURNING body",
    "INSERT INTO notes VALUES (9, 'ann', 'b', '') ON CONFLICT (slug) DO UPDATE SET body = json_extract('1', body)",
    "INSERT INTO notes VALUES (2, 'ann', 'z', '') ON CONFLICT DO UPDATE SET body = 1 WHERE body LIKE 'x%'",
    "INSERT INTO notes VALUES (1, 'ann', 'z', '') ON CONFLICT DO UPDATE SET owner = 'bob'",
  ])("refuses %s, and keeps the transaction", (sql) => {
    const { ann, stored } = open();
    ann.exec("BEGIN; INSERT INTO notes VALUES (7, 'ann', 'g', '')");
    expect(() => ann.exec(sql)).toThrow(/^not authorized: .* the row policy of notes$/);
    ann.exec("COMMIT");
    expect(stored()).toEqual([...FIRST_ROWS, [7, "ann", "g", ""]]);
  });

  test.each([
    ["DELETE FROM notes", 2],
    ["DELETE FROM notes WHERE id = 2", 0],
    ["DELETE FROM notes ORDER BY id LIMIT 1 OFFSET 1", 1],
    ["UPDATE notes SET body = ''", 2],
    ["UPDATE notes SET owner = 'ann' WHERE id = 2", 0],
    ["UPDATE notes SET body = other.body FROM notes AS other WHERE other.id = 2", 0],
    ["UPDATE notes SET body = '' WHERE json_extract('1', iif(owner = 'bob', body, '$'))", 2],
    ["UPDATE OR REPLACE notes SET slug = 'c' WHERE id = 1", 1],
    ["INSERT INTO notes VALUES (2, 'ann', 'z', '') ON CONFLICT DO NOTHING", 0],
    ["INSERT INTO notes VALUES (1, 'ann', 'z', '') ON CONFLICT DO UPDATE SET body = 'new'", 1],
    ["INSERT INTO notes(id, slug) SELECT id + 10, id FROM notes", 2],
    ["REPLACE INTO notes VALUES (1, 'ann', 'c', '')", 1],
  ])("lets %s touch only the caller's rows", (sql, changes) => {
    const { owner, ann } = open();
    expect(ann.prepare(sql).run().changes).toBe(changes);
    expect(rows(owner, "SELECT * FROM notes WHERE owner IS NOT 'ann'")).toEqual([FIRST_ROWS[1]]);
    expect(rows(owner, "PRAGMA integrity_check")).toEqual([["ok"]]);
  });

  test("returns no hidden row, from RETURNING or from a subquery in it", () => {
    const { ann } = open();
    expect(rows(ann, "UPDATE notes SET slug = id RETURNING id, (SELECT body FROM notes WHERE id = 2)")).toEqual([
      [1, null],
      [3, null],
    ]);
    expect(rows(ann, "DELETE FROM notes RETURNING id")).toEqual([[1], [3]]);
  });

  test("with a wider check, takes a row that the caller cannot see, but does not return it", () => {
    const { ann, stored } = open("", { notes: { using: OWN, check: "length(body) < 9" } });
    ann.exec("INSERT INTO notes VALUES (4, 'bob', 'd', 'gift')");
    expect(() => ann.exec("INSERT INTO notes VALUES (5, 'bob', 'e', 'gift') RETURNING id")).toThrow("row policy");
    // The check reads a column that the statement does not mention.
    expect(() => ann.exec("UPDATE notes SET slug = 'z' WHERE id = 3")).toThrow("row policy");
    expect(stored()).toEqual([...FIRST_ROWS, [4, "bob", "d", "gift"]]);
  });

  test("holds inside triggers, those of a view too", () => {
    const { owner, ann, stored } = open(`
      CREATE TABLE log(count);
      CREATE VIEW v AS SELECT * FROM notes;
      CREATE TRIGGER put INSTEAD OF INSERT ON v BEGIN REPLACE INTO notes VALUES (new.id, new.owner, 'x', ''); END;
      CREATE TRIGGER wipe INSTEAD OF DELETE ON v BEGIN
        INSERT INTO log SELECT count(*) FROM notes; DELETE FROM notes;
      END`);
    expect(() => ann.exec("INSERT INTO v(id, owner) VALUES (4, 'bob')")).toThrow("row policy");
    expect(() => ann.exec("INSERT INTO v(id, owner) VALUES (2, 'ann')")).toThrow("row policy");
    ann.exec("DELETE FROM v WHERE id = 1");
    expect(rows(owner, "SELECT * FROM log")).toEqual([[2]]);
    expect(stored()).toEqual([FIRST_ROWS[1]]);
  });

  test("leaves foreign keys whole: their checks and actions reach hidden rows", () => {
    const { owner, ann } = open(
      `CREATE TABLE replies(note REFERENCES notes ON DELETE CASCADE ON UPDATE CASCADE, owner);
       CREATE TABLE pins(note REFERENCES notes, owner);
       INSERT INTO replies VALUES (1, 'bob'); INSERT INTO pins VALUES (3, 'bob')`,
      { replies: OWN, pins: OWN },
    );
    expect(() => ann.exec("DELETE FROM notes WHERE id = 3")).toThrow("FOREIGN KEY constraint failed");
    ann.exec("UPDATE notes SET id = 9 WHERE id = 1");
    expect(rows(owner, "SELECT * FROM replies")).toEqual([[9, "bob"]]);
    ann.exec("DELETE FROM notes WHERE id = 9");
    expect(rows(owner, "SELECT * FROM replies")).toEqual([]);
  });
});

test("a table's own ON CONFLICT REPLACE does not remove a hidden row", () => {
  const owner = new Database().exec(
    "CREATE TABLE t(k UNIQUE ON CONFLICT REPLACE, owner); INSERT INTO t VALUES (1, 'bob')",
  );
  const ann = restricted(owner, { policies: { t: OWN }, claims: { sub: "ann" } });
  expect(() => ann.exec("INSERT INTO t VALUES (1, 'ann')")).toThrow("row policy");
  expect(rows(owner, "SELECT * FROM t")).toEqual([[1, "bob"]]);
});

test("a check sees generated columns and the rowid as they will be stored", () => {
  const owner = new Database().exec("CREATE TABLE t(id INTEGER PRIMARY KEY, doc, owner AS (doc ->> 'owner'))");
  const ann = restricted(owner, { policies: { t: `${OWN} AND id < 3` }, claims: { sub: "ann" } });
  const insert = `INSERT INTO t(doc) VALUES ('{"owner":"ann"}')`;
  ann.exec(insert).exec(insert);
  expect(() => ann.exec(insert)).toThrow("row policy");
  expect(() => ann.exec(`UPDATE t SET doc = '{"owner":"bob"}'`)).toThrow("row policy");
  expect(ann.prepare("UPDATE t SET id = 0 WHERE id = 1").run().changes).toBe(1);
});
