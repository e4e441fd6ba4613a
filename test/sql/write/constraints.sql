-- The order in which constraints fail
CREATE TABLE t(id INTEGER PRIMARY KEY, a NOT NULL, b CHECK (b > 0), c UNIQUE, d UNIQUE, CONSTRAINT small CHECK (b < 10));
INSERT INTO t VALUES (1, 1, 1, 1, 1);
INSERT INTO t VALUES (1, NULL, 0, 1, 1);
INSERT INTO t VALUES (1, 1, 0, 1, 1);
INSERT INTO t VALUES (1, 1, 10, 1, 1);
INSERT INTO t VALUES (1, 1, NULL, 1, 1);
INSERT INTO t VALUES (2, 1, 1, 1, 1);
INSERT INTO t VALUES (2, 1, 1, 1.0, 2);
INSERT INTO t VALUES (2, 1, 1, NULL, NULL), (3, 1, 'x' > 0, NULL, NULL);
UPDATE t SET id = NULL WHERE id = 2;
UPDATE t SET id = 1 WHERE id = 2;
UPDATE t SET a = NULL, b = 0;
SELECT * FROM t;

-- @new How a key is named
CREATE TABLE t(a, b, c COLLATE NOCASE, PRIMARY KEY (b, a));
CREATE UNIQUE INDEX "it's" ON t(a + b);
CREATE UNIQUE INDEX folded ON t(c) WHERE a > 10;
INSERT INTO t VALUES (1, 2, 'x'), (11, 0, 'x'), (NULL, 1, 'x'), (NULL, 1, 'x');
INSERT INTO t VALUES (2, 1, 'x');
INSERT INTO t VALUES (12, 1, 'X');
UPDATE t SET a = 20 WHERE a = 1;
DROP INDEX "it's";
INSERT INTO t VALUES (1, 2, 'y');
INSERT INTO t(rowid) VALUES (1);
CREATE UNIQUE INDEX refused ON t(c);
CREATE UNIQUE INDEX refused ON t(length(c));
CREATE UNIQUE INDEX allowed ON t(a DESC);

-- @new An UPDATE checks only what it changes
CREATE TABLE t(a CHECK (a > 0), b, c CHECK (rowid < 100));
PRAGMA ignore_check_constraints = ON;
INSERT INTO t VALUES (-1, 0, 0);
PRAGMA integrity_check;
PRAGMA ignore_check_constraints = OFF;
UPDATE t SET b = 1;
UPDATE t SET a = a;
UPDATE t SET rowid = 100;
PRAGMA integrity_check;
PRAGMA quick_check;
DELETE FROM t;

-- @new CHECK sees values after their affinity
CREATE TABLE t(n INTEGER CHECK (typeof(n) = 'integer'), r REAL CHECK (typeof(r) IN ('real', 'null')), s TEXT CHECK (s));
INSERT INTO t VALUES ('1', 1, 1);
INSERT INTO t VALUES ('1.5', 1, 1);
INSERT INTO t VALUES (1, 1, 'word');
INSERT INTO t VALUES (1, NULL, '0.1');
CREATE TABLE timed(a CHECK (a < date(a)));
INSERT INTO timed VALUES ('now');

-- @new STRICT
CREATE TABLE t(i int, n INTEGER, r REAL, s TEXT, b BLOB, x ANY) STRICT;
INSERT INTO t VALUES ('1', 2.0, '3', 4, x'05', '6');
INSERT INTO t DEFAULT VALUES;
INSERT INTO t(i) VALUES ('x');
INSERT INTO t(n) VALUES (1.5);
INSERT INTO t(r) VALUES (x'00');
INSERT INTO t(s) VALUES (x'00');
INSERT INTO t(b) VALUES (1);
INSERT OR IGNORE INTO t(b) VALUES ('x');
INSERT OR REPLACE INTO t(i) VALUES (1e30);
UPDATE t SET r = 'x';
UPDATE t SET r = 5, s = 1.5;
SELECT * FROM t;
CREATE TABLE k(id INTEGER PRIMARY KEY, name TEXT NOT NULL, n INT CHECK (n < 5), g INT AS (name) STORED) STRICT;
INSERT INTO k VALUES ('x', '1', 1);
INSERT INTO k VALUES (NULL, '1', 'x');
INSERT INTO k VALUES (NULL, 'x', 1);
INSERT INTO k VALUES (NULL, '1', 1);
UPDATE k SET name = 'y';
CREATE TABLE p(id INT PRIMARY KEY, v INT AS (id || 'x')) STRICT;
INSERT INTO p VALUES (NULL);
INSERT INTO p VALUES (1);
CREATE TABLE q(id INTEGER PRIMARY KEY, n INT) STRICT;
INSERT INTO q VALUES (1, 1);
INSERT INTO q VALUES (1, 'x');
INSERT OR IGNORE INTO q VALUES (1, 'x');
REPLACE INTO q VALUES (1, 'x');
SELECT * FROM q;

-- @new Generated columns
CREATE TABLE t(total REAL AS (double + b) STORED, a INTEGER, double TEXT AS (a * 2) UNIQUE, b DEFAULT 1, id INTEGER PRIMARY KEY, label AS ('#' || id) NOT NULL);
CREATE INDEX by_total ON t(total);
CREATE INDEX by_label ON t(label) WHERE double > '3';
INSERT INTO t VALUES ('1', 2, NULL);
INSERT INTO t(a) VALUES (2), (3);
INSERT INTO t(a) VALUES (3);
INSERT INTO t(total) VALUES (1);
INSERT INTO t VALUES (1, 2, 3, 4);
UPDATE t SET double = 1;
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
INSERT INTO alike SELECT * FROM source WHERE a;
SELECT * FROM alike;
CREATE TABLE n(a NOT NULL DEFAULT 5, b, g AS (a + b) NOT NULL, CHECK (g < 100));
REPLACE INTO n VALUES (NULL, 1);
REPLACE INTO n VALUES (1, NULL);
INSERT OR IGNORE INTO n VALUES (1, NULL);
UPDATE n SET b = 99;
UPDATE n SET b = NULL;
SELECT * FROM n;

-- @new WITHOUT ROWID
CREATE TABLE t(v, a TEXT COLLATE NOCASE, u UNIQUE, b REAL, PRIMARY KEY (b DESC, a)) WITHOUT ROWID;
CREATE INDEX by_value ON t(v, a COLLATE BINARY);
INSERT INTO t VALUES (1, 'x', 1, 1), (2, 'y', 2, 1), (3, 'x', 3, 2);
INSERT INTO t VALUES (4, 'X', 4, 1);
INSERT INTO t VALUES (4, NULL, 4, 1);
UPDATE t SET a = upper(a);
UPDATE t SET b = 2 WHERE u = 1;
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
