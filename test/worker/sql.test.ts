import { expect, test } from "vitest";
import { serviceForTests } from "../support/service.ts";

const service = serviceForTests();
const TABLE = "CREATE TABLE t(a UNIQUE); INSERT INTO t VALUES (1)";
const contents = async (db: string) => (await service.rows(db, "SELECT a FROM t ORDER BY a")).flat();

test("the last of several statements answers", async () => {
  const db = await service.create();
  const answer = await service.sql(
    db,
    "CREATE TABLE t(a); INSERT INTO t VALUES (7), (8) RETURNING a, a * 2 AS a; -- end",
  );
  expect(answer.body).toEqual({
    columns: ["a", "a"],
    rows: [
      [7, 14],
      [8, 16],
    ],
    changes: 2,
    lastInsertRowid: 2,
  });
  const read = await service.sql(db, "DELETE FROM t; SELECT a FROM t");
  expect(read.body).toEqual({ columns: ["a"], rows: [], changes: 0, lastInsertRowid: 0 });
});

test("values that JSON would damage are tagged both ways", async () => {
  const db = await service.create("CREATE TABLE t(a)");
  const big = { int: "9007199254740993" };
  const params = [big, { blob: "AP8=" }, { real: "-Infinity" }, { real: "2" }, 2, 0.5, "é😀\0x", null, true];
  await service.rows(db, `INSERT INTO t VALUES ${params.map(() => "(?)").join()}`, params);
  expect(await service.rows(db, "SELECT a, typeof(a) FROM t")).toEqual([
    [big, "integer"],
    [{ blob: "AP8=" }, "blob"],
    [{ real: "-Infinity" }, "real"],
    [2, "real"],
    [2, "integer"],
    [0.5, "real"],
    ["é😀\0x", "text"],
    [null, "null"],
    [1, "integer"],
  ]);
  expect((await service.sql(db, "INSERT INTO t(rowid) VALUES (?)", [big])).body.lastInsertRowid).toEqual(big);
});

test("parameters go by position through all statements, or by name", async () => {
  const db = await service.create(TABLE);
  expect(await service.rows(db, "INSERT INTO t VALUES (?); SELECT max(a), ? FROM t", [5, "x"])).toEqual([[5, "x"]]);
  expect(await service.rows(db, "SELECT ?2, ?1, ?2", [1, 2])).toEqual([[2, 1, 2]]);
  expect(await service.rows(db, "SELECT :a, @b, $c, :a", { a: 1, "@b": 2, c: null })).toEqual([[1, 2, null, 1]]);
  const many = Array.from({ length: 5000 }, (_, index) => index);
  expect(await service.rows(db, `SELECT count(*) FROM t WHERE a IN (${many.map(() => "?")})`, many)).toEqual([[2]]);
});

test.each([
  ["{", "not valid JSON"],
  ["[]", "must be a JSON object"],
  ["null", "must be a JSON object"],
  ["", 'needs the field "sql"'],
  [{ sql: 5 }, '"sql" must be string'],
  [{ sql: "SELECT ?", args: [1] }, 'unknown field "args"'],
  [{ sql: "SELECT ?", params: 1 }, '"params" must be'],
  [{ sql: " -- nothing" }, "no statement"],
  [{ sql: "INSERT INTO t VALUES (2); SELEC 1" }, 'near "SELEC": syntax error'],
  [{ sql: "INSERT INTO t VALUES (2); SELECT * FROM missing" }, "no such table: missing"],
  [{ sql: "INSERT INTO t VALUES (?)" }, "Parameter 1 has no value"],
  [{ sql: "INSERT INTO t VALUES (?)", params: [2, 3] }, "takes 1"],
  [{ sql: "INSERT INTO t VALUES (:constructor)", params: {} }, 'Parameter ":constructor" has no value'],
  [{ sql: "INSERT INTO t VALUES (?)", params: [{ blob: "!" }] }, "not base64"],
  [{ sql: "BEGIN; INSERT INTO t VALUES (2)" }, "no COMMIT"],
  [{ sql: "INSERT INTO t VALUES (2); COMMIT" }, "cannot commit - no transaction is active"],
  [{ sql: "BEGIN; BEGIN" }, "cannot start a transaction within a transaction"],
  [{ sql: "BEGIN; INSERT INTO t VALUES (2); COMMIT; SELECT missing" }, "no such column: missing"],
  [{ sql: "SAVEPOINT s; INSERT INTO t VALUES (2); RELEASE s; SELECT missing" }, "no such column: missing"],
])("%j gets 400 with its cause, and changes nothing", async (body, cause) => {
  const db = await service.create(TABLE);
  const answer = await service.call("POST", `${db}/sql`, body);
  expect(answer).toMatchObject({ status: 400, body: { message: expect.stringContaining(cause) } });
  await service.rows(db, "INSERT INTO t VALUES (9)");
  expect(await contents(db)).toEqual([1, 9]);
});

