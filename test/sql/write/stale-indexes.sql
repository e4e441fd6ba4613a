-- Each index is made stale by editing its expression, as if another math library had built it.

-- @new reals that are rounded another way
CREATE TABLE t(a INTEGER PRIMARY KEY, b);
INSERT INTO t VALUES (1, 1.0), (2, 2.5), (3, 2.5), (4, -3.5), (5, 0.0), (6, NULL);
CREATE INDEX i ON t(b * 1.0, b * 2.0 DESC);
PRAGMA writable_schema = ON;
UPDATE sqlite_schema SET sql = replace(sql, '1.0', '1.0000000000000002') WHERE name = 'i';
PRAGMA writable_schema = RESET;
PRAGMA integrity_check;
DELETE FROM t WHERE a = 3;
UPDATE t SET b = NULL WHERE a = 1;
PRAGMA integrity_check;
REPLACE INTO t VALUES (2, 7), (4, 8);
PRAGMA integrity_check;

-- @new entries far from where they belong, on both sides
CREATE TABLE t(a INTEGER PRIMARY KEY, b);
WITH RECURSIVE n(a) AS (VALUES (1) UNION ALL SELECT a + 1 FROM n WHERE a < 600) INSERT INTO t SELECT a, a FROM n;
CREATE INDEX i ON t(b + 0);
PRAGMA writable_schema = ON;
UPDATE sqlite_schema SET sql = 'CREATE INDEX i ON t(600 - b)' WHERE name = 'i';
PRAGMA writable_schema = RESET;
PRAGMA integrity_check(2);
DELETE FROM t WHERE a % 2;
UPDATE t SET b = b + 1;
PRAGMA integrity_check;

-- @new a virtual column of a table without rowid
CREATE TABLE t(a REAL PRIMARY KEY, b, c AS (b || 'x')) WITHOUT ROWID;
INSERT INTO t VALUES (1, 'a'), (2, 'b'), (3, 'c');
CREATE UNIQUE INDEX i ON t(c);
PRAGMA writable_schema = ON;
UPDATE sqlite_schema SET sql = replace(sql, '''x', '''y') WHERE name = 't';
PRAGMA writable_schema = RESET;
DELETE FROM t WHERE a = 1;
REPLACE INTO t VALUES (2, 'q');
PRAGMA integrity_check;
REINDEX EXPRESSIONS;
PRAGMA integrity_check;

-- @new a row that has no entry at all
CREATE TABLE t(a INTEGER PRIMARY KEY, b);
INSERT INTO t VALUES (1, 1.5), (2, 2.5), (3, 3.5);
CREATE INDEX i ON t(b + 0) WHERE a != 2;
PRAGMA writable_schema = ON;
UPDATE sqlite_schema SET sql = 'CREATE INDEX i ON t(b + 0)' WHERE name = 'i';
PRAGMA writable_schema = RESET;
DELETE FROM t WHERE a = 2; -- @fails database disk image is malformed
REINDEX i;
