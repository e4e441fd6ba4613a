import { expect, test } from "vitest";
import { checkStructure } from "../../../engine/btree/check.ts";
import { rebuildFile } from "../../../engine/btree/rebuild.ts";
import { clearTree, countEntries, dropTree, estimateEntries } from "../../../engine/btree/tree.ts";
import { read16, read32, write16, write32 } from "../../../engine/bytes/big-endian.ts";
import { SqlError } from "../../../engine/errors.ts";
import type { Pager } from "../../../engine/pager/pager.ts";
import { Random } from "../../support/random.ts";
import { editedBySqlite, sqliteFile } from "../../support/sqlite-file.ts";
import { ASCENDING, entries, indexCursor, openPager, tableCursor } from "./files.ts";

const SIZE = 512;
const [TABLE, INDEX] = [2, 3];
const ORDER = [ASCENDING, ASCENDING];
const SOUND = sqliteFile(`
  PRAGMA page_size = ${SIZE};
  CREATE TABLE t(a, b);
  CREATE INDEX i ON t(a);
  WITH RECURSIVE n(x) AS (VALUES (1) UNION ALL SELECT x + 1 FROM n WHERE x < 420)
  INSERT INTO t SELECT (x * 37 % 420) || printf('%.*c', iif(x % 60 = 1, 1200, 12), 'x'), x / 3.0 FROM n;
  DELETE FROM t WHERE rowid % 9 = 0 OR rowid BETWEEN 200 AND 260;`);

type Damage = (page: (number: number) => Uint8Array) => void;

function damaged(damage: Damage): Uint8Array {
  const file = SOUND.slice();
  damage((number) => file.subarray((number - 1) * SIZE, number * SIZE));
  return file;
}

function check(pager: Pager, maxErrors = 100): string[] {
  pager.beginRead();
  return checkStructure(pager, [{ root: TABLE }, { root: INDEX, order: ORDER }], { wholeFile: true, maxErrors });
}

function sqliteFaults(file: Uint8Array): string[] {
  let faults: string[] = [];
  editedBySqlite(file, (sqlite) => {
    faults = String(sqlite.prepare("PRAGMA integrity_check").get()?.integrity_check).split("\n").slice(1);
  });
  return faults;
}

const cellOf = (page: Uint8Array, index: number) => read16(page, (page[0] & 8 ? 8 : 12) + 2 * index);
const childOf = (page: Uint8Array, index: number) => read32(page, cellOf(page, index));
const leaf = (page: (number: number) => Uint8Array, index: number) => page(childOf(page(TABLE), index));
/** Where the first row names its overflow page. It lies at the very end of its leaf. */
const overflowLink = SIZE - 4;

test.each<[string, Damage]>([
  ["a wrong freelist count", (page) => write32(page(1), 36, 1)],
  ["a lost freelist", (page) => page(1).fill(0, 32, 40)],
  ["an overfull freelist trunk", (page) => write32(page(read32(page(1), 32)), 4, 9999)],
  ["a child past the end", (page) => write32(page(TABLE), cellOf(page(TABLE), 2), 9999)],
  ["a child named twice", (page) => write32(page(TABLE), cellOf(page(TABLE), 2), childOf(page(TABLE), 3))],
  ["a page that is its own child", (page) => write32(page(TABLE), 8, TABLE)],
  ["an unknown kind of page", (page) => leaf(page, 1).fill(7, 0, 1)],
  ["a cell outside the page", (page) => write16(leaf(page, 1), 10, 600)],
  ["a cell named twice", (page) => write16(leaf(page, 1), 16, cellOf(leaf(page, 1), 3))],
  ["a cell that is too long", (page) => leaf(page, 1).set([120], cellOf(leaf(page, 1), 0))],
  ["a wrong fragment count", (page) => leaf(page, 1).fill(9, 7, 8)],
  ["a freeblock in the header", (page) => write16(leaf(page, 1), 1, 9)],
  ["a rowid out of order", (page) => leaf(page, 1).set([99], cellOf(leaf(page, 1), 2) + 1)],
  ["a short overflow chain", (page) => write32(page(read32(leaf(page, 0), overflowLink)), 0, 0)],
  ["an overflow chain into a tree", (page) => write32(leaf(page, 0), overflowLink, TABLE)],
])("%s is reported in SQLite's words", (_, damage) => {
  const file = damaged(damage);
  const faults = check(openPager(file));
  expect(faults.length).toBeGreaterThan(0);
  expect(faults).toEqual(sqliteFaults(file));
  expect(check(openPager(file), 1)).toEqual(faults.slice(0, 1));
});

