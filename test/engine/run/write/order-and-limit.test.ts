import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { Database } from "../../../../engine/index.ts";
import { needs } from "../../../support/tools.ts";

// node:sqlite is built without ORDER BY and LIMIT on writes, so the oracle here is the sqlite3 command.
function sqlite3(sql: string): string | undefined {
  const { status, stdout } = spawnSync("sqlite3", ["-bail", ":memory:"], { input: sql, encoding: "utf8" });
  return status === 0 ? stdout.trim() : undefined;
}

const SETUP = `
  CREATE TABLE t(id INTEGER PRIMARY KEY, a, s TEXT COLLATE NOCASE);
  CREATE TABLE w(id, a, s, PRIMARY KEY (s, id)) WITHOUT ROWID;
  CREATE TABLE log(id);
  CREATE VIEW v AS SELECT * FROM t;
  CREATE TRIGGER v_delete INSTEAD OF DELETE ON v BEGIN DELETE FROM t WHERE id = old.id; END;
  CREATE TRIGGER v_update INSTEAD OF UPDATE ON v BEGIN UPDATE t SET a = new.a WHERE id = old.id; END;
  CREATE TRIGGER logged AFTER UPDATE ON t BEGIN INSERT INTO log VALUES (old.id); END;
  INSERT INTO t VALUES (1, 30, 'b'), (2, NULL, 'A'), (3, 10, 'C'), (4, 20, 'd'), (5, 40, 'E');
  INSERT INTO w SELECT * FROM t;`;

function state(table: string): string {
  return `SELECT group_concat(id || ':' || quote(a), ' ') FROM (SELECT * FROM ${table} ORDER BY id)`;
}

function afterWrite(sql: string, query: string): unknown {
  const db = new Database().exec(SETUP).exec(sql);
  return db.prepare(query).pluck().get();
}

const CASES = [
  ["DELETE FROM t LIMIT 2", "t", "3:10 4:20 5:40"],
  ["DELETE FROM t ORDER BY a DESC LIMIT 2", "t", "2:NULL 3:10 4:20"],
  ["DELETE FROM t WHERE id > 1 ORDER BY a NULLS LAST LIMIT 1 OFFSET 1", "t", "1:30 2:NULL 3:10 5:40"],
  ["DELETE FROM t ORDER BY s LIMIT 1, 2", "t", "2:NULL 4:20 5:40"],
  ["DELETE FROM t ORDER BY a LIMIT -1 OFFSET 3", "t", "2:NULL 3:10 4:20"],
  ["DELETE FROM t LIMIT 0", "t", "1:30 2:NULL 3:10 4:20 5:40"],
  ["DELETE FROM w ORDER BY -a LIMIT (SELECT count(*) - 2 FROM t)", "w", "3:10 4:20"],
  ["DELETE FROM v ORDER BY a DESC LIMIT 3", "t", "2:NULL 3:10"],
  ["UPDATE t SET a = -a ORDER BY a DESC LIMIT 2", "t", "1:-30 2:NULL 3:10 4:20 5:-40"],
  ["UPDATE t SET a = 0 WHERE a > 10 RETURNING id ORDER BY s DESC LIMIT '1'", "t", "1:30 2:NULL 3:10 4:20 5:0"],
  ["UPDATE w SET id = id + 10 ORDER BY s LIMIT 2", "w", "1:30 4:20 5:40 12:NULL 13:10"],
  ["UPDATE v SET a = 0 ORDER BY id DESC LIMIT 1", "t", "1:30 2:NULL 3:10 4:20 5:0"],
  ["UPDATE t SET a = w.id FROM w WHERE w.a = t.a ORDER BY w.a LIMIT 2", "t", "1:30 2:NULL 3:3 4:4 5:40"],
];

test.each(CASES)("%s", (sql, table, expected) => {
  expect(afterWrite(sql, state(table))).toBe(expected);
});

test("the sqlite3 command leaves the same rows", needs("sqlite3 with DELETE … LIMIT"), () => {
  for (const [sql, table, expected] of CASES) {
    expect(
      sqlite3(`${SETUP} ${sql}; ${state(table)};`)
        ?.split("\n")
        .at(-1),
      sql,
    ).toBe(expected);
  }
});

test("ORDER BY chooses the rows, and does not order the changes", () => {
  expect(afterWrite("UPDATE t SET a = 0 ORDER BY id DESC LIMIT 3", "SELECT group_concat(id) FROM log")).toBe("3,4,5");
});

test("a LIMIT must be an integer, and an ORDER BY needs one", () => {
  const db = new Database().exec(SETUP);
  expect(() => db.exec("DELETE FROM t LIMIT 1.5")).toThrow("datatype mismatch");
  expect(() => db.exec("UPDATE t SET a = 1 ORDER BY a")).toThrow("ORDER BY without LIMIT on UPDATE");
  expect(db.prepare("DELETE FROM t ORDER BY a LIMIT ?").run(2).changes).toBe(2);
});
