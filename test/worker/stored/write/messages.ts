// Records what a release's replicas and server say to each other. The server is stopped on the way and its data folder
// is kept, so a test can put another server in its place from there on, as an upgrade does.
import { once } from "node:events";
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { ReplicaOptions } from "../../../../client/index.ts";
import { ADMIN_KEY, type Exchange, type SyncManifest } from "../contents.ts";
import type { Checkout } from "./checkout.ts";

const SCHEMA = `
  CREATE TABLE memos(id INTEGER PRIMARY KEY, owner TEXT, title TEXT UNIQUE, likes INTEGER DEFAULT 0);
  INSERT INTO memos VALUES (1, 'ann', 'milk', 0), (2, 'bob', 'tea', 0), (3, 'ann', 'eggs', 0), (4, 'ann', 'rice', 0);
  CREATE TABLE kinds(a TEXT, b INTEGER, value, PRIMARY KEY (a, b)) WITHOUT ROWID;
  INSERT INTO kinds VALUES ('é😀', 1, 9007199254740993), ('real', 2, 2.0), ('blob', 3, x'00ff'), ('null', 4, NULL);
  CREATE TABLE loose(word); INSERT INTO loose VALUES ('one'), ('two');
  CREATE TABLE audit(id INTEGER PRIMARY KEY AUTOINCREMENT, word);
  CREATE TRIGGER audited AFTER INSERT ON loose BEGIN INSERT INTO audit(word) VALUES (new.word); END;
  CREATE INDEX by_word ON loose(word);
  CREATE VIEW words AS SELECT word FROM loose;
  CREATE TABLE many(id INTEGER PRIMARY KEY); INSERT INTO many SELECT value FROM generate_series(1, 4100)`;
const DB = "/db/phones";

/** Sends each request to the server that runs now. */
class Recorder {
  url = "";
  /** Set to lose the answer to the next request that it matches. */
  loses: ((request: Record<string, unknown>, answer: Record<string, unknown>) => boolean) | undefined;
  readonly exchanges: Exchange[] = [];
  #topic: string | undefined;

