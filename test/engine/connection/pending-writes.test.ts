// A module whose inserts wait in memory, as a full-text index's do.
import { afterAll, expect, test } from "vitest";
import { connectionOf } from "../../../engine/api/database.ts";
import { MODULES } from "../../../engine/connection/modules.ts";
import { Database, SqlError } from "../../../engine/index.ts";
import type { Value } from "../../../engine/values/value.ts";
import type { PendingWrites, VirtualHost, VirtualModule } from "../../../engine/virtual/module.ts";

class Waiting implements PendingWrites<Value[]> {
  values: Value[] = [];

  flush(host: VirtualHost) {
    const cursor = host.rows("data");
    for (const value of this.values.splice(0)) {
      if (value === "poison") throw new SqlError("cannot store it");
      cursor.put(Number(cursor.maxRowid() ?? 0) + 1, [value]);
    }
  }

  mark = () => [...this.values];

  rewind(mark: Value[]) {
    this.values = [...mark];
  }
}

const modules = MODULES.modules as Map<string, VirtualModule>;
modules.set("waiting", {
  name: "waiting",
  define: ({ name }) => ({
    name,
    columns: [{ name: "a" }],
    shadows: [{ suffix: "data", sql: `CREATE TABLE ${name}_data(a)` }],
    chooseScan: () => undefined,
    openWriter: (host) => ({
      insert(_, [value]) {
        const waiting = (host.pending() as Waiting | undefined) ?? new Waiting();
        host.setPending(waiting);
        if (value === "bad") throw new SqlError("refused", "SQLITE_CONSTRAINT");
        return waiting.values.push(value);
      },
      update() {},
      delete() {},
    }),
  }),
});
afterAll(() => modules.delete("waiting"));

const open = () => new Database().exec("CREATE VIRTUAL TABLE w USING waiting");
const stored = (db: Database) => db.prepare("SELECT a FROM w_data").pluck().all();

test("writes wait until their transaction commits, whether or not a statement commits it", () => {
  const db = open().exec("INSERT INTO w VALUES (1); BEGIN; INSERT INTO w VALUES (2); INSERT INTO w VALUES (3)");
  expect(stored(db)).toEqual([1]);
  expect(stored(db.exec("COMMIT; BEGIN; INSERT INTO w VALUES (4)"))).toEqual([1, 2, 3]);
  connectionOf(db).transaction.commit();
  expect(stored(db.exec("BEGIN; INSERT INTO w VALUES (5); ROLLBACK; INSERT INTO w VALUES (6)"))).toEqual([
    1, 2, 3, 4, 6,
  ]);
});

test("a failed statement and ROLLBACK TO take back just their own writes, even after a flush", () => {
  const db = open().exec(
    "BEGIN; SAVEPOINT early; INSERT INTO w VALUES (0); ROLLBACK TO early; INSERT INTO w VALUES (1)",
  );
  expect(() => db.exec("INSERT INTO w VALUES (2), ('bad')")).toThrow("refused");
  expect(stored(db.exec("SAVEPOINT s; INSERT INTO w VALUES (3); CREATE TABLE t(a)"))).toEqual([1, 3]);
  expect(stored(db.exec("ROLLBACK TO s; INSERT INTO w VALUES (4); COMMIT"))).toEqual([1, 4]);
});

test("a flush that fails rolls the transaction back", () => {
  const db = open().exec("BEGIN; INSERT INTO w VALUES (1), ('poison')");
  expect(() => db.exec("COMMIT")).toThrow("cannot store it");
  expect([db.inTransaction, stored(db.exec("INSERT INTO w VALUES (2)"))]).toEqual([false, [2]]);
});
