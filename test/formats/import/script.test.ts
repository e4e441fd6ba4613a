import { expect, test } from "vitest";
import { Database } from "../../../engine/index.ts";
import { inChunksOf, load, loadScript } from "./importing.ts";

const SCRIPT = `-- it's a script; with a comment
PRAGMA journal_mode = WAL;
.headers on
CREATE TABLE child(parent REFERENCES parent, note);
INSERT INTO child VALUES (1, 'first;
line');
BEGIN TRANSACTION;
CREATE TABLE parent(id INTEGER PRIMARY KEY);
CREATE TRIGGER noted AFTER INSERT ON parent BEGIN
  INSERT INTO child VALUES (new.id, CASE WHEN 1 THEN 'end;' END); /* ; */
END;
SELECT * FROM child;;
INSERT INTO parent VALUES (1);
COMMIT;
BEGIN; DELETE FROM child; ROLLBACK;
SAVEPOINT a; INSERT INTO child VALUES (1, 'kept'); RELEASE a;
VACUUM;
INSERT INTO child VALUES (1, 'last')`;

test.each(["\n", "\r\n", "\r"])("a script with the line end %j loads as in sqlite3", (lineEnd) => {
  for (const length of [1, 13, 65536]) {
    const { rows, db } = loadScript(inChunksOf(length, Buffer.from(SCRIPT.replaceAll("\n", lineEnd))));
    expect(rows("SELECT note FROM child").flat()).toEqual(["first;\nline", "end;", "kept", "last"]);
    expect(db.pragma("foreign_keys", { simple: true })).toBe(1);
  }
});

const KEYS = "PRAGMA foreign_keys=ON; CREATE TABLE p(id INTEGER PRIMARY KEY);";

test.each([
  ["CREATE TABLE t(a);\nBEGIN; COMMIT;\nSELECT 1,\n FROM t;", 'Line 4: near "FROM": syntax error'],
  ["CREATE TABLE t(a UNIQUE); INSERT INTO t VALUES (1);\nINSERT OR ROLLBACK INTO t VALUES (1);", /^Line 2: UNIQUE/],
  ["CREATE TABLE t(a);\nBEGIN;\nINSERT INTO t VALUES (1);", /^Line 2: this transaction is never committed/],
  ["CREATE TABLE t(a);\nCOMMIT;", "Line 2: cannot commit - no transaction is active"],
  [`${KEYS} CREATE TABLE t(a REFERENCES p);\nINSERT INTO t VALUES (1);`, /^Line 2: FOREIGN KEY/],
  [
    `${KEYS} CREATE TABLE t(a REFERENCES p DEFERRABLE INITIALLY DEFERRED); BEGIN; INSERT INTO t VALUES (1);\nCOMMIT;`,
    /^Line 2: FOREIGN KEY/,
  ],
  ["CREATE TABLE t(a);\n.read other.sql\n", /^Line 2: ".read other.sql" is a command of the shell/],
  ["CREATE TABLE t(a);\n\0DROP TABLE t;", /^Line 2: .*NUL/],
])("%j fails by line and leaves nothing", (script, message) => {
  const db = new Database();
  expect(() => loadScript(script, db)).toThrow(message);
  expect([db.inTransaction, db.prepare("SELECT name FROM sqlite_schema").all()]).toEqual([false, []]);
});

test("a CR in a literal is kept", () => {
  expect(loadScript("CREATE TABLE t AS SELECT 'a;\rb'").rows()).toEqual([["a;\rb"]]);
});

test("the conflict option applies to a plain INSERT", () => {
  const script = "CREATE TABLE t(a PRIMARY KEY, b); INSERT INTO t VALUES (1, 'old'); insert into t VALUES (1, 'new');";
  expect(load(script, { format: "sql", conflict: "ignore" }).rows()).toEqual([[1, "old"]]);
  expect(load(script, { format: "sql", conflict: "replace" }).rows()).toEqual([[1, "new"]]);
});

test("an INSERT of megabytes acts as one statement", () => {
  const count = 30_000;
  const values = Array.from(
    { length: count },
    (_, id) => `(${id}, ${count - 1 - id}, 'a), (b; ${"and more ".repeat(6)}')`,
  );
  const head = "PRAGMA foreign_keys=ON; CREATE TABLE t(id INTEGER PRIMARY KEY, other INT UNIQUE REFERENCES t, note);";
  const script = (last: string) => `${head} INSERT INTO t(id, other, note) VALUES${values.join(",\n")},\n${last};`;
  const { rows } = loadScript(script("(0, -5, '') ON CONFLICT (id) DO UPDATE SET note = 'again', other = other"));
  expect(rows("SELECT count(*), sum(other), max(note) FROM t")).toEqual([[count, (count * (count - 1)) / 2, "again"]]);
  expect(() => loadScript(script("(-1, -2, '')"))).toThrow(/^Line 1: FOREIGN KEY/);
  expect(() => loadScript(script("(-1, , '')"))).toThrow(`Line ${count + 1}: near ","`);
});

test("a double-quoted word that names no column is a string in a script, and only there", () => {
  const { rows } = loadScript(`CREATE TABLE t(a CHECK (a <> "")); INSERT INTO t VALUES ("old");`);
  expect(rows()).toEqual([["old"]]);
  expect(() => rows(`SELECT "old"`)).toThrow("no such column");
});