  readonly fetch = async (url: string, init: RequestInit) => {
    const { pathname: path } = new URL(url);
    const response = await fetch(this.url + path, init);
    const [body, answer] = [`${init.body ?? ""}`, await response.clone().json()];
    const request = {
      method: init.method as string,
      path,
      headers: Object.fromEntries(new Headers(init.headers)),
      body,
    };
    if (this.#topic) this.exchanges.push({ topic: this.#topic, request, status: response.status, answer });
    if (!this.loses?.(JSON.parse(body), answer)) return response;
    this.loses = undefined;
    throw new Error("lost");
  };

  /** Nothing is recorded before the first call. */
  about(topic: string) {
    this.#topic = topic;
  }
}

export async function writeMessages({ client, fileStore, live, serving }: Checkout, folder: string) {
  const recorder = new Recorder();
  const running = join(folder, "running");
  const options = (token: string) => ({ url: recorder.url + DB, token, retries: 0, fetch: recorder.fetch });
  const open = (token: string, more: Partial<ReplicaOptions> = {}) =>
    client.Replica.open({ ...options(token), ...more });
  const ignore = () => undefined;

  const { admin, tokens, ann, bob, halfway, beforeRename } = await serving(running, async (url) => {
    recorder.url = url;
    const admin = new client.DatabaseClient(options(ADMIN_KEY));
    await admin.create();
    await admin.sql(SCHEMA);
    await admin.setPolicy("memos", { using: "owner = auth('sub')" });
    const tokens = {
      ann: (await admin.createToken({ access: "write", claims: { sub: "ann" } })).token,
      reader: (await admin.createToken({ access: "read", tables: ["loose"] })).token,
      revoked: await admin.createToken({ access: "write" }),
    };
    await admin.revokeToken(tokens.revoked.id);
    const ann = await open(tokens.ann);
    const bob = await open(ADMIN_KEY, { onConflict: ({ base, local, remote }) => +local + +remote - +base });
    await ann.sync();
    const { version: beforeRename } = await admin.facts();
    await admin.sql("ALTER TABLE memos RENAME TO notes; ALTER TABLE loose RENAME word TO term");

    // The file's queue has a refusal, a write that the server has applied but not yet shown, and two never sent.
    const stored = await open(tokens.ann, { store: fileStore(join(folder, "replica.sqlite")) });
    await stored.sync();
    stored.db.exec("INSERT INTO notes VALUES (10, 'ann', 'tea', 0)");
    await stored.sync();
    stored.db.exec("INSERT INTO kinds VALUES ('applied', 5, 1.5)");
    recorder.loses = (request) => "cursor" in request;
    await stored.sync().catch(ignore);
    stored.db.exec("UPDATE notes SET title = 'brown rice' WHERE id = 4");
    stored.db.exec("INSERT INTO loose VALUES ('queued')");
    await stored.close();

    await bob.sync();
    ann.db.exec("UPDATE memos SET likes = likes + 1 WHERE id = 1");
    recorder.loses = (request) => "device" in request;
    await ann.sync().catch(ignore);
    const firstPage = await admin.request("POST", "/sync/pull", { json: { protocol: 1, cursor: null } });
    return { admin, tokens, ann, bob, halfway: (await firstPage.json()).cursor, beforeRename };
  });
  cpSync(join(running, "data/objects"), join(folder, "data/objects"), { recursive: true });
  const writtenAt = Date.now();

  const socket = await serving(running, async (url) => {
    recorder.url = url;
    const post = (route: string, json: object) => admin.request("POST", `/sync/${route}`, { json });

    recorder.about("a push whose answer was lost before the upgrade, and a pull across two renames");
    await ann.sync();

    recorder.about("the rest of a paged pull that began before the upgrade");
    for (let page = { cursor: halfway, more: true }; page.more; ) {
      page = await (await post("pull", { protocol: 1, cursor: page.cursor })).json();
    }

    recorder.about("first pulls, in pages and with a list of tables");
    const [fresh, reader] = [await open(tokens.ann), await open(tokens.reader)];
    for (const replica of [fresh, reader]) await replica.sync();

    recorder.about("an incremental pull with changed, removed and hidden rows, and an idle one");
    await admin.sql(`UPDATE notes SET title = 'green tea' WHERE id = 2; UPDATE notes SET owner = 'bob' WHERE id = 3;
      DELETE FROM many WHERE id = 7; UPDATE kinds SET value = -1e999 WHERE a = 'null'`);
    await ann.sync();
    await ann.sync();

    recorder.about("pushes of every kind of change and value, with a trigger's preview");
    ann.db.exec(`INSERT INTO notes(owner, title) VALUES ('ann', 'jam');
      INSERT INTO kinds VALUES ('big', 6, -9007199254740993), ('bytes', 7, x'0102'), ('whole', 8, 3.0);
      UPDATE loose SET term = 'uno' WHERE term = 'one'; DELETE FROM loose WHERE term = 'two';
      INSERT INTO loose VALUES ('three'); DELETE FROM many WHERE id = 8`);
    await ann.sync();

    recorder.about("a conflict that the app's rule settles, and a preview that does not come true");
    bob.db.exec("UPDATE notes SET likes = likes + 5 WHERE id = 1; INSERT INTO loose(rowid, term) VALUES (50, 'fifty')");
    await bob.sync();

    recorder.about("refusals for a constraint, a policy, a missing row and a token that only reads");
    fresh.db.exec(`INSERT INTO notes VALUES (20, 'ann', 'green tea', 0); INSERT INTO notes VALUES (21, 'bob', 'gift', 0);
      UPDATE notes SET likes = 9 WHERE id = 3`);
    reader.db.exec("DELETE FROM loose");
    for (const replica of [fresh, reader]) await replica.sync();

    recorder.about("queued writes that meet a migration");
    ann.db.exec("UPDATE notes SET title = 'oat milk' WHERE id = 1; UPDATE notes SET likes = 7 WHERE id = 1");
    ann.db.exec("DELETE FROM many WHERE id = 9");
    await admin.sql("ALTER TABLE notes RENAME title TO name; ALTER TABLE notes DROP likes; DROP TABLE many");
    await ann.sync();

    recorder.about("errors: a revoked token, and a message of the wrong shape");
    await (await open(tokens.revoked.token)).sync().catch(ignore);
    await post("push", { protocol: 1, device: "no transactions" }).catch(ignore);

    recorder.about("the rows that the pushes have left");
    for (const table of ["notes", "kinds", "loose", "audit"]) await admin.sql(`SELECT * FROM ${table}`);

    const [path, offered] = [`${DB}/sync/live`, live.protocolsFor(tokens.ann)];
    const webSocket = new WebSocket(url.replace("http", "ws") + path, offered);
    const nextMessage = async () => (await once(webSocket, "message"))[0].data;
    await once(webSocket, "open");
    webSocket.send(live.PING);
    const pong = await nextMessage();
    const heard = nextMessage();
    await fetch(`${url}${DB}/sql`, { ...recorder.exchanges[0].request, body: '{"sql":"DELETE FROM loose"}' });
    const changed = await heard;
    webSocket.close();
    return { path, offered, accepted: webSocket.protocol, ping: live.PING, pong, changed };
  });

  const manifest: SyncManifest = { writtenAt, token: tokens.ann, beforeRename, exchanges: recorder.exchanges, socket };
  writeFileSync(join(folder, "manifest.json"), JSON.stringify(manifest));
  return ["manifest.json", "replica.sqlite", "data/objects"];
}
