import { expect, test } from "vitest";
import { type Access, Database, type Verdict } from "../../../../engine/index.ts";

function open(judge: (access: Access) => Verdict): Database {
  const db = new Database().exec(`
    CREATE TABLE t(id INTEGER PRIMARY KEY, a, b);
    CREATE TABLE log(a);
    CREATE TRIGGER logged AFTER UPDATE OF b ON t BEGIN INSERT INTO log VALUES (new.b); END;
    INSERT INTO t VALUES (1, 'a', 'b');`);
  return db.authorizer(judge);
}

function rows(db: Database): unknown[] {
  return db.prepare("SELECT * FROM t").raw().all();
}

test("each write is put to the authorizer, with the trigger that makes it", () => {
  const seen: string[] = [];
  const db = open(({ action, first, second, through }) => {
    if (action !== "read") seen.push([action, first, second, through].filter(Boolean).join(" "));
    return "allow";
  });
  db.exec("INSERT INTO t(a) VALUES (1); UPDATE t SET rowid = id, b = 2; DELETE FROM log");
  expect(seen).toEqual(["insert t", "update t id", "update t b", "insert log logged", "delete log"]);
});

test("denying a trigger's write refuses the statement", () => {
  const db = open(({ action, first }) => (action === "insert" && first === "log" ? "deny" : "allow"));
  expect(() => db.exec("UPDATE t SET b = 1")).toThrow("not authorized");
  db.exec("UPDATE t SET a = 1");
  expect(rows(db)).toEqual([[1, 1, "b"]]);
});

test("an ignored INSERT does nothing, and an ignored column keeps its value", () => {
  const db = open(({ action, second }) =>
    action === "insert" || (action === "update" && second === "a") ? "ignore" : "allow",
  );
  db.exec("INSERT INTO t VALUES (2, 2, 2); UPDATE t SET a = 1, b = 2; UPDATE t SET a = 3");
  expect(rows(db)).toEqual([[1, "a", 2]]);
});

test("RETURNING and an upsert cannot read a denied column", () => {
  const db = open(({ action, second }) => (action === "read" && second === "a" ? "deny" : "allow"));
  expect(() => db.exec("DELETE FROM t RETURNING *")).toThrow("access to t.a is prohibited");
  expect(() => db.exec("INSERT INTO t(id) VALUES (1) ON CONFLICT DO UPDATE SET b = a")).toThrow(
    "access to t.a is prohibited",
  );
});