test.each(["ABORT", "FAIL", "ROLLBACK"])("a conflict under OR %s gets 409 and keeps no row", async (action) => {
  const db = await service.create(TABLE);
  expect(await service.sql(db, `INSERT OR ${action} INTO t VALUES (2), (1)`)).toMatchObject({
    status: 409,
    body: { code: "SQLITE_CONSTRAINT_UNIQUE", message: "UNIQUE constraint failed: t.a" },
  });
  expect(await contents(db)).toEqual([1]);
});

test("a script's own transactions and savepoints work inside the request's", async () => {
  const db = await service.create(TABLE);
  await service.rows(
    db,
    `BEGIN IMMEDIATE; INSERT INTO t VALUES (2); COMMIT;
     BEGIN; INSERT INTO t VALUES (3); ROLLBACK;
     SAVEPOINT s; INSERT INTO t VALUES (4); ROLLBACK TO s; INSERT INTO t VALUES (5); RELEASE s`,
  );
  expect(await contents(db)).toEqual([1, 2, 5]);
});

test("foreign keys hold, unless a script turns them off for itself", async () => {
  const db = await service.create(
    "CREATE TABLE p(id INTEGER PRIMARY KEY); CREATE TABLE t(a REFERENCES p DEFERRABLE INITIALLY DEFERRED)",
  );
  await service.rows(db, "PRAGMA foreign_keys=OFF; BEGIN; INSERT INTO t VALUES (1); COMMIT; PRAGMA foreign_keys=ON");
  await service.rows(db, "PRAGMA foreign_keys=OFF");
  expect((await service.sql(db, "INSERT INTO t VALUES (2)")).body.code).toBe("SQLITE_CONSTRAINT_FOREIGNKEY");
  expect(await contents(db)).toEqual([1]);
});

test("VACUUM runs on its own", async () => {
  const db = await service.create(`${TABLE}; CREATE TABLE big AS SELECT zeroblob(500000); DROP TABLE big`);
  await service.rows(db, "VACUUM");
  expect((await service.call("GET", db)).body.sizeBytes).toBe(3 * 4096);
});

test("nothing of one request's connection reaches the next", async () => {
  const db = await service.create(`${TABLE}; CREATE TEMP TABLE t(a); PRAGMA case_sensitive_like = ON`);
  expect(await service.rows(db, "SELECT a, last_insert_rowid(), 'a' LIKE 'A' FROM t")).toEqual([[1, 0, 1]]);
});

test("ATTACH reaches no other tenant", async () => {
  const [theirs, ours] = [await service.create(TABLE), await service.create()];
  const answer = await service.sql(ours, "ATTACH ? AS other; SELECT * FROM other.t", [theirs.slice("/db/".length)]);
  expect(answer.status).toBe(400);
  const scratch = "ATTACH ':memory:' AS m; CREATE TABLE m.t(a); INSERT INTO m.t VALUES (3); SELECT a FROM m.t";
  expect(await service.rows(ours, scratch)).toEqual([[3]]);
  expect((await service.sql(ours, "SELECT * FROM m.t")).status).toBe(400);
});

test("a batch answers each statement, or names the one that failed and changes nothing", async () => {
  const db = await service.create(TABLE);
  const batch = (...statements: unknown[]) => service.call("POST", `${db}/batch`, { statements });
  const insert = (value: number) => ({ sql: "INSERT INTO t VALUES (?)", params: [value] });
  expect((await batch(insert(2), { sql: "SELECT sum(a) AS total FROM t" })).body.results).toEqual([
    { columns: [], rows: [], changes: 1, lastInsertRowid: 2 },
    { columns: ["total"], rows: [[3]], changes: 0, lastInsertRowid: 2 },
  ]);
  const failed = await batch({ sql: "BEGIN" }, insert(3), { sql: "COMMIT" }, insert(1));
  expect(failed).toMatchObject({ status: 409, body: { details: "In statements[3]." } });
  expect((await batch(insert(3), { params: [] })).body.message).toBe('The body needs the field "statements.1.sql".');
  expect((await batch()).body).toEqual({ results: [] });
  expect(await contents(db)).toEqual([1, 2]);
});

test("concurrent writers lose no update", async () => {
  const db = await service.create(TABLE);
  await Promise.all(Array.from({ length: 100 }, () => service.rows(db, "UPDATE t SET a = a + 1")));
  expect(await contents(db)).toEqual([101]);
});

test("a fault in the SQL's own text comes with its line and column", async () => {
  const db = await service.create("CREATE TABLE t(a); CREATE VIEW v AS SELECT nope FROM t");
  const details = async (sql: string) => (await service.sql(db, sql)).body.details;
  expect(await details("SELECT 1;\nSELECT a, nope FROM t")).toBe("At line 2, column 11.");
  expect(await details("SELECT a FROM t WHERE ORDER")).toBe("At line 1, column 23.");
  expect(await details("SELECT 1 AS a_name_that_is_long_enough FROM v")).toBeNull();
  const { body } = await service.call("POST", `${db}/batch`, { statements: [{ sql: "SELECT 1" }, { sql: "SELEC" }] });
  expect(body.details).toBe("In statements[1], at line 1, column 1.");
});
