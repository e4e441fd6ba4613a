import { expect, test } from "vitest";
import { connectionOf } from "../../../engine/api/database.ts";
import { databaseOn, openConnection } from "../../../engine/host.ts";
import { Database } from "../../../engine/index.ts";

/** Keeps the first value of each row that is stored, and publishes them when their transaction commits. */
class Recorder {
  isWatching = true;
  pending = [];
  committed = [];
  refusal = undefined;

  constructor(name, calls) {
    Object.assign(this, { name, calls });
  }

  rowChanged({ after }) {
    this.pending.push(after.values[0]);
  }
  schemaChanged() {}
  tablesMoved() {}
  mark() {
    return this.pending.length;
  }
  rewind(mark) {
    this.pending.length = mark;
  }
  beforeCommit() {
    this.calls.push(`${this.name} prepares`);
    if (this.refusal === "before") throw new Error("refused before the commit");
  }
  commit(commitRest) {
    this.calls.push(`${this.name} starts`);
    if (this.refusal === "during") throw new Error("refused during the commit");
    commitRest();
    this.calls.push(`${this.name} ends`);
    this.committed.push(...this.pending);
  }
  clear() {
    this.pending = [];
  }
}

function observed() {
  const owner = new Database().exec("CREATE TABLE t(a UNIQUE)");
  const calls = [];
  const [first, second] = ["first", "second"].map((name) => new Recorder(name, calls));
  const db = databaseOn(openConnection(connectionOf(owner), { rights: "all", observers: [() => first, () => second] }));
  const stored = () => db.prepare("SELECT a FROM t ORDER BY rowid").pluck().all();
  return { db, calls, first, second, stored };
}

test("two observers of one transaction are rewound and committed with its rows", () => {
  const { db, first, second, stored } = observed();
  db.exec("BEGIN; INSERT INTO t VALUES (1); SAVEPOINT s; INSERT INTO t VALUES (2), (3)");
  expect([first.pending, second.pending]).toEqual(Array(2).fill([1, 2, 3]));
  db.exec("ROLLBACK TO s; INSERT INTO t VALUES (4); ROLLBACK TO s; INSERT INTO t VALUES (5)");
  expect(() => db.exec("INSERT INTO t VALUES (6), (1)")).toThrow("UNIQUE");
  db.exec("COMMIT; BEGIN; INSERT INTO t VALUES (7); ROLLBACK; INSERT INTO t VALUES (8)");
  expect([stored(), first.committed, second.committed]).toEqual(Array(3).fill([1, 5, 8]));
});

test.each(["INSERT INTO t VALUES (1)", "BEGIN; INSERT INTO t VALUES (1); COMMIT"])(
  "every participant prepares before any commits, and later ones commit round earlier ones: %s",
  (sql) => {
    const { db, calls } = observed();
    db.exec(sql);
    expect(calls.join(", ")).toBe(
      "first prepares, second prepares, second starts, first starts, first ends, second ends",
    );
  },
);

test("a refusal before COMMIT leaves the transaction open, and one before an automatic commit rolls back", () => {
  const { db, first, second, stored } = observed();
  second.refusal = "before";
  expect(() => db.exec("INSERT INTO t VALUES (1)")).toThrow("refused before");
  expect(() => db.exec("BEGIN; INSERT INTO t VALUES (2); COMMIT")).toThrow("refused before");
  second.refusal = undefined;
  db.exec("COMMIT");
  expect([stored(), first.committed, second.committed]).toEqual(Array(3).fill([2]));
});

test("a refusal during the commit rolls back the rows and every observer", () => {
  const { db, first, second, stored } = observed();
  first.refusal = "during";
  expect(() => db.exec("BEGIN; INSERT INTO t VALUES (1); COMMIT")).toThrow("refused during");
  expect(db.inTransaction).toBe(false);
  first.refusal = undefined;
  db.exec("INSERT INTO t VALUES (2)");
  expect([stored(), first.committed, second.committed]).toEqual(Array(3).fill([2]));
});

test("what a participant writes before an automatic commit is part of that commit, and observers hear of it", () => {
  const { db, first, second, stored } = observed();
  first.beforeCommit = () => db.exec("INSERT INTO t SELECT -max(a) FROM t");
  db.exec("INSERT INTO t VALUES (1)");
  second.refusal = "during";
  expect(() => db.exec("INSERT INTO t VALUES (2)")).toThrow("refused during");
  expect([stored(), second.committed]).toEqual(Array(2).fill([1, -1]));
});

test("a participant that joined after a savepoint is cleared by a rollback to it", () => {
  const { db, first } = observed();
  const late = new Recorder("late", []);
  db.exec("BEGIN; INSERT INTO t VALUES (1); SAVEPOINT s");
  connectionOf(db).transaction.join(late);
  late.pending.push("undone");
  db.exec("INSERT INTO t VALUES (2); ROLLBACK TO s; INSERT INTO t VALUES (3)");
  late.pending.push("kept");
  db.exec("COMMIT");
  expect([first.committed, late.committed]).toEqual([[1, 3], ["kept"]]);
});

test("an observer that is not watching hears of no row", () => {
  const { db, first, second } = observed();
  first.isWatching = false;
  db.exec("INSERT INTO t VALUES (1)");
  expect([first.committed, second.committed]).toEqual([[], [1]]);
});

test("a connection does not open without being told its rights", () => {
  expect(() => openConnection(undefined, {})).toThrow("cannot open without rights");
});
