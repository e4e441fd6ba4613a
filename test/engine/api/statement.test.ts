import { describe, expect, test } from "vitest";
import { complete, Database, quoteName, quoteValue, splitStatements } from "../../../engine/index.ts";
import { failure } from "./failure.ts";

function people() {
  return new Database().exec(`
    CREATE TABLE people(id INTEGER PRIMARY KEY, name VARCHAR(20), photo);
    INSERT INTO people(name) VALUES ('Ann'), ('Bo'), ('Cy');
  `);
}

describe("rows", () => {
  test("come as objects, arrays, one value or by table", () => {
    const query = people().prepare("SELECT id, name, id * 2 AS twice FROM people WHERE id = 2");
    expect(query.get()).toEqual({ id: 2, name: "Bo", twice: 4 });
    expect(query.raw().all()).toEqual([[2, "Bo", 4]]);
    expect(query.pluck().get()).toBe(2);
    expect(query.expand().raw(false).get()).toEqual({ people: { id: 2, name: "Bo" }, $: { twice: 4 } });
    expect(query.expand(false).get()).toEqual({ id: 2, name: "Bo", twice: 4 });
  });

  test("a NULL value is told apart from no row", () => {
    const query = people().prepare("SELECT photo FROM people WHERE id >= ?").pluck();
    expect([query.get(1), query.get(9)]).toEqual([null, undefined]);
    expect([...query.iterate(2)]).toEqual([null, null]);
  });

  test("any column name is an own property, in narrow and wide rows", () => {
    const db = new Database();
    const row = db.prepare<object>(`SELECT NULL AS __proto__, 1 AS constructor, 2 AS a, 3 AS a`).get() ?? {};
    expect(JSON.stringify(row)).toBe('{"__proto__":null,"constructor":1,"a":3}');
    expect(Object.getPrototypeOf(row)).toBe(Object.prototype);
    const entries = Array.from({ length: 40 }, (_, index) => [`c${index}`, index]);
    const wide = db.prepare(`SELECT ${entries.map(([name, value]) => `${value} AS ${name}`)}`);
    expect(wide.get()).toEqual(Object.fromEntries(entries));
  });

  test("a buffered result counts, seeks and steps back", () => {
    const result = people().prepare("SELECT name FROM people ORDER BY id").pluck().buffer();
    expect([result.length, result.position, result.current]).toEqual([3, -1, undefined]);
    expect([result.next(), result.seek(2), result.previous(), result.seek(50)]).toEqual(["Ann", "Cy", "Bo", undefined]);
    expect([result.position, result.previous()]).toEqual([3, "Cy"]);
    result.rewind();
    expect([result.next(), ...result]).toEqual(["Ann", "Ann", "Bo", "Cy"]);
  });

  test("an iterator computes only the rows that it is asked for", () => {
    const endless = new Database().prepare("WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i FROM n");
    const [first, second] = endless.pluck().iterate();
    expect([first, second]).toEqual([1, 2]);
  });

  test("get makes all the changes of a write, and not just the first", () => {
    const db = people();
    expect(db.prepare("DELETE FROM people RETURNING name").get()).toEqual({ name: "Ann" });
    expect(db.prepare("SELECT count(*) FROM people").pluck().get()).toBe(0);
  });
});

describe("values", () => {
  const echo = new Database().prepare("SELECT typeof(?1), ?1").raw();

  test.each([
    [1, "integer", 1],
    [-0, "integer", 0],
    [1.5, "real", 1.5],
    [2 ** 60, "integer", 2n ** 60n],
    [2 ** 63, "real", 2 ** 63],
    [Infinity, "real", Infinity],
    [NaN, "null", null],
    [5n, "integer", 5],
    [-(2n ** 63n), "integer", -(2n ** 63n)],
    [true, "integer", 1],
    [false, "integer", 0],
    ["a\0😀", "text", "a\0😀"],
    ["x\udc80\ud800", "text", "x\ufffd\ufffd"],
    [Buffer.from("hello").subarray(1, 3), "blob", Uint8Array.of(101, 108)],
    [new ArrayBuffer(0), "blob", new Uint8Array(0)],
  ])("%s binds as %s", (input, type, output) => {
    expect(echo.get(input)).toStrictEqual([type, output]);
  });

  test("what SQL cannot hold is refused by its place", () => {
    expect(failure(() => echo.get(2n ** 63n))).toMatch(/^SQLITE_RANGE: parameter \?1 is a bigint/);
    expect(failure(() => echo.get(new Date()))).toMatch(/^SQLITE_MISMATCH: parameter \?1 is of type Date/);
    expect(failure(() => echo.get(undefined as never))).toMatch(/is undefined/);
  });

  test("safeIntegers keeps INTEGER and REAL apart", () => {
    const db = people().defaultSafeIntegers();
    expect(db.prepare("SELECT 1, 1.0").raw().get()).toEqual([1n, 1]);
    expect(db.prepare("SELECT 1").pluck().safeIntegers(false).get()).toBe(1);
    expect(db.prepare("INSERT INTO people DEFAULT VALUES").run()).toEqual({ changes: 1, lastInsertRowid: 4n });
  });

  test("bytes that are no UTF-8 read as replacement characters", () => {
    expect(new Database().prepare("SELECT CAST(x'41ff' AS TEXT)").pluck().get()).toBe("A\ufffd");
  });

  test("changing a blob that was bound or read changes nothing else", () => {
    const bytes = Buffer.from([1, 2]);
    const query = new Database().prepare<Uint8Array[]>("SELECT ?, x'03'").raw().bind(bytes);
    bytes.fill(0);
    for (const blob of query.get() ?? []) blob.fill(9);
    expect(query.get()).toEqual([Uint8Array.of(1, 2), Uint8Array.of(3)]);
  });

  test.each([null, 7, -1.25, 1e300, -Infinity, 2n ** 62n, "it's", "a\0b", Uint8Array.of(0, 255)])(
    "quoteValue(%s) reads back as the same value",
    (value) => {
      expect(
        new Database()
          .prepare(`SELECT ${quoteValue(value)}`)
          .pluck()
          .get(),
      ).toEqual(value);
    },
  );
});

