import { once } from "node:events";
import { expect, onTestFinished, test } from "vitest";
import { protocolsFor } from "../../../formats/sync/live.ts";
import { serviceForTests } from "../../support/service.ts";
import { mint, OWN_ROWS, succeed } from "../../worker/access/callers.ts";
import { cableTo } from "./cable.ts";
import { device, NOTES } from "./devices.ts";

const service = serviceForTests("worker/main.ts");
const PATIENCE = { timeout: 20_000 };

async function watching(db: string, options = {}) {
  const replica = await device(service, db, options);
  const results: string[] = [];
  const errors: unknown[] = [];
  replica.subscribe<{ title: string }>("SELECT title FROM notes ORDER BY id", (rows) => {
    results.push(rows.map(({ title }) => title).join());
  });
  replica.live({ WebSocket, onError: (error) => errors.push(error) });
  onTestFinished(() => replica.close());
  const shows = (titles: string) => expect.poll(() => results.at(-1), PATIENCE).toBe(titles);
  return { replica, results, errors, shows };
}

test("a write, a new policy and a restore reach a subscriber, who hears only of different results", async () => {
  const db = await service.create(NOTES);
  const { version } = await succeed(service, "GET", db);
  const writer = await watching(db);
  const ann = await watching(db, await mint(service, db, { access: "read", claims: { sub: "ann" } }));
  writer.replica.db.exec("UPDATE notes SET body = 'unseen'");
  await expect.poll(() => ann.replica.rows("SELECT DISTINCT body FROM notes"), PATIENCE).toEqual([["unseen"]]);
  writer.replica.db.exec("UPDATE notes SET title = 'new' WHERE id = 1");
  await ann.shows("new,two");
  await succeed(service, "PUT", `${db}/policies/notes`, OWN_ROWS);
  await ann.shows("new");
  await succeed(service, "POST", `${db}/restore`, { version });
  await ann.shows("one");
  expect([ann.results, ann.errors]).toEqual([["one,two", "new,two", "new", "one"], []]);
});

test("a device that loses its network catches up by itself, and goes on listening", async () => {
  const db = await service.create(NOTES);
  const cable = await cableTo(service.url);
  const { replica, errors, shows } = await watching(db, { url: cable.url + db });
  cable.plug(false);
  replica.db.exec("UPDATE notes SET title = 'offline' WHERE id = 1");
  await service.rows(db, "UPDATE notes SET title = 'missed' WHERE id = 2");
  await expect.poll(() => errors.length, PATIENCE).toBeGreaterThan(0);
  cable.plug(true);
  await shows("offline,missed");
  await service.rows(db, "DELETE FROM notes WHERE title = 'offline'");
  await shows("missed");
});

test("the socket needs a token, answers a ping, and closes with its database", async () => {
  const db = await service.create(NOTES);
  const open = (token?: string) =>
    new WebSocket(`${service.url.replace("http", "ws")}${db}/sync/live`, protocolsFor(token));
  for (const token of [undefined, "wrong"]) {
    const refused = open(token);
    expect(await new Promise((resolve) => Object.assign(refused, { onopen: resolve, onerror: resolve }))).toMatchObject(
      {
        type: "error",
      },
    );
  }
  const socket = open((await mint(service, db, { access: "read" })).token);
  await once(socket, "open");
  socket.send("ping");
  expect((await once(socket, "message"))[0].data).toBe("pong");
  const closing = once(socket, "close");
  await succeed(service, "DELETE", db);
  expect((await closing)[0].code).toBe(1000);
});
