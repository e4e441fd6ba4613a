import { DatabaseSync } from "node:sqlite";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { DatabaseClient, type TransferProgress } from "../../client/index.ts";
import { Database } from "../../engine/index.ts";
import { ADMIN_KEY, AUTHORIZATION, serviceForTests } from "../support/service.ts";

const service = serviceForTests();
const clientOf = (db: string) => new DatabaseClient({ url: service.url + db, token: ADMIN_KEY });
const csvOf = (rows: number) =>
  `id,body\n${Array.from({ length: rows }, (_, id) => `${id},${"text ".repeat(20)}\n`).join("")}`;

async function post(path: string, type: string, body?: unknown, headers = {}) {
  const init = { headers: { ...AUTHORIZATION, "content-type": type, ...headers } };
  const response = await service.fetch("POST", path, body, init);
  return { status: response.status, body: await response.json() };
}

async function bearer(db: string, access: string) {
  return { authorization: `Bearer ${(await service.call("POST", `${db}/tokens`, { access })).body.token}` };
}

describe("import", () => {
  test.each([
    ["text/csv; charset=utf-8", "", Buffer.from("Title;\r\nzip;city\r\n00601;A\xf1asco \x80\r\n", "latin1")],
    ["text/csv", "", Buffer.from("\ufeffzip\tcity\n00601\tAñasco €\n", "utf16le")],
    ["text/csv; charset=ISO-8859-15", "", Buffer.from("zip,city\n00601,A\xf1asco \xa4\n", "latin1")],
    ["application/json", "", '[{"zip":"00601","city":"Añasco €"}]'],
    ["application/geo+json", "", '{"features":[{"properties":{"zip":"00601","city":"Añasco €"},"geometry":null}]}'],
    ["application/x-ndjson", "", '{"zip":"00601","city":"Añasco €"}\n'],
    ["text/x-postgres-copy", "&columns=zip,city", "00601\tAñasco €\n"],
    ["application/octet-stream", "&format=fixed&columns=zip:5,city:9", "00601Añasco €\n"],
    ["application/sql", "", "BEGIN; CREATE TABLE t AS SELECT '00601' zip, 'Añasco €' city; COMMIT;"],
  ])("%s%s makes the table in one version", async (type, query, body) => {
    const db = await service.create();
    expect(await post(`${db}/import?table=t${query}`, type, body)).toMatchObject({
      status: 200,
      body: { version: 1, warnings: [] },
    });
    expect(await service.rows(db, "SELECT zip, city FROM t")).toEqual([["00601", "Añasco €"]]);
  });

  test.each([
    ["?table=t", "image/png", 415, /names no format/],
    ["", "text/csv", 400, /"table"/],
    ["?table=t&conflict=merge", "text/csv", 400, /abort, ignore, replace/],
    ["?table=t&delimter=;", "text/csv", 400, /no option "delimter"/],
    ["?table=t&encoding=klingon", "text/csv", 400, /no encoding/],
    ["?table=t&upload=none&size=1", "text/csv", 404, /no such upload/],
  ])("%s as %s is refused with %d", async (query, type, status, message) => {
    const answer = await post(`${await service.create()}/import${query}`, type, "a\n1\n");
    expect(answer).toMatchObject({ status, body: { message: expect.stringMatching(message) } });
  });

  test.each([
    ["application/gzip", {}],
    ["text/csv", { "content-encoding": "gzip" }],
  ])("a gzipped body of %s is unpacked, and the answer has its warnings", async (type, headers) => {
    const db = await service.create();
    const { body } = await post(`${db}/import?table=t`, type, gzipSync("who,kg\nIda,1.5\nTom,2.S\n"), headers);
    expect(body).toMatchObject({ rows: 2, warnings: [{ code: "not_a_number", column: "kg", line: 3 }] });
  });

  test("a file in another code page is refused with what the Worker's decoders make of it", async () => {
    const { body } = await post(
      `${await service.create()}/import?table=t`,
      "text/csv",
      Buffer.from("who\nRen\x8ee\n", "latin1"),
    );
    expect(body.message).toMatch(/^Line 2: .*"encoding".*macintosh gives "Renée"/);
  });

  test("a conflict in the last row of a long file leaves nothing, and no reader sees a part", async () => {
    const db = await service.create("CREATE TABLE t(id INTEGER PRIMARY KEY, body)");
    let answer: unknown;
    post(`${db}/import?table=t`, "text/csv", `${csvOf(30_000)}7,again\n`).then((result) => (answer = result));
    while (!answer) expect(await service.rows(db, "SELECT count(*) FROM t")).toEqual([[0]]);
    expect(answer).toMatchObject({ status: 409, body: { message: "Line 30002: UNIQUE constraint failed: t.id" } });
    expect(await service.rows(db, "INSERT INTO t VALUES (1, 1); SELECT count(*) FROM t")).toEqual([[1]]);
  });

  test("a sender that breaks off imports nothing and holds no lock", async () => {
    const db = await service.create("CREATE TABLE t(id, body)");
    const stop = new AbortController();
    const body = new ReadableStream({ start: (stream) => stream.enqueue(Buffer.from(csvOf(10_000))) });
    const sending = service.fetch("POST", `${db}/import?table=t&format=csv`, body, { signal: stop.signal });
    await service.rows(db, "INSERT INTO t VALUES (1, 'meanwhile')");
    stop.abort();
    await expect(sending).rejects.toThrow();
    expect(await service.rows(db, "INSERT INTO t VALUES (2, 'after'); SELECT count(*) FROM t")).toEqual([[2]]);
  });

  test("a write token fills a table, but neither makes one nor gets round foreign keys", async () => {
    const db = await service.create("CREATE TABLE t(id INTEGER PRIMARY KEY, boss REFERENCES t)");
    const [reader, writer] = [await bearer(db, "read"), await bearer(db, "write")];
    const status = async (...args: Parameters<typeof post>) => (await post(...args)).status;
    expect(await status(`${db}/import?table=t`, "text/csv", "id,boss\n1,2\n2,\n", reader)).toBe(403);
    expect(await status(`${db}/import?table=t`, "text/csv", "id,boss\n1,2\n2,\n", writer)).toBe(200);
    expect(await status(`${db}/import?table=t`, "text/csv", "id,boss\n3,9\n", writer)).toBe(409);
    expect(await status(`${db}/import?table=u`, "text/csv", "id\n1\n", writer)).toBe(403);
    const orphan = "PRAGMA foreign_keys=OFF; INSERT INTO t VALUES (3, 9);";
    expect(await status(`${db}/import`, "application/sql", orphan, writer)).toBeOneOf([403, 409]);
    for (const [method, route] of [
      ["GET", "dump"],
      ["GET", "history"],
      ["POST", "restore"],
    ]) {
      expect((await service.fetch(method, `${db}/${route}`, undefined, { headers: writer })).status).toBe(403);
    }
    expect(await service.rows(db, "SELECT id FROM t")).toEqual([[1], [2]]);
  });
});

