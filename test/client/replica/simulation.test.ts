// Devices write at random while messages are lost, repeated and delayed, apps are killed, and the server is migrated
// and restored. Every transaction leaves a mark in a table without a unique key, so a repeat would show.
// Meanwhile lists are shared and withdrawn, memberships run out, tokens are renewed and devices change their subsets.
import { expect, test } from "vitest";
import { Replica } from "../../../client/index.ts";
import { SqlError } from "../../../engine/index.ts";
import { MemoryStore } from "../../../engine/store/memory-store.ts";
import { Random } from "../../support/random.ts";
import { ADMIN_KEY, serviceForTests } from "../../support/service.ts";
import { callerWith, mint, OWN_ROWS, succeed } from "../../worker/access/callers.ts";

const service = serviceForTests("test/worker/limits/clocked-worker.ts");
const STEPS = 330;
const SCHEMA = `
  CREATE TABLE items(id INTEGER PRIMARY KEY, owner TEXT, code INTEGER UNIQUE, value0);
  CREATE TABLE parts(id TEXT PRIMARY KEY, item REFERENCES items ON DELETE CASCADE);
  CREATE TABLE latest(id INTEGER PRIMARY KEY, mark); INSERT INTO latest VALUES (1, 0);
  CREATE TABLE marks(mark);
  CREATE TABLE members(list INTEGER, user TEXT, until INTEGER, PRIMARY KEY (list, user));
  CREATE TABLE entries(id TEXT PRIMARY KEY, list INTEGER, place INTEGER UNIQUE, caption, photo);
  INSERT INTO entries SELECT 'e' || value, value % 4, value, '', randomblob(value % 2 * 900) FROM generate_series(1, 12);
  CREATE TRIGGER marking AFTER UPDATE ON latest BEGIN INSERT INTO marks VALUES (new.mark); END`;
const SHARED = "list IN (SELECT list FROM members WHERE user = auth('sub') AND until > unixepoch())";

interface Device {
  replica: Replica;
  token: string;
  readonly user: string | undefined;
  /** The condition of its subset of `entries`. */
  subset: string | undefined;
}

const subsetsOf = ({ subset }: Device) => (subset ? { entries: { where: subset } } : {});

class Simulation {
  readonly devices: Device[] = [];
  readonly written: number[] = [];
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

  async add(user?: string) {
    const device = { user, token: ADMIN_KEY } as Device;
    await this.renew(device);
    await this.launch(device, undefined);
    await device.replica.sync();
    this.devices.push(device);
  }

  async launch(device: Device, file: Uint8Array | undefined) {
    const { random } = this;
    const network = async (url: string, init: RequestInit) => {
      const send = () => fetch(url, { ...init, signal: null });
      if (this.isCalm) return send();
      if (random.chance(0.15)) this.delayed.push(send);
      if (random.chance(0.1)) throw new Error("request lost");
      const response = await send();
      if (random.chance(0.25)) this.write(device);
      if (random.chance(0.15)) throw new Error("answer lost");
      return response;
    };
    const options = { url: service.url + this.db, token: () => device.token, retries: 0, fetch: network };
    device.replica = await Replica.open({ ...options, store: new MemoryStore(file), subsets: subsetsOf(device) });
  }

  async renew(device: Device) {
    const terms = { access: "write", claims: { sub: device.user, session: ++this.serial } };
    if (device.user) device.token = (await mint(service, this.db, terms)).token as string;
  }

  chooseSubset(device: Device) {
    const n = this.random.int(0, 3);
    device.subset = this.random.pick([
      undefined,
      `list <> ${n}`,
      `place % 4 >= ${n}`,
      "list IN (SELECT list FROM members)",
    ]);
    device.replica.setSubsets(subsetsOf(device));
  }

  async share() {
    const { random } = this;
    const [list, user] = [random.int(0, 3), random.pick(["ann", "bob"])];
    const sql = random.chance(0.75)
      ? `REPLACE INTO members VALUES (${list}, '${user}', unixepoch() + ${random.pick([20, 60, 10_000])})`
      : `DELETE FROM members WHERE list = ${list} AND user = '${user}'`;
    await service.rows(this.db, sql);
  }

