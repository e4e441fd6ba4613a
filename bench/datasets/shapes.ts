import { Random } from "../../test/support/random.ts";
import type { Call, Cell } from "../protocol.ts";
import { type Dataset, fill } from "./dataset.ts";
import { anyAmount, anyTime, anyWord } from "./shop.ts";

const WIDE_COLUMNS = 90;
const SPARSE_COLUMNS = 12;
const ROWS_PER_WIDE_ROW = 10;
const EVENTS_PER_ACCOUNT = 5;

const columns = (count: number, types: readonly string[]): string =>
  Array.from({ length: count }, (_, at) => `c${at} ${types[at % types.length]}`).join(", ");

/** Tables unlike the shop's: one of 90 columns, one that is mostly NULL, and two with random texts as their keys. */
export function shapesDataset(rows: number): Dataset {
  return {
    name: `shapes-${rows}`,
    schema: [
      `CREATE TABLE wide (id INTEGER PRIMARY KEY, ${columns(WIDE_COLUMNS, ["INTEGER", "REAL", "TEXT"])})`,
      `CREATE TABLE sparse (id INTEGER PRIMARY KEY, ${columns(SPARSE_COLUMNS, ["INTEGER", "REAL", "TEXT"])}, anything)`,
      "CREATE TABLE accounts (id TEXT PRIMARY KEY, plan TEXT, name TEXT COLLATE NOCASE) WITHOUT ROWID",
      "CREATE TABLE events (id TEXT PRIMARY KEY, account TEXT, kind TEXT, at TEXT, amount REAL)",
    ],
    *transactions(): Generator<Call[]> {
      const random = new Random(3);
      const cell = (at: number): Cell =>
        at % 3 === 0 ? random.int(1, 1000) : at % 3 === 1 ? anyAmount(random) : anyWord(random);
      const key = (): string => Buffer.from(random.bytes(16)).toString("hex");
      const accounts = Array.from({ length: rows / EVENTS_PER_ACCOUNT }, key);
      yield* fill("wide", rows / ROWS_PER_WIDE_ROW, (id) => [
        id,
        ...Array.from({ length: WIDE_COLUMNS }, (_, at) => cell(at)),
      ]);
      yield* fill("sparse", rows, (id) => [
        id,
        ...Array.from({ length: SPARSE_COLUMNS }, (_, at) => (random.chance(0.15) ? cell(at) : null)),
        random.chance(0.5) ? cell(random.int(0, 2)) : null,
      ]);
      yield* fill("accounts", accounts.length, (id) => [
        accounts[id - 1],
        random.pick(["free", "team", "firm"]),
        anyWord(random),
      ]);
      yield* fill("events", rows, () => [
        key(),
        random.pick(accounts),
        anyWord(random),
        anyTime(random),
        anyAmount(random),
      ]);
    },
  };
}
