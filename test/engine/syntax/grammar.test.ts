import { DatabaseSync } from "node:sqlite";
import { expect, test } from "vitest";
import { SqlError } from "../../../engine/errors.ts";
import { KEYWORDS } from "../../../engine/syntax/keywords.ts";
import { parseStatement } from "../../../engine/syntax/parse.ts";
import { Random } from "../../support/random.ts";

/** Between them they use every rule. Spaces separate the tokens, so that the test can shuffle them. */
const STATEMENTS = [
  "WITH RECURSIVE c ( n ) AS NOT MATERIALIZED ( VALUES ( 1 ) UNION ALL SELECT n + 1 FROM c ) SELECT DISTINCT n m , c . * FROM c ORDER BY 1 DESC NULLS LAST LIMIT 1 OFFSET 2",
  "SELECT * FROM main . t AS x NOT INDEXED LEFT OUTER JOIN ( t y , t z ) USING ( a ) CROSS JOIN json_each ( '[]' ) JOIN ( SELECT 1 ) ON 1 GROUP BY 1 HAVING 1",
  "SELECT sum ( a ) FILTER ( WHERE b ) OVER ( w ORDER BY a ROWS BETWEEN 1 PRECEDING AND CURRENT ROW EXCLUDE NO OTHERS ) , count ( * ) OVER w FROM t WINDOW w AS ( PARTITION BY b )",
  "SELECT CASE a WHEN 1 THEN x'00' ELSE CAST ( b AS big int ( 1 , - 2 ) ) END , a NOT BETWEEN 1 AND 2 , a IS NOT DISTINCT FROM ? , a NOT LIKE 'x' ESCAPE :e FROM t",
  "SELECT NOT EXISTS ( SELECT 1 ) , ( a , b ) IN t , a IN ( ) , - a COLLATE nocase ->> 1_0 , a NOT NULL , max ( DISTINCT a ORDER BY b ) , CURRENT_TIME FROM t",
  "INSERT OR IGNORE INTO t AS n ( a , b ) VALUES ( 1 , 2 ) ON CONFLICT ( a ) WHERE b DO UPDATE SET b = 1 WHERE a ON CONFLICT DO NOTHING RETURNING a AS c",
  "REPLACE INTO t DEFAULT VALUES RETURNING *",
  "UPDATE OR FAIL t SET ( a , b ) = ( SELECT 1 , 2 ) , b = 3 FROM ( SELECT 1 ) WHERE 1",
  "EXPLAIN QUERY PLAN DELETE FROM t INDEXED BY i WHERE a RETURNING b",
  "CREATE TEMP TABLE IF NOT EXISTS u ( a INTEGER CONSTRAINT k PRIMARY KEY ASC ON CONFLICT FAIL AUTOINCREMENT , b TEXT NOT NULL DEFAULT - 1 COLLATE nocase , c INT GENERATED ALWAYS AS ( a ) STORED ) STRICT",
  "CREATE TABLE u ( a REFERENCES t ( a ) ON DELETE SET NULL MATCH x NOT DEFERRABLE , b DEFAULT ( 1 ) , PRIMARY KEY ( a ) UNIQUE ( b DESC ) , CHECK ( a ) , FOREIGN KEY ( b ) REFERENCES t DEFERRABLE INITIALLY DEFERRED ) WITHOUT ROWID",
  "CREATE TABLE u AS SELECT 1",
  "CREATE UNIQUE INDEX j ON t ( a COLLATE nocase DESC , b + 1 ) WHERE a",
  "CREATE VIEW v ( x ) AS SELECT 1",
  "CREATE TRIGGER r BEFORE UPDATE OF a , b ON t FOR EACH ROW WHEN new . a BEGIN SELECT RAISE ( ABORT , 'x' ) ; DELETE FROM t ; END",
  "CREATE VIRTUAL TABLE f USING fts5 ( a , b ( 1 , 2 ) )",
  "ALTER TABLE t RENAME COLUMN a TO c",
  "ALTER TABLE t ADD COLUMN c INT DEFAULT x",
  "ALTER TABLE t ALTER COLUMN b SET NOT NULL ON CONFLICT IGNORE",
  "ALTER TABLE t ADD CONSTRAINT k CHECK ( a )",
  "ALTER TABLE t DROP CONSTRAINT k",
  "DROP INDEX IF EXISTS main . i",
  "BEGIN IMMEDIATE TRANSACTION x",
  "ROLLBACK TRANSACTION TO SAVEPOINT s",
  "RELEASE SAVEPOINT s",
  "PRAGMA main . unknown ( - 1 )",
  "ATTACH DATABASE ':memory:' AS x KEY 'k'",
  "VACUUM main INTO ''",
  "ANALYZE main . t",
];

const oracle = new DatabaseSync(":memory:");
oracle.exec("CREATE TABLE t(a UNIQUE, b); CREATE INDEX i ON t(a)");

