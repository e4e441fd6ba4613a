import { expect, test } from "vitest";
import { SideBySide } from "../../../support/oracle.ts";
import { Random } from "../../../support/random.ts";

const TABLES = ["t", "u", "[v w]"];
const COLUMNS = ["a", "b", "c", '"d e"'];
const OBJECTS = ["x", "y", "z"];
const TYPES = ["", "INTEGER", "TEXT", "REAL"];

function randomStatement(random: Random): string {
  const table = random.pick(TABLES);
  const object = random.pick(OBJECTS);
  const column = () => random.pick(COLUMNS);
  const sometimes = (text: string) => (random.chance(0.25) ? text : "");
  const define = (name: string) =>
    `${name} ${random.pick(TYPES)} ${sometimes(
      random.pick([
        "UNIQUE",
        "NOT NULL",
        "DEFAULT 7",
        "COLLATE nocase",
        `CONSTRAINT ${object} CHECK (${name} <> 3)`,
        `REFERENCES ${random.pick(TABLES)}(${column()})`,
      ]),
    )}`;
  const key = `, PRIMARY KEY(${column()} ${sometimes("DESC")})) ${sometimes("WITHOUT ROWID")}`;
  return random.pick([
    `CREATE TABLE ${table}(${COLUMNS.map(define).join(", ")}${random.chance(0.6) ? key : ")"}`,
    `CREATE TABLE ${table} AS SELECT * FROM ${random.pick(TABLES)} LIMIT 0`,
    `CREATE ${sometimes("UNIQUE")} INDEX ${object} ON ${table}(${column()}, ${column()} ${sometimes("|| 1")})`,
    `CREATE ${sometimes("TEMP")} VIEW ${object} AS SELECT ${table}.${column()} FROM ${table}`,
    `CREATE ${sometimes("TEMP")} TRIGGER ${object} UPDATE OF ${column()} ON ${table} BEGIN SELECT new.${column()}; END`,
    `DROP ${random.pick(["INDEX", "VIEW", "TRIGGER"])} ${object}`,
    `DROP ${random.pick([`TABLE ${table}`, `VIEW ${object}`, `VIEW ${object}`])}`,
    `ALTER TABLE ${table} RENAME TO ${random.pick(TABLES)}`,
    `ALTER TABLE ${table} RENAME ${column()} TO ${column()}`,
    `ALTER TABLE ${table} ADD ${define(column())}`,
    `ALTER TABLE ${table} DROP ${column()}`,
    `ALTER TABLE ${table} ALTER ${column()} ${random.pick(["SET", "DROP"])} NOT NULL`,
    `ALTER TABLE ${table} ${random.pick([`ADD CONSTRAINT ${object} CHECK (${column()} < 9)`, `DROP CONSTRAINT ${object}`])}`,
    `INSERT INTO ${table} VALUES (${COLUMNS.slice(random.int(0, 1)).map(() => random.int(0, 9))})`,
    `INSERT INTO ${table}(${column()}) VALUES (${random.int(0, 9)})`,
    random.pick(["SAVEPOINT s", "ROLLBACK TO s", "RELEASE s", "ANALYZE", "REINDEX"]),
  ]);
}

test.each([1, 2, 3])("random changes of schema leave what they leave in SQLite (seed %i)", (seed) => {
  const random = new Random(seed);
  const pair = new SideBySide();
  pair.run("PRAGMA foreign_keys = OFF");
  const looks = [
    "SELECT type, name, tbl_name, sql FROM sqlite_schema UNION ALL SELECT type, name, tbl_name, sql FROM sqlite_temp_schema",
    "SELECT * FROM sqlite_stat1",
    ...TABLES.map((table) => `SELECT * FROM ${table}`),
  ];
  let accepted = 0;
  for (let step = 0; step < 500; step++) {
    const sql = randomStatement(random);
    const { expected, actual } = pair.run(sql);
    // A statement with several faults may be refused for any of them.
    expect({ sql, refused: "error" in actual }).toEqual({ sql, refused: "error" in expected });
    expect(actual).not.toMatchObject({ code: "crash" });
    if (!("error" in expected)) accepted++;
    for (const look of looks) expect(pair.compare(look), `after ${sql}`).toBeUndefined();
  }
  expect(accepted).toBeGreaterThan(100);
  expect(pair.compareFiles()).toBeUndefined();
  pair.close();
});
