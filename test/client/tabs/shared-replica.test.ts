import type { BrowserContext, Page } from "playwright-core";
import { expect, test } from "vitest";
import { ADMIN_KEY, serviceForTests } from "../../support/service.ts";
import { needs } from "../../support/tools.ts";
import { mint } from "../../worker/access/callers.ts";
import { devicesForTests, PATIENCE } from "./devices.ts";
import { siteForTests } from "./site.ts";

const service = serviceForTests();
const site = siteForTests();
const newDevice = devicesForTests();
const CHROMIUM = needs("chromium");
const SCHEMA = `
  CREATE TABLE stock(id INTEGER PRIMARY KEY, n INTEGER);
  INSERT INTO stock VALUES (1, 0), (2, 0);
  CREATE TABLE log(id TEXT PRIMARY KEY DEFAULT (hex(randomblob(8))), note)`;

const opening = (db: string, options = {}) =>
  `open(${JSON.stringify({ url: service.url + db, token: ADMIN_KEY, counters: { stock: ["n"] }, ...options })})`;

async function newTab(device: BrowserContext, ...scripts: string[]) {
  const tab = await device.newPage();
  await tab.goto(site.url);
  for (const script of scripts) await tab.evaluate(script);
  return tab;
}

const eventually = (tab: Page, script: string) => expect.poll(() => tab.evaluate(script), PATIENCE);
const WATCH = `globalThis.seen = []; void replica.subscribe("SELECT sum(n) AS n FROM stock", ([{ n }]) => seen.push(n))`;

test("writes whose answers were lost with their owner get those answers, and do not run again", CHROMIUM, async () => {
  const [db, device] = [await service.create(SCHEMA), await newDevice()];
  const owner = await newTab(device, opening(db, { script: "/worker.js?mute" }), "replica.sync()");
  const other = await newTab(device, opening(db), WATCH);
  await other.evaluate(`globalThis.answers = Promise.all([
    failureOf(replica.sql("INSERT INTO stock VALUES (2, 100 + mute())")),
    replica.sql("DELETE FROM stock WHERE id = 2"),
    replica.sql("UPDATE stock SET n = n + ? RETURNING n, x'01ff' AS bytes, 1 << 60 AS big", [1]),
  ]); 0`);
  await eventually(other, "seen").toEqual([0, 1]);
  await owner.close();
  expect(await other.evaluate("answers")).toEqual([
    "SqlError SQLITE_CONSTRAINT_PRIMARYKEY UNIQUE constraint failed: stock.id",
    { rows: [], changes: 1 },
    { rows: [{ n: 1, bytes: Uint8Array.of(1, 255), big: 1n << 60n }], changes: 1 },
  ]);
  expect(await other.evaluate("replica.sync()")).toEqual({ pushed: 2, refused: [] });
  expect(await service.rows(db, "SELECT * FROM stock")).toEqual([[1, 1]]);
  expect(await other.evaluate("seen")).toEqual([0, 1]);
});

test("a stream of writes lands once and in order while one owner crashes and the next closes", CHROMIUM, async () => {
  const [db, device] = [await service.create(SCHEMA), await newDevice()];
  const owners = [await newTab(device, opening(db), "replica.sync()"), await newTab(device, opening(db))];
  const writer = await newTab(device, opening(db), "void replica.live()");
  await writer.evaluate(`globalThis.done = 0; globalThis.sent = 0;
    const write = async () => {
      while (!globalThis.isOver) {
        const log = { sql: "INSERT INTO log(note) SELECT n - ? FROM stock WHERE id = 1", params: [sent++] };
        await replica.batch([log, { sql: "UPDATE stock SET n = n + 1 WHERE id = 1" }]);
        done++;
      }
    };
    globalThis.writing = Promise.all([write(), write(), write()]); 0`);
  const makesProgress = async () =>
    eventually(writer, "done").toBeGreaterThan(Number(await writer.evaluate("done")) + 5);
  await makesProgress();
  const crash = owners[0].waitForEvent("crash");
  (await device.newCDPSession(owners[0])).send("Page.crash").catch(() => {});
  await crash;
  await makesProgress();
  await owners[1].close();
  await makesProgress();
  const sent = await writer.evaluate("globalThis.isOver = true; writing.then(() => sent)");
  await eventually(writer, "replica.pending").toBe(0);
  const totals = "SELECT sum(n), (SELECT count(*) FROM log), (SELECT count(*) FROM log WHERE note = 0) FROM stock";
  await expect.poll(() => service.rows(db, totals), PATIENCE).toEqual([[sent, sent, sent]]);
});

