// Devices of both kinds and both protocols write at random, while messages are lost, repeated and delayed, apps are
// killed, lists are shared and withdrawn, memberships run out, tokens are renewed, subsets move, and the server is
// migrated and restored. Every transaction leaves a mark in a table without a unique key, so a repeat would show.
import { join } from "node:path";
import { expect, test } from "vitest";
import type { Replica } from "../../../client/index.ts";
import { MemoryStore } from "../../../engine/store/memory-store.ts";
import { Random } from "../../support/random.ts";
import { scratchFolders } from "../../support/scratch-folder.ts";
import { ADMIN_KEY, serviceForTests } from "../../support/service.ts";
import { callerWith, mint, OWN_ROWS, succeed } from "../../worker/access/callers.ts";
import { type Kind, openReplica } from "./devices.ts";

const service = serviceForTests("test/worker/limits/clocked-worker.ts");
const newFolder = scratchFolders();
const STEPS = 350;
const SEEDS = Array.from({ length: Number(process.env.QUIRE_SYNC_SEEDS ?? 4) }, (_none, at) => at + 1);
const STAMPS = 60;
const SCHEMA = `
  CREATE TABLE items(id INTEGER PRIMARY KEY, owner TEXT, code INTEGER UNIQUE, value0);
  CREATE TABLE parts(id TEXT PRIMARY KEY, item REFERENCES items ON DELETE CASCADE);
  CREATE TABLE members(list INTEGER, user TEXT, until INTEGER, PRIMARY KEY (list, user));
  CREATE TABLE entries(id TEXT PRIMARY KEY, list INTEGER, place INTEGER UNIQUE, caption, photo);
  INSERT INTO entries SELECT 'e' || value, value % 4, value, '', randomblob(value % 2 * 900) FROM generate_series(1, 12);
  CREATE TABLE tallies(id INTEGER PRIMARY KEY, n);
  CREATE TABLE stamps(id INTEGER PRIMARY KEY, mark);
  WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < ${STAMPS}) INSERT INTO stamps SELECT i, 0 FROM n;
  CREATE TABLE marks(mark);
  CREATE TRIGGER marking AFTER UPDATE ON stamps BEGIN INSERT INTO marks VALUES (new.mark); END`;
const SHARED = "list IN (SELECT list FROM members WHERE user = auth('sub') AND until > unixepoch())";
const NEW_IN_PROTOCOL_2 = new Set(["adds", "isGuarded", "isReplaced", "merge", "merges"]);

interface Device {
  readonly kind: Kind;
  readonly protocol: 1 | 2;
  /** Undefined for the admin key. */
  readonly user?: string;
  readonly hasSubsets?: boolean;
  token: string;
  path: string;
  replica: Replica;
  subsets: Record<string, { where: string }>;
}

const DEVICES: Pick<Device, "kind" | "protocol" | "user" | "hasSubsets">[] = [
  { kind: "engine", protocol: 2 },
  { kind: "native", protocol: 2 },
  { kind: "engine", protocol: 2, user: "bob", hasSubsets: true },
  { kind: "native", protocol: 2, user: "ann", hasSubsets: true },
  { kind: "engine", protocol: 1, user: "ann" },
];

/** Sends a request as release 0.1.0 would have. The recorded messages in test/worker/stored pin that release's bytes. */
async function inProtocol1(url: string, init: RequestInit) {
  const request = JSON.parse(init.body as string, (name, value) => (NEW_IN_PROTOCOL_2.has(name) ? undefined : value));
  const response = await fetch(url, { ...init, body: JSON.stringify({ ...request, protocol: 1 }) });
  const answer = await response.json();
  expect([answer.protocol, JSON.stringify(answer).includes('"edits"')]).toEqual([1, false]);
  return Response.json({ ...answer, protocol: 2 });
}

class Simulation {
  readonly devices: Device[] = [];
  readonly written: number[] = [];
  /** By a transaction's mark, the counter that it changed and by how much. */
  readonly counted = new Map<number, [id: number, amount: number]>();
  /** Marks that were applied and then taken back by a restore. */
  readonly restoredAway: number[] = [];
  readonly versions: number[] = [];
  readonly delayed: (() => Promise<Response>)[] = [];
  readonly random: Random;
  readonly db: string;
  isCalm = true;
  serial = 0;

  constructor(seed: number, db: string) {
    this.random = new Random(seed);
    this.db = db;
  }

  async add(terms: (typeof DEVICES)[number]) {
    const device = { ...terms, token: ADMIN_KEY, path: join(newFolder(), "replica.db"), subsets: {} } as Device;
    await this.renew(device);
    await this.launch(device);
    await device.replica.sync();
    this.devices.push(device);
  }

