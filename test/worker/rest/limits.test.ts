import { beforeAll, expect, test, vi } from "vitest";
import { AUTHORIZATION, serviceForTests } from "../../support/service.ts";
import { clientFor, dataOf, LIBRARY } from "./library.ts";

const service = serviceForTests("test/worker/rest/watched-worker.ts");
/** Its answer of 50 MB is far more than the sockets on the way can hold. */
const WIDE = `CREATE TABLE t(id INTEGER PRIMARY KEY, n, pad);
  INSERT INTO t SELECT value, 1, printf('%.*c', 500, ' ') FROM generate_series(1, 600);
  CREATE VIEW wide AS SELECT id, n, printf('%.*c', 100000, 'x') AS filler FROM t`;
let library: string;

beforeAll(async () => {
  library = await service.create(LIBRARY);
});

/** A version is pinned only once a commit has replaced it. */
async function pins(db: string) {
  await service.rows(db, "CREATE TABLE IF NOT EXISTS ticks(a); INSERT INTO ticks VALUES (1)");
  return (await service.rows(library, "SELECT pins()"))[0][0];
}

const get = (path: string) => service.call("GET", `${library}/rest/${path}`);

test("past the most rows, the answer is the first of them and Content-Range says so", async () => {
  const db = await service.create(WIDE);
  const table = () => clientFor(service, db).from("t");
  const response = await service.fetch("GET", `${db}/rest/t?limit=501`);
  expect([response.headers.get("content-range"), (await response.json()).length]).toEqual(["0-499/*", 500]);
  expect(await table().select("id", { count: "exact" })).toMatchObject({
    status: 206,
    count: 600,
    data: { length: 500 },
  });
  expect(await dataOf(table().select("n.sum()"))).toEqual([{ sum: 600 }]);
  const updated = await table()
    .update({ n: 2 }, { count: "exact" })
    .gt("id", 0)
    .select()
    .order("id", { ascending: false });
  expect(updated).toMatchObject({ count: 600, data: { length: 500, 0: { id: 600, n: 2 } } });
});

test.each<[string, (db: string) => Promise<{ status: number }>]>([
  ["writes", (db) => service.sql(db, "UPDATE t SET n = 2; DELETE FROM t WHERE id % 2; DROP VIEW wide")],
  ["a restore", (db) => service.call("POST", `${db}/restore`, { version: 0 })],
  ["an upload", async (db) => service.call("PUT", `${db}/file`, await service.download(library))],
])("a streamed answer keeps its version through %s, and then frees it", async (_, change) => {
  const db = await service.create(WIDE);
  const headers = { ...AUTHORIZATION, prefer: "count=exact" };
  const response = await service.fetch("GET", `${db}/rest/wide`, undefined, { headers });
  expect(response.headers.get("content-range")).toBe("0-499/600");
  expect((await change(db)).status).toBe(200);
  expect(await pins(db)).toBe(1);
  const rows: { id: number; n: number }[] = await response.json();
  expect(rows.map(({ id, n }) => [id, n])).toEqual(Array.from({ length: 500 }, (_, index) => [index + 1, 1]));
  await vi.waitFor(async () => expect(await pins(db)).toBe(0));
});

test("a client that goes away frees its snapshot before the idle limit", async () => {
  const leaving = new AbortController();
  const db = await service.create(WIDE);
  await service.fetch("GET", `${db}/rest/wide`, undefined, { signal: leaving.signal });
  expect(await pins(db)).toBe(1);
  leaving.abort();
  await vi.waitFor(async () => expect(await pins(db)).toBe(0), 1500);
});

test("a client that stops reading loses its snapshot, and its answer breaks off", async () => {
  const db = await service.create(WIDE);
  const response = await service.fetch("GET", `${db}/rest/wide`);
  expect(await pins(db)).toBe(1);
  await vi.waitFor(async () => expect(await pins(db)).toBe(0), 10_000);
  await expect(response.text()).rejects.toThrow();
});

