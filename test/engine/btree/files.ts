import { IndexCursor } from "../../../engine/btree/index-cursor.ts";
import { TableCursor } from "../../../engine/btree/table-cursor.ts";
import { PageCache } from "../../../engine/pager/page-cache.ts";
import { PagedFile } from "../../../engine/pager/paged-file.ts";
import { Pager } from "../../../engine/pager/pager.ts";
import type { KeyColumn } from "../../../engine/record/key.ts";
import { BINARY } from "../../../engine/values/collation.ts";
import { integer, real, type Value } from "../../../engine/values/value.ts";
import { BlockStore } from "../../support/block-store.ts";
import type { Random } from "../../support/random.ts";
import { withRealSqlite } from "../../support/sqlite-file.ts";

export const ASCENDING: KeyColumn = { collation: BINARY, descending: false };

/** Real SQLite's answer, in the engine's forms. */
export function sqliteRows(file: Uint8Array, sql: string): Value[][] {
  const rows = withRealSqlite(file, (sqlite) => {
    const statement = sqlite.prepare(sql);
    statement.setReadBigInts(true);
    statement.setReturnArrays(true);
    return statement.all() as unknown as unknown[][];
  });
  const convert = (value: unknown) =>
    typeof value === "bigint" ? integer(value) : typeof value === "number" ? real(value) : (value as Value);
  return rows.map((row) => row.map(convert));
}

export function sqliteVerdict(file: Uint8Array): string {
  return sqliteRows(file, "PRAGMA integrity_check").join("\n");
}

export function openPager(file?: Uint8Array, budget = 2 ** 24): Pager {
  return new Pager(new PagedFile(new BlockStore(file, 2048), new PageCache(budget)));
}

export function tableCursor(pager: Pager, root: number): TableCursor {
  const cursor = new TableCursor();
  cursor.open(pager, root);
  return cursor;
}

export function indexCursor(pager: Pager, root: number, order: readonly KeyColumn[]): IndexCursor {
  const cursor = new IndexCursor(order);
  cursor.open(pager, root);
  return cursor;
}

/** Every entry in order. A table's start with their rowid. */
export function entries(cursor: TableCursor | IndexCursor): Value[][] {
  const rows: Value[][] = [];
  for (let more = cursor.first(); more; more = cursor.next()) {
    rows.push(cursor instanceof TableCursor ? [cursor.rowid(), ...cursor.values()] : cursor.values());
  }
  return rows;
}

export function rootOf(pager: Pager, name: string): number {
  return entries(tableCursor(pager, 1)).find((row) => row[2] === name)?.[4] as number;
}

const EDGES = [7, 8, 14, 15, 21, 23, 28, 31, 32, 35, 47, 49, 53, 56, 62].map((bits) => 2n ** BigInt(bits));

export function randomInteger(random: Random): number | bigint {
  if (random.chance(0.02)) return random.pick([-(2n ** 63n), 2n ** 63n - 1n]);
  return integer(random.pick(EDGES) * random.pick([1n, -1n]) + BigInt(random.int(-2, 2)));
}

/** Any kind of value, with many ties, and now and then one of up to `longest` bytes. */
export function randomValue(random: Random, longest: number): Value {
  const length = random.chance(0.08) ? random.int(0, longest) : random.int(0, 6);
  switch (random.int(0, 9)) {
    case 0:
      return null;
    case 1:
      return randomInteger(random);
    case 2:
      return real(random.pick([Number(randomInteger(random)), random.int(-9, 9) / 4, random.next(), 1 / 0, -1 / 0]));
    case 3:
      return new Uint8Array(length).fill(random.int(0, 255), length >> 1);
    case 4:
    case 5:
      return random.int(-300, 300);
    default: {
      const letter = () => random.pick(["a", "A", "b", "Z", "_", " ", "é", "\uffee", "😀"]);
      return "x".repeat(Math.max(0, length - 6)) + Array.from({ length: Math.min(length, 6) }, letter).join("");
    }
  }
}
