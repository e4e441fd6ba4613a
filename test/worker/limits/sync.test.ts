import { expect, onTestFinished, test } from "vitest";
import { DEFAULT_LIMITS } from "../../../worker/limits/limits.ts";
import { device } from "../../client/replica/devices.ts";
import { succeed } from "../access/callers.ts";
import { limitedService, list, naming, onStream } from "./limited-service.ts";

const service = limitedService({
  maxBodyBytes: 30_000,
  maxResultBytes: 50_000,
  maxFileBytes: 40 * 4096,
  maxValueBytes: 60_000,
  maxTriggerDepth: 5,
  maxStatementBytes: 1_000_000,
  maxSteps: 1_000_000,
  writeWaitMilliseconds: 50,
  transactionIdleMilliseconds: 60_000,
});
const rationed = limitedService({ maxTokenRequestsPerMinute: 2 });
const TABLE = "CREATE TABLE t(id INTEGER PRIMARY KEY, a)";
const series = (rows: number | string) => `FROM generate_series(1, ${rows})`;
const count = async (db: string) => (await service.rows(db, "SELECT count(*) FROM t"))[0][0];
const version = async (db: string) => (await service.call("GET", db)).body.version;

async function deviceOn(db: string, options = {}, on = service) {
  const replica = await device(on, db, options);
  onTestFinished(() => replica.close());
  return replica;
}

async function tokenFor(db: string, on = service) {
  return { token: (await on.call("POST", `${db}/tokens`, { access: "write" })).body.token };
}

test.each([
  ["maxSteps", `SELECT count(*) ${series("new.a")}`, 970_000, 1_001_000],
  ["maxStatementBytes", `SELECT median(value) ${series("new.a")}`, 62_000, 63_000],
  ["maxValueBytes", "SELECT length(zeroblob(new.a))", 60_000, 60_001],
  ["maxTriggerDepth", "DELETE FROM chain WHERE id = 10 - new.a", 3, 5],
] as const)("%s refuses a pushed transaction, and the next goes on", async (limit, action, below, above) => {
  const db = await service.create(`${TABLE};
    CREATE TABLE chain(id INTEGER PRIMARY KEY, parent REFERENCES chain ON DELETE CASCADE);
    INSERT INTO chain SELECT value, nullif(value - 1, 0) ${series(10)};
    CREATE TRIGGER costly AFTER INSERT ON t BEGIN ${action}; END`);
  const replica = await deviceOn(db);
  replica.db.exec(`INSERT INTO t VALUES (1, 0), (2, ${above})`);
  expect(await replica.sync()).toMatchObject({ pushed: 0, refused: [naming(limit)] });
  expect([await count(db), replica.rows("SELECT * FROM t")]).toEqual([0, []]);
  replica.db.exec(`INSERT INTO t VALUES (3, ${below})`);
  expect(await replica.sync()).toEqual({ pushed: 1, refused: [] });
  expect(await service.rows(db, "SELECT * FROM t")).toEqual([[3, below]]);
});

test.each([
  ["pull", '{"protocol":1,"cursor":null}'],
  ["push", '{"protocol":1,"device":"abcdefgh","transactions":[]}'],
])("maxBodyBytes on a %s", async (route, body) => {
  const path = `${await service.create(TABLE)}/sync/${route}`;
  const post = (length: number) => service.call("POST", path, body.padEnd(length));
  expect([await post(30_001), await post(30_000)]).toMatchObject([
    { status: 413, body: naming("maxBodyBytes") },
    { status: 200 },
  ]);
});

test("a transaction past maxBodyBytes is handed back, and those around it are applied", async () => {
  const db = await service.create(TABLE);
  const replica = await deviceOn(db);
  for (const [id, length] of [20_000, 30_000, 20_000].entries()) {
    replica.db.prepare("INSERT INTO t VALUES (?, ?)").run(id, "x".repeat(length));
  }
  expect(await replica.sync()).toMatchObject({ pushed: 2, refused: [naming("maxBodyBytes")] });
  expect(await service.rows(db, "SELECT id FROM t")).toEqual([[0], [2]]);
});

test("a push past maxFileBytes changes nothing, and stays queued until there is room", async () => {
  const db = await service.create(`${TABLE}; CREATE TABLE filler AS SELECT zeroblob(3000) ${series(36)}`);
  const replica = await deviceOn(db);
  const before = await version(db);
  replica.db.exec("INSERT INTO t VALUES (1, zeroblob(15000))");
  await expect(replica.sync()).rejects.toMatchObject({ status: 413, ...naming("maxFileBytes") });
  expect(await version(db)).toBe(before);
  await service.rows(db, "DELETE FROM filler");
  expect(await replica.sync()).toEqual({ pushed: 1, refused: [] });
});