test("index keys out of order are reported", () => {
  const pager = openPager(SOUND);
  expect(check(pager)).toEqual([]);
  pager.beginWrite();
  indexCursor(pager, INDEX, ORDER).append(["0", 1]);
  expect(check(pager)).toEqual([expect.stringMatching(/^Tree 3 page \d+: Key out of order$/)]);
});

test("a tree whose every child is one subtree fails instead of scanning for ever", () => {
  const file = damaged((page) => {
    const bottom = leaf(page, 1).slice();
    const interior = page(TABLE).slice();
    const count = read16(interior, 3);
    for (let number = TABLE; number < 18; number++) {
      page(number).set(interior);
      for (let index = 0; index <= count; index++) {
        write32(page(number), index === count ? 8 : cellOf(interior, index), number + 1);
      }
    }
    page(18).set(bottom);
  });
  const pager = openPager(file);
  pager.beginWrite();
  expect(() => entries(tableCursor(pager, TABLE))).toThrow("malformed");
  expect(() => countEntries(pager, TABLE)).toThrow("malformed");
  expect(() => clearTree(pager, TABLE)).toThrow("malformed");
});

function randomDamage(random: Random): Damage {
  return (page) => {
    for (let count = random.int(1, 4); count > 0; count--) {
      const number = random.chance(0.3) ? random.int(2, 3) : random.int(1, SOUND.length / SIZE);
      const bytes = page(number);
      const cell = cellOf(bytes, random.int(0, 5)) % SIZE;
      const at = random.pick([random.int(0, 24), cell, cell + random.int(0, 8), random.int(0, SIZE - 1)]);
      if (random.chance(0.1)) bytes.set(page(random.int(2, SOUND.length / SIZE)));
      else if (random.chance(0.2)) bytes.fill(random.pick([0, 0x80, 0xff]), at, at + random.int(1, 12));
      else if (random.chance(0.3)) write32(bytes, number === 1 ? random.pick([28, 32, 36, 52]) : at, random.int(0, 90));
      else bytes[at] = random.int(0, 255);
    }
  };
}

const USES: ((pager: Pager, random: Random) => unknown)[] = [
  (pager) => check(pager),
  (pager) => entries(tableCursor(pager, TABLE)),
  (pager) => [estimateEntries(pager, INDEX), countEntries(pager, INDEX)],
  (pager) => rebuildFile(pager, openPager()),
  (pager) => [clearTree(pager, TABLE), dropTree(pager, INDEX)],
  (pager) => {
    const index = indexCursor(pager, INDEX, ORDER);
    for (let more = index.last(); more; more = index.previous()) index.compare(index.values().concat(null, null), 2);
  },
  (pager) => {
    const [scan, table] = [tableCursor(pager, TABLE), tableCursor(pager, TABLE)];
    for (let more = scan.first(); more; more = scan.next()) table.put(scan.rowid(), [scan.column(1) ?? null]);
  },
  (pager, random) => {
    const cursor = random.chance(0.5) ? tableCursor(pager, TABLE) : indexCursor(pager, INDEX, ORDER);
    for (let more = cursor.first(); more; more = cursor.next()) if (random.chance(0.8)) cursor.delete();
  },
  (pager, random) => {
    const [table, index] = [tableCursor(pager, TABLE), indexCursor(pager, INDEX, ORDER)];
    for (let count = 0; count < 80; count++) {
      const text = `${random.int(0, 420)}`.padEnd(random.pick([5, 60, 700]), "y");
      table.put(random.int(1, 500), [text]);
      index.insert([text, count]);
    }
  },
];

test("random damage gives a result or a SqlError, whatever is done to the file", () => {
  let refusals = 0;
  const rounds = 600 * Number(process.env.QUIRE_ROUNDS ?? 1);
  for (let seed = 0; seed < rounds; seed++) {
    const random = new Random(seed);
    const pager = openPager(damaged(randomDamage(random)).map((byte, at) => (at < 24 ? SOUND[at] : byte)));
    for (const use of USES) {
      try {
        pager.beginWrite();
        use(pager, random);
      } catch (error) {
        if (!(error instanceof SqlError)) throw new Error(`seed ${seed}`, { cause: error });
        expect(["SQLITE_CORRUPT", "SQLITE_READONLY", "SQLITE_ERROR"]).toContain(error.code);
        refusals++;
      }
      pager.endRead();
    }
  }
  expect(refusals).toBeGreaterThan(rounds);
});
