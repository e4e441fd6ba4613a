// What a replica offers its app beside syncing: status, subscriptions, time limits, an owner and tables of its own.
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { scratchFolders } from "../../support/scratch-folder.ts";
import { serviceForTests } from "../../support/service.ts";
import { mint, OWN_ROWS, succeed } from "../../worker/access/callers.ts";
import { device, NOTES, openReplica, refusalCodes } from "./devices.ts";

const service = serviceForTests("worker/main.ts");
const newFolder = scratchFolders();

test("the status follows writes, syncs and failures", async () => {
  let isOnline = true;
  const network = (url: string, init: RequestInit) => (isOnline ? fetch(url, init) : Promise.reject(new Error("down")));
  const db = await service.create(NOTES);
  const replica = await device(service, db, { fetch: network });
  const heard = [];
  replica.subscribeStatus((status) => heard.push(status));
  const { lastSyncedAt } = replica.status;
  const calm = { connected: true, syncing: false, progress: null, pending: 0, lastError: null };
  expect(replica.status).toEqual({ ...calm, lastSyncedAt: expect.any(Number) });

  replica.db.exec("DELETE FROM notes WHERE id = 1");
  await setImmediate();
  expect(heard.map(({ pending }) => pending)).toEqual([0, 1]);
  isOnline = false;
  await expect(replica.sync()).rejects.toThrow("down");
  expect(replica.status).toMatchObject({
    connected: false,
    pending: 1,
    lastSyncedAt,
    lastError: { code: "no_answer" },
  });
  isOnline = true;
  await replica.sync();
  await replica.close();
  expect(heard.at(-2)).toMatchObject(calm);
  expect(heard.some(({ syncing, progress }) => syncing && progress?.done === 1)).toBe(true);
});

test("a subscribed query runs again only when a table that it reads has changed, and sees only commits", async () => {
  const db = await service.create(`${NOTES}; CREATE TABLE title(a); CREATE VIEW titles AS SELECT title FROM notes`);
  const replica = await device(service, db);
  replica.db.exec("CREATE TABLE mine(a)");
  const counts = [];
  // Each run gives another result, so each is heard.
  replica.subscribe("SELECT count(title) AS n, random() FROM titles WHERE 1 NOT IN mine", ([{ n }]) => counts.push(n));
  const after = async (work: () => unknown) => {
    await work();
    await setImmediate();
    return counts.splice(0);
  };
  const onServer = (sql: string) => () => service.rows(db, sql).then(() => replica.sync());
  expect(await after(() => {})).toEqual([2]);
  expect(await after(() => replica.db.exec("INSERT INTO title VALUES (1)"))).toEqual([]);
  expect(await after(onServer("INSERT INTO title VALUES (2)"))).toEqual([]);
  expect(await after(onServer("DELETE FROM notes WHERE id = 1"))).toEqual([1]);
  expect(await after(() => replica.db.exec("INSERT INTO mine VALUES (2); BEGIN; DELETE FROM notes"))).not.toContain(0);
  expect((await after(() => replica.db.exec("COMMIT"))).at(-1)).toBe(0);
});

describe("a request that never answers", () => {
  const never = () => new Promise<never>(() => {});

  test.each(["fetch", "token"])("times out in its %s, onError hears of it, and the next sync works", async (part) => {
    const db = await service.create(NOTES);
    const { token } = await mint(service, db, { access: "write" });
    const onError = vi.fn();
    let hangs = false;
    const replica = await device(service, db, {
      onError,
      token: () => (hangs && part === "token" ? never() : token),
      fetch: (url, init) => (hangs ? never() : fetch(url, init)),
    });
    replica.db.exec("DELETE FROM notes");
    hangs = true;
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    onTestFinished(() => void vi.useRealTimers());
    const failure = replica.sync().catch((error) => error);
    await vi.advanceTimersByTimeAsync(30_000);
    vi.useRealTimers();
    expect(await failure).toMatchObject({ code: "no_answer", message: expect.stringContaining("timed out") });
    expect(onError.mock.calls).toEqual([[await failure]]);
    hangs = false;
    expect(await replica.sync()).toEqual({ pushed: 1, refused: [] });
  });

  test("does not hold up close", async () => {
    const replica = await openReplica({ url: service.url, fetch: never });
    const failure = replica.sync().catch((error) => error);
    await setImmediate();
    await replica.close();
    expect(await failure).toMatchObject({ code: "SQLITE_MISUSE" });
  });
});