test("an owner that is frozen steps down, and subsets and live mode carry over", CHROMIUM, async () => {
  const [db, device] = [await service.create(SCHEMA), await newDevice()];
  const owner = await newTab(device, opening(db, { subsets: { stock: { where: "id = ?", params: [1] } } }));
  const other = await newTab(device, opening(db), WATCH, "void replica.live()");
  await eventually(other, "seen").toEqual([0]);
  await owner.evaluate('document.dispatchEvent(new Event("freeze"))');
  await expect.poll(() => owner.workers().length, PATIENCE).toBe(0);
  await service.rows(db, "UPDATE stock SET n = id * 10");
  await eventually(other, "seen").toEqual([0, 10]);
  await owner.evaluate('document.dispatchEvent(new Event("resume"))');
  await other.evaluate('replica.sql("UPDATE stock SET n = n + 1"); replica.close()');
  expect(await owner.evaluate('replica.sql("SELECT n FROM stock")')).toEqual({ rows: [{ n: 11 }], changes: 0 });
  expect(await other.evaluate('failureOf(replica.sql("SELECT 1"))')).toMatch(/SQLITE_MISUSE .* not open/);
});

test("an owner whose token has stopped working goes on with that of another tab", CHROMIUM, async () => {
  const [db, device] = [await service.create(SCHEMA), await newDevice()];
  const stale = await newTab(device, opening(db, { token: "expired" }));
  expect(await stale.evaluate("replica.sync().catch(({ status }) => status)")).toBe(401);
  await newTab(device, opening(db), "void replica.live()");
  await stale.evaluate(WATCH);
  await eventually(stale, "seen").toEqual([0]);
  await service.rows(db, "UPDATE stock SET n = 1");
  await eventually(stale, "seen").toEqual([0, 2]);
});

test("a tab is refused another user's rows, and hears of mistakes and refusals", CHROMIUM, async () => {
  const [db, device] = [await service.create(`${SCHEMA}; CREATE POLICY few ON stock USING (n < 5)`), await newDevice()];
  const tokenOf = async (sub: string) => (await mint(service, db, { access: "write", claims: { sub } })).token;
  const ann = await newTab(device, opening(db, { token: await tokenOf("ann") }), "replica.sync()");
  const other = await newTab(device);
  const failure = (tab: Page, script: string) => tab.evaluate(`failureOf(${script})`);
  expect(await failure(other, opening(db, { token: await tokenOf("bob") }))).toMatch(/SQLITE_AUTH .* another user/);
  expect(await failure(other, opening("/db/other"))).toMatch(/another tab has this name open/);
  expect(await failure(other, opening(db, { name: "new", script: "/none.js" }))).toMatch(/script did not load/);
  expect(await failure(other, opening(db, { onConflict: null }))).toMatch(/give it to serveReplica/);

  const halves = '[{ sql: "UPDATE stock SET n = 1" }, { sql: "/* now */ commit" }]';
  expect(await failure(ann, `replica.batch(${halves})`)).toMatch(/use batch\(\) in place of COMMIT/);
  expect(await failure(ann, 'replica.sql("SELECT ?", [() => 1])')).toMatch(/no SQL value/);
  expect(await failure(ann, 'replica.sql("SELECT ?", "a")')).toMatch(/TypeError .* must be an array/);
  await ann.evaluate('replica.sql("UPDATE stock SET n = 9")');
  expect(await ann.evaluate("replica.sync()")).toMatchObject({ pushed: 0, refused: [{ code: "SQLITE_AUTH" }] });
  await ann.evaluate("replica.refusals().then(([{ id }]) => replica.dismiss(id))");
  expect(await ann.evaluate("replica.refusals()")).toEqual([]);
  await service.call("DELETE", db);
  expect(await failure(ann, "replica.sync()")).toMatch(/^RequestError \w+/);
  await eventually(ann, "replica.status.lastError?.name").toBe("RequestError");
});
