import { expect, test } from "vitest";
import { Database, PageCache, SqlError } from "../../../engine/index.ts";
import { BlockStore } from "../../support/block-store.ts";
import { engineOutcome, SideBySide, wellTypedOutcome } from "../../support/oracle.ts";
import { Random } from "../../support/random.ts";
import { sqliteFile } from "../../support/sqlite-file.ts";
import { sqliteVerdict } from "./files.ts";

const series = (count: number) => `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})`;
const SCHEMA = `CREATE TABLE t(id INTEGER PRIMARY KEY, a CHECK (a IS NOT -1), b TEXT COLLATE nocase);
  CREATE INDEX by_a ON t(a); CREATE INDEX by_b ON t(b DESC, a) WHERE a % 7;
  ${series(3000)} INSERT INTO t SELECT i, i * 7919 % 10007, 'name ' || (i * 31 % 503) FROM n`;
const FILE = sqliteFile(`PRAGMA page_size = 512; ${SCHEMA}`);

class CountingStore extends BlockStore {
  reads = 0;

  protected override contents(slot: Uint8Array) {
    this.reads++;
    return super.contents(slot);
  }
}

const cramped = (store = new BlockStore(FILE, 512)) => new Database(store, { cache: new PageCache(64 * 1024) });

test.each([
  ["one statement", (db: Database) => db.exec(`${series(20_000)} INSERT INTO t(a) SELECT i * 7919 % 10009 FROM n`)],
  [
    "many statements",
    (db: Database) => {
      const insert = db.prepare("INSERT INTO t(a) VALUES (?), (?)");
      db.transaction(() => {
        for (let i = 0; i < 10_000; i++) insert.run((i * 7919) % 10009, (i * 6007) % 10009);
      })();
    },
  ],
])("%s that scatter rows over indexes larger than the cache read each page about once", (_, load) => {
  const store = new CountingStore(FILE, 512);
  const db = cramped(store);
  load(db);
  expect(store.reads).toBeLessThan(1000);
  expect(sqliteVerdict(db.serialize())).toBe("ok");
});

const UNIQUE_SCHEMA = `CREATE TABLE u(id INTEGER PRIMARY KEY, k TEXT COLLATE nocase UNIQUE, n CHECK (n IS NOT -1));
  ${series(2500)} INSERT INTO u SELECT i, printf('key %030d', i * 7919 % 100003), i FROM n`;
const UNIQUE_FILE = sqliteFile(`PRAGMA page_size = 512; ${UNIQUE_SCHEMA}`);
const crampedUnique = (store = new BlockStore(UNIQUE_FILE, 512)) =>
  new Database(store, { cache: new PageCache(128 * 1024) });

test("new keys of a unique index that is larger than the cache are not searched for, and a repeat is still refused", () => {
  const store = new CountingStore(UNIQUE_FILE, 512);
  const db = crampedUnique(store);
  const insert = db.prepare("INSERT INTO u(k) VALUES (printf(?, ? * 7919 % 100003))");
  db.exec("BEGIN");
  for (let i = 2501; i <= 5500; i++) insert.run("key %030d", i);
  expect(store.reads).toBeLessThan(1000);
  for (const i of [5400, 7]) expect(() => insert.run("KEY %030d", i)).toThrow("UNIQUE constraint failed: u.k");
  db.exec("COMMIT");
  expect([sqliteVerdict(db.serialize()), db.prepare("SELECT count(k) FROM u").pluck().get()]).toEqual(["ok", 5500]);
});

