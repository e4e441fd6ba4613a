// Devices write at random while messages are lost, repeated and delayed, apps are killed, and the server is migrated
// and restored. Every transaction leaves a mark in a table without a unique key, so a repeat would show.
import { expect, test } from "vitest";
import { Replica } from "../../../client/index.ts";
import { Database, SqlError } from "../../../engine/index.ts";
import { MemoryStore } from "../../../engine/store/memory-store.ts";
import { Random } from "../../support/random.ts";
import { ADMIN_KEY, serviceForTests } from "../../support/service.ts";
import { mint, OWN_ROWS, succeed } from "../../worker/access/callers.ts";

const service = serviceForTests("worker/main.ts");
const STEPS = 250;
const SCHEMA = `
  CREATE TABLE items(id INTEGER PRIMARY KEY, owner TEXT, code INTEGER UNIQUE, value0);
  CREATE TABLE parts(id TEXT PRIMARY KEY, item REFERENCES items ON DELETE CASCADE);
  CREATE TABLE latest(id INTEGER PRIMARY KEY, mark); INSERT INTO latest VALUES (1, 0);
  CREATE TABLE marks(mark);
  CREATE TRIGGER marking AFTER UPDATE ON latest BEGIN INSERT INTO marks VALUES (new.mark); END`;

interface Device {
  replica: Replica;
  readonly token: string | undefined;
  readonly visible: string;
}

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

  async add(token: string | undefined, visible: string) {
    const device = { token, visible } as Device;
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
    const options = { url: service.url + this.db, token: device.token, retries: 0, fetch: network };
    device.replica = await Replica.open({ ...options, store: new MemoryStore(file) });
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
    const roll = this.random.int(1, 100);
    if (roll <= 45) this.write(device);
    else if (roll <= 78) await device.replica.sync().catch((error) => expect(error.code).toBe("no_answer"));
    else if (roll <= 85) await (await this.delayed.shift()?.())?.text();
    else if (roll <= 90) await this.launch(device, device.replica.db.serialize());
    else if (roll <= 94) await this.migrate();
    else if (roll <= 98) this.versions.push((await succeed(service, "GET", this.db)).version);
    else if (this.versions.length > 0) await this.restore();
  }
}

test.each([1, 2, 3, 4])(
  "devices converge, and each transaction is applied once or handed back: seed %i",
  async (seed) => {
    const db = await service.create(SCHEMA);
    await succeed(service, "PUT", `${db}/policies/items`, OWN_ROWS);
    const simulation = new Simulation(seed, db);
    const { devices, written, restoredAway } = simulation;
    await simulation.add(ADMIN_KEY, "1");
    await simulation.add(ADMIN_KEY, "1");
    await simulation.add((await mint(service, db, { access: "write", claims: { sub: "ann" } })).token, "owner = 'ann'");
    simulation.isCalm = false;
    for (let step = 0; step < STEPS; step++) await simulation.step();
    simulation.isCalm = true;
    for (const { replica } of [...devices, ...devices]) await replica.sync();
    for (const send of simulation.delayed) await (await send()).text();

    const server = new Database(await service.download(db));
    for (const { replica, visible } of devices) {
      expect([replica.pending, replica.db.pragma("integrity_check", { simple: true })]).toEqual([0, "ok"]);
      for (const table of ["items", "parts", "latest", "marks"]) {
        const expected = server.prepare(`SELECT * FROM ${table} WHERE ${table === "items" ? visible : 1} ORDER BY 1`);
        expect(replica.db.prepare(`SELECT * FROM ${table} ORDER BY 1`).all()).toEqual(expected.all());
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
