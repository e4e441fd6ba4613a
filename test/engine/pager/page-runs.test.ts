import { expect, test } from "vitest";
import { Database, PageCache } from "../../../engine/index.ts";
import { BlockStore } from "../../support/block-store.ts";
import { sqliteRows, sqliteVerdict } from "../btree/files.ts";

const PAGES_PER_BLOCK = 16;

function created() {
  const store = new BlockStore(undefined, 512 * PAGES_PER_BLOCK);
  const open = () => new Database(store, { cache: new PageCache(64 * 1024) });
  open().exec("PRAGMA page_size = 512; CREATE TABLE t(a, b, c); CREATE INDEX by_a ON t(a); CREATE INDEX by_b ON t(b)");
  return open;
}

function fill(db: Database, first: number, last: number) {
  db.exec(`WITH RECURSIVE n(i) AS (SELECT ${first} UNION ALL SELECT i + 1 FROM n WHERE i < ${last})
    INSERT INTO t SELECT i * 7919 % 10007, 'name ' || (i * 31 % 5003), zeroblob(i % 90) FROM n`);
}

const pragma = (db: Database, name: string) => db.prepare(`PRAGMA ${name}`).pluck().get() as number;

test("trees that grow together each get blocks of their own, and few pages are set aside", () => {
  const db = created()();
  for (let first = 1; first < 20_000; first += 1000) fill(db, first, first + 999);
  const file = db.serialize();
  expect(sqliteVerdict(file)).toBe("ok");
  const [[blocks, mixed]] = sqliteRows(
    file,
    `SELECT count(*), sum(trees > 1) FROM (
       SELECT count(DISTINCT name) AS trees FROM dbstat WHERE pageno > 600 GROUP BY (pageno - 1) / ${PAGES_PER_BLOCK})`,
  );
  expect(blocks).toBeGreaterThan(200);
  expect(mixed).toBeLessThan(5);
  expect(pragma(db, "freelist_count")).toBeLessThan(3 * PAGES_PER_BLOCK);
});

test("freed pages are used before the file grows, after rollbacks and restarts too", () => {
  const open = created();
  let db = open();
  fill(db, 1, 8000);
  const size = pragma(db, "page_count");
  for (let round = 0; round < 4; round++) {
    db.exec("BEGIN");
    fill(db, 8001, 9000);
    db.exec("ROLLBACK; DELETE FROM t");
    if (round % 2) db = open();
    fill(db, 1, 8000);
    expect(pragma(db, "page_count")).toBe(size);
  }
  db.exec("SAVEPOINT s");
  fill(db, 1, 700);
  db.exec("ROLLBACK TO s");
  fill(db, 9001, 10_000);
  db.exec("RELEASE s");
  expect(sqliteVerdict(db.serialize())).toBe("ok");
});

test("a table that grows alone leaves no free page", () => {
  const db = created()().exec("DROP INDEX by_a; DROP INDEX by_b");
  fill(db, 1, 10_000);
  expect(pragma(db, "freelist_count")).toBe(0);
});
