import { describe, expect, test } from "vitest";
import { Database, type PageStore } from "../../../engine/index.ts";
import { MemoryStore } from "../../../engine/store/memory-store.ts";
import { sqliteFile, withRealSqlite } from "../../support/sqlite-file.ts";
import { failure } from "./failure.ts";

const column = (db: Database, sql: string) => db.prepare(sql).pluck().all();
const realCheck = (file: Uint8Array) => withRealSqlite(file, (real) => real.prepare("PRAGMA integrity_check").get());

describe("transaction()", () => {
  const open = () => new Database().exec("CREATE TABLE t(a UNIQUE)");

  test("commits on return, rolls back on a throw, and nests", () => {
    const db = open();
    const add = db.transaction((...values: number[]) => {
      for (const value of values) db.prepare("INSERT INTO t VALUES (?)").run(value);
      return db.inTransaction;
    });
    expect([add(1), db.inTransaction]).toEqual([true, false]);
    expect(failure(() => add.immediate(2, 1))).toBe("SQLITE_CONSTRAINT_UNIQUE: UNIQUE constraint failed: t.a");
    db.transaction(() => {
      add(3);
      expect(() => add(4, 1)).toThrow("UNIQUE");
    }).exclusive();
    expect(column(db, "SELECT a FROM t")).toEqual([1, 3]);
  });

  test("passes on the error that has already rolled everything back", () => {
    const db = open();
    const inner = db.transaction(() => db.exec("INSERT OR ROLLBACK INTO t VALUES (1), (1)"));
    expect(failure(db.transaction(inner))).toMatch(/^SQLITE_CONSTRAINT_UNIQUE/);
    expect(db.inTransaction).toBe(false);
  });

  test("rolls back when the commit fails", () => {
    const db = open().exec("CREATE TABLE child(a REFERENCES t(a) DEFERRABLE INITIALLY DEFERRED)");
    expect(failure(db.transaction(() => db.exec("INSERT INTO child VALUES (1)")))).toMatch(/FOREIGN KEY/);
    expect([db.inTransaction, column(db, "SELECT a FROM child")]).toEqual([false, []]);
  });

  test("refuses async work and keeps none of it", () => {
    const db = open();
    expect(failure(() => db.transaction(async () => {}))).toMatch(/cannot be async/);
    expect(failure(db.transaction(() => Promise.resolve(db.exec("INSERT INTO t VALUES (1)"))))).toMatch(/async/);
    expect(column(db, "SELECT a FROM t")).toEqual([]);
  });
});

describe("opening", () => {
  test("bytes are copied, and a serialized file opens again", () => {
    const bytes = new Database().exec("CREATE TABLE t AS SELECT 1 AS a; PRAGMA user_version = 4").serialize();
    const db = new Database(bytes);
    bytes.fill(0);
    expect(column(db, "SELECT a FROM t")).toEqual([1]);
    expect([db.pragma("user_version"), db.pragma("user_version", { simple: true })]).toEqual([
      [{ user_version: 4 }],
      4,
    ]);
    expect(realCheck(new Database().serialize())).toEqual({ integrity_check: "ok" });
  });

  test("a wrong source or option is named", () => {
    expect(failure(() => new Database(Buffer.from("hello")))).toBe("SQLITE_NOTADB: file is not a database");
    expect(failure(() => new Database("app.db" as never))).toMatch(/does not open a path/);
    expect(failure(() => new Database(undefined, { limits: { stpes: 1 } as never }))).toMatch(/no limit named "stpes"/);
  });

  test("a read-only connection writes only TEMP tables", () => {
    const db = new Database().exec("CREATE TABLE t(a)").connect({ readonly: true });
    for (const sql of ["INSERT INTO t VALUES (1)", "DROP TABLE t", "VACUUM", "PRAGMA user_version = 1", "ANALYZE"]) {
      expect(failure(() => db.exec(`PRAGMA query_only = OFF; ${sql}`))).toMatch(/^SQLITE_READONLY/);
    }
    expect(column(db.exec("CREATE TEMP TABLE s AS SELECT 1"), "SELECT * FROM s")).toEqual([1]);
  });

  test("double-quoted strings need their option", () => {
    const db = new Database();
    expect(column(db.connect({ doubleQuotedStrings: true }), 'SELECT "word"')).toEqual(["word"]);
    expect(failure(() => db.prepare('SELECT "word"'))).toMatch(/no such column/);
  });

  test("a closed connection refuses everything, its open iterators too", () => {
    const db = new Database();
    const query = db.prepare("VALUES (1), (2)");
    const rows = query.iterate();
    rows.next();
    expect(db.close().close().open).toBe(false);
    for (const use of [
      () => query.get(),
      () => rows.next(),
      () => db.exec(""),
      () => db.serialize(),
      () => db.connect(),
    ]) {
      expect(failure(use)).toBe("SQLITE_MISUSE: the database connection is not open");
    }
  });
});