  async renew(device: Device) {
    const terms = { access: "write", claims: { sub: device.user, session: ++this.serial } };
    if (device.user) device.token = (await mint(service, this.db, terms)).token as string;
  }

  async share() {
    const { random } = this;
    const [list, user] = [random.int(0, 3), random.pick(["ann", "bob"])];
    const sql = random.chance(0.75)
      ? `REPLACE INTO members VALUES (${list}, '${user}', unixepoch() + ${random.pick([20, 60, 10_000])})`
      : `DELETE FROM members WHERE list = ${list} AND user = '${user}'`;
    await service.rows(this.db, sql);
  }

  async launch(device: Device) {
    const { random } = this;
    const { kind, path, subsets, replica: old } = device;
    const token = () => device.token;
    const network = async (url: string, init: RequestInit) => {
      const send = () => (device.protocol === 1 ? inProtocol1 : fetch)(url, { ...init, signal: null });
      if (this.isCalm) return send();
      if (random.chance(0.15)) this.delayed.push(send);
      if (random.chance(0.1)) throw new Error("request lost");
      const response = await send();
      if (random.chance(0.25)) this.write(device);
      if (random.chance(0.15)) throw new Error("answer lost");
      return response;
    };
    // The old replica is left as a killed app would leave it.
    const storage = kind === "native" ? { path } : { store: new MemoryStore(old?.db.serialize()) };
    const options = { url: service.url + this.db, token, retries: 0, fetch: network, counters: { tallies: ["n"] } };
    device.replica = await openReplica({ ...options, ...storage, kind, subsets });
  }

  write({ replica: { db }, protocol }: Device) {
    const { random } = this;
    const mark = ++this.serial;
    const columns = db.prepare("SELECT name FROM pragma_table_info('items') WHERE cid > 2").pluck().all();
    const [id, code, owner] = [random.int(1, 8), random.int(1, 20), random.pick(["'ann'", "'ann'", "'bob'"])];
    const statements = [
      `INSERT INTO items(owner, code) VALUES (${owner}, ${code})`,
      `UPDATE items SET ${random.pick(columns)} = ${mark} WHERE id % 3 = ${id % 3}`,
      `UPDATE items SET owner = ${owner}, code = ${code} WHERE id = ${id}`,
      `DELETE FROM items WHERE id = ${id}`,
      `INSERT INTO parts SELECT '${mark}', id FROM items WHERE id = ${id}`,
      `INSERT INTO members VALUES (${id % 4}, ${owner}, 1 << 40)`,
      `DELETE FROM members WHERE list = ${id % 4} AND user = ${owner}`,
      `INSERT INTO entries VALUES ('${mark}', ${id % 4}, ${code}, '', zeroblob(900))`,
      `UPDATE entries SET caption = ${mark} WHERE id = 'e${id}'`,
      `UPDATE entries SET list = ${code % 4}, place = ${code} WHERE id = 'e${id}'`,
      `DELETE FROM entries WHERE place = ${code + 8}`,
      ...(protocol === 1 ? [] : [`INSERT OR REPLACE INTO items(id, owner, code) VALUES (${id}, ${owner}, ${code})`]),
    ];
    // Protocol 1 has no counters. New ones keep appearing, so that devices meet in their first upserts.
    const [tally, amount] = [random.int(0, 1 + (mark >> 4)), protocol === 1 ? 0 : random.int(-9, 9)];
    const count = `INSERT INTO tallies VALUES (${tally}, ${amount}) ON CONFLICT DO UPDATE SET n = n + excluded.n`;
    const stamp = `UPDATE stamps SET mark = ${mark} WHERE id = ${mark % STAMPS}`;
    const script = [random.pick(statements), random.chance(0.3) && random.pick(statements), amount && count, stamp];
    try {
      db.transaction(() => db.exec(script.filter(Boolean).join("; ")))();
      this.written.push(mark);
      this.counted.set(mark, [tally, amount]);
    } catch (error) {
      if (!error.code?.startsWith("SQLITE_CONSTRAINT")) throw error;
    }
  }

  moveSubsets(device: Device) {
    const { random } = this;
    const n = random.int(0, 3);
    const entries = random.pick([`list <> ${n}`, `place % 4 >= ${n}`, "list IN (SELECT list FROM members)"]);
    const choices = { entries, tallies: `id % 4 <> ${n}`, items: "code < 15" };
    const chosen = Object.entries(choices).filter(() => device.hasSubsets && random.chance(0.7));
    device.subsets = Object.fromEntries(chosen.map(([table, where]) => [table, { where }]));
    device.replica.setSubsets(device.subsets);
  }