describe("parts", () => {
  test("the client imports a file in parts, with progress", async () => {
    const db = await service.create();
    const file = new Blob([csvOf(20_000)]);
    const seen: TransferProgress[] = [];
    const request = { contentType: "text/csv", table: "t", partBytes: 700_001, onProgress: seen.push.bind(seen) };
    expect(await clientOf(db).import(file, request)).toMatchObject({ rows: 20_000, created: true, version: 1 });
    expect(seen[3]).toEqual({ phase: "sending", bytes: file.size, totalBytes: file.size });
    expect(await service.rows(db, "SELECT sum(id), count(DISTINCT body) FROM t")).toEqual([[199_990_000, 1]]);
  });

  test("a gzipped file comes in parts, and its answer has warnings", async () => {
    const file = new Blob([gzipSync(`${csvOf(20_000)}Total,5\n`)]);
    const request = { contentType: "text/csv", table: "t", partBytes: 20_000 };
    const { rows, warnings } = await clientOf(await service.create()).import(file, request);
    expect([rows, warnings.map(({ code, line }) => `${code} ${line}`).sort()]).toEqual([20_001, ["odd_row 20002"]]);
  });

  test("a part may come twice, a gap or a short file is refused, and an upload imports once", async () => {
    const db = await service.create();
    const { id } = (await service.call("POST", `${db}/uploads`)).body;
    const put = (offset: number, text: string) => service.call("PUT", `${db}/uploads/${id}?offset=${offset}`, text);
    const start = async (size: number, more = "") => {
      const ask = () => post(`${db}/import?table=t&upload=${id}&size=${size}${more}`, "text/csv");
      for (let answer = await ask(); ; answer = await ask()) if (answer.status !== 202) return answer;
    };
    await put(0, "a;b\n1,");
    expect(await put(9, "x")).toMatchObject({ status: 409, body: { code: "upload_gap" } });
    expect(await start(12)).toMatchObject({ status: 409, body: { code: "upload_incomplete" } });
    expect((await put(4, "1,234;x\n")).body).toEqual({ id, size: 12 });
    expect((await start(12)).body.message).toMatch(/"decimal"/);
    for (const _ of [1, 2]) expect((await start(12, "&decimal=comma")).body).toMatchObject({ rows: 1, version: 1 });
    expect(await service.rows(db, "SELECT * FROM t")).toEqual([[1.234, "x"]]);
    expect((await service.call("GET", `${db}/uploads/${id}`)).status).toBe(404);
  });

  test("a database file goes up in parts, and a cut one replaces nothing", async () => {
    const file = new Database().exec("CREATE TABLE t AS SELECT randomblob(300000) b").serialize();
    const db = await service.create("CREATE TABLE old(a)");
    await expect(clientOf(db).upload(file.slice(0, -4096), { partBytes: 100_000 })).rejects.toThrow(/cut off/);
    expect(await service.rows(db, "SELECT name FROM sqlite_schema")).toEqual([["old"]]);
    await clientOf(db).upload(new Blob([file, new Uint8Array(70_000)]).stream(), { partBytes: 100_000 });
    expect(Buffer.compare(await service.download(db), file)).toBe(0);
  });
});

