-- Rows that no longer fit their table's definition
CREATE TABLE t(a, b, c, d);
INSERT INTO t VALUES (NULL, 1, '2', 5), (1, 'x', 'x', 0), (NULL, 1.5, 3, 0);
CREATE TABLE s(a ANY, b ANY) STRICT;
INSERT INTO s VALUES ('x', 1), (1, x'00'), (NULL, 1.5);
PRAGMA integrity_check;
PRAGMA writable_schema = ON;
UPDATE sqlite_schema SET sql = 'CREATE TABLE t(a NOT NULL, b TEXT, c INTEGER, d CHECK (d < 5))' WHERE name = 't';
UPDATE sqlite_schema SET sql = 'CREATE TABLE s(a INT, b REAL) STRICT' WHERE name = 's';
PRAGMA writable_schema = RESET;
PRAGMA integrity_check;
PRAGMA quick_check;
-- @ordered
PRAGMA integrity_check(t);
-- @ordered
PRAGMA integrity_check(2);

-- @new Indexes that no longer fit their rows
CREATE TABLE t(a, b, c);
CREATE INDEX other_column ON t(a);
CREATE INDEX short ON t(b) WHERE b > 1;
CREATE INDEX repeated ON t(c);
INSERT INTO t(rowid, a, b, c) VALUES (10, 1, 1, 'x'), (20, 5, 2, 'x'), (30, 3, 3, NULL), (40, 4, 4, NULL);
PRAGMA writable_schema = ON;
UPDATE sqlite_schema SET sql = 'CREATE INDEX other_column ON t(b)' WHERE name = 'other_column';
UPDATE sqlite_schema SET sql = 'CREATE INDEX short ON t(b)' WHERE name = 'short';
UPDATE sqlite_schema SET sql = 'CREATE UNIQUE INDEX repeated ON t(c)' WHERE name = 'repeated';
PRAGMA writable_schema = RESET;
-- @ordered
PRAGMA integrity_check;
PRAGMA quick_check;
DELETE FROM t WHERE rowid = 20; -- @fails database disk image is malformed
