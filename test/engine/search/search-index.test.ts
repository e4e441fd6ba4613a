import type { DatabaseSync } from "node:sqlite";
import { describe, expect, test } from "vitest";
import { Database, migrate } from "../../../engine/index.ts";
import { Random } from "../../support/random.ts";
import { editedBySqlite, withRealSqlite } from "../../support/sqlite-file.ts";

const TICKETS = `CREATE TABLE tickets(id INTEGER PRIMARY KEY, code TEXT UNIQUE, title TEXT, body TEXT);
  INSERT INTO tickets VALUES (1, 'a', 'Printer jams', 'paper'), (2, 'b', 'Printers', 'toner is low');
  CREATE INDEX s ON tickets USING fts5 (title, body) WITH (tokenize = 'porter', prefix = 2);`;
const CHECK = "INSERT INTO s(s, rank) VALUES ('integrity-check', 1)";

function open(sql = TICKETS) {
  const db = new Database();
  db.exec(sql);
  return db;
}
const found = (db: Database, query: string, index = "s") =>
  db.prepare(`SELECT rowid FROM ${index}(?)`).pluck().all(query);
const names = (db: Database) => db.prepare("SELECT name FROM sqlite_schema WHERE sql NOTNULL").pluck().all();

test("indexes the rows that are there and those that come, and DROP INDEX leaves nothing", () => {
  const db = open();
  expect(db.prepare("INSERT INTO tickets(title) VALUES ('printer on fire')").run().changes).toBe(1);
  expect(found(db, "printer NOT toner")).toEqual([1, 3]);
  db.exec("CREATE INDEX IF NOT EXISTS s ON tickets USING fts5 (title); DROP INDEX s; DELETE FROM tickets");
  expect(names(db)).toEqual(["tickets"]);
});

test("goes with its table", () => {
  const db = open(
    `${TICKETS} CREATE TABLE notes(ticket REFERENCES tickets); PRAGMA foreign_keys = ON; DROP TABLE tickets`,
  );
  expect(names(db)).toEqual(["notes"]);
});

test.each([
  ["CREATE INDEX s ON tickets USING fts5 (title)", "index s already exists"],
  ["CREATE INDEX x ON tickets USING gin (title)", "no such index method: gin"],
  ["CREATE INDEX x ON tickets USING fts5 (nope)", "no such column: nope"],
  ["CREATE INDEX x ON tickets USING fts5 (title, TITLE)", "duplicate column name: title"],
  ["CREATE INDEX x ON tickets USING fts5 (lower(title))", "not expressions"],
  ["CREATE UNIQUE INDEX x ON tickets USING fts5 (title)", "cannot be UNIQUE"],
  ["CREATE INDEX x ON tickets USING fts5 (title) WITH (content = '')", "takes the options"],
  ["CREATE INDEX x ON tickets USING fts5 (title) WITH (tokenize = 'nope')", "no such tokenizer"],
  ["CREATE INDEX x ON keyed USING fts5 (k)", "keyed has none"],
  ["ALTER TABLE tickets DROP COLUMN body", "error in index s after the change: no such column: body"],
  ["ALTER TABLE tickets RENAME body TO rank", "cannot be named rank"],
  ["DROP TRIGGER _cf_quire_search_s_after_delete", "use DROP INDEX s"],
  ["DROP TABLE _cf_quire_search_s", "use DROP INDEX s"],
])("refuses %s, and changes nothing", (sql, message) => {
  const db = open(`${TICKETS} CREATE TABLE keyed(k TEXT PRIMARY KEY) WITHOUT ROWID`);
  const before = names(db);
  expect(() => db.exec(sql)).toThrow(message);
  expect(names(db)).toEqual(before);
});

test("follows renames of the table, of a column and of itself", () => {
  const db = open(`${TICKETS} ALTER TABLE tickets RENAME TO cases; ALTER TABLE cases RENAME title TO subject;
    ALTER TABLE cases RENAME id TO number; ALTER TABLE s RENAME TO z; UPDATE cases SET subject = 'scanner' WHERE number = 1`);
  expect(db.prepare("SELECT rowid, subject FROM z('subject: scanner')").raw().all()).toEqual([[1, "scanner"]]);
  db.exec("DROP INDEX z");
  expect(names(db)).toEqual(["cases"]);
});

describe("a script's rebuild", () => {
  const COLUMNS = "(id INTEGER PRIMARY KEY, code, title NOT NULL, body)";
  const SWAP = `CREATE TABLE __new_tickets${COLUMNS}; INSERT INTO __new_tickets SELECT * FROM tickets;
    DROP TABLE tickets; ALTER TABLE __new_tickets RENAME TO tickets;`;
  test.each([
    ["through a new table", SWAP],
    ["that creates the index again", `${SWAP} CREATE INDEX s ON tickets USING fts5 (body);`],
    [
      "that renames the old table aside",
      `ALTER TABLE tickets RENAME TO old; CREATE TABLE tickets${COLUMNS};
       INSERT INTO tickets SELECT * FROM old; DROP TABLE old;`,
    ],
    ["that renames a column", `${SWAP.replace("title NOT", "subject NOT")}`],
  ])("%s keeps the index", (_, script) => {
    const db = open(`${TICKETS} CREATE VIEW low AS SELECT rowid FROM s('toner')`);
    migrate(db, [{ name: "1_rebuild", sql: script }]);
    db.exec(`INSERT INTO tickets VALUES (3, 'c', 'x', 'toner'); ${CHECK}`);
    expect(db.prepare("SELECT * FROM low").pluck().all()).toEqual([2, 3]);
  });

  test("that leaves out an indexed column is refused", () => {
    const db = open();
    const sql = SWAP.replace(", body)", ")").replace("*", "id, code, title");
    expect(() => migrate(db, [{ name: "1_rebuild", sql }])).toThrow("error in index s after the change");
    expect(found(db, "toner")).toEqual([2]);
  });
});

