import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { describe, expect, test } from "vitest";
import { connectionOf } from "../../../engine/api/database.ts";
import { Database } from "../../../engine/index.ts";
import { exportCsv } from "../../../formats/export/csv.ts";
import { type DumpOptions, dumpSql } from "../../../formats/export/dump.ts";
import { exportJsonLines } from "../../../formats/export/json-lines.ts";
import { Random } from "../../support/random.ts";
import { scratchFolders } from "../../support/scratch-folder.ts";
import { needs } from "../../support/tools.ts";
import { load, loadScript } from "../import/importing.ts";

const folder = scratchFolders();
const dump = (db: Database, options?: DumpOptions) => [...dumpSql(connectionOf(db), options)].join("");
const shell = (input: string, ...args: string[]) => execFileSync("sqlite3", ["-bail", ...args], { input }).toString();

describe("a dump keeps every value", () => {
  const db = new Database().exec(`CREATE TABLE t(v); INSERT INTO t VALUES
    (9223372036854775807), (-9223372036854775808), (9007199254740993), (1.0), (-0.0), (9e999), (-9e999), (1e18), (1e22),
    (5e-324), (1.7976931348623157e308), (2.2250738585072014e-308), (0.99), (x''), (x'00ff'), (''), (NULL), ('it''s 😀'),
    (char(97, 13, 10, 13, 98, 10)), ('\\n \\012 (\\n0) \\r\\' || char(10, 13)), (char(97, 0, 98)), (CAST(x'61ff' AS TEXT)),
    (randomblob(70000)), (replace(hex(zeroblob(20000)), '00', '😀''' || char(10) || '\\'))`);
  const random = new Random(8);
  const insert = db.prepare("INSERT INTO t VALUES (CAST(? AS REAL))");
  db.transaction(() => {
    for (let count = 0; count < 10_000; count++) {
      insert.run(new DataView(random.bytes(8).buffer).getFloat64(0));
      insert.run(random.int(0, 1e9) / 10 ** random.int(0, 12));
    }
  })();
  const QUERY = "SELECT typeof(v), iif(typeof(v) IN ('text', 'blob'), hex(v), v) FROM t";
  const valuesIn = (database: Database) => database.prepare(QUERY).raw().safeIntegers().all();
  const valuesInReal = (real: DatabaseSync) => real.prepare(QUERY, { readBigInts: true, returnArrays: true }).all();

  test("in our import", () => expect(valuesIn(loadScript(dump(db)).db)).toEqual(valuesIn(db)));

  test("in current SQLite", () => {
    const real = new DatabaseSync(":memory:");
    real.exec(dump(db));
    expect(valuesInReal(real)).toEqual(valuesIn(db));
  });

  test("in the installed sqlite3", needs("sqlite3"), () => {
    const path = join(folder(), "loaded.sqlite");
    shell(dump(db), path);
    expect(valuesInReal(new DatabaseSync(path))).toEqual(valuesIn(db));
  });
});

const SCHEMA = `CREATE TABLE "a b"(id INTEGER PRIMARY KEY AUTOINCREMENT, v, twice AS (v * 2));
  CREATE TABLE [order](k TEXT PRIMARY KEY, v REAL) WITHOUT ROWID;
  CREATE TABLE log(v); CREATE INDEX by_value ON log(v);
  CREATE VIEW recent AS SELECT * FROM log -- a comment
  ;
  CREATE TRIGGER logged AFTER INSERT ON "a b" BEGIN INSERT INTO log VALUES (new.v); END;
  INSERT INTO "a b"(v) VALUES (5), (1.5), ('x' || char(10)), (x'ab'), (NULL);
  INSERT INTO [order] VALUES ('b', 2), ('a', -0.25);`;

test("a dump is the text that sqlite3 3.40 writes", needs("sqlite3 3.40"), () => {
  const db = new Database().exec(SCHEMA);
  expect(dump(db)).toBe(shell(`${SCHEMA}\n.dump`));
  expect(dump(db, { patterns: ["lo%"], preserveRowids: true })).toBe(shell(`${SCHEMA}\n.dump --preserve-rowids lo%`));
  expect(dump(db, { dataOnly: true, noSystemTables: true })).toBe(shell(`${SCHEMA}\n.dump --data-only --nosys`));
});

test("a loaded dump dumps the same, with its sequences and statistics, and fires no trigger", () => {
  const text = dump(new Database().exec(`${SCHEMA} DELETE FROM "a b" WHERE id = 5; ANALYZE`));
  expect(text).toContain("INSERT INTO sqlite_sequence VALUES('a b',5);");
  expect(dump(loadScript(text).db)).toBe(text);
});

test("a dump loads after the last AUTOINCREMENT table is dropped", () => {
  const db = new Database().exec(
    "CREATE TABLE t(a INTEGER PRIMARY KEY AUTOINCREMENT); DROP TABLE t; CREATE TABLE u(a)",
  );
  expect(loadScript(dump(db)).rows("SELECT name FROM sqlite_schema")).toEqual([["u"]]);
});

test("a dump carries a virtual table that only real SQLite can read", () => {
  const path = join(folder(), "search.sqlite");
  new DatabaseSync(path).exec("CREATE VIRTUAL TABLE s USING fts5(body); INSERT INTO s VALUES ('a quire of paper')");
  const text = dump(new Database(readFileSync(path)));
  expect(dump(loadScript(text).db)).toBe(text);
});

describe("rows", () => {
  const TABLE = "CREATE TABLE t(n INTEGER, r REAL, s TEXT, b BLOB)";
  const db = new Database().exec(`${TABLE}; INSERT INTO t VALUES
    (9007199254740993, 2, 'a,"b"' || char(13, 10), x'00ff'), (-1, 9e999, '', NULL), (NULL, 0.1, '=1+1', x'')`);
  const run = (sql = "SELECT * FROM t") => connectionOf(db).prepare(sql).execute();
  const csv = (escapeFormulas: boolean, sql?: string) => [...exportCsv(run(sql), { escapeFormulas })].join("");
  const rows = db.prepare("SELECT * FROM t").raw().all();

  test("exact CSV reads back into the same table", () => {
    expect(csv(false)).toBe('n,r,s,b\n9007199254740993,2.0,"a,""b""\r\n",\\x00ff\n-1,Infinity,"",\n,0.1,=1+1,\\x\n');
    expect(load(csv(false), {}, new Database().exec(TABLE)).rows()).toEqual(rows);
  });

  test("escaping disarms formulas in text and headers, and leaves numbers", () => {
    const query = `SELECT '=1' AS "@a", '+1' b, '-1' c, -1 d, ' =1' e, char(9) f, 'a;=1' g`;
    expect(csv(true, query)).toBe(`'@a,b,c,d,e,f,g\n'=1,'+1,'-1,-1,' =1,"'\t","a;=1"\n`);
  });

  test("JSON Lines read back into a new table", () => {
    const text = [...exportJsonLines(run())].join("");
    expect(text).toContain('{"n":9007199254740993,"r":2.0,');
    expect(load(text, { format: "jsonl" }).rows()).toEqual(rows);
  });
});
