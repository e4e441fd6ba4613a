import { expect, test } from "vitest";
import { engineOutcome, oracleOutcome, SideBySide, wellTypedOutcome } from "../../../support/oracle.ts";
import { Random } from "../../../support/random.ts";
import { withRealSqlite } from "../../../support/sqlite-file.ts";

const SCHEMA = [
  "CREATE TABLE plain(id INTEGER PRIMARY KEY, a, b TEXT COLLATE NOCASE, c REAL)",
  "CREATE INDEX plain_ab ON plain(a DESC, b)",
  "CREATE UNIQUE INDEX plain_c ON plain(c) WHERE c > 20",
  "CREATE INDEX plain_length ON plain(length(b), id)",
  "CREATE TABLE clustered(id INTEGER, a, b TEXT, c NUMERIC UNIQUE, PRIMARY KEY (id DESC)) WITHOUT ROWID",
  "CREATE INDEX clustered_b ON clustered(b)",
  `CREATE TABLE child(id INTEGER PRIMARY KEY AUTOINCREMENT, a NOT NULL DEFAULT 0, b, c CHECK (c IS NOT 7),
    size AS (length(b)), parent AS (id % 20) STORED)`,
  "CREATE INDEX child_size ON child(size)",
  "CREATE TABLE link(id INTEGER PRIMARY KEY REFERENCES plain ON DELETE CASCADE ON UPDATE CASCADE, a, b, c)",
  "CREATE TABLE log(id, a)",
  "CREATE TRIGGER logged AFTER DELETE ON link BEGIN INSERT INTO log VALUES (old.id, old.a); END",
];
const WRITTEN = ["plain", "plain", "clustered", "clustered", "child", "link"];
const CLAUSES = ["", "", "OR IGNORE", "OR REPLACE", "OR REPLACE", "OR FAIL"];
const LARGEST_ID = 400;

function value(random: Random, pageSize: number): string {
  const size = random.chance(0.1) ? random.int(0, Math.min(3 * pageSize, 70_000)) : random.int(0, 60);
  return random.pick([
    "NULL",
    `${random.int(-5, 200)}`,
    `${random.int(0, 200)}`,
    `${random.int(0, 200)}.5`,
    `'${random.int(0, 50)}'`,
    `${random.int(1, 9)}007199254740993000`,
    `printf('%.${size}c%d', '${random.pick(["a", "A", "é", "z"])}', ${random.int(0, 9)})`,
    `zeroblob(${size})`,
  ]);
}

function write(random: Random, pageSize: number): string {
  const table = random.pick(WRITTEN);
  const clause = random.pick(CLAUSES);
  const any = () => value(random, pageSize);
  const low = random.int(0, LARGEST_ID);
  const range = `id BETWEEN ${low} AND ${low + random.int(0, 60)}`;
  // Both engines must visit rows in one order, so a write that can meet a conflict is kept off the indexes.
  const update = `UPDATE ${clause} ${table} NOT INDEXED SET`;
  const row = () => `(${random.int(1, LARGEST_ID)}, ${any()}, ${any()}, ${any()})`;
  const insert = `INSERT ${clause} INTO ${table}(id, a, b, c)`;
  return random.pick([
    () => `${insert} VALUES ${row()}`,
    () => `${insert} VALUES ${Array.from({ length: random.int(2, 30) }, row).join(", ")}`,
    () => `${insert} VALUES ${row()}, ${row()} ON CONFLICT (id) DO UPDATE SET a = excluded.b, b = a`,
    () =>
      `${insert} SELECT id + ${random.int(0, 9)}, b, a, NULL FROM ${random.pick(WRITTEN)} WHERE ${range} ORDER BY id`,
    () => `${update} ${random.pick(["a", "b", "c"])} = ${any()} WHERE ${range}`,
    () => `${update} a = b, b = ${any()} WHERE id = ${low}`,
    () => `${update} id = id + ${random.int(-30, 30)} WHERE ${range}`,
    () => `DELETE FROM ${table} WHERE ${random.pick([range, `id = ${low}`, `a = ${any()}`, `id % 7 = ${low % 7}`])}`,
    () => (random.chance(0.05) ? `DELETE FROM ${table}` : `DELETE FROM log WHERE ${range}`),
  ])();
}

function control(random: Random): string {
  const name = random.pick(["one", "two"]);
  const savepoint = `SAVEPOINT ${name}`;
  return random.pick(["BEGIN", "COMMIT", "ROLLBACK", savepoint, savepoint, `RELEASE ${name}`, `ROLLBACK TO ${name}`]);
}

test.each([512, 1024, 4096, 65536])(
  "random writes on pages of %i bytes leave SQLite's rows in a sound file",
  (pageSize) => {
    const random = new Random(pageSize);
    const pair = new SideBySide();
    for (const sql of [`PRAGMA page_size = ${pageSize}`, ...SCHEMA])
      expect(pair.run(sql).actual).toEqual({ done: true });
    let rowsSeen = 0;
    for (let round = 0; round < 5; round++) {
      for (let step = 0; step < 250; step++) {
        const sql = random.chance(0.15) ? control(random) : write(random, pageSize);
        expect(engineOutcome(pair.engine, sql), sql).toEqual(wellTypedOutcome(pair.oracle, sql));
      }
      pair.run("COMMIT");
      expect(pair.engine.pragma("integrity_check", { simple: true })).toBe("ok");
      withRealSqlite(pair.engine.serialize(), (file) => {
        expect(file.prepare("PRAGMA integrity_check").all()).toEqual([{ integrity_check: "ok" }]);
        expect(file.prepare("PRAGMA page_size").get()).toEqual({ page_size: pageSize });
        for (const table of new Set([...WRITTEN, "log", "sqlite_sequence"])) {
          const expected = wellTypedOutcome(pair.oracle, `SELECT * FROM ${table}`);
          expect(oracleOutcome(file, `SELECT * FROM ${table}`)).toEqual(expected);
          if ("rows" in expected) rowsSeen += expected.rows.length;
        }
      });
    }
    expect(rowsSeen).toBeGreaterThan(500);
  },
);