test.each([1, 2, 3])("long runs of new keys, repeats and savepoints answer as SQLite does (seed %i)", (seed) => {
  const random = new Random(seed);
  const { oracle } = new SideBySide();
  oracle.exec(UNIQUE_SCHEMA);
  const db = crampedUnique();
  let last = 2500;
  for (const side of [oracle, db]) side.exec("INSERT INTO u(k) VALUES (NULL)");
  const key = (number: string | number) =>
    `printf('${random.pick(["key", "KEY"])} %030d', (${number}) * 7919 % 100003)`;
  const old = () => key(random.pick([random.int(1, 40), last - random.int(0, 40)]));
  const run = (end: string) => {
    last += 300;
    const conflict = random.pick(["", "", "OR FAIL", "OR IGNORE", "OR REPLACE"]);
    return [`${series(300)} INSERT ${conflict} INTO u(k, n) SELECT ${key(`${last - 300} + i`)}, i FROM n ${end}`];
  };
  const moves = [
    () => Array.from({ length: 300 }, () => `INSERT INTO u(k, n) VALUES (${key(++last)}, 0)`),
    () => run(random.pick(["", `UNION ALL SELECT ${old()}, 1`, "UNION ALL SELECT 'bad', -1"])),
    () => [`INSERT INTO u(k, n) VALUES (${old()}, 5) ${random.pick(["", "ON CONFLICT DO UPDATE SET n = n + 1"])}`],
    () => [`UPDATE u SET k = ${random.pick([old(), key(++last)])} WHERE id = ${random.int(1, 40)}`],
    () => [`DELETE FROM u WHERE id < 40 AND id % 5 = ${random.int(0, 4)} OR id > ${random.int(2500, 6000)}`],
    () => [random.pick(["SAVEPOINT s", "ROLLBACK TO s", "RELEASE s", "COMMIT", "ROLLBACK"])],
  ];
  for (let step = 0; step < 45; step++) {
    for (const sql of db.inTransaction ? random.pick(moves)() : ["BEGIN"]) {
      expect(engineOutcome(db, sql), sql).toEqual(wellTypedOutcome(oracle, sql));
    }
  }
  expect(sqliteVerdict(db.serialize())).toBe("ok");
  expect(engineOutcome(db, "SELECT * FROM u")).toEqual(wellTypedOutcome(oracle, "SELECT * FROM u"));
});

test.each([1, 2, 3])("writes, failures, savepoints and reads in any order answer as SQLite does (seed %i)", (seed) => {
  const random = new Random(seed);
  const { oracle } = new SideBySide();
  oracle.exec(SCHEMA);
  const db = cramped();
  const key = () => random.int(0, 10_000);
  const row = () => `(${key()}, '${random.pick(["name", "NAME"])} ${random.int(0, 500)}')`;
  const writes = [
    () => `INSERT INTO t(a, b) VALUES ${row()}`,
    () => `INSERT INTO t(a, b) VALUES ${Array.from({ length: 20 }, row)}`,
    () => `INSERT ${random.pick(["", "OR FAIL", "OR IGNORE"])} INTO t(a, b) VALUES ${row()}, (-1, ''), ${row()}`,
    () => `REPLACE INTO t VALUES (${random.int(1, 50)}, ${key()}, 'x'), (${random.int(1, 50)}, ${key()}, 'X')`,
    () => `UPDATE t SET a = ${key()}, b = upper(b) WHERE id = ${random.int(1, 50)}`,
    () => `DELETE FROM t WHERE id = ${random.int(1, 4000)}`,
  ];
  const others = [
    () => `SELECT count(*), sum(id) FROM t WHERE a < ${key()}`,
    () => "SELECT count(*) FROM t",
    () => `UPDATE t SET a = iif(a % 90, a + 1, -1) WHERE a BETWEEN ${key()} AND ${key()}`,
    () => `INSERT INTO t(a) VALUES (5), ((SELECT count(*) FROM t WHERE a < 99)), (${random.pick([1, -1])})`,
    () => random.pick(["SAVEPOINT s", "ROLLBACK TO s", "RELEASE s"]),
    () => random.pick(["COMMIT", "ROLLBACK", "PRAGMA integrity_check"]),
  ];
  for (let step = 0; step < 1500; step++) {
    const sql = db.inTransaction ? random.pick(random.chance(0.95) ? writes : others)() : "BEGIN";
    expect(engineOutcome(db, sql), sql).toEqual(wellTypedOutcome(oracle, sql));
  }
  expect(sqliteVerdict(db.serialize())).toBe("ok");
  expect(engineOutcome(db, "SELECT * FROM t")).toEqual(wellTypedOutcome(oracle, "SELECT * FROM t"));
});

