import { expect, test } from "vitest";
import { Database, migrate } from "../../../engine/index.ts";
import { apply, refusal, rows } from "./shop.ts";

const ZIPS = 'The new type of "zip" in "t" alters 2 values (first: \'00501\' becomes 501).';
const NEW = "CREATE TABLE n (id INTEGER PRIMARY KEY, zip INTEGER);";
const SWAP = "; DROP TABLE t; ALTER TABLE n RENAME TO t";

function zips() {
  return new Database().exec(`CREATE TABLE t (id INTEGER PRIMARY KEY, zip TEXT);
    INSERT INTO t (zip) VALUES ('10001'), ('00501'), (NULL), ('01067')`);
}

test.each([
  "ALTER TABLE t ALTER zip TYPE INTEGER",
  "ALTER TABLE t ALTER zip TYPE INTEGER USING CAST(zip AS INTEGER)",
  "ALTER TABLE t ALTER zip TYPE INTEGER USING trim(zip)",
  "ALTER TABLE t ALTER COLUMN zip TO zip integer",
  `${NEW} INSERT INTO n SELECT * FROM t${SWAP}`,
  `${NEW} INSERT INTO n (zip, id) SELECT CAST(zip AS INT), id FROM t ORDER BY id${SWAP}`,
  `${NEW} INSERT INTO n SELECT id, coalesce(zip, 0) AS zip FROM t WHERE (1) ON CONFLICT DO NOTHING${SWAP}`,
  `${NEW} WITH one (a) AS (SELECT 1) INSERT OR REPLACE INTO n SELECT t.* FROM t JOIN one RETURNING id${SWAP}`,
  `CREATE TEMP TABLE c AS SELECT * FROM t; DROP TABLE t; ${NEW.replace(" n ", " t ")} INSERT INTO t SELECT * FROM c`,
  `ALTER TABLE t RENAME TO old; ${NEW.replace(" n ", " t ")} INSERT INTO t SELECT * FROM old; DROP TABLE old`,
  "ALTER TABLE t RENAME TO old; CREATE TABLE t AS SELECT id, CAST(zip AS INT) AS zip FROM old; DROP TABLE old",
  "ALTER TABLE t RENAME zip TO old; ALTER TABLE t ADD zip INT; UPDATE t SET zip = old WHERE (id > 0) AND (id < 9)",
  `CREATE TABLE __new_t (id INTEGER PRIMARY KEY, zip INTEGER, more TEXT);
    INSERT INTO __new_t ("id", "zip", "more") SELECT "id", "zip", "more" FROM t; DROP TABLE t; ALTER TABLE __new_t RENAME TO t`,
])("altered values are counted, also in a dry run: %s", (sql) => {
  const database = zips();
  const [dry] = migrate(database, [{ name: "m", sql }], { dryRun: true }).applied;
  expect([dry.warnings, apply(database, sql).warnings]).toEqual([[ZIPS], [ZIPS]]);
  expect(rows(database, "SELECT zip FROM t WHERE id = 2")).toEqual([[501]]);
});

