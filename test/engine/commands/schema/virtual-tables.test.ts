import { expect, test } from "vitest";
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
