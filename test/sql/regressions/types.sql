-- @new A CAST in the first part of a compound gives NUMERIC affinity
CREATE TABLE copied AS SELECT CAST(1 AS REAL) AS a UNION ALL SELECT 2.5;
CREATE TABLE listed AS VALUES (CAST(1 AS INTEGER)), (2);
CREATE TABLE single AS SELECT CAST(1 AS REAL) AS a;
CREATE VIEW v AS SELECT CAST(44 AS REAL) AS a UNION ALL SELECT 55;
CREATE TABLE through AS SELECT * FROM v;
CREATE TABLE converted AS SELECT CAST(4.0 AS NUMERIC) AS a;
CREATE TABLE later AS SELECT a FROM converted UNION ALL SELECT 2.0;
SELECT sql FROM sqlite_schema;
SELECT * FROM copied, through, converted, later;
SELECT a, a = '55' FROM v;
PRAGMA table_info(v);

-- @new Rows older than a TEXT column keep the spelling of its default
CREATE TABLE t (a);
INSERT INTO t VALUES ('old');
ALTER TABLE t ADD b TEXT DEFAULT 1e3;
ALTER TABLE t ADD c TEXT DEFAULT -1.50;
ALTER TABLE t ADD d TEXT DEFAULT (+1_0.0);
ALTER TABLE t ADD e TEXT DEFAULT 010;
ALTER TABLE t ADD f TEXT DEFAULT 99999999999999999999;
INSERT INTO t (a) VALUES ('new');
CREATE INDEX by_b ON t (b);
SELECT * FROM t;
UPDATE t SET a = upper(a) RETURNING *;

-- @new A window function that picks a row gives plain text, not JSON
CREATE TABLE t (a);
INSERT INTO t VALUES ('[1]'), ('[2]');
SELECT json_array(first_value(json(a)) OVER w, nth_value(json(a), 2) OVER w) FROM t WINDOW w AS (ORDER BY a);
SELECT json_array(lag(json(a), 1, json('[0]')) OVER (ORDER BY a)) FROM t;

-- @new Generated columns are copied only from another table
CREATE TABLE t (a, b AS (a + 1));
CREATE TABLE u (a, b AS (a + 1));
INSERT INTO t VALUES (1);
INSERT INTO u SELECT * FROM t;
INSERT INTO t SELECT * FROM t; -- @fails table t has 1 columns but 2 values were supplied
SELECT * FROM u;

-- @new A lone item after IN lends its collation only if it is constant
SELECT 'a' IN ('A' COLLATE NOCASE), 'a' IN (iif(random() NOTNULL, 'A') COLLATE NOCASE);

-- @new A view's column under COLLATE has the type of its affinity, not the declared one
CREATE TABLE t(n INTEGER, s VARCHAR(9));
CREATE VIEW v AS SELECT n, n COLLATE NOCASE AS folded, s, s COLLATE RTRIM AS padded FROM t;
PRAGMA table_xinfo(v);

-- @new IN rounds a large integer without affinity to a REAL column
CREATE TABLE r(a REAL, b);
CREATE TABLE n(i INTEGER, j);
INSERT INTO r VALUES (9007199254740992, 1), (3, 1);
INSERT INTO n VALUES (9007199254740993, 9007199254740993), (3, '3');
SELECT +i IN (SELECT a FROM r), i IN (SELECT a FROM r), j IN (SELECT a FROM r), +j NOT IN (SELECT a FROM r) FROM n;
SELECT '9007199254740993' IN (SELECT a FROM r), (9007199254740993, 1) IN (SELECT a, b FROM r);
SELECT 9007199254740993 IN (SELECT CAST(a AS REAL) FROM r) FROM r;
CREATE INDEX by_a ON r(a);
SELECT count(*) FROM n WHERE i + 0 IN (SELECT a FROM r);

-- @new A value that is not yet stored takes the affinity of the column that it is compared with
CREATE TABLE t(a INTEGER PRIMARY KEY, version INTEGER, s TEXT, r REAL, c, CHECK (version IN (r, 10, 20)));
INSERT INTO t VALUES (1, 10, 5, 10, NULL);
INSERT INTO t VALUES (1, '1e1', 5, '10', NULL) ON CONFLICT (a) DO UPDATE SET c = json_array(
  version = excluded.version, version IN (excluded.version), s = excluded.s, s IN (excluded.s, 'x'), r = excluded.r,
  excluded.version = 10, excluded.s = '5', (SELECT count(*) FROM t x WHERE x.version = excluded.version)) RETURNING c;
INSERT INTO t(a, version, r) VALUES (1, '9', 9) ON CONFLICT DO UPDATE SET c = 'older' WHERE excluded.version > version;
INSERT INTO t(a, version) VALUES (1, '20') ON CONFLICT DO UPDATE SET s = 'newer' WHERE excluded.version > version;
CREATE TABLE u(a INTEGER PRIMARY KEY, version INTEGER);
INSERT INTO u VALUES (1, 10);
INSERT INTO u VALUES (1, '9') ON CONFLICT DO UPDATE SET version = excluded.version WHERE excluded.version > version;
SELECT * FROM t, u;
CREATE VIEW v AS SELECT * FROM u;
CREATE TRIGGER r INSTEAD OF INSERT ON v BEGIN UPDATE t SET c = json_array(version = new.version, s = new.a); END;
INSERT INTO v VALUES (5, '10');
CREATE TRIGGER b BEFORE UPDATE ON u BEGIN UPDATE t SET r = (SELECT count(*) FROM u WHERE version = new.version); END;
UPDATE u SET version = '10';
SELECT * FROM t;