test("a caller may use its blob again, and a function or an iterator sees every row", () => {
  const db = cramped();
  const count = db.prepare("SELECT count(*) FROM t WHERE a >= 0").pluck();
  db.function("rows_so_far", () => count.get());
  const scatter = () => db.exec(`${series(500)} INSERT INTO t(a) SELECT i * 7919 % 10009 FROM n`);
  db.exec("BEGIN");
  const walk = db.prepare("SELECT a FROM t WHERE a >= 0 ORDER BY a").pluck().iterate();
  walk.next();
  scatter();
  expect([...walk].length).toBe(3499);
  scatter();
  const blob = new Uint8Array(1);
  for (; blob[0] < 9; blob[0]++) db.prepare("INSERT INTO t(a) VALUES (?)").run(blob);
  expect(db.prepare("INSERT INTO t(a) VALUES (1), (rows_so_far()) RETURNING a").pluck().all()).toEqual([1, 4010]);
  db.exec("COMMIT");
  expect(sqliteVerdict(db.serialize())).toBe("ok");
});

test("a statement that fails after a function of its own has searched a waiting index takes its transaction with it", () => {
  const db = cramped();
  db.function("rows_so_far", () => db.prepare("SELECT count(*) FROM t WHERE a >= 0").pluck().get());
  db.exec(`BEGIN; ${series(500)} INSERT INTO t(a) SELECT i * 7919 % 10009 FROM n`);
  expect(() => db.exec("INSERT INTO t(a) VALUES (rows_so_far()), (-1)")).toThrow("its transaction is rolled back");
  expect([db.inTransaction, db.prepare("SELECT count(*) FROM t").pluck().get()]).toEqual([false, 3000]);
  expect(sqliteVerdict(db.serialize())).toBe("ok");
});

test("a statement that fails after its RETURNING clause has searched a waiting index is undone alone", () => {
  const db = cramped();
  db.exec(`BEGIN; ${series(500)} INSERT INTO t(a) SELECT i * 7919 % 10009 FROM n`);
  const sql = "INSERT INTO t(a) VALUES (1), (-1) RETURNING (SELECT count(*) FROM t WHERE a >= 0)";
  expect(() => db.exec(sql)).toThrow("CHECK constraint failed");
  db.exec("COMMIT");
  expect(db.prepare("SELECT count(*) FROM t WHERE a >= 0").pluck().get()).toBe(3500);
});

test("an index that a failed read has left half changed is not committed, whatever is undone afterwards", () => {
  class FailingStore extends BlockStore {
    readsLeft = Number.POSITIVE_INFINITY;

    override read(page: number, version?: number) {
      if (this.readsLeft-- === 0) throw new SqlError("disk I/O error", "SQLITE_IOERR");
      return super.read(page, version);
    }
  }
  const store = new FailingStore(FILE, 512);
  const db = cramped(store);
  // Multiples of 7 stay out of the partial index, so that only one index has changes waiting.
  db.exec(`BEGIN; ${series(2000)} INSERT INTO t(a) SELECT i * 7919 % 1429 * 7 FROM n`);
  const count = db.prepare("SELECT count(*) FROM t WHERE a >= 0").pluck();
  store.readsLeft = 10;
  expect(() => count.get()).toThrow("disk I/O error");
  expect(() => db.exec("INSERT INTO t(a) VALUES (1), (2)")).toThrow("disk I/O error");
  if (db.inTransaction) db.exec("COMMIT");
  expect(sqliteVerdict(db.serialize())).toBe("ok");
  expect(count.get()).toBe(3000);
});

test("a failed REPLACE keeps the entries that wait for an index of an expression", () => {
  const db = cramped().exec("CREATE INDEX by_half ON t(a / 2.0); BEGIN");
  db.exec(`${series(2000)} INSERT INTO t(a) SELECT i * 7919 % 10009 FROM n`);
  expect(() => db.exec("REPLACE INTO t VALUES (4000, 1, ''), (2, -1, '')")).toThrow("CHECK constraint failed");
  db.exec("COMMIT");
  expect([sqliteVerdict(db.serialize()), db.prepare("SELECT count(*) FROM t").pluck().get()]).toEqual(["ok", 5000]);
});
