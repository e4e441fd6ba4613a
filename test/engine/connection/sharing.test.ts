import { describe, expect, test } from "vitest";
import { connectionOf } from "../../../engine/api/database.ts";
import { openConnection } from "../../../engine/api/open.ts";
import { Database } from "../../../engine/index.ts";
import { PageCache } from "../../../engine/pager/page-cache.ts";
import { MemoryStore } from "../../../engine/store/memory-store.ts";
import { Random } from "../../support/random.ts";
import { failure } from "../api/failure.ts";

const column = (db: Database, sql: string) => db.prepare(sql).pluck().all();
/** A statement is cached from its second use on. */
function parsed(db: Database, sql: string) {
  db.prepare(sql);
  return connectionOf(db).prepare(sql).parsed;
}

function pair(store = new MemoryStore()) {
  const first = new Database(store).exec("CREATE TABLE t(a); INSERT INTO t VALUES (1)");
  return [first, first.connect()];
}

describe("two connections", () => {
  test("a reader sees no uncommitted row or table, and keeps its snapshot", () => {
    const [writer, reader] = pair();
    writer.exec("BEGIN; INSERT INTO t VALUES (2); CREATE TABLE u(b); SELECT * FROM u");
    expect(column(reader.exec("BEGIN"), "SELECT a FROM t")).toEqual([1]);
    writer.exec("DROP TABLE t; COMMIT; VACUUM");
    expect(column(reader, "SELECT a FROM t")).toEqual([1]);
    expect(failure(() => reader.exec("SELECT * FROM u"))).toMatch(/no such table/);
    expect(failure(() => reader.exec("INSERT INTO t VALUES (3)"))).toBe("SQLITE_BUSY_SNAPSHOT: database is locked");
    expect(column(reader.exec("COMMIT"), "SELECT b FROM u")).toEqual([]);
  });

  test("a write that found the file busy succeeds once it is free", () => {
    const [first, second] = pair();
    first.exec("BEGIN IMMEDIATE; INSERT INTO t VALUES (2)");
    expect(failure(() => second.exec("BEGIN IMMEDIATE"))).toBe("SQLITE_BUSY: database is locked");
    expect(failure(() => second.exec("BEGIN; INSERT INTO t SELECT max(a) + 1 FROM t"))).toMatch(/^SQLITE_BUSY:/);
    first.exec("COMMIT");
    second.exec("INSERT INTO t SELECT max(a) + 1 FROM t; COMMIT");
    expect(column(first, "SELECT a FROM t")).toEqual([1, 2, 3]);
  });

  test("TEMP tables, PRAGMAs and counters stay with their connection", () => {
    const [first, second] = pair();
    const sql = "SELECT a, 'x' LIKE 'X', last_insert_rowid() FROM t";
    first.exec("CREATE TEMP TABLE t AS SELECT 'mine' AS a; PRAGMA case_sensitive_like = ON");
    expect(first.prepare(sql).raw().get()).toEqual(["mine", 0, 1]);
    expect(second.prepare(sql).raw().get()).toEqual([1, 1, 0]);
  });

  test("closing one rolls it back and leaves the other working", () => {
    const [first, second] = pair();
    first.exec("BEGIN; DELETE FROM t").close();
    expect(column(second.exec("INSERT INTO t VALUES (2)"), "SELECT a FROM t")).toEqual([1, 2]);
  });

  test("data_version moves only with the other's commits", () => {
    const [first, second] = pair();
    const version = () => first.pragma("data_version", { simple: true });
    const before = version();
    first.exec("INSERT INTO t VALUES (2)");
    expect(version()).toBe(before);
    second.exec("INSERT INTO t VALUES (3)");
    expect(version()).not.toBe(before);
  });

  test("they share the parsed schema and what is compiled against it", () => {
    const [first, second] = pair();
    expect(connectionOf(second).environment()).toBe(connectionOf(first.connect()).environment());
    expect(parsed(second, "SELECT a FROM t")).toBe(parsed(first, "SELECT a FROM t"));
  });

  test("a cached statement does not get round a lower limit", () => {
    const [first] = pair();
    first.prepare("SELECT ?, ?, ?");
    expect(failure(() => first.connect({ limits: { variables: 2 } }).prepare("SELECT ?, ?, ?"))).toMatch(/too many/);
    expect(failure(() => first.connect({ limits: { sqlLength: 5 } }).prepare("SELECT ?, ?, ?"))).toMatch(/length/);
  });
});