function oracleError(sql: string): string | undefined {
  try {
    oracle.prepare(sql);
    return undefined;
  } catch (error) {
    return (error as Error).message;
  }
}

function parseError(sql: string): string | undefined {
  try {
    parseStatement(sql);
    return undefined;
  } catch (error) {
    if (error instanceof SqlError) return error.message;
    throw error;
  }
}

const isSyntaxError = (message: string | undefined) => /^(near|incomplete|unrecognized)/.test(message ?? "");

/** SQLite checks names while it parses, so an error of another kind can hide a syntax error. */
function differs(sql: string): boolean {
  const expected = oracleError(sql);
  // This build of SQLite has no ORDER BY or LIMIT on writes.
  if (/^near "(ORDER|LIMIT)"/.test(expected ?? "") && /DELETE|UPDATE/.test(sql)) return false;
  // libSQL's form of ALTER COLUMN is no part of SQLite.
  if (expected === 'near "TO": syntax error' && /ALTER (COLUMN )?\w+ TO/.test(sql)) return false;
  return (expected === undefined || isSyntaxError(expected)) && parseError(sql) !== expected;
}

test.each(STATEMENTS)("accepts %s", (sql) => {
  expect([parseError(sql), oracleError(sql)]).toEqual([undefined, undefined]);
});

test("every keyword is a name just where SQLite lets it be one", () => {
  const places = [
    "SELECT %",
    "SELECT 1 %",
    "SELECT 1 AS %",
    "SELECT %(1)",
    "SELECT %.* FROM t",
    "SELECT (1) % FROM t %",
    "CREATE TABLE %(a)",
    "CREATE TABLE u(% %)",
    "CREATE TABLE u(a DEFAULT %)",
    "SELECT 1 COLLATE %",
    "SELECT max(1) OVER (%)",
    "SELECT max(1) OVER %",
    "SELECT 1 WINDOW % AS ()",
    "PRAGMA unknown = %",
  ];
  expect(places.flatMap((place) => [...KEYWORDS].map((word) => place.replaceAll("%", word))).filter(differs)).toEqual(
    [],
  );
});

test("damaged statements are accepted or refused in SQLite's words", () => {
  const random = new Random(7);
  const pool = STATEMENTS.flatMap((sql) => sql.split(" "));
  const damage = () => {
    const tokens = random.pick(STATEMENTS).split(" ");
    tokens.splice(random.int(1, tokens.length), random.int(0, 2), ...(random.chance(0.7) ? [random.pick(pool)] : []));
    return tokens.join(" ");
  };
  expect(Array.from({ length: 20_000 }, damage).filter(differs)).toEqual([]);
});

test("random characters are split into tokens as SQLite splits them", () => {
  const random = new Random(8);
  const characters = [..."019_.exX+-*/'\"`[]$:@#?()!<>=|é \n\t\\"];
  const noise = () => `SELECT ${Array.from({ length: random.int(1, 5) }, () => random.pick(characters)).join("")}`;
  expect(Array.from({ length: 20_000 }, noise).filter(differs)).toEqual([]);
});

test.each([
  "SELECT ?0",
  "SELECT ?32767",
  "SELECT ?32766, ?",
  "SELECT 0x10000000000000000",
  "SELECT -0x8000000000000000",
  "SELECT 1 FROM t USING (a)",
  "SELECT 1 FROM t Left Inner JOIN t",
  "SELECT 1 LIMIT 1 EXCEPT SELECT 2",
  "SELECT 1 ORDER BY 1 UNION ALL SELECT 2",
  "SELECT (1, 2) IN ((1, 2), (1, 2, 3))",
  "SELECT sum(DISTINCT 1) OVER ()",
  "SELECT sum(1 ORDER BY 1) OVER ()",
  "SELECT sum(1) OVER (ROWS 1 FOLLOWING)",
  "VALUES (1), (1, 2)",
  "WITH c AS (SELECT 1), C AS (SELECT 1) SELECT 1",
  "UPDATE t SET (a, b) = 1",
  "CREATE TABLE u(a) WITHOUT oid",
  "CREATE TABLE u(a, b AS (1) kept)",
  "CREATE INDEX j ON t(a NULLS LAST)",
  "CREATE VIEW v(a DESC) AS SELECT 1",
  "CREATE VIEW v AS SELECT ?",
  "CREATE TRIGGER r DELETE ON t BEGIN SELECT :a; END",
  "CREATE TRIGGER r DELETE ON t BEGIN DELETE FROM t NOT INDEXED; END",
  "CREATE TRIGGER r DELETE ON t BEGIN INSERT INTO t VALUES (1, 2) RETURNING a; END",
])("refuses %s as SQLite does", (sql) => {
  expect(parseError(sql) ?? "accepted").toBe(oracleError(sql));
});