describe("parameters", () => {
  const db = new Database();
  const select = (list: string, ...args: unknown[]) =>
    db
      .prepare(`SELECT ${list}`)
      .raw()
      .get(...(args as never[]));

  test("bind by position, from arrays and by name", () => {
    expect(select("?, ?, ?", 1, [2, 3])).toEqual([1, 2, 3]);
    expect(select(":a, @b, $c, :a", { a: 1, b: 2, $c: 3, extra: 4 })).toEqual([1, 2, 3, 1]);
    expect(select("?, :a, ?", 1, { a: 2 }, 3)).toEqual([1, 2, 3]);
    expect(select("?2, ?1", "one", "two")).toEqual(["two", "one"]);
    expect(select("?2, ?1", { 1: "one", 2: "two" })).toEqual(["two", "one"]);
    expect(db.prepare("SELECT ?, :a, ?3").parameters).toEqual([null, ":a", "?3"]);
  });

  test("a wrong count or a missing name is an error, never a NULL", () => {
    expect(failure(() => select("?, ?", 1))).toMatch(/^SQLITE_RANGE: too few/);
    expect(failure(() => select("?", 1, 2))).toMatch(/^SQLITE_RANGE: too many/);
    expect(failure(() => select(":toString", {}))).toBe('SQLITE_RANGE: missing named parameter "toString"');
    expect(failure(() => select(":a, :b", { a: 1 }, { b: 2 }))).toMatch(/one object/);
    expect(failure(() => db.prepare("SELECT ?").bind(1).get(2))).toMatch(/already has bound/);
  });
});

describe("a statement", () => {
  test("describes itself", () => {
    const db = people();
    const query = db.prepare("SELECT name AS who, photo, 1 FROM people; -- all");
    expect([query.reader, query.readonly, query.source]).toEqual([
      true,
      true,
      "SELECT name AS who, photo, 1 FROM people; -- all",
    ]);
    expect(query.columns()).toEqual([
      { name: "who", column: "name", table: "people", database: "main", type: "VARCHAR(20)" },
      { name: "photo", column: "photo", table: "people", database: "main", type: null },
      { name: "1", column: null, table: null, database: null, type: null },
    ]);
    const traits = (sql: string) => [db.prepare(sql).reader, db.prepare(sql).readonly];
    expect(traits("DELETE FROM people RETURNING id")).toEqual([true, false]);
    expect(traits("PRAGMA user_version = 1")).toEqual([false, false]);
    expect(traits("BEGIN")).toEqual([false, true]);
    expect(traits("EXPLAIN DELETE FROM people")).toEqual([true, true]);
  });

  test("run counts only its own changes", () => {
    const db = people();
    expect(db.prepare("UPDATE people SET name = upper(name)").run()).toEqual({ changes: 3, lastInsertRowid: 3 });
    expect(db.prepare("CREATE TABLE other(a)").run().changes).toBe(0);
  });

  test("follows changes of the schema", () => {
    const db = people();
    const query = db.prepare("SELECT * FROM people LIMIT 1");
    expect(query.get()).toEqual({ id: 1, name: "Ann", photo: null });
    db.exec("DROP TABLE people");
    expect(failure(() => query.get())).toBe("SQLITE_ERROR: no such table: people");
    db.exec("CREATE TABLE people AS SELECT 5 AS age");
    expect(query.columns().map((column) => column.name)).toEqual(["age"]);
    expect(query.get()).toEqual({ age: 5 });
  });

  test("is exactly one statement", () => {
    const db = new Database();
    expect(failure(() => db.prepare(" -- nothing"))).toMatch(/^SQLITE_MISUSE: .* no statement/);
    expect(failure(() => db.prepare("SELECT 1; SELECT 2"))).toMatch(/^SQLITE_MISUSE: .* more than one/);
    expect(failure(() => db.prepare(5 as never))).toBe("SQLITE_MISUSE: SQL must be a string");
  });

  test("EXPLAIN shows a plan and runs nothing", () => {
    const db = people();
    const plan = db.prepare<{ detail: string }>("EXPLAIN QUERY PLAN SELECT * FROM people WHERE id = 1").all();
    expect(plan.map((row) => row.detail)).toEqual(["SEARCH people USING INTEGER PRIMARY KEY (rowid=?)"]);
    expect(db.prepare("EXPLAIN DROP TABLE people").get()).toMatchObject({ addr: 0, opcode: "Drop" });
    expect(db.prepare("SELECT count(*) FROM people").pluck().get()).toBe(3);
  });
});

test("the text tools use the real tokenizer", () => {
  expect([complete("SELECT ';'"), complete("SELECT ';';")]).toEqual([false, true]);
  expect(splitStatements("SELECT ';'; /* ; */ SELECT 2")).toEqual(["SELECT ';';", "SELECT 2"]);
  expect(quoteName('a"b')).toBe('"a""b"');
});
