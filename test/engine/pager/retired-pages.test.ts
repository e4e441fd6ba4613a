import { expect, test } from "vitest";
import { Database, PageCache } from "../../../engine/index.ts";
import { BlockStore } from "../../support/block-store.ts";
import { sqliteFile } from "../../support/sqlite-file.ts";
import { sqliteVerdict } from "../btree/files.ts";

const FILE = sqliteFile(`PRAGMA page_size = 512; CREATE TABLE t(id INTEGER PRIMARY KEY, name TEXT, body BLOB);
  WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 3000)
  INSERT INTO t SELECT i, 'row ' || i, zeroblob(iif(i % 100 < 3, 100000, 50)) FROM n;
  CREATE INDEX by_name ON t(name)`);

/** Keeps hold of every page that it has handed out. */
class WatchedStore extends BlockStore {
  readonly handedOut: Uint8Array[] = [];

  override read(page: number, version?: number) {
    this.handedOut.push(super.read(page, version));
    return this.handedOut[this.handedOut.length - 1];
  }
}

test("pages are freed soon after they leave the cache", () => {
  const store = new WatchedStore(FILE, 4096);
  const db = new Database(store, { cache: new PageCache(32 * 1024) });
  expect(db.prepare("SELECT sum(length(hex(body))) FROM t").pluck().get()).toBe(2 * (90 * 100_000 + 2910 * 50));
  expect(store.handedOut.length).toBeGreaterThan(10_000);
  expect(store.handedOut.filter((page) => page.length > 0).length).toBeLessThan(250);
});

test("a cursor keeps its page while other files, connections and commits push it out of the cache", () => {
  const cache = new PageCache(8 * 1024);
  const [db, neighbour] = [0, 1].map(() => new Database(new BlockStore(FILE, 4096), { cache }));
  const writer = db.connect();
  const names = [];
  for (const name of db.prepare("SELECT name FROM t WHERE id BETWEEN 10 AND 29").pluck().iterate()) {
    names.push(name);
    neighbour.exec("SELECT sum(length(name)) FROM t NOT INDEXED");
    writer.exec("UPDATE t SET name = name || '!' WHERE id < 30");
  }
  expect(names).toEqual(Array.from({ length: 20 }, (_, at) => `row ${at + 10}`));
});

test("walks of a whole tree outlast the pages that they began on", () => {
  const db = new Database(new BlockStore(FILE, 4096), { cache: new PageCache(4096) });
  expect(db.prepare("SELECT count(*) FROM t NOT INDEXED").pluck().get()).toBe(3000);
  expect(db.prepare("PRAGMA integrity_check").pluck().all()).toEqual(["ok"]);
  db.exec("VACUUM");
  expect(db.prepare("DELETE FROM t").run().changes).toBe(3000);
  expect(sqliteVerdict(db.serialize())).toBe("ok");
});

test("a check of the freelist outlasts its trunk page while it reads the pointer maps", () => {
  const file = sqliteFile(`PRAGMA page_size = 1024; PRAGMA auto_vacuum = INCREMENTAL; CREATE TABLE t(body);
    WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1200) INSERT INTO t SELECT zeroblob(1500) FROM n;
    ${Array.from({ length: 400 }, (_, at) => `DELETE FROM t WHERE rowid = ${1 + ((at * 251) % 1200)}`).join(";")}`);
  const db = new Database(new BlockStore(file, 1024), { cache: new PageCache(4096) });
  expect(db.prepare("PRAGMA integrity_check").pluck().all()).toEqual(["ok"]);
});