  write({ replica: { db } }: Device) {
    const { random } = this;
    const mark = ++this.serial;
    const columns = db.prepare("SELECT name FROM pragma_table_info('items') WHERE cid > 2").pluck().all();
    const [id, code, owner] = [random.int(1, 8), random.int(1, 20), random.pick(["'ann'", "'ann'", "'bob'"])];
    const statements = [
      `INSERT INTO items(owner, code) VALUES (${owner}, ${code})`,
      `INSERT OR REPLACE INTO items(id, owner, code) VALUES (${id}, ${owner}, ${code})`,
      `UPDATE items SET ${random.pick(columns)} = ${mark} WHERE id % 3 = ${id % 3}`,
      `UPDATE items SET owner = ${owner}, code = ${code} WHERE id = ${id}`,
      `DELETE FROM items WHERE id = ${id}`,
      `INSERT INTO parts SELECT '${mark}', id FROM items WHERE id = ${id}`,
      `INSERT INTO entries VALUES ('${mark}', ${id % 4}, ${code}, '', zeroblob(900))`,
      `UPDATE entries SET caption = ${mark} WHERE id = 'e${id}'`,
      `UPDATE entries SET list = ${code % 4}, place = ${code} WHERE id = 'e${id}'`,
      `DELETE FROM entries WHERE place = ${code + 8}`,
    ];
    const script = `${random.pick(statements)}; ${random.pick(statements)}; UPDATE latest SET mark = ${mark}`;
    try {
      db.transaction(() => db.exec(script))();
      this.written.push(mark);
    } catch (error) {
      if (!(error instanceof SqlError && error.code.startsWith("SQLITE_CONSTRAINT"))) throw error;
    }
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
    const roll = this.random.int(1, 130);
    if (roll <= 45) this.write(device);
    else if (roll <= 78) await device.replica.sync().catch((error) => expect(error.code).toBe("no_answer"));
    else if (roll <= 85) await (await this.delayed.shift()?.())?.text();
    else if (roll <= 90) await this.launch(device, device.replica.db.serialize());
    else if (roll <= 94) await this.migrate();
    else if (roll <= 98) this.versions.push((await succeed(service, "GET", this.db)).version);
    else if (roll <= 100) await (this.versions.length > 0 && this.restore());
    else if (roll <= 114) await this.share();
    else if (roll <= 120) await succeed(service, "POST", `${this.db}/app/pass/15000`);
    else if (roll <= 127) this.chooseSubset(device);
    else await this.renew(device);
  }
}

test.each([1, 2, 3, 4])(
  "devices converge, and each transaction is applied once or handed back: seed %i",
  async (seed) => {
    const db = await service.create(SCHEMA);
    await succeed(service, "PUT", `${db}/policies/items`, OWN_ROWS);
    await succeed(service, "PUT", `${db}/policies/entries`, { using: SHARED });
    await succeed(service, "PUT", `${db}/policies/members`, { using: "user = auth('sub')" });
    const simulation = new Simulation(seed, db);
    const { devices, written, restoredAway } = simulation;
    for (const user of [undefined, undefined, "ann", "bob"]) await simulation.add(user);
    simulation.isCalm = false;
    for (let step = 0; step < STEPS; step++) await simulation.step();
    simulation.isCalm = true;
    for (const { replica } of [...devices, ...devices]) await replica.sync();
    for (const send of simulation.delayed) await (await send()).text();

    for (const { replica, token, subset } of devices) {
      expect([replica.pending, replica.db.pragma("integrity_check", { simple: true })]).toEqual([0, "ok"]);
      for (const table of ["items", "parts", "latest", "marks", "members", "entries"]) {
        const query = `SELECT ${table === "entries" ? "id, list, place, caption, hex(photo)" : "*"} FROM ${table}`;
        const held = (table === "entries" && subset) || 1;
        const expected = await callerWith(service, db, token).query(
          `${query} WHERE ${held} ORDER BY 1, ${table === "members" ? 2 : 1}`,
        );
        expect(
          replica.db
            .prepare(`${query} ORDER BY 1, ${table === "members" ? 2 : 1}`)
            .raw()
            .all(),
        ).toEqual(expected);
      }
    }
    const applied = [...(await simulation.marks()), ...restoredAway];
    const refused = devices
      .flatMap(({ replica }) => replica.refusals())
      .map(({ changes }) => changes.at(-1)?.values.mark);
    expect([...applied, ...refused].sort()).toEqual(written.sort());
    expect(Math.min(applied.length, refused.length)).toBeGreaterThan(5);
  },
);
