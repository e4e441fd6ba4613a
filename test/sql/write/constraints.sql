-- The order in which constraints fail
CREATE TABLE t(id INTEGER PRIMARY KEY, a NOT NULL, b CHECK (b > 0), c UNIQUE, d UNIQUE, CONSTRAINT small CHECK (b < 10));
INSERT INTO t VALUES (1, 1, 1, 1, 1);
INSERT INTO t VALUES (1, NULL, 0, 1, 1); -- @fails NOT NULL constraint failed: t.a
INSERT INTO t VALUES (1, 1, 0, 1, 1); -- @fails CHECK constraint failed: b > 0
INSERT INTO t VALUES (1, 1, 10, 1, 1); -- @fails CHECK constraint failed: small
INSERT INTO t VALUES (1, 1, NULL, 1, 1); -- @fails UNIQUE constraint failed: t.id
INSERT INTO t VALUES (2, 1, 1, 1, 1); -- @fails UNIQUE constraint failed: t.d
INSERT INTO t VALUES (2, 1, 1, 1.0, 2); -- @fails UNIQUE constraint failed: t.c
INSERT INTO t VALUES (2, 1, 1, NULL, NULL), (3, 1, 'x' > 0, NULL, NULL);
UPDATE t SET id = NULL WHERE id = 2; -- @fails datatype mismatch
UPDATE t SET id = 1 WHERE id = 2; -- @fails UNIQUE constraint failed: t.id
UPDATE t SET a = NULL, b = 0; -- @fails NOT NULL constraint failed: t.a
SELECT * FROM t;

-- @new How a key is named
CREATE TABLE t(a, b, c COLLATE NOCASE, PRIMARY KEY (b, a));
CREATE UNIQUE INDEX "it's" ON t(a + b);
CREATE UNIQUE INDEX folded ON t(c) WHERE a > 10;
INSERT INTO t VALUES (1, 2, 'x'), (11, 0, 'x'), (NULL, 1, 'x'), (NULL, 1, 'x');
INSERT INTO t VALUES (2, 1, 'x'); -- @fails UNIQUE constraint failed: index 'it''s'
INSERT INTO t VALUES (12, 1, 'X'); -- @fails UNIQUE constraint failed: t.c
UPDATE t SET a = 20 WHERE a = 1; -- @fails UNIQUE constraint failed: t.c
DROP INDEX "it's";
INSERT INTO t VALUES (1, 2, 'y'); -- @fails UNIQUE constraint failed: t.b, t.a
INSERT INTO t(rowid) VALUES (1); -- @fails UNIQUE constraint failed: t.rowid
CREATE UNIQUE INDEX refused ON t(c); -- @fails UNIQUE constraint failed: t.c
CREATE UNIQUE INDEX refused ON t(length(c)); -- @fails UNIQUE constraint failed: index 'refused'
CREATE UNIQUE INDEX allowed ON t(a DESC);

-- @new An UPDATE checks only what it changes
CREATE TABLE t(a CHECK (a > 0), b, c CHECK (rowid < 100));
PRAGMA ignore_check_constraints = ON;
INSERT INTO t VALUES (-1, 0, 0);
PRAGMA integrity_check;
PRAGMA ignore_check_constraints = OFF;
UPDATE t SET b = 1;
UPDATE t SET a = a; -- @fails CHECK constraint failed: a > 0
UPDATE t SET rowid = 100; -- @fails CHECK constraint failed: rowid < 100
PRAGMA integrity_check;
PRAGMA quick_check;
DELETE FROM t;

-- @new CHECK sees values after their affinity
CREATE TABLE t(n INTEGER CHECK (typeof(n) = 'integer'), r REAL CHECK (typeof(r) IN ('real', 'null')), s TEXT CHECK (s));
INSERT INTO t VALUES ('1', 1, 1);
INSERT INTO t VALUES ('1.5', 1, 1); -- @fails CHECK constraint failed: typeof(n) = 'integer'
INSERT INTO t VALUES (1, 1, 'word'); -- @fails CHECK constraint failed: s
INSERT INTO t VALUES (1, NULL, '0.1');
CREATE TABLE timed(a CHECK (a < date(a)));
INSERT INTO timed VALUES ('now'); -- @fails non-deterministic use of date() in a CHECK constraint

