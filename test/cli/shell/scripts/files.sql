CREATE TABLE t(a, b);
INSERT INTO t VALUES (1, 'x,y'), (2, 'two' || char(10) || 'lines'), (3, NULL), (4, 'é"');
.headers on
.mode csv
.output rows.csv
SELECT * FROM t;
.output
.import rows.csv fresh
.import --skip 1 -v rows.csv t
.mode tabs
.once rows.tsv
SELECT a, a + 1 AS b, 3 AS c, 4 AS d, 5 AS A, 6 AS "" FROM t LIMIT 2;
.import rows.tsv wide
CREATE TABLE keyed(a UNIQUE, b, c);
INSERT INTO keyed VALUES ('b', 0, 0);
.import --csv --skip 1 rows.csv keyed
.import rows.tsv keyed
.once script.sql
.dump fresh
.backup copy.db
DROP TABLE fresh;
.read script.sql
.dump
.open other.db
CREATE TABLE replaced(a);
.restore copy.db
.tables
.open --readonly copy.db
SELECT count(*) FROM t;
DELETE FROM t;
.open --new copy.db
.tables
.open other.db
SELECT count(*) FROM wide;
.exit 7
SELECT 'not reached';