test("a push past writeWaitMilliseconds stays queued", async () => {
  const db = await service.create(TABLE);
  const replica = await deviceOn(db);
  replica.db.exec("INSERT INTO t VALUES (1, 1)");
  const { baton } = await onStream(service, db, ["BEGIN IMMEDIATE"]);
  await expect(replica.sync()).rejects.toMatchObject({ status: 423, ...naming("writeWaitMilliseconds") });
  await onStream(service, db, ["COMMIT"], baton);
  expect([await count(db), await replica.sync()]).toEqual([0, { pushed: 1, refused: [] }]);
});

test("pulls and pushes count against their token's rate", async () => {
  const db = await rationed.create(TABLE);
  const replica = await deviceOn(db, await tokenFor(db, rationed), rationed);
  await replica.sync();
  replica.db.exec("INSERT INTO t VALUES (1, 1)");
  await expect(replica.sync()).rejects.toMatchObject({ status: 429, ...naming("maxTokenRequestsPerMinute") });
  expect(await rationed.rows(db, "SELECT * FROM t")).toEqual([]);
});

test("maxResultBytes ends a pull's page, and refuses a single row that is larger", async () => {
  const db = await service.create(`${TABLE}; INSERT INTO t SELECT value, printf('%.*c', 1000, 'x') ${series(110)}`);
  const replica = await deviceOn(db);
  expect(replica.answers.map((answer) => answer.length < 53_000)).toEqual([true, true, true]);
  await service.rows(db, "DELETE FROM t");
  const syncRowOf = async (length: number) => {
    await service.rows(db, "REPLACE INTO t VALUES (1, printf('%.*c', ?, 'x'))", [length - '[1,""]'.length]);
    await replica.sync();
  };
  await expect(syncRowOf(50_001)).rejects.toMatchObject({ status: 413, ...naming("maxResultBytes") });
  expect(replica.rows("SELECT count(*) FROM t")).toEqual([[110]]);
  await syncRowOf(50_000);
  expect(replica.rows("SELECT length(a) FROM t")).toEqual([[49_994]]);
});

test.each(["INTEGER PRIMARY KEY", "TEXT PRIMARY KEY", "ANY"])(
  "a table of maxColumns columns syncs: id %s",
  async (key) => {
    const others = list(DEFAULT_LIMITS.maxColumns - 1, (n) => `c${n}`);
    const db = await rationed.create(`CREATE TABLE t(id ${key}, ${others}); INSERT INTO t(id, c1998) VALUES (1, 4)`);
    const replica = await deviceOn(db, {}, rationed);
    replica.db.exec("UPDATE t SET c1998 = c1998 + 1; INSERT INTO t(id, c1998) VALUES (2, 6)");
    expect(await replica.sync()).toEqual({ pushed: 2, refused: [] });
    const query = "SELECT c1998 FROM t ORDER BY id";
    expect([...replica.rows(query), ...(await rationed.rows(db, query))]).toEqual([[5], [6], [5], [6]]);
  },
);

/** A device under a policy that takes about `a` steps for each row. */
async function underCostlyPolicy(rows: string) {
  const db = await service.create(`${TABLE}; INSERT INTO t ${rows}`);
  await succeed(service, "PUT", `${db}/policies/t`, { using: `(SELECT count(*) ${series("a")}) >= 0` });
  return { db, replica: await deviceOn(db, await tokenFor(db)) };
}

test("maxSteps refuses a pull of one row that takes more", async () => {
  const { db, replica } = await underCostlyPolicy("VALUES (1, 970000)");
  await service.rows(db, "INSERT INTO t VALUES (2, 1001000)");
  await expect(replica.sync()).rejects.toMatchObject({ status: 400, ...naming("maxSteps") });
  await service.rows(db, "UPDATE t SET a = 1 WHERE id = 2");
  await replica.sync();
  expect(replica.rows("SELECT a FROM t")).toEqual([[970_000], [1]]);
});

test("rows that take more than maxSteps together come in several pages, and so do their removals", async () => {
  const { db, replica } = await underCostlyPolicy(`SELECT value, 100000 + value ${series(15)}`);
  for (const [sql, left] of [
    ["UPDATE t SET a = a + 1", 15],
    ["DELETE FROM t", 0],
  ] as const) {
    await service.rows(db, sql);
    replica.answers.length = 0;
    await replica.sync();
    expect([replica.rows("SELECT count(*) FROM t"), replica.answers.length > 1]).toEqual([[[left]], true]);
  }
});