test("a text that each of many files runs once is cached for none of them", () => {
  const cache = new PageCache(1 << 20);
  const isCached = Array.from({ length: 5 }, () => {
    const connection = openConnection(new MemoryStore(), { rights: "all" }, { cache });
    const first = connection.prepare("SELECT 1").parsed;
    return connection.prepare("SELECT 1").parsed === first;
  });
  expect(isCached).toEqual([false, false, false, false, false]);
});

describe("the schema", () => {
  test("is read again when the file is replaced by one with the same cookie", () => {
    const store = new MemoryStore();
    const [db] = pair(store);
    const query = db.prepare("SELECT * FROM t");
    expect(query.all()).toEqual([{ a: 1 }]);
    const other = new Database().exec("CREATE TABLE t(x, y); INSERT INTO t VALUES (8, 9)").serialize();
    const pages = [1, 2].map((page) => ({ page, bytes: other.slice((page - 1) * 4096, page * 4096) }));
    store.commit({ pageSize: 4096, pageCount: 2, pages });
    expect(query.all()).toEqual([{ x: 8, y: 9 }]);
  });

  test("that was edited by hand is what a new connection reads", () => {
    const [db] = pair();
    db.exec(`BEGIN; PRAGMA writable_schema = ON; UPDATE sqlite_schema SET sql = 'CREATE TABLE t(b)';
      PRAGMA writable_schema = OFF; CREATE TABLE u(a); COMMIT`);
    expect(db.connect().prepare("SELECT * FROM t").all()).toEqual([{ b: 1 }]);
  });

  test.each([1, 2, 3])("always matches the stored one, under random DDL and rollbacks (seed %i)", (seed) => {
    const random = new Random(seed);
    const [first, second] = pair();
    const connections = [first, second, first.connect()];
    const control = ["BEGIN", "COMMIT", "COMMIT", "ROLLBACK", "SAVEPOINT s", "ROLLBACK TO s", "RELEASE s", "VACUUM"];
    let changes = 0;
    for (let step = 0; step < 1500; step++) {
      const db = random.pick(connections);
      const change = random.pick([`CREATE TABLE x AS SELECT ${step} AS c${step}`, "DROP TABLE x"]);
      const sql = random.chance(0.5) ? change : random.pick(control);
      try {
        db.exec(sql);
        if (sql === change) changes++;
      } catch (error) {
        expect((error as Error).message).toMatch(/locked|transaction|savepoint|already exists|no such table/);
      }
      const observer = random.chance(0.2) ? first.connect() : random.pick(connections);
      const [stored] = column(observer, "SELECT sql FROM sqlite_schema WHERE name = 'x'");
      const number = /\d+/.exec(String(stored))?.[0];
      if (number === undefined) expect(failure(() => observer.exec("SELECT * FROM x"))).toMatch(/no such table/);
      else expect(observer.prepare("SELECT * FROM x").all()).toEqual([{ [`c${number}`]: Number(number) }]);
    }
    expect(changes).toBeGreaterThan(50);
  });
});

describe("the statement cache", () => {
  test("is not emptied by text that is seen only once", () => {
    const db = new Database();
    const kept = parsed(db, "SELECT 'kept'");
    for (let i = 0; i < 5000; i++) db.prepare(`SELECT ${i}`);
    expect(parsed(db, "SELECT 'kept'")).toBe(kept);
  });

  test("lets go of what is no longer used, and keeps what is", () => {
    const db = new Database();
    const [cold, hot] = [parsed(db, "SELECT 'cold'"), parsed(db, "SELECT 'hot'")];
    for (let i = 0; i < 5000; i++) {
      parsed(db, `SELECT ${i}`);
      db.prepare("SELECT 'hot'");
    }
    expect(parsed(db, "SELECT 'cold'")).not.toBe(cold);
    expect(parsed(db, "SELECT 'hot'")).toBe(hot);
  });

  test("plans again when a table has outgrown its plan", () => {
    const db = new Database().exec(`
      CREATE TABLE a(id INTEGER PRIMARY KEY, v); CREATE TABLE b(id INTEGER PRIMARY KEY, v);
      INSERT INTO a VALUES (1, 1); INSERT INTO b SELECT value, 1 FROM generate_series(1, 100);
    `);
    const plan = db.prepare<{ detail: string }>("EXPLAIN QUERY PLAN SELECT * FROM a JOIN b USING (id)");
    expect(plan.get()?.detail).toBe("SCAN a");
    db.exec("INSERT INTO a SELECT value, 1 FROM generate_series(2, 10000)");
    expect(plan.get()?.detail).toBe("SCAN b");
  });
});