-- @new STRICT
CREATE TABLE t(i int, n INTEGER, r REAL, s TEXT, b BLOB, x ANY) STRICT;
INSERT INTO t VALUES ('1', 2.0, '3', 4, x'05', '6');
INSERT INTO t DEFAULT VALUES;
INSERT INTO t(i) VALUES ('x'); -- @fails cannot store TEXT value in INT column t.i
INSERT INTO t(n) VALUES (1.5); -- @fails cannot store REAL value in INTEGER column t.n
INSERT INTO t(r) VALUES (x'00'); -- @fails cannot store BLOB value in REAL column t.r
INSERT INTO t(s) VALUES (x'00'); -- @fails cannot store BLOB value in TEXT column t.s
INSERT INTO t(b) VALUES (1); -- @fails cannot store INT value in BLOB column t.b
INSERT OR IGNORE INTO t(b) VALUES ('x'); -- @fails cannot store TEXT value in BLOB column t.b
INSERT OR REPLACE INTO t(i) VALUES (1e30); -- @fails cannot store REAL value in INT column t.i
UPDATE t SET r = 'x'; -- @fails cannot store TEXT value in REAL column t.r
UPDATE t SET r = 5, s = 1.5;
SELECT * FROM t;
CREATE TABLE k(id INTEGER PRIMARY KEY, name TEXT NOT NULL, n INT CHECK (n < 5), g INT AS (name) STORED) STRICT;
INSERT INTO k VALUES ('x', '1', 1); -- @fails datatype mismatch
INSERT INTO k VALUES (NULL, '1', 'x'); -- @fails cannot store TEXT value in INT column k.n
INSERT INTO k VALUES (NULL, 'x', 1); -- @fails cannot store TEXT value in INT column k.g
INSERT INTO k VALUES (NULL, '1', 1);
UPDATE k SET name = 'y'; -- @fails cannot store TEXT value in INT column k.g
CREATE TABLE p(id INT PRIMARY KEY, v INT AS (id || 'x')) STRICT;
INSERT INTO p VALUES (NULL); -- @fails NOT NULL constraint failed: p.id
INSERT INTO p VALUES (1); -- @fails cannot store TEXT value in INT column p.v
CREATE TABLE q(id INTEGER PRIMARY KEY, n INT) STRICT;
INSERT INTO q VALUES (1, 1);
INSERT INTO q VALUES (1, 'x'); -- @fails UNIQUE constraint failed: q.id
INSERT OR IGNORE INTO q VALUES (1, 'x');
REPLACE INTO q VALUES (1, 'x'); -- @fails cannot store TEXT value in INT column q.n
SELECT * FROM q;

-- @new Generated columns
CREATE TABLE t(total REAL AS (double + b) STORED, a INTEGER, double TEXT AS (a * 2) UNIQUE, b DEFAULT 1, id INTEGER PRIMARY KEY, label AS ('#' || id) NOT NULL);
CREATE INDEX by_total ON t(total);
CREATE INDEX by_label ON t(label) WHERE double > '3';
INSERT INTO t VALUES ('1', 2, NULL);
INSERT INTO t(a) VALUES (2), (3);
INSERT INTO t(a) VALUES (3); -- @fails UNIQUE constraint failed: t.double
INSERT INTO t(total) VALUES (1); -- @fails cannot INSERT into generated column "total"
INSERT INTO t VALUES (1, 2, 3, 4); -- @fails table t has 3 columns but 4 values were supplied
UPDATE t SET double = 1; -- @fails cannot UPDATE generated column "double"
UPDATE t SET a = a + 10 WHERE a < 3;
UPDATE t SET b = 100 WHERE a = 3;
UPDATE t SET id = id + 10 RETURNING *;
REPLACE INTO t(a) VALUES (3) RETURNING *;
DELETE FROM t WHERE a = 11 RETURNING double, label;
SELECT * FROM t;
CREATE TABLE source(a, g AS (a + 1));
CREATE TABLE alike(b, h AS (b + 1));
INSERT INTO source VALUES (1);
INSERT INTO alike SELECT * FROM source;
INSERT INTO alike SELECT * FROM source WHERE a; -- @fails table alike has 1 columns but 2 values were supplied
SELECT * FROM alike;
CREATE TABLE n(a NOT NULL DEFAULT 5, b, g AS (a + b) NOT NULL, CHECK (g < 100));
REPLACE INTO n VALUES (NULL, 1);
REPLACE INTO n VALUES (1, NULL); -- @fails NOT NULL constraint failed: n.g
INSERT OR IGNORE INTO n VALUES (1, NULL);
UPDATE n SET b = 99; -- @fails CHECK constraint failed: g < 100
UPDATE n SET b = NULL; -- @fails NOT NULL constraint failed: n.g
SELECT * FROM n;

-- @new WITHOUT ROWID
CREATE TABLE t(v, a TEXT COLLATE NOCASE, u UNIQUE, b REAL, PRIMARY KEY (b DESC, a)) WITHOUT ROWID;
CREATE INDEX by_value ON t(v, a COLLATE BINARY);
INSERT INTO t VALUES (1, 'x', 1, 1), (2, 'y', 2, 1), (3, 'x', 3, 2);
INSERT INTO t VALUES (4, 'X', 4, 1); -- @fails UNIQUE constraint failed: t.b, t.a
INSERT INTO t VALUES (4, NULL, 4, 1); -- @fails NOT NULL constraint failed: t.a
UPDATE t SET a = upper(a);
UPDATE t SET b = 2 WHERE u = 1; -- @fails UNIQUE constraint failed: t.b, t.a
UPDATE t SET b = b + 10;
UPDATE t SET v = zeroblob(3000) WHERE u = 2;
REPLACE INTO t VALUES (5, 'x', 2, 11);
UPDATE OR REPLACE t SET u = 3 WHERE v = 5;
SELECT * FROM t;
PRAGMA integrity_check;
CREATE TABLE twice(a, b, PRIMARY KEY (a, a COLLATE NOCASE, a)) WITHOUT ROWID;
INSERT INTO twice VALUES ('a', 1), ('A', 2);
UPDATE twice SET b = b + 1, a = a || 'x';
SELECT * FROM twice;
