// What a change costs the devices that it concerns, and what the others cost a writer.
import { once } from "node:events";
import { Agent, request } from "node:http";
import { text } from "node:stream/consumers";
import { Replica } from "../../client/index.ts";
import { CHANGED, protocolsFor } from "../../formats/sync/live.ts";
import { PROTOCOL, type PullAnswer } from "../../formats/sync/messages.ts";
import { query, sendJson } from "../harness/http-client.ts";
import type { Bench } from "../harness/section.ts";
import { startQuire } from "../harness/servers.ts";
import { alternate } from "../harness/statistics.ts";

const SHARED_LIST = "sharing a list of 10 rows beside many";
const LIVE_DEVICES = "a writer's rate with live devices, over its rate with none";
const ROWS_FOR_EACH = 10;

export async function sharing(bench: Bench): Promise<void> {
  if (!bench.isSelected(SHARED_LIST) && !bench.isSelected(LIVE_DEVICES)) return;
  const { url } = await startQuire(bench, "sharing");
  if (bench.isSelected(SHARED_LIST)) await bench.attempt(SHARED_LIST, () => shareList(bench, `${url}/db/lists`));
  if (bench.isSelected(LIVE_DEVICES)) await bench.attempt(LIVE_DEVICES, () => writeBesideDevices(bench, url));
}

async function tokenFor(url: string, sub: string): Promise<string> {
  return (await sendJson<{ token: string }>("POST", `${url}/tokens`, { access: "write", claims: { sub } })).token;
}

/** The bytes of the requests' and the answers' bodies, in the sync that brings the list. */
async function shareList(bench: Bench, url: string): Promise<void> {
  const { orders } = bench.sizes;
  await sendJson("PUT", url, {});
  await query(
    url,
    `CREATE TABLE members(list_id INTEGER, user_id TEXT, PRIMARY KEY (user_id, list_id));
     CREATE TABLE items(id INTEGER PRIMARY KEY, list_id INTEGER, title TEXT);
     CREATE INDEX items_list ON items(list_id);
     INSERT INTO items SELECT value, 1 + (value > ${orders}), 'item number ' || value FROM generate_series(1, ${orders + 10});
     INSERT INTO members VALUES (1, 'ann'), (2, 'bob');
     CREATE POLICY own ON members USING (user_id = auth('sub'));
     CREATE POLICY shared ON items USING (list_id IN (SELECT list_id FROM members WHERE user_id = auth('sub')))`,
  );
  let bytes = 0;
  const counting = async (target: string, init: RequestInit): Promise<Response> => {
    const response = await fetch(target, init);
    bytes += Buffer.byteLength(`${init.body}`) + (await response.clone().arrayBuffer()).byteLength;
    return response;
  };
  const replica = await Replica.open({ url, token: await tokenFor(url, "ann"), fetch: counting });
  bench.onEnd(() => replica.close());
  await replica.sync();
  await query(url, "INSERT INTO members VALUES (2, 'ann')");
  bytes = 0;
  const started = performance.now();
  await replica.sync();
  const detail = `beside ${orders} rows, in ${Math.round(performance.now() - started)} ms`;
  const held = replica.db.prepare("SELECT count(*) FROM items").pluck().get();
  if (held !== orders + 10) throw new Error(`the device holds ${held} rows in place of ${orders + 10}`);
  bench.report({ name: SHARED_LIST, value: bytes / 1000, unit: "KB", target: { below: 5 }, detail });
}

/**
 * One writer edits each user's rows in turn, so every commit makes one device pull. The database without live devices has
 * been synced once, and so keeps the same log.
 */
async function writeBesideDevices(bench: Bench, server: string): Promise<void> {
  const { tenants: users, rounds, httpSeconds } = bench.sizes;
  const [alone, watched] = [`${server}/db/alone`, `${server}/db/watched`];
  for (const url of [alone, watched]) {
    await sendJson("PUT", url, {});
    await query(
      url,
      `CREATE TABLE notes(id INTEGER PRIMARY KEY, owner TEXT, edits INTEGER); CREATE INDEX notes_owner ON notes(owner);
       INSERT INTO notes SELECT value, 'user ' || (value % ${users}), 0 FROM generate_series(1, ${users * ROWS_FOR_EACH});
       CREATE POLICY own ON notes USING (owner = auth('sub'))`,
    );
  }
  const agent = new Agent({ keepAlive: true, timeout: 2000 });
  bench.onEnd(() => agent.destroy());
  await new LiveDevice(alone, await tokenFor(alone, "user 0"), agent).pull();
  const devices: LiveDevice[] = [];
  for (let user = 0; user < users; user++) {
    devices.push(new LiveDevice(watched, await tokenFor(watched, `user ${user}`), agent));
    await devices[user].listen(bench);
  }
  let writes = 0;
  const rate = async (url: string): Promise<number> => {
    const [started, before] = [performance.now(), writes];
    while (performance.now() - started < httpSeconds * 1000) {
      const params = [1 + (writes++ % (users * ROWS_FOR_EACH))];
      await sendJson("POST", `${url}/sql`, { sql: "UPDATE notes SET edits = edits + 1 WHERE id = ?", params });
    }
    await Promise.all(devices.map(({ idle }) => idle));
    return (1000 * (writes - before)) / (performance.now() - started);
  };
  for (const url of [alone, watched]) await rate(url);
  const [none, live] = await alternate([alone, watched], rounds, rate);
  const [[made]] = await query(watched, "SELECT sum(edits) FROM notes");
  await Promise.all(devices.map(({ idle }) => idle));
  const heard = devices.reduce((sum, device) => sum + device.edits, 0);
  if (heard !== made) throw new Error(`the devices have ${heard} edits in place of ${made}`);
  const figures = { unit: "/s", values: { "no device": none, [`${users} devices`]: live } };
  bench.report({ name: LIVE_DEVICES, value: live / none, unit: "×", target: { atLeast: 0.5 }, figures });
}

/** It pulls when it is woken, as a replica does, but stores next to nothing: a phone's work is not the server's. */
class LiveDevice {
  idle: Promise<void> = Promise.resolve();
  readonly #url: string;
  readonly #token: string;
  readonly #agent: Agent;
  readonly #edits: Map<unknown, number> = new Map();
  #cursor: string | null = null;

  constructor(url: string, token: string, agent: Agent) {
    this.#url = url;
    this.#token = token;
    this.#agent = agent;
  }

  get edits(): number {
    return [...this.#edits.values()].reduce((sum, edits) => sum + edits, 0);
  }

  async listen(bench: Bench): Promise<void> {
    const socket = new WebSocket(`${this.#url.replace("http", "ws")}/sync/live`, protocolsFor(this.#token));
    bench.onEnd(() => socket.close());
    socket.addEventListener("message", ({ data }) => {
      if (data === CHANGED) this.idle = this.idle.then(() => this.pull());
    });
    await once(socket, "open");
    await this.pull();
  }

  async pull(): Promise<void> {
    const headers = { authorization: `Bearer ${this.#token}`, "content-type": "application/json" };
    const outgoing = request(`${this.#url}/sync/pull`, { method: "POST", agent: this.#agent, headers });
    const [response] = await once(
      outgoing.end(JSON.stringify({ protocol: PROTOCOL, cursor: this.#cursor })),
      "response",
    );
    const body = await text(response);
    if (response.statusCode !== 200) throw new Error(`a pull got ${response.statusCode}: ${body}`);
    const { tables, cursor }: PullAnswer = JSON.parse(body);
    for (const [id, , edits] of tables.flatMap(({ rows }) => rows)) this.#edits.set(id, edits as number);
    this.#cursor = cursor;
  }
}
