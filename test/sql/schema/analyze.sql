-- @new what is measured
CREATE TABLE t(a, b COLLATE nocase, c UNIQUE);
CREATE INDEX ab ON t(a, b DESC);
CREATE INDEX part ON t(b) WHERE a = 1;
CREATE INDEX never ON t(b, a) WHERE a = 99;
CREATE INDEX expr ON t(c / 10, c % 95);
CREATE TABLE bare(a);
CREATE TABLE only_partial(a);
CREATE INDEX op ON only_partial(a) WHERE a;
CREATE TABLE vacant(a UNIQUE);
CREATE TABLE w(a, b, c, PRIMARY KEY(a, b), UNIQUE(c)) WITHOUT ROWID;
CREATE TEMP TABLE scratch(a UNIQUE);
CREATE VIEW v AS SELECT 1;
WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 100)
INSERT INTO t SELECT i % 3, char(65 + i % 4 + 32 * (i % 5 = 0)), iif(i > 30, i) FROM n;
INSERT INTO bare VALUES (1), (2);
INSERT INTO only_partial VALUES (0), (1), (1);
INSERT INTO w SELECT a, rowid, c FROM t;
INSERT INTO scratch VALUES (1);
ANALYZE v;
SELECT sql FROM sqlite_schema WHERE name LIKE 'sqlite_stat%';
ANALYZE part;
SELECT * FROM sqlite_stat1;
ANALYZE main.w;
SELECT * FROM sqlite_stat1 ORDER BY rowid;
ANALYZE;
SELECT * FROM sqlite_stat1;
SELECT * FROM temp.sqlite_stat1; -- @fails no such table: temp.sqlite_stat1
ANALYZE temp;
SELECT * FROM temp.sqlite_stat1;
DROP INDEX ab;
DELETE FROM bare;
ANALYZE bare;
SELECT * FROM main.sqlite_stat1;
ANALYZE absent; -- @fails no such table: absent
ANALYZE main.absent; -- @fails no such table: main.absent
ANALYZE nowhere.t; -- @fails unknown database nowhere
CREATE INDEX s ON sqlite_stat1(tbl); -- @fails table sqlite_stat1 may not be indexed
ALTER TABLE sqlite_stat1 RENAME TO s; -- @fails table sqlite_stat1 may not be altered

-- @new nonsense in the statistics does no harm
CREATE TABLE t(a, b);
CREATE INDEX i ON t(a, b);
INSERT INTO t VALUES (1, 2), (3, 4);
ANALYZE;
INSERT INTO sqlite_stat1 VALUES ('t', 'i', NULL), (NULL, NULL, NULL), ('t', 'absent', '5 x'), ('t', 'i', '0 0 0 0 0 unordered'), (1, x'00', 2.5), ('t', 'i', '7');
ANALYZE sqlite_schema;
SELECT * FROM t WHERE a = 3 AND b = 4;
SELECT count(*) FROM sqlite_stat1;

-- @new An empty table is measured only in its partial indexes
CREATE TABLE t(a, b);
CREATE INDEX whole ON t(a);
CREATE INDEX part ON t(a, b) WHERE b > 0;
CREATE TABLE u(a);
CREATE INDEX lone ON u(a) WHERE a > 0;
ANALYZE;
SELECT * FROM sqlite_stat1;
ANALYZE part;
ANALYZE whole;
SELECT * FROM sqlite_stat1;
