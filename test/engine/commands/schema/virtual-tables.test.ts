import { expect, test } from "vitest";
import { connectionOf } from "../../../../engine/api/database.ts";
import { unusableTableWarnings } from "../../../../engine/commands/schema/unusable-tables.ts";
import { Database } from "../../../../engine/index.ts";
import { sqliteFile, withRealSqlite } from "../../../support/sqlite-file.ts";

const SCHEMA = `
  CREATE TABLE notes(id INTEGER PRIMARY KEY, body, spare);
  CREATE TABLE other(a, b);
  CREATE VIRTUAL TABLE search USING fts5(body, "the tag" UNINDEXED, [order], tokenize = 'porter ascii');
  CREATE VIRTUAL TABLE older USING fts4(body TEXT, tokenize=porter, languageid="lid");
  CREATE VIRTUAL TABLE oldest USING fts3(tokenize porter);
  CREATE VIRTUAL TABLE boxes USING rtree(id, low, high, +label);
  CREATE TRIGGER added AFTER INSERT ON notes BEGIN
    INSERT INTO search(rowid, body, "the tag") VALUES (new.id, new.body, 'x');
    INSERT INTO search(search) VALUES ('optimize');
    UPDATE older SET body = new.body WHERE docid = new.id AND lid = 0;
    DELETE FROM boxes WHERE id = new.id AND label = new.body;
  END;
  CREATE VIEW found AS SELECT notes.body, bm25(search), rank, "order"
    FROM search JOIN notes ON notes.id = search.rowid WHERE search MATCH 'milk';
  CREATE VIEW called AS SELECT n.id, s.body FROM notes n, search(n.body) s;
  CREATE VIEW joined AS SELECT * FROM oldest UNION SELECT body FROM notes UNION SELECT content FROM oldest;`;
const DEFINITIONS = "SELECT name, tbl_name, sql FROM sqlite_schema ORDER BY name";

test.each([
  "ALTER TABLE other RENAME TO another",
  "ALTER TABLE other DROP COLUMN b",
  "ALTER TABLE notes RENAME TO memos",
  "ALTER TABLE notes RENAME body TO words",
  "ALTER TABLE notes RENAME id TO number",
  "ALTER TABLE notes DROP COLUMN spare",
])("%s edits the views and triggers on virtual tables as SQLite does", (sql) => {
  const file = sqliteFile(SCHEMA);
  const expected = withRealSqlite(file, (real) => {
    real.exec(sql);
    return real.prepare(DEFINITIONS).all();
  });
  expect(new Database(file).exec(sql).prepare(DEFINITIONS).all()).toEqual(expected);
});

test("a statement that needs a module is still refused after an ALTER TABLE", () => {
  const db = new Database(sqliteFile(SCHEMA)).exec("ALTER TABLE other RENAME TO another");
  for (const sql of ["SELECT * FROM older", "INSERT INTO older(body) VALUES ('a')"]) {
    expect(() => db.exec(sql)).toThrow("no such module: fts4");
  }
});

function names(db: Database) {
  return db.prepare("SELECT name FROM sqlite_schema WHERE type = 'table' ORDER BY 1").pluck().all();
}

test("a table whose module is missing is dropped with its shadow tables, and with nothing else", () => {
  const db = new Database(
    sqliteFile(`
      CREATE VIRTUAL TABLE a USING fts3(body); INSERT INTO a VALUES ('words'); CREATE TABLE a_notes(body);
      CREATE TABLE b_content(body); CREATE VIRTUAL TABLE b USING fts4(body, content='b_content')`),
  );
  db.exec("DROP TABLE a; DROP TABLE b");
  expect(names(db)).toEqual(["a_notes", "b_content"]);
  expect(db.prepare("PRAGMA integrity_check").pluck().get()).toBe("ok");
});

test.each([
  "DROP TABLE r_node",
  "ALTER TABLE r_rowid RENAME TO other",
  "ALTER TABLE r_parent ADD extra",
  "CREATE INDEX i ON r_rowid(nodeno)",
  "CREATE TRIGGER g AFTER INSERT ON r_node BEGIN SELECT 1; END",
])("%s is refused", (sql) => {
  const db = new Database().exec("CREATE VIRTUAL TABLE r USING rtree(id, a, b)");
  expect(() => db.exec(sql)).toThrow("since it holds the data of r");
});

test("an index that SQLite has put on a shadow table stops writes until it is dropped", () => {
  const db = new Database(
    sqliteFile("CREATE VIRTUAL TABLE r USING rtree(id, a, b); CREATE INDEX i ON r_rowid(nodeno)"),
  );
  expect(() => db.exec("INSERT INTO r VALUES (1, 2, 3)")).toThrow("its shadow table r_rowid has the index i");
  expect(db.exec("DROP INDEX i").prepare("INSERT INTO r VALUES (1, 2, 3)").run().changes).toBe(1);
});

test("a rename that fails at a shadow table renames nothing", () => {
  const db = new Database().exec("CREATE VIRTUAL TABLE r USING rtree(id, a, b); CREATE TABLE s_rowid(a)");
  expect(() => db.exec("ALTER TABLE r RENAME TO s")).toThrow("another table or index with this name: s_rowid");
  expect(names(db)).toEqual(["r", "r_node", "r_parent", "r_rowid", "s_rowid"]);
});

test("the tables that cannot be used are named, with the triggers that they break", () => {
  const db = new Database(
    sqliteFile(`
      CREATE VIRTUAL TABLE a USING fts4(body); CREATE VIRTUAL TABLE r USING rtree(id, low, high); CREATE TABLE t(body);
      CREATE TRIGGER bad AFTER DELETE ON t BEGIN DELETE FROM a WHERE docid = old.rowid; END;
      CREATE TRIGGER good AFTER INSERT ON t BEGIN INSERT INTO r(id) VALUES (new.rowid); END`),
  );
  expect(unusableTableWarnings(connectionOf(db).environment())).toEqual([
    'The virtual table "a" keeps its data, but cannot be read or written here (no such module: fts4).',
    'Each DELETE on "t" that can fire the trigger "bad" fails (no such module: fts4) until that trigger is dropped.',
  ]);
  expect(unusableTableWarnings(connectionOf(db.exec("DROP TABLE a")).environment())).toEqual([]);
});
