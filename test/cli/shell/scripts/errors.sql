CREATE TABLE t(a UNIQUE);
INSERT INTO t VALUES (1); SELECT 'before'; INSERT INTO t VALUES (1); SELECT 'skipped';
SELECT * FROM missing;
  SELEC 1;
SELECT 'aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa',
  FROM t WHERE 'bbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb';
DROP TABLE missing;
COMMIT;
SELECT abs(column1) FROM (VALUES (1), (-9223372036854775808));
.nothing
.headers maybe
.bail
.separator
.nullvalue
.read missing.sql
.import missing.csv t
.restore
SELECT 'goes on';
SELECT 'unfinished
