import { expect, test } from "vitest";
import { DatabaseClient, RequestError } from "../../client/index.ts";
import { ADMIN_KEY, serviceForTests } from "../support/service.ts";

const service = serviceForTests();
const TABLE = "CREATE TABLE t(a UNIQUE)";
const connect = async (script?: string, options = {}) =>
  new DatabaseClient({ url: service.url + (await service.create(script)), token: ADMIN_KEY, ...options });
const column = async (db: DatabaseClient) => (await db.sql("SELECT a FROM t ORDER BY rowid")).rows.flat();

test.each([
  ["alone", (db, ...call) => db.sql(...call)],
  ["in a transaction", (db, ...call) => db.transaction((transaction) => transaction.sql(...call))],
])("values keep their type and digits %s", async (_name, run) => {
  const db = await connect();
  const values = [null, 1, 2n ** 63n - 1n, 1.5, 1e300, -Infinity, "é😀\0", new Uint8Array([0, 255]), new Uint8Array()];
  expect((await run(db, `SELECT ${values.map(() => "?")}`, values)).rows).toEqual([values]);
  const typed = await run(db, "SELECT typeof(:a) AS x, $b AS x, @c, :d", { a: 2, $b: true, c: 5n, d: Number.NaN });
  expect(typed).toEqual({
    columns: ["x", "x", "@c", ":d"],
    rows: [["integer", 1, 5, null]],
    changes: 0,
    lastInsertRowid: 0,
  });
  await db.sql(TABLE);
  const rowid = 2n ** 60n + 1n;
  expect(await run(db, "INSERT INTO t(rowid) VALUES (?)", [rowid])).toMatchObject({
    changes: 1,
    lastInsertRowid: rowid,
  });
  await expect(run(db, "SELECT ?", [new Date()])).rejects.toThrow("parameter 1 is of type Date");
  await expect(run(db, "SELECT ?", [undefined])).rejects.toThrow("parameter 1 is undefined");
});

test("a batch is all or nothing, and its error carries the server's code", async () => {
  const db = await connect(TABLE);
  const insert = { sql: "INSERT INTO t VALUES (?)", params: [1] };
  const error = await db.batch([insert, insert]).catch((failure) => failure);
  expect(error).toBeInstanceOf(RequestError);
  expect(error).toMatchObject({ status: 409, code: "SQLITE_CONSTRAINT_UNIQUE", details: "In statements[1]." });
  expect((await db.batch([insert, "SELECT a, x'01' FROM t"]))[1].rows).toEqual([[1, new Uint8Array([1])]]);
});

test("a transaction commits on return and rolls back on a throw, at each level", async () => {
  const db = await connect(TABLE);
  const failure = new Error("no");
  const insertAndThrow = async (transaction) => {
    await transaction.sql("INSERT INTO t VALUES ('undone')");
    throw failure;
  };
  const result = await db.transaction(async (transaction) => {
    await transaction.batch(["INSERT INTO t VALUES (1)", "INSERT INTO t VALUES (2)"]);
    await expect(transaction.transaction(insertAndThrow)).rejects.toBe(failure);
    await expect(transaction.sql("INSERT INTO t VALUES (1)")).rejects.toMatchObject({
      code: "SQLITE_CONSTRAINT_UNIQUE",
    });
    await transaction.transaction((inner) => inner.sql("INSERT INTO t VALUES (3)"));
    expect(await column(db)).toEqual([]);
    return "done";
  });
  await expect(db.transaction(insertAndThrow)).rejects.toBe(failure);
  expect([result, await column(db)]).toEqual(["done", [1, 2, 3]]);
});

test("calls that are not awaited one by one still run in order", async () => {
  const db = await connect(TABLE);
  await db.transaction((transaction) =>
    Promise.all([1, 2, 3].map((a) => transaction.sql("INSERT INTO t VALUES (?)", [a]))),
  );
  expect(await column(db)).toEqual([1, 2, 3]);
});

test("nothing runs once a conflict has rolled the transaction back, or after its end", async () => {
  const db = await connect(TABLE);
  const swallowing = db.transaction(async (transaction) => {
    await transaction.sql("INSERT OR ROLLBACK INTO t VALUES (1), (1)").catch(() => undefined);
    await transaction.sql("INSERT INTO t VALUES (2)").catch(() => undefined);
  });
  await expect(swallowing).rejects.toMatchObject({ code: "TRANSACTION_CLOSED" });
  const leaked = await db.transaction((transaction) => transaction);
  await expect(leaked.sql("INSERT INTO t VALUES (3)")).rejects.toMatchObject({ code: "STREAM_CLOSED" });
  expect(await column(db)).toEqual([]);
});

test("a commit that breaks a deferred key fails, and frees the database", async () => {
  const db = await connect(`${TABLE}; CREATE TABLE child(a REFERENCES t(a) DEFERRABLE INITIALLY DEFERRED)`);
  const orphan = db.transaction((transaction) => transaction.sql("INSERT INTO child VALUES (1)"));
  await expect(orphan).rejects.toMatchObject({ code: "SQLITE_CONSTRAINT_FOREIGNKEY" });
  expect((await db.sql("DELETE FROM child")).changes).toBe(0);
});

test("a transaction keeps one token, though its source gives a new one each time", async () => {
  const admin = await connect(TABLE);
  const db = new DatabaseClient({
    url: admin.url,
    token: async () => (await admin.createToken({ access: "write" })).token,
  });
  await db.transaction((transaction) => transaction.sql("INSERT INTO t VALUES (1)"));
  expect(await column(db)).toEqual([1]);
});

test("a session keeps its state from call to call, and closing it rolls back", async () => {
  const db = await connect(TABLE);
  const session = db.session({ safeIntegers: true });
  await session.exec("CREATE TEMP TABLE mine(a); INSERT INTO mine VALUES (1), (1.0); BEGIN; INSERT INTO t VALUES (1)");
  await session.keepAlive();
  await expect(session.sql("nonsense")).rejects.toMatchObject({ code: "SQLITE_ERROR" });
  expect([session.inTransaction, (await session.sql("SELECT a FROM mine")).rows]).toEqual([true, [[1n], [1]]]);
  await session.close();
  expect([session.inTransaction, await column(db)]).toEqual([false, []]);
});

test("when an answer is lost, a write is sent again only if it has a key, and is applied once", async () => {
  let sent = 0;
  const losingEveryOther = async (url, init) => {
    const response = await fetch(url, init);
    if (++sent % 2 === 1) throw new TypeError("connection reset");
    return response;
  };
  const db = await connect("CREATE TABLE t(a)", { fetch: losingEveryOther });
  expect((await db.sql("INSERT INTO t VALUES (1) RETURNING rowid", [], { idempotencyKey: "k" })).rows).toEqual([[1]]);
  await expect(db.sql("INSERT INTO t VALUES (2)")).rejects.toMatchObject({ code: "no_answer" });
  expect([await column(db), sent]).toEqual([[1, 2], 4]);
});
