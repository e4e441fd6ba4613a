import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { scheduler } from "node:timers/promises";
import { expect, test, vi } from "vitest";
import { scratchFolders } from "../support/scratch-folder.ts";
import { launch } from "../support/server-process.ts";
import { ADMIN_KEY, Service } from "../support/service.ts";
import { needs } from "../support/tools.ts";

const newFolder = scratchFolders();

function serve(folder: string, port = "0", key = ADMIN_KEY) {
  return launch(["dist/cli/main.js", "serve", "--port", port, "--data", folder], { QUIRE_ADMIN_KEY: key });
}

/** Repeats `work` on several connections until the server dies. */
function untilKilled(work: () => Promise<void>) {
  const lane = async () => {
    for (;;) await work();
  };
  return Promise.all([1, 2, 3, 4].map(() => expect(lane()).rejects.toThrow(TypeError)));
}

test("after kill -9, a new server on the same folder and port has every acknowledged row and no half batch", async () => {
  const folder = join(newFolder(), `a "folder" with = and é`);
  let server = serve(folder);
  const service = new Service(await server.url());
  const db = await service.create("CREATE TABLE a(id INTEGER PRIMARY KEY); CREATE TABLE b(id INTEGER PRIMARY KEY)");
  const acknowledged: number[] = [];
  let next = 0;
  for (const round of [1, 2, 3]) {
    const writers = untilKilled(async () => {
      const id = next++;
      await service.rows(db, "INSERT INTO a VALUES (:id); INSERT INTO b VALUES (:id)", { id });
      acknowledged.push(id);
    });
    await vi.waitUntil(() => acknowledged.length > round * 150, 30_000);
    server.killGroup();
    await writers;
    server = serve(folder, new URL(service.url).port);
    await server.url();
    const stored = await service.rows(db, "SELECT id FROM a");
    expect(stored.flat()).toEqual(expect.arrayContaining(acknowledged));
    expect(await service.rows(db, "SELECT id FROM b")).toEqual(stored);
    expect(await service.rows(db, "PRAGMA integrity_check")).toEqual([["ok"]]);
  }
});

test("after kill -9 amid creations and deletions, the list names exactly the databases that answer", async () => {
  const folder = newFolder();
  let server = serve(folder);
  const service = new Service(await server.url());
  let count = 0;
  for (const round of [1, 2, 3]) {
    const workers = untilKilled(async () => {
      const number = count++;
      await service.call("PUT", `/db/d${number}`, { schema: "places" });
      if (number % 2) await service.call("DELETE", `/db/d${number}`);
    });
    await vi.waitUntil(() => count > round * 12, { timeout: 30_000, interval: 5 });
    server.killGroup();
    await workers;
    server = serve(folder);
    service.url = await server.url();
  }
  const answering = [];
  for (let number = 0; number < count; number++) {
    const { status } = await service.sql(`/db/d${number}`, "SELECT * FROM zip_codes");
    expect([200, 404]).toContain(status);
    if (status === 200) answering.push(`d${number}`);
  }
  const { body } = await service.call("GET", "/db?limit=1000");
  expect(body.databases.map((entry) => entry.name)).toEqual(answering.sort());
});

test.each([
  ["SIGKILL", null],
  ["SIGTERM", 0],
  ["SIGINT", 0],
] as const)("workerd ends when the command alone gets %s", async (signal, code) => {
  const server = serve(newFolder());
  const service = new Service(await server.url());
  await service.create();
  server.child.kill(signal);
  expect((await server.ended).code).toBe(code);
  await expect(service.fetch("GET", "/health")).rejects.toThrow();
});

test("a request that is under way at SIGTERM is answered, and its write is kept", async () => {
  const folder = newFolder();
  const server = serve(folder);
  const service = new Service(await server.url());
  const db = await service.create();
  const body = new TransformStream();
  const writer = body.writable.getWriter();
  const answer = service.call("POST", `${db}/sql`, body.readable);
  await writer.write(Buffer.from('{"sql": "CREATE TABLE t AS '));
  let asked = 0;
  await vi.waitUntil(async () => (await service.call("GET", db)).body.usage.requests > ++asked, 30_000);
  server.child.kill("SIGTERM");
  await scheduler.wait(100);
  await writer.write(Buffer.from('SELECT 7"}'));
  await writer.close();
  expect([(await answer).status, (await server.ended).code]).toEqual([200, 0]);
  service.url = await serve(folder).url();
  expect(await service.rows(db, "SELECT * FROM t")).toEqual([[7]]);
});

test("with QUIRE_LOG_REQUESTS, each request is one line of JSON that holds no key, query or body", async () => {
  const env = { QUIRE_ADMIN_KEY: ADMIN_KEY, QUIRE_LOG_REQUESTS: "true" };
  const server = launch(["dist/cli/main.js", "serve", "--port", "0", "--data", newFolder()], env);
  const { headers } = await new Service(await server.url()).fetch("POST", "/db/none/sql?hush", { sql: "hush" });
  expect(JSON.parse((await server.printed(/^\{.*\}$/m))[0])).toEqual({
    time: expect.any(String),
    level: "info",
    event: "request",
    requestId: headers.get("x-request-id"),
    method: "POST",
    path: "/db/none/sql",
    status: 404,
    milliseconds: expect.any(Number),
  });
});

test("Ctrl-C, which reaches the whole group, is a clean end", async () => {
  const server = serve(newFolder());
  await server.url();
  expect(await server.killGroup("SIGINT")).toEqual({ code: 0, output: expect.not.stringContaining("error") });
});

test("workerd is in the command's process group, and the key is in no argument", needs("ps"), async () => {
  const server = serve(newFolder());
  await server.url();
  const group = execFileSync("ps", ["-Aww", "-o", "pgid=,args="], { encoding: "utf8" })
    .split("\n")
    .filter((line) => Number.parseInt(line, 10) === server.child.pid)
    .join("\n");
  expect(group).toMatch(/^\s*\d+ \S+workerd serve/m);
  expect(group).not.toContain(ADMIN_KEY);
});

test("a folder or a port in use, a bad port and a file for a folder are refused", async () => {
  const folder = newFolder();
  const url = await serve(folder).url();
  const refusal = (text: string) => ({ code: 1, output: expect.stringContaining(text) });
  expect(await serve(`${folder}/.`).ended).toEqual(refusal("Another server is using"));
  expect(await serve(newFolder(), new URL(url).port).ended).toEqual(refusal("is in use"));
  expect(await serve(newFolder(), "http").ended).toEqual(refusal("A port is a number"));
  writeFileSync(join(folder, "file"), "");
  expect(await serve(join(folder, "file")).ended).toEqual(refusal("Cannot keep data in"));
  expect((await fetch(`${url}/health`)).status).toBe(200);
});

test("with no admin key, only /health answers, and the rest says why", async () => {
  const url = await serve(newFolder(), "0", "").url();
  expect((await fetch(`${url}/health`)).status).toBe(200);
  expect((await fetch(`${url}/openapi.json`)).status).toBe(503);
  for (const authorization of ["", "Bearer ", "Bearer undefined"]) {
    const response = await fetch(`${url}/db`, { headers: { authorization } });
    expect([response.status, (await response.json()).code]).toEqual([503, "no_admin_key"]);
  }
});