  async migrate() {
    const columns = (await service.rows(this.db, "SELECT name FROM pragma_table_info('items') WHERE cid > 2")).flat();
    const [old, fresh] = [this.random.pick(columns), `value${++this.serial}`];
    const sql = this.random.pick([
      `ALTER TABLE items RENAME ${old} TO ${fresh}`,
      `ALTER TABLE items ADD ${fresh} DEFAULT 1`,
      `ALTER TABLE items ADD ${fresh}; ALTER TABLE items DROP ${old}`,
      `CREATE TABLE next(id INTEGER PRIMARY KEY, owner TEXT, code INTEGER UNIQUE, ${fresh});
       INSERT INTO next SELECT id, owner, code, ${old} FROM items; DROP TABLE items; ALTER TABLE next RENAME TO items`,
    ]);
    await succeed(service, "POST", `${this.db}/migrations`, { migrations: [{ name: fresh, sql }] });
  }

  async marks(): Promise<number[]> {
    return (await service.rows(this.db, "SELECT mark FROM marks")).flat();
  }

  /** Goes back to a version since the last restore, so that no mark returns. */
  async restore() {
    const before = await this.marks();
    await succeed(service, "POST", `${this.db}/restore`, { version: this.random.pick(this.versions.splice(0)) });
    this.restoredAway.push(...before.slice((await this.marks()).length));
  }

  async step() {
    const device = this.random.pick(this.devices);
    const roll = this.random.int(1, 120);
    if (roll <= 42) this.write(device);
    else if (roll <= 77) await device.replica.sync().catch((error) => expect(`${error}`).toMatch(/No answer.* lost$/));
    else if (roll <= 83) await (await this.delayed.shift()?.())?.text();
    else if (roll <= 88) await this.launch(device);
    else if (roll <= 94) this.moveSubsets(device);
    else if (roll <= 97) await this.migrate();
    else if (roll <= 99) this.versions.push((await succeed(service, "GET", this.db)).version);
    else if (roll <= 100) await (this.versions.length > 0 && this.restore());
    else if (roll <= 112) await this.share();
    else if (roll <= 117) await succeed(service, "POST", `${this.db}/app/pass/15000`);
    else await this.renew(device);
  }
}

test.each(SEEDS)(
  "devices converge, counters add up, and each transaction is applied once or handed back: seed %i",
  async (seed) => {
    const db = await service.create(SCHEMA);
    await succeed(service, "PUT", `${db}/policies/items`, OWN_ROWS);
    await succeed(service, "PUT", `${db}/policies/entries`, { using: SHARED });
    await succeed(service, "PUT", `${db}/policies/members`, { using: "user = auth('sub')" });
    const simulation = new Simulation(seed, db);
    const { devices, written, counted, restoredAway } = simulation;
    for (const terms of DEVICES) await simulation.add(terms);
    simulation.isCalm = false;
    for (let step = 0; step < STEPS; step++) await simulation.step();
    simulation.isCalm = true;
    for (const { replica } of [...devices, ...devices]) await replica.sync();
    for (const send of simulation.delayed) await (await send()).text();

    for (const { replica, token, subsets } of devices) {
      expect([replica.pending, replica.db.pragma("integrity_check", { simple: true })]).toEqual([0, "ok"]);
      for (const table of ["items", "parts", "members", "entries", "tallies", "stamps", "marks"]) {
        const query = `SELECT ${table === "entries" ? "id, list, place, caption, hex(photo)" : "*"} FROM ${table}`;
        const order = table === "members" ? "ORDER BY 1, 2" : "ORDER BY 1";
        const expected = await callerWith(service, db, token).query(
          `${query} WHERE ${subsets[table]?.where ?? 1} ${order}`,
        );
        expect(replica.db.prepare(`${query} ${order}`).raw().all(), table).toEqual(expected);
      }
    }
    const kept = await simulation.marks();
    const sums = new Map<number, number>();
    for (const [id, amount] of kept.map((mark) => counted.get(mark)))
      if (amount) sums.set(id, (sums.get(id) ?? 0) + amount);
    expect(new Map(await service.rows(db, "SELECT id, n FROM tallies"))).toEqual(sums);
    const refused = devices
      .flatMap(({ replica }) => replica.refusals())
      .map(({ changes }) => changes.at(-1)?.values.mark);
    expect([...kept, ...restoredAway, ...refused].sort()).toEqual(written.sort());
    expect(Math.min(sums.size, refused.length)).toBeGreaterThan(2);
  },
);
