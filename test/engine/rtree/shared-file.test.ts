// The engine and real SQLite take turns at one file, beside a database that SQLite alone writes.
import { DatabaseSync } from "node:sqlite";
import { expect, test } from "vitest";
import { Database } from "../../../engine/index.ts";
import { engineOutcome, type Outcome, oracleOutcome, wellTypedOutcome } from "../../support/oracle.ts";
import { Random } from "../../support/random.ts";
import { editedBySqlite } from "../../support/sqlite-file.ts";

const TURNS = 8;
const CHECKS = ["PRAGMA integrity_check", "SELECT rtreecheck('r')"];

class Workload {
  readonly random: Random;
  readonly dimensions: number;
  readonly create: string;
  private readonly hasNote: boolean;

  constructor(seed: number) {
    this.random = new Random(seed);
    this.dimensions = 1 + (seed % 5);
    this.hasNote = seed % 3 > 0;
    const columns = this.each((d) => `low${d}, high${d}`, ", ") + (this.hasNote ? ", +note" : "");
    const module = seed % 2 ? "rtree" : "rtree_i32";
    this.create = `PRAGMA page_size = ${seed % 4 ? 512 : 4096}; CREATE VIRTUAL TABLE r USING ${module}(id, ${columns})`;
  }

  each(make: (dimension: number) => string, separator: string): string {
    return Array.from({ length: this.dimensions }, (_, dimension) => make(dimension)).join(separator);
  }

  /** About `share` of the rows. */
  region(share: number): string {
    const width = Math.round(1000 * share ** (1 / this.dimensions));
    return this.each((d) => {
      const start = this.random.int(-500, 500 - width);
      return `high${d} ${this.random.pick([">", ">="])} ${start} AND low${d} ${this.random.pick(["<", "<="])} ${start + width}`;
    }, " AND ");
  }

  row(): string {
    const { random } = this;
    const box = this.each(() => {
      const low = random.chance(0.2) ? random.int(-2, 2) * 100 : random.next() * 1000 - 500;
      return `${low}, ${low + random.pick([0, 0, 1, random.next() * 80])}`;
    }, ", ");
    const id = random.chance(0.7) ? "NULL" : random.int(-50, 900);
    return `(${id}, ${box}${this.hasNote ? `, '${"n".repeat(random.pick([0, 3, 600]))}'` : ""})`;
  }

  write(): string {
    const { random } = this;
    const rows = (count: number) => Array.from({ length: count }, () => this.row()).join();
    const shift = random.int(-40, 40);
    return random.pick([
      () => `INSERT OR ${random.pick(["IGNORE", "REPLACE"])} INTO r VALUES ${rows(random.int(50, 250))}`,
      () => `INSERT OR ${random.pick(["IGNORE", "REPLACE"])} INTO r VALUES ${rows(random.int(50, 250))}`,
      () => `INSERT OR ${random.pick(["ABORT", "FAIL"])} INTO r VALUES ${rows(random.int(1, 30))}`,
      () => `DELETE FROM r WHERE ${this.region(random.pick([0.05, 0.3, 0.9]))}`,
      () => `DELETE FROM r WHERE id % ${random.int(2, 9)} = 1`,
      () => `UPDATE r SET low0 = low0 + ${shift}, high0 = high0 + ${shift} WHERE ${this.region(0.1)}`,
    ])();
  }

  turn(): string[] {
    const { random } = this;
    const writes = (most: number) => Array.from({ length: random.int(1, most) }, () => this.write());
    const end = random.pick(["COMMIT", "COMMIT", "ROLLBACK"]);
    return [
      ...writes(3),
      ...["BEGIN", ...writes(2), "SAVEPOINT s", ...writes(2), random.pick(["ROLLBACK TO s", "RELEASE s"]), end],
      ...[0.01, 0.2, 1].map((share) => `SELECT * FROM r WHERE ${this.region(share)}`),
    ];
  }
}

/** Without the last rowid, which each side keeps for itself. */
function comparable(outcome: Outcome) {
  return "changes" in outcome ? outcome.changes : outcome;
}

test.each([1, 2, 3, 4, 5, 6, 7, 8, 9, 10])(
  "each side goes on from the tree that the other has left (seed %i)",
  (seed) => {
    const workload = new Workload(seed);
    using reference = new DatabaseSync(":memory:");
    reference.exec(workload.create);
    let file =
      seed > 5
        ? new Database().exec(workload.create).serialize()
        : editedBySqlite(undefined, (db) => db.exec(workload.create));
    let deepest = 0;
    for (let turn = 0; turn < TURNS; turn++) {
      const statements = workload.turn();
      const expected = statements.map((sql) => comparable(wellTypedOutcome(reference, sql)));
      const play = (run: (sql: string) => Outcome, writes: boolean) => {
        if (writes) expect(statements.map((sql) => comparable(run(sql)))).toEqual(expected);
        for (const sql of CHECKS) expect(run(sql)).toMatchObject({ rows: ["'ok'"] });
      };
      const engineTurn = (writes: boolean) => {
        const engine = new Database(file);
        play((sql) => engineOutcome(engine, sql), writes);
        file = engine.serialize();
      };
      const sqliteTurn = (writes: boolean) => {
        file = editedBySqlite(file, (sqlite) => play((sql) => oracleOutcome(sqlite, sql), writes));
      };
      const [writer, checker] = turn % 2 ? [sqliteTurn, engineTurn] : [engineTurn, sqliteTurn];
      writer(true);
      checker(false);
      const depth = new Database(file).prepare("SELECT rtreedepth(data) FROM r_node WHERE nodeno = 1").pluck().get();
      deepest = Math.max(deepest, Number(depth));
    }
    expect(deepest).toBeGreaterThanOrEqual(1);
  },
);

test.each([1, 2, 3, 5, 9])("inserts and replacements make the very tree that SQLite makes (seed %i)", (seed) => {
  const workload = new Workload(seed);
  const script = `${workload.create}; REPLACE INTO r VALUES ${Array.from({ length: 1500 }, () => workload.row()).join()}`;
  using sqlite = new DatabaseSync(":memory:");
  sqlite.exec(script);
  const engine = new Database().exec(script);
  for (const table of ["r_node", "r_parent", "r_rowid"]) {
    const sql = `SELECT * FROM ${table}`;
    expect(engineOutcome(engine, sql)).toEqual(oracleOutcome(sqlite, sql));
  }
});