const WORDS = ["ant", "bee", "cat", "dog", "eel", "fox"];
const SCHEMAS = [
  "t(id INTEGER PRIMARY KEY, u UNIQUE, p REFERENCES parent ON DELETE CASCADE, a, b)",
  "t(id, u, p REFERENCES parent ON DELETE CASCADE, a TEXT, b)",
  "t(id INTEGER PRIMARY KEY ON CONFLICT REPLACE, u TEXT COLLATE NOCASE UNIQUE ON CONFLICT REPLACE, p, a, b AS (u || ' z'))",
  "t(id INTEGER PRIMARY KEY, u NOT NULL DEFAULT 'ant' UNIQUE, p REFERENCES t ON DELETE CASCADE, a, b)",
];
const CHANGES = [
  "CREATE UNIQUE INDEX IF NOT EXISTS extra ON t(substr(a, 1, 7) DESC, p) WHERE p > 1",
  "DROP INDEX IF EXISTS extra",
  "ALTER TABLE t ALTER COLUMN a TYPE TEXT USING a || ' ' || 'gnu'",
  "ALTER TABLE t ADD COLUMN more",
  "ALTER TABLE t DROP COLUMN more",
  "CREATE TRIGGER IF NOT EXISTS again AFTER INSERT ON t BEGIN UPDATE t SET a = a || ' hen' WHERE rowid = new.rowid; END",
];

function write(random: Random): string {
  const word = () => random.pick(WORDS);
  const text = () => (random.chance(0.1) ? "NULL" : `'${word()} ${word()}'`);
  const key = () => random.pick(["NULL", `'${word()}'`, `'${word().toUpperCase()}'`]);
  const id = () => random.pick([1, 2, 3, 4, 5, 6, 7, 8]);
  const row = () => `(${random.chance(0.2) ? "NULL" : id()}, ${key()}, ${random.pick(["NULL", 1, 2, 3])}, ${text()})`;
  const or = random.pick(["", "OR REPLACE", "OR REPLACE", "OR IGNORE", "OR FAIL"]);
  const insert = `INSERT ${or} INTO t(id, u, p, a) VALUES ${row()}, ${row()}`;
  const set = random.pick([`a = ${text()}`, `u = ${key()}`, `rowid = ${id()}`, `id = ${id()}, u = ${key()}`, "p = 2"]);
  return random.pick([
    insert,
    insert,
    insert,
    `${insert} ON CONFLICT DO UPDATE SET ${random.pick(["a = excluded.a", "p = NULL"])}`,
    `UPDATE ${or} t SET ${set} WHERE rowid % 3 = ${id() % 3}`,
    `UPDATE ${or} t SET ${set} WHERE rowid = ${id()}`,
    random.chance(0.2) ? "DELETE FROM t" : `DELETE FROM t WHERE rowid = ${id()}`,
    `REPLACE INTO parent VALUES (${random.pick([1, 2, 3])})`,
    `PRAGMA recursive_triggers = ${id() % 2}`,
    random.chance(0.3) ? "VACUUM" : `SAVEPOINT a; DELETE FROM t WHERE rowid > ${id()}; ROLLBACK TO a; RELEASE a`,
  ]);
}

/** Runs random writes, and after each one has FTS5 compare the index with the table. */
function work(db: Database | DatabaseSync, random: Random, changes: readonly string[]): void {
  db.exec("PRAGMA foreign_keys = ON");
  for (let count = 0; count < 25; count++) {
    const sql = random.chance(0.1) ? random.pick(changes) : write(random);
    try {
      db.exec(sql);
    } catch (error) {
      expect(`${error}`, sql).toMatch(/constraint failed|UNIQUE|unique|mismatch|column.*more/);
    }
    expect(() => db.exec(CHECK), sql).not.toThrow();
  }
}

test.each(Array.from({ length: Number(process.env.SEARCH_SEEDS ?? 24) }, (_, seed) => seed))(
  "stays right while we and SQLite write in turn, seed %i",
  (seed) => {
    const random = new Random(seed + 1);
    let file = open(`CREATE TABLE parent(id INTEGER PRIMARY KEY); INSERT INTO parent VALUES (1), (2), (3);
      CREATE TABLE ${SCHEMAS[seed % SCHEMAS.length]}; CREATE INDEX s ON t USING fts5 (a, b)`).serialize();
    for (let turn = 0; turn < 3; turn++) {
      const db = new Database(file);
      work(db, random, CHANGES);
      file = editedBySqlite(db.serialize(), (real) => work(real, random, CHANGES.slice(-1)));
    }
    const expected = withRealSqlite(file, (real) =>
      real.prepare("SELECT rowid AS n FROM t WHERE a LIKE '%cat%' ORDER BY 1").all(),
    );
    expect(found(new Database(file), "a: cat")).toEqual(expected.map(({ n }) => n));
  },
);

test("a migration's report names the index, and none of its parts", () => {
  const report = migrate(open("CREATE TABLE t(a)"), [{ name: "1_search", sql: "CREATE INDEX s ON t USING fts5 (a)" }]);
  expect(report.applied[0]).toMatchObject({ tables: [], objects: [{ name: "s", action: "created" }], warnings: [] });
});
