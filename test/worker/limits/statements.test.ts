import { describe, expect, test } from "vitest";
import { DEFAULT_LIMITS, type Limits } from "../../../worker/limits/limits.ts";
import { mint } from "../access/callers.ts";
import { limitedService, list, naming, onStream } from "./limited-service.ts";

const service = limitedService({
  maxSqlLength: 3000,
  maxExpressionDepth: 30,
  maxTriggerDepth: 5,
  maxParameters: 40,
  maxColumns: 20,
  maxValueBytes: 100_000,
  maxStatementBytes: 1_000_000,
  maxSteps: 1_000_000,
});

const SETUP = `CREATE TABLE t(a); CREATE TABLE chain(n);
  CREATE TRIGGER down AFTER INSERT ON chain WHEN new.n > 1 BEGIN INSERT INTO chain VALUES (new.n - 1); END`;
const scan = (rows: number) => `SELECT count(*) FROM generate_series(1, ${rows})`;
const ENDLESS = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT count(*) FROM n";

/** The statement of a given size, the largest size that passes, and the smallest that is sure not to. */
const BOUNDS: [keyof Limits, (size: number) => string, number, number][] = [
  ["maxSqlLength", (size) => `SELECT '${"x".repeat(size - 9)}'`, 2999, 3001],
  ["maxExpressionDepth", (size) => `SELECT ${list(size, () => "1", " + ")}`, 30, 31],
  ["maxColumns", (size) => `SELECT ${list(size, () => "1")}`, 20, 21],
  ["maxColumns", (size) => `CREATE TABLE wide(${list(size, (n) => `c${n}`)})`, 20, 21],
  ["maxValueBytes", (size) => `SELECT length(zeroblob(${size}))`, 100_000, 100_001],
  ["maxStatementBytes", (size) => `SELECT median(value) FROM generate_series(1, ${size})`, 62_000, 63_000],
  ["maxSteps", scan, 970_000, 1_001_000],
];

const version = async (db: string) => (await service.call("GET", db)).body.version;

/** Each runs a write and then the statement, and gives the refusal if there is one. */
const ROUTES: Record<string, (db: string, sql: string) => Promise<{ status: number; body: unknown }>> = {
  sql: (db, sql) => service.sql(db, `INSERT INTO t VALUES (1);${sql}`),
  batch: (db, sql) =>
    service.call("POST", `${db}/batch`, { statements: [{ sql: "INSERT INTO t VALUES (1)" }, { sql }] }),
  import: (db, sql) => service.call("POST", `${db}/import?format=sql`, `INSERT INTO t VALUES (1);\n${sql};`),
  migrations: (db, sql) =>
    service.call("POST", `${db}/migrations`, { migrations: [{ name: "one", sql: `INSERT INTO t VALUES (1);${sql}` }] }),
};

describe.each(BOUNDS)("%s", (limit, statement, below, above) => {
  test.each(Object.keys(ROUTES))(
    "on %s, just above is refused and changes nothing, and just below passes",
    async (route) => {
      const db = await service.create(SETUP);
      const before = await version(db);
      const refused = await ROUTES[route](db, statement(above));
      expect(refused.body).toMatchObject(naming(limit));
      expect([400, 413]).toContain(refused.status);
      expect(await version(db)).toBe(before);
      const passed = await ROUTES[route](db, statement(below));
      expect(passed.status, JSON.stringify(passed.body).slice(0, 300)).toBe(200);
      expect(await service.rows(db, "SELECT count(*) FROM t")).toEqual([[1]]);
    },
  );

  test("libSQL names it in its own shape", async () => {
    const { results } = await onStream(service, await service.create(SETUP), [statement(above)]);
    expect(results).toMatchObject([
      { type: "error", error: { ...naming(limit), code: expect.stringMatching(/^SQLITE_/) } },
    ]);
  });

  if (!statement(above).startsWith("SELECT")) return;

  test("an export names it", async () => {
    const answer = await service.call("POST", `${await service.create()}/export`, { sql: statement(above) });
    expect(answer.body).toMatchObject(naming(limit));
  });
});

test("maxParameters", async () => {
  const db = await service.create();
  const ask = (count: number) => service.sql(db, `SELECT 1 IN (${list(count, () => "?")})`, Array(count).fill(1));
  expect((await ask(40)).body.rows).toEqual([[1]]);
  expect(await ask(41)).toMatchObject({ status: 400, body: naming("maxParameters") });
});

test("maxTriggerDepth", async () => {
  const db = await service.create(SETUP);
  const insert = (depth: number) =>
    service.sql(db, `PRAGMA recursive_triggers = ON; INSERT INTO chain VALUES (${depth})`);
  expect(await insert(6)).toMatchObject({ status: 400, body: naming("maxTriggerDepth") });
  expect((await insert(5)).status).toBe(200);
  expect(await service.rows(db, "SELECT count(*) FROM chain")).toEqual([[5]]);
});