test.each([
  ["TEXT", "'1.50'", "REAL", "'1.50' becomes 1.5"],
  ["TEXT", "'1e3'", "NUMERIC", "'1e3' becomes 1000"],
  ["TEXT", "'+4912345'", "INTEGER", "'+4912345' becomes 4912345"],
  ["TEXT", "'12345678901234567890123'", "INTEGER", "'12345678901234567890123' becomes 1.23"],
  ["INTEGER", "9007199254740993", "REAL", "9007199254740993 becomes 9007199254740992"],
  ["REAL", "2.5", "INTEGER USING CAST(a AS INTEGER)", "2.5 becomes 2"],
  ["TEXT", "'n/a'", "INTEGER USING CAST(a AS INTEGER)", "'n/a' becomes 0"],
  ["TEXT", "'501'", "INTEGER", undefined],
  ["TEXT", "'501'", "REAL", undefined],
  ["REAL", "19.99", "INTEGER USING CAST(a * 100 AS INTEGER)", "1998.9999999999998 becomes 1998"],
  ["TEXT", "' 19.99'", "INTEGER USING CAST(trim(a) AS INTEGER)", "'19.99' becomes 19"],
  ["REAL", "19.99", "INTEGER USING CAST(round(a * 100) AS INTEGER)", undefined],
  ["TEXT", "'2025-03-10'", "DATETIME", undefined],
  ["REAL", "0.1 + 0.2", "TEXT", undefined],
  ["REAL", "2.0", "INTEGER", undefined],
  ["REAL", "2.5", "INTEGER USING a * 100", undefined],
])("%s %s as %s: %s", (from, value, to, example) => {
  const database = new Database().exec(`CREATE TABLE t (a ${from}); INSERT INTO t VALUES (${value})`);
  const { warnings } = apply(database, `ALTER TABLE t ALTER a TYPE ${to}`);
  expect(warnings).toEqual(example ? [expect.stringContaining(`alters 1 value (first: ${example}`)] : []);
});

test("text that a numeric type cannot convert is counted, since a sum would misread it", () => {
  const database = new Database().exec("CREATE TABLE t (a TEXT); INSERT INTO t VALUES ('19.99'), ('12,50'), ('n/a')");
  expect(apply(database, "ALTER TABLE t ALTER a TYPE REAL").warnings).toEqual([
    `The new type of "a" in "t" leaves 2 values as text among the numbers (first: '12,50').`,
  ]);
});

test("a mistake in a conversion is reported by the statement itself", () => {
  expect(refusal(zips(), "ALTER TABLE t ALTER zip TYPE INTEGER USING missing")).toContain("no such column: missing");
});

test.each([
  ["", ['Table "t" (1 row) loses STRICT', 'its key "code" will take NULL']],
  ["STRICT", ['Table "t" (1 row) loses WITHOUT ROWID']],
  ["WITHOUT ROWID", ["loses STRICT in its rebuild, so \"size\" will take text such as 'abc'"]],
  ["STRICT, WITHOUT ROWID", []],
])("a rebuild that states %j is warned of the rest", (options, expected) => {
  const database = new Database().exec(`CREATE TABLE t (code TEXT PRIMARY KEY, size INT) STRICT, WITHOUT ROWID;
    INSERT INTO t VALUES ('a', 1)`);
  const sql = `CREATE TABLE n (code TEXT PRIMARY KEY, size INT) ${options}; INSERT INTO n SELECT * FROM t${SWAP}`;
  const [{ warnings }] = migrate(database, [{ name: "m", sql }], { dryRun: true }).applied;
  expect(warnings).toEqual(expected.map((text) => expect.stringContaining(text)));
});

test("a column of type ANY converts its values once its table is no longer STRICT", () => {
  const database = new Database().exec("CREATE TABLE t (a ANY) STRICT; INSERT INTO t VALUES ('007')");
  const { warnings } = apply(database, `CREATE TABLE n (a ANY); INSERT INTO n SELECT * FROM t${SWAP}`);
  expect(warnings).toEqual([expect.stringContaining("'007' becomes 7"), expect.stringContaining("loses STRICT")]);
});

test("a virtual table is reported without its shadow tables, and dropping it is a loss where renaming it is not", () => {
  const db = new Database();
  const object = (name: string, action: string) => ({ type: "virtual table", name, action });
  expect(apply(db, "CREATE VIRTUAL TABLE r USING rtree(id, a, b); INSERT INTO r VALUES (1, 2, 3)")).toMatchObject({
    tables: [],
    objects: [object("r", "created")],
    warnings: [],
  });
  expect(apply(db, "ALTER TABLE r RENAME TO s")).toMatchObject({ tables: [], warnings: [] });
  expect(rows(db, "SELECT id FROM s")).toEqual([[1]]);
  expect(apply(db, "DROP TABLE s")).toMatchObject({
    tables: [],
    objects: [object("s", "dropped")],
    warnings: ['Virtual table "s" is dropped with its rows.'],
  });
});
