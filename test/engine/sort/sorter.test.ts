import { expect, test } from "vitest";
import { encodeRecord } from "../../../engine/record/record.ts";
import type { SortColumn } from "../../../engine/sort/sort-order.ts";
import { Sorter } from "../../../engine/sort/sorter.ts";
import { MemoryScratch } from "../../../engine/store/memory-store.ts";
import { BINARY, NOCASE, RTRIM } from "../../../engine/values/collation.ts";
import { real, type Value, WholeReal } from "../../../engine/values/value.ts";
import { Random } from "../../support/random.ts";
import { editedBySqlite } from "../../support/sqlite-file.ts";
import { ASCENDING, randomInteger, randomValue } from "../btree/files.ts";

function sorted(rows: Value[][], order: SortColumn[], memory: number, scratch = new MemoryScratch()): Value[][] {
  const sorter = new Sorter(order, { memory, openScratch: () => scratch });
  for (const row of rows) sorter.add([...row]);
  sorter.finish();
  const result: Value[][] = [];
  for (let row = sorter.next(); row !== undefined; row = sorter.next()) result.push(row);
  sorter.close();
  return result;
}

/** The row numbers in the order that real SQLite gives. */
function sqliteOrder(rows: Value[][], order: SortColumn[]): number[] {
  const terms = order.map(
    ({ collation, descending, nulls }, i) =>
      `c${i} COLLATE ${collation.name} ${descending ? "DESC" : "ASC"} ${nulls ? `NULLS ${nulls}` : ""}`,
  );
  const bound = (value: Value) =>
    value instanceof WholeReal ? value.value : Number.isInteger(value) ? BigInt(value as number) : value;
  let numbers: number[] = [];
  editedBySqlite(undefined, (sqlite) => {
    sqlite.exec("CREATE TEMP TABLE t(c0, c1, c2, n)");
    const insert = sqlite.prepare("INSERT INTO t VALUES (?, ?, ?, ?)");
    for (const row of rows) insert.run(...row.map(bound));
    numbers = sqlite
      .prepare(`SELECT n FROM t ORDER BY ${terms}, n`)
      .all()
      .map(({ n }) => n as number);
  });
  return numbers;
}

function columnMakers(random: Random): (() => Value)[] {
  const text = (letters: string[], start = "") => {
    return () => start + Array.from({ length: random.int(0, 9) }, () => random.pick(letters)).join("");
  };
  return [
    () => random.int(0, 3),
    () => random.int(-(2 ** 31), 2 ** 31 - 1),
    () => (random.chance(0.2) ? null : random.int(-500, 500)),
    () => random.pick([1, -1]) * (1.7e12 + random.int(0, 900)),
    () => random.pick([real(random.int(-20, 20) / 4), real(-0), 0, 2, -1 / 0, 1 / 0, random.next() - 0.5]),
    () => randomInteger(random),
    () => random.pick([2n ** 60n + BigInt(random.int(-3, 3)), real(2 ** 60), -(2n ** 62n), 0.5]),
    () => randomValue(random, 300),
    text(["a", "B", "b", "_"]),
    text(["a", "é", "ÿ", " "], "https://example.com/"),
    text(["я", "Z", "語", "\uffff"]),
    text(["a", "\0", "😀", "\uffee"]),
    text(["a", "b"], "x".repeat(400)),
  ];
}

test("rows of every kind come out in SQLite's order, with ties as they came", () => {
  const random = new Random(7);
  for (let round = 0; round < 90; round++) {
    const makers = [0, 1, 2].map(() => random.pick(columnMakers(random)));
    const order = makers.slice(0, random.int(1, 3)).map(() => ({
      collation: random.pick([BINARY, BINARY, NOCASE, NOCASE, RTRIM]),
      descending: random.chance(0.4),
      nulls: random.pick([undefined, "first", "last"] as const),
    }));
    const rows = Array.from({ length: random.pick([0, 20, 300, 3000]) }, (_, n) => [
      ...makers.map((make) => make()),
      n,
    ]);
    const result = sorted(rows, order, random.pick([3000, 40_000, 2 ** 24]));
    expect(result.map((row) => row[3])).toEqual(sqliteOrder(rows, order));
    expect(result.every((row) => !Buffer.compare(encodeRecord(row), encodeRecord(rows[row[3] as number])))).toBe(true);
  }
});

test("rows larger than a scratch block spill in blocks of at most 1 MiB, and the scratch is closed", () => {
  const sizes: number[] = [];
  let closed = 0;
  class Watched extends MemoryScratch {
    override write(block: number, bytes: Uint8Array) {
      sizes.push(bytes.length);
      super.write(block, bytes);
    }
    override close() {
      closed++;
    }
  }
  const rows = [3, 1, 4, 0, 2].map((key) => [key, `${key}`.repeat(key % 2 ? 10 : 1_500_000)]);
  const result = sorted(rows, [ASCENDING], 2 ** 20, new Watched());
  expect(result.map(([key, text]) => [key, text === rows.find((row) => row[0] === key)?.[1]])).toEqual(
    [0, 1, 2, 3, 4].map((key) => [key, true]),
  );
  expect(sizes.length).toBeGreaterThan(3);
  expect(Math.max(...sizes)).toBeLessThanOrEqual(2 ** 20);
  expect(closed).toBe(1);
});

test("a key of 2,000 equal columns does not exhaust the stack", () => {
  const rows = Array.from({ length: 60 }, (_, n) => [...Array(1999).fill("same"), 59 - n]);
  expect(sorted(rows, Array(2000).fill(ASCENDING), 2 ** 26).map((row) => row[1999])).toEqual([...rows.keys()]);
});
