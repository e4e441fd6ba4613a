import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { connectionOf } from "../../../engine/api/database.ts";
import { Database } from "../../../engine/index.ts";
import { type DumpOptions, dumpSql } from "../../../formats/export/dump.ts";
import { editedBySqlite, sqliteFile, withRealSqlite } from "../../support/sqlite-file.ts";
import { needs } from "../../support/tools.ts";
import { loadScript } from "./importing.ts";

const TREE = "CREATE VIRTUAL TABLE r USING rtree(id, low, high, +note)";
const SCRIPT = `${TREE}; CREATE TABLE t(a);
  CREATE TRIGGER g AFTER INSERT ON t BEGIN INSERT INTO r VALUES (NULL, new.a, new.a + 1, 'n' || new.a); END;
  WITH RECURSIVE n(i) AS (VALUES (1) UNION ALL SELECT i + 1 FROM n WHERE i < 200) INSERT INTO t SELECT i FROM n;`;

const dump = (db: Database, options?: DumpOptions) => [...dumpSql(connectionOf(db), options)].join("");

function expectWorkingTree(script: string) {
  const { db, rows, result } = loadScript(script);
  expect(result.warnings).toEqual([]);
  db.exec("INSERT INTO r VALUES (500, 7.5, 7.5, 'new')");
  expect(rows("SELECT note FROM r WHERE low <= 7.5 AND high >= 7.5 ORDER BY id")).toEqual([["n7"], ["new"]]);
  expect(rows("SELECT count(*), rtreecheck('r') FROM r")).toEqual([[201, "ok"]]);
}

test("our dump of a virtual table loads, also where a pattern names the table alone", () => {
  const db = new Database().exec(SCRIPT);
  expectWorkingTree(dump(db));
  expectWorkingTree(dump(db, { patterns: ["r"] }));
});

test("the .dump of sqlite3 loads", needs("sqlite3"), () => {
  expectWorkingTree(execFileSync("sqlite3", ["-bail"], { input: `${SCRIPT}\n.dump` }).toString());
});

test.each(["CREATE TABLE IF NOT EXISTS", "CREATE TABLE"])(
  "CREATE VIRTUAL TABLE can be followed by %s and rows",
  (create) => {
    const text = dump(new Database().exec(SCRIPT))
      .replace(/^INSERT INTO sqlite_schema.*$/m, `${TREE};`)
      .replaceAll(/^PRAGMA writable_schema.*$/gm, "")
      .replaceAll("CREATE TABLE IF NOT EXISTS", create);
    expectWorkingTree(text);
  },
);

test("a script does not empty the shadow tables of a virtual table that was there before", () => {
  const db = new Database().exec(SCRIPT);
  const script = `${TREE.replace("TABLE", "TABLE IF NOT EXISTS")}; INSERT INTO r_node VALUES (1, x'00');`;
  expect(() => loadScript(script, db)).toThrow("UNIQUE");
});

test("a dump keeps the rowids that a full-text index refers to, and its import names a missing module", () => {
  const file = sqliteFile(`
    CREATE TABLE notes(body); CREATE VIRTUAL TABLE search USING fts4(body, content="notes");
    INSERT INTO notes(rowid, body) VALUES (5, 'milk'), (9, 'eggs'); INSERT INTO search(search) VALUES ('rebuild')`);
  const text = dump(new Database(file));
  const { db, result } = loadScript(text);
  expect(result.warnings).toMatchObject([
    { code: "unusable_table", message: expect.stringContaining('"search" keeps') },
  ]);
  const bySqlite = editedBySqlite(undefined, (sqlite) => {
    sqlite.enableDefensive(false);
    sqlite.exec(text);
  });
  for (const loaded of [db.serialize(), bySqlite]) {
    const found = withRealSqlite(loaded, (sqlite) =>
      sqlite.prepare("SELECT body FROM search WHERE body MATCH 'eggs'").all(),
    );
    expect(found).toEqual([{ body: "eggs" }]);
  }
});