test("a failure in the middle of a stream cannot pass for the end of a CSV", async () => {
  const db = await service.create(
    `${WIDE}; CREATE VIEW failing AS SELECT filler, json(iif(id < 50, '1', '{')) FROM wide`,
  );
  const { data, error } = await clientFor(service, db).from("failing").select().csv();
  expect([data, error !== null, await pins(db)]).toEqual([null, true, 0]);
});

test("a long answer that is refused holds no snapshot", async () => {
  const db = await service.create(WIDE);
  const wide = clientFor(service, db).from("wide");
  expect(await wide.select().single()).toMatchObject({ status: 406 });
  expect(await pins(db)).toBe(0);
});

test("a write whose answer is too large is undone", async () => {
  const db = await service.create("CREATE TABLE t(a, b AS (printf('%.*c', 1000000, 'x')))");
  const insert = (count: number) =>
    clientFor(service, db)
      .from("t")
      .insert(Array(count).fill({ a: 1 }))
      .select();
  expect(await insert(2)).toMatchObject({ status: 413, error: { message: expect.stringContaining("maxResultBytes") } });
  expect(await insert(1)).toMatchObject({ status: 201 });
  expect(await service.rows(db, "SELECT count(*) FROM t")).toEqual([[1]]);
});

test("the rows of a bulk insert share one budget of steps", async () => {
  const db = await service.create(`CREATE TABLE t(a);
    CREATE TRIGGER slow AFTER INSERT ON t BEGIN SELECT sum(value) FROM generate_series(1, 1000000); END`);
  const insert = (count: number) =>
    clientFor(service, db)
      .from("t")
      .insert(Array(count).fill({ a: 1 }));
  expect(await insert(50)).toMatchObject({ status: 400, error: { message: expect.stringContaining("5000000 steps") } });
  expect(await insert(2)).toMatchObject({ status: 201 });
  expect(await service.rows(db, "SELECT count(*) FROM t")).toEqual([[2]]);
});

test.each<[string, (depth: number) => string]>([
  ["filters", (depth) => `authors?or=${"(or".repeat(depth - 1)}(id.eq.1${")".repeat(depth)}`],
  ["embeddings", (depth) => `authors?select=${"id,authors!inner(".repeat(depth)}id${")".repeat(depth)}`],
])("%s nest up to maxRestDepth", async (_, path) => {
  const refusal = { status: 400, body: { code: "over_limit", message: expect.stringContaining("maxRestDepth") } };
  expect((await get(path(32))).status).toBe(200);
  expect(await get(path(33))).toMatchObject(refusal);
  expect(await get(path(1500))).toMatchObject(refusal);
});

test("embeddings that multiply their SQL or their rows are refused", async () => {
  const levels = Array.from(
    { length: 20 },
    (_, depth) => `${"authors.".repeat(depth)}or=(${Array(5).fill("authors.is.null")})`,
  );
  const longSql = await get(`authors?select=${"authors(".repeat(20)}${")".repeat(20)}&${levels.join("&")}`);
  expect(longSql).toMatchObject({ status: 400, body: { code: "over_limit" } });
  const db = await service.create(
    `${LIBRARY}; INSERT INTO books(title, author_id) SELECT 'x', 1 FROM generate_series(1, 100)`,
  );
  const manyRows = await service.call(
    "GET",
    `${db}/rest/authors?select=${"books(authors(".repeat(8)}id${"))".repeat(8)}`,
  );
  expect(manyRows.body.code).toMatch(/^SQLITE_(?:TOOBIG|INTERRUPT|NOMEM)$/);
});

test("an embedding over a key with no index does not scan for each row", async () => {
  const db = await service.create(`CREATE TABLE p(id INTEGER PRIMARY KEY); CREATE TABLE c(p REFERENCES p);
    INSERT INTO p SELECT value FROM generate_series(1, 500); INSERT INTO c SELECT value % 500 + 1 FROM generate_series(1, 50000)`);
  expect(await dataOf(clientFor(service, db).from("p").select("c(count)"))).toEqual(
    Array(500).fill({ c: [{ count: 100 }] }),
  );
});