test("a table cannot grow past maxColumns", async () => {
  const db = await service.create(`CREATE TABLE wide(${list(19, (n) => `c${n}`)})`);
  expect((await service.sql(db, "ALTER TABLE wide ADD COLUMN twentieth")).status).toBe(200);
  expect((await service.sql(db, "ALTER TABLE wide ADD COLUMN more")).body).toMatchObject(naming("maxColumns"));
});

test("brackets nested past what the stack holds name the limit on depth", async () => {
  const answer = await service.sql(await service.create(), `SELECT ${"(".repeat(1300)}1${")".repeat(1300)}`);
  expect(answer).toMatchObject({ status: 400, body: naming("maxExpressionDepth") });
});

test("JSON may be nested 1,000 deep", async () => {
  const db = await service.create();
  const ask = (depth: number) => service.sql(db, "SELECT length(json(?))", ["[".repeat(depth) + "]".repeat(depth)]);
  expect((await ask(1000)).body.rows).toEqual([[2000]]);
  expect((await ask(1001)).body.message).toBe("malformed JSON (nested deeper than the limit of 1000 levels)");
});

test("a trigger's own message is left as it is", async () => {
  const db = await service.create(`CREATE TABLE t(a);
    CREATE TRIGGER g BEFORE INSERT ON t BEGIN SELECT raise(ABORT, 'Recursion limit'); END`);
  expect((await service.sql(db, "INSERT INTO t VALUES (1)")).body.message).toBe("Recursion limit");
});

describe("the steps of a request", () => {
  test.each(Object.keys(ROUTES))("are shared by its statements on %s", async (route) => {
    const db = await service.create(SETUP);
    expect(
      (
        await ROUTES[route](
          db,
          list(4, () => scan(300_000), ";"),
        )
      ).body,
    ).toMatchObject(naming("maxSteps"));
    expect(
      (
        await ROUTES[route](
          db,
          list(3, () => scan(300_000), ";"),
        )
      ).status,
    ).toBe(200);
  });

  test("start afresh in each request of a transaction, which can always be rolled back", async () => {
    const db = await service.create(SETUP);
    const first = await onStream(service, db, ["BEGIN", "INSERT INTO t VALUES (1)", scan(600_000)]);
    const second = await onStream(service, db, [scan(600_000), scan(600_000), "SELECT 1", "ROLLBACK"], first.baton);
    expect(second.results.map(({ type }) => type)).toEqual(["ok", "error", "error", "ok"]);
    expect(await service.rows(db, "SELECT count(*) FROM t")).toEqual([[0]]);
  });

  test("grow with the size of an import", async () => {
    const db = await service.create(SETUP);
    const script = list(30, () => `${scan(100_000)}; -- ${"x".repeat(2500)}`, "\n");
    expect((await service.call("POST", `${db}/import?format=sql`, script)).status).toBe(200);
    const csv = `a\n${"1\n".repeat(120_000)}`;
    expect((await service.call("POST", `${db}/import?format=csv&table=t`, csv)).body).toMatchObject({ rows: 120_000 });
  });

  test("bound a view read through REST, and a trigger fired through it", async () => {
    const db = await service.create(`CREATE VIEW endless AS ${ENDLESS}; CREATE TABLE t(a);
      CREATE TRIGGER g AFTER INSERT ON t BEGIN SELECT * FROM endless; END`);
    for (const answer of [
      await service.call("GET", `${db}/rest/endless`),
      await service.call("POST", `${db}/rest/t`, { a: 1 }),
    ]) {
      expect(answer).toMatchObject({ status: 400, body: naming("maxSteps") });
    }
    expect(await service.rows(db, "SELECT count(*) FROM t")).toEqual([[0]]);
  });

  test("bound a policy", async () => {
    const db = await service.create("CREATE TABLE t(a); INSERT INTO t VALUES (1)");
    const deep = await service.call("PUT", `${db}/policies/t`, { using: `${"(".repeat(1300)}1${")".repeat(1300)}` });
    expect(deep).toMatchObject({ status: 400, body: naming("maxExpressionDepth") });
    expect((await service.call("PUT", `${db}/policies/t`, { using: `a < (${ENDLESS})` })).status).toBe(200);
    const reader = await mint(service, db, { access: "read" });
    expect(await reader.call("GET", "/rest/t")).toMatchObject({ status: 400, body: naming("maxSteps") });
  });
});

test("a JSON body of very many empty objects is refused before it is parsed", async () => {
  const db = await service.create("CREATE TABLE t(a)");
  const objects = "{},".repeat(DEFAULT_LIMITS.maxBodyBytes / 15);
  for (const [route, body] of [
    ["sql", `{"sql":"SELECT 1","params":[${objects}1]}`],
    ["rest/t", `[${objects}{}]`],
  ]) {
    expect(await service.call("POST", `${db}/${route}`, body)).toMatchObject({
      status: 413,
      body: naming("maxBodyBytes"),
    });
  }
  const quoted = await service.sql(db, "SELECT 1 WHERE ?", [`"\\${objects}`]);
  expect(quoted.body).toMatchObject(naming("maxValueBytes"));
});