describe.each(["UTF-16le", "UTF-16be"])("a %s file", (encoding) => {
  const file = sqliteFile(`
    PRAGMA encoding = '${encoding}';
    CREATE TABLE é(word TEXT UNIQUE);
    CREATE TABLE keyed(word TEXT PRIMARY KEY, n UNIQUE) WITHOUT ROWID;
    INSERT INTO é VALUES ('b'), ('Ā'), ('😀'), ('ｚ'), ('a');
    INSERT INTO keyed SELECT word, rowid FROM é;
  `);

  test.each(["SELECT 1", "BEGIN IMMEDIATE; COMMIT", "PRAGMA user_version = 1"])("is converted by %s", (first) => {
    const db = new Database(file).exec(`${first}; INSERT INTO é VALUES ('c')`);
    expect(column(db, "SELECT word FROM é ORDER BY word")).toEqual(["a", "b", "c", "Ā", "ｚ", "😀"]);
    expect(column(db, "SELECT n FROM keyed WHERE word = 'Ā'")).toEqual([2]);
    expect(realCheck(db.serialize())).toEqual({ integrity_check: "ok" });
  });

  test("stays as it is under a read-only connection", () => {
    const store = new MemoryStore(file);
    const { version } = store.state();
    expect(column(new Database(store, { readonly: true }), "SELECT rowid FROM é WHERE word = '😀'")).toEqual([3]);
    expect(store.state().version).toBe(version);
  });
});

describe("other files", () => {
  function withFiles(...paths: string[]) {
    const stores = new Map<string, PageStore>(paths.map((path) => [path, new MemoryStore()]));
    return { stores, db: new Database(undefined, { attach: (path) => stores.get(path) }) };
  }

  test("ATTACH and VACUUM INTO reach only what the host gives", () => {
    for (const db of [new Database(), withFiles("a.db").db, withFiles("b.db").db.connect({ attach: undefined })]) {
      expect(failure(() => db.exec("ATTACH 'b.db' AS b"))).toBe("SQLITE_CANTOPEN: unable to open database: b.db");
      expect(failure(() => db.exec("VACUUM INTO 'b.db'"))).toBe("SQLITE_CANTOPEN: unable to open database: b.db");
    }
  });

  test("an attached file keeps its commits, and shares its lock with whoever else has it open", () => {
    const { db, stores } = withFiles("a.db");
    const other = new Database(stores.get("a.db"));
    db.prepare("ATTACH ? AS ?").run("a.db", "a");
    db.exec("CREATE TABLE a.t(x); BEGIN; INSERT INTO t VALUES (1)");
    expect(failure(() => other.exec("INSERT INTO t VALUES (2)"))).toBe("SQLITE_BUSY: database is locked");
    db.exec("COMMIT");
    expect(db.pragma("database_list")).toContainEqual({ seq: 2, name: "a", file: "a.db" });
    expect(column(new Database(db.serialize({ attached: "a" })), "SELECT x FROM t")).toEqual([1]);
    db.exec("DETACH a");
    expect(column(other, "SELECT x FROM t")).toEqual([1]);
  });

  test("VACUUM INTO writes a compact copy, and never over a database", () => {
    const { db, stores } = withFiles("copy.db");
    db.exec("CREATE TABLE t(a UNIQUE); INSERT INTO t VALUES (1), (zeroblob(99999)); DELETE FROM t WHERE a > 1");
    db.exec("VACUUM INTO 'copy.db'");
    const copy = new Database(stores.get("copy.db"));
    expect([column(copy, "SELECT a FROM t"), column(copy, "PRAGMA page_count")]).toEqual([[1], [3]]);
    expect(realCheck(copy.serialize())).toEqual({ integrity_check: "ok" });
    expect(failure(() => db.exec("VACUUM INTO 'copy.db'"))).toBe("SQLITE_ERROR: output file already exists");
  });

  test("VACUUM takes on the page size that was asked for", () => {
    const db = new Database().exec("CREATE TABLE t AS SELECT zeroblob(5000) AS a; PRAGMA page_size = 512; VACUUM");
    expect([column(db, "PRAGMA page_size"), column(db, "SELECT length(a) FROM t")]).toEqual([[512], [5000]]);
    expect(realCheck(db.serialize())).toEqual({ integrity_check: "ok" });
  });
});

test("PRAGMAs that would weaken durability keep giving the true answer", () => {
  const db = new Database().exec("PRAGMA synchronous = OFF; PRAGMA secure_delete = ON");
  const answers = ["synchronous", "secure_delete", "journal_mode = OFF"].map((name) =>
    db.pragma(name, { simple: true }),
  );
  expect(answers).toEqual([2, 0, "memory"]);
});