describe("a store remembers whose it is", () => {
  async function start() {
    const db = await service.create(NOTES);
    await succeed(service, "PUT", `${db}/policies/notes`, OWN_ROWS);
    const tokenOf = async (sub: string) => (await mint(service, db, { access: "write", claims: { sub } })).token;
    return { db, tokenOf, url: service.url + db, path: join(newFolder(), "replica.db") };
  }

  test("another user's token does not open it, and a renewed one does", async () => {
    const { db, tokenOf, url, path } = await start();
    const ann = await device(service, db, { path, token: await tokenOf("ann") });
    ann.db.exec("UPDATE notes SET body = 'mine'");
    await ann.close();
    for (const token of [await tokenOf("bob"), () => tokenOf("bob")]) {
      await expect(openReplica({ url, path, token })).rejects.toThrow("belongs to another user");
    }
    const offline = await openReplica({ url, path, token: () => Promise.reject(new Error("no network")) });
    expect(offline.pending).toBe(1);
    await offline.close();
    const again = await openReplica({ url, path, token: await tokenOf("ann") });
    expect(await again.sync()).toEqual({ pushed: 1, refused: [] });
    await again.close();
  });

  test("its queue is not pushed once the token has become another's", async () => {
    const { db, tokenOf } = await start();
    let token = await tokenOf("ann");
    const replica = await device(service, db, { token: () => token });
    replica.db.exec("UPDATE notes SET body = 'mine'");
    for (token of [await tokenOf("bob"), ""]) await expect(replica.sync()).rejects.toThrow("belongs to another user");
    token = await tokenOf("ann");
    expect(await replica.sync()).toEqual({ pushed: 1, refused: [] });
  });

  test("the app can name the owner itself", async () => {
    const { url, path } = await start();
    await (await openReplica({ url, path, owner: "first" })).close();
    await expect(openReplica({ url, path, owner: "second" })).rejects.toMatchObject({ code: "SQLITE_AUTH" });
  });
});

describe("the app's own tables and indexes", () => {
  const OWN = "CREATE TABLE drafts(text); CREATE INDEX by_body ON notes(body); INSERT INTO drafts VALUES ('hello')";
  const NAMES = "SELECT name FROM sqlite_schema WHERE name IN ('drafts', 'by_body') ORDER BY 1";

  test("outlast a restart, a refusal and the server's migrations, and never sync", async () => {
    const db = await service.create(NOTES);
    const path = join(newFolder(), "replica.db");
    const before = await device(service, db, { path });
    before.db.exec(OWN);
    expect(before.pending).toBe(0);
    before.db.exec("BEGIN; INSERT INTO drafts VALUES ('more'); UPDATE notes SET body = 'x' WHERE id = 1; COMMIT");
    await before.close();
    await service.rows(db, "DELETE FROM notes WHERE id = 1; ALTER TABLE notes ADD extra");
    const replica = await device(service, db, { path });
    expect([replica.refusals().length, replica.rows(NAMES).flat()]).toEqual([1, ["by_body", "drafts"]]);
    await service.rows(db, "ALTER TABLE notes DROP body");
    await replica.sync();
    expect([replica.rows(NAMES).flat(), replica.rows("SELECT * FROM drafts").flat()]).toEqual([
      ["drafts"],
      ["hello", "more"],
    ]);
    expect(await service.rows(db, NAMES)).toEqual([]);
    await replica.close();
  });

  test("a table of the same name on the server stops the pull until the app has moved its own", async () => {
    const db = await service.create(NOTES);
    const replica = await device(service, db);
    replica.db.exec(OWN);
    await service.rows(db, "CREATE TABLE Drafts(other)");
    await expect(replica.sync()).rejects.toThrow("now has an object called drafts");
    replica.db.exec("ALTER TABLE drafts RENAME TO my_drafts");
    expect([await refusalCodes(replica), replica.rows("SELECT * FROM my_drafts")]).toEqual([[], [["hello"]]]);
  });

  test("cannot get in the way of the server's rows", async () => {
    const replica = await device(service, await service.create(NOTES));
    for (const sql of [
      "CREATE UNIQUE INDEX one_each ON notes(owner)",
      "CREATE TABLE stars(note REFERENCES notes)",
      "CREATE TRIGGER later AFTER INSERT ON notes BEGIN SELECT 1; END",
      "ALTER TABLE notes ADD mine",
      "ALTER TABLE notes RENAME TO mine",
      "CREATE TABLE _cf_quire_mine(a)",
      "UPDATE _cf_quire_replica SET accepted = 9",
    ]) {
      expect(() => replica.db.exec(sql), sql).toThrow(expect.objectContaining({ code: "SQLITE_READONLY" }));
    }
    expect([replica.pending, replica.rows("SELECT * FROM notes")[0]]).toEqual([0, [1, "ann", "one", "a"]]);
  });
});