describe("export", () => {
  test("a dump is one version while writes and a restore go on", async () => {
    const db = await service.create(`CREATE TABLE a AS SELECT hex(randomblob(1000)) v FROM generate_series(1, 8000);
      CREATE TABLE b(v); INSERT INTO b VALUES ('before')`);
    const response = await clientOf(db).dump();
    await service.rows(db, "UPDATE b SET v = 'after'; DROP TABLE a");
    await clientOf(db).restore({ version: 0 });
    const real = new DatabaseSync(":memory:");
    real.exec(await response.text());
    expect({ ...real.prepare("SELECT count(*) n, (SELECT v FROM b) v FROM a").get() }).toEqual({
      n: 8000,
      v: "before",
    });
    expect(response.headers.get("quire-version")).toBe("1");
  });

  test("tables and queries come as CSV, escaped unless exact, and as JSON Lines", async () => {
    const client = clientOf(await service.create("CREATE TABLE t AS SELECT '=1' a, 9007199254740993 b"));
    const text = async (...args: Parameters<typeof client.export>) => (await client.export(...args)).text();
    expect(await text({ table: "t" })).toBe("a,b\n'=1,9007199254740993\n");
    expect(await text({ table: "t" }, { exact: true })).toBe("a,b\n=1,9007199254740993\n");
    const query = { sql: "SELECT b, ? AS b FROM t", params: ["x"] };
    expect(await text(query, { format: "jsonl" })).toBe('{"b":9007199254740993,"b_2":"x"}\n');
    expect(await text({ sql: "SELECT 1 WHERE 0" }, { format: "jsonl" })).toBe("");
    await expect(text({ table: "missing" })).rejects.toMatchObject({ status: 400 });
    await expect(text({ sql: "DELETE FROM t RETURNING a" })).rejects.toThrow("Only a SELECT");
  });

  test("rows of NULLs come back from an export, wherever they stand", async () => {
    const db = await service.create("CREATE TABLE t(a, b); INSERT INTO t VALUES (NULL, NULL), (1, 'y'), (NULL, NULL)");
    const file = await (await clientOf(db).export({ table: "t" }, { exact: true })).text();
    expect((await post(`${db}/import?table=u`, "text/csv", file)).body).toMatchObject({ rows: 3, warnings: [] });
    expect(await service.rows(db, "SELECT * FROM u")).toEqual(await service.rows(db, "SELECT * FROM t"));
  });

  test("a query that fails late breaks its response off", async () => {
    const sql = "SELECT iif(value < 50000, value, json('{')) FROM generate_series(1, 50000)";
    const client = clientOf(await service.create());
    await expect(client.export({ sql }).then((response) => response.text())).rejects.toThrow();
  });
});
