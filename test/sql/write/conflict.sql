-- Each clause on each kind of constraint, inside a transaction that has already changed a row
CREATE TABLE t(id INTEGER PRIMARY KEY, u UNIQUE, n NOT NULL DEFAULT 'default', c CHECK (c > 0));
CREATE TABLE own(id INTEGER PRIMARY KEY ON CONFLICT ROLLBACK, u UNIQUE ON CONFLICT ROLLBACK, n NOT NULL ON CONFLICT ROLLBACK);
INSERT INTO t VALUES (1, 1, 1, 1), (2, 2, 2, 2);
INSERT INTO own VALUES (1, 1, 1), (2, 2, 2);
BEGIN;
UPDATE t SET c = c + 1 WHERE id = 1;
INSERT OR ROLLBACK INTO t VALUES (3, 3, 3, 3), (1, 4, 4, 4), (5, 5, 5, 5); -- @fails UNIQUE constraint failed: t.id
SELECT changes(), total_changes(), last_insert_rowid();
BEGIN;
UPDATE t SET c = c + 1 WHERE id = 1;
INSERT OR ROLLBACK INTO t VALUES (6, 6, 6, 6), (7, 6, 7, 7); -- @fails UNIQUE constraint failed: t.u
BEGIN;
UPDATE t SET c = c + 1 WHERE id = 1;
INSERT OR ROLLBACK INTO t VALUES (8, 8, 8, 8), (9, 9, NULL, 9); -- @fails NOT NULL constraint failed: t.n
BEGIN;
UPDATE t SET c = c + 1 WHERE id = 1;
INSERT OR ROLLBACK INTO t VALUES (10, 10, 10, 10), (11, 11, 11, 0); -- @fails CHECK constraint failed: c > 0
SELECT * FROM t;
BEGIN;
UPDATE t SET c = c + 1 WHERE id = 1;
UPDATE OR ROLLBACK t SET u = 50 + id / 3; -- @fails UNIQUE constraint failed: t.u
BEGIN;
UPDATE t SET c = c + 1 WHERE id = 1;
UPDATE OR ROLLBACK t SET id = id + 1; -- @fails UNIQUE constraint failed: t.id
BEGIN;
UPDATE t SET c = c + 1 WHERE id = 1;
UPDATE OR ROLLBACK t SET n = nullif(id, 2); -- @fails NOT NULL constraint failed: t.n
SELECT * FROM t;
COMMIT; -- @fails cannot commit - no transaction is active
BEGIN;
UPDATE t SET c = c + 1 WHERE id = 1;
INSERT INTO own VALUES (3, 3, 3), (1, 4, 4); -- @fails UNIQUE constraint failed: own.id
BEGIN;
UPDATE t SET c = c + 1 WHERE id = 1;
INSERT INTO own VALUES (5, 5, 5), (6, 2, 6); -- @fails UNIQUE constraint failed: own.u
BEGIN;
UPDATE t SET c = c + 1 WHERE id = 1;
INSERT INTO own VALUES (7, 7, 7), (8, 8, NULL); -- @fails NOT NULL constraint failed: own.n
BEGIN;
UPDATE t SET c = c + 1 WHERE id = 1;
INSERT OR ABORT INTO own VALUES (9, 2, 9); -- @fails UNIQUE constraint failed: own.u
COMMIT;
SELECT * FROM own;
SELECT * FROM t;

-- @new ABORT
CREATE TABLE t(id INTEGER PRIMARY KEY, u UNIQUE, n NOT NULL DEFAULT 'default', c CHECK (c > 0));
CREATE TABLE own(id INTEGER PRIMARY KEY ON CONFLICT ABORT, u UNIQUE ON CONFLICT ABORT, n NOT NULL ON CONFLICT ABORT);
BEGIN;
INSERT INTO t VALUES (1, 1, 1, 1), (2, 2, 2, 2);
INSERT OR ABORT INTO t VALUES (3, 3, 3, 3), (1, 4, 4, 4), (5, 5, 5, 5); -- @fails UNIQUE constraint failed: t.id
SELECT changes(), total_changes(), last_insert_rowid();
INSERT OR ABORT INTO t VALUES (6, 6, 6, 6), (7, 6, 7, 7); -- @fails UNIQUE constraint failed: t.u
INSERT OR ABORT INTO t VALUES (8, 8, 8, 8), (9, 9, NULL, 9); -- @fails NOT NULL constraint failed: t.n
INSERT OR ABORT INTO t VALUES (10, 10, 10, 10), (11, 11, 11, 0); -- @fails CHECK constraint failed: c > 0
SELECT * FROM t;
UPDATE OR ABORT t SET u = 50 + id / 3; -- @fails UNIQUE constraint failed: t.u
UPDATE OR ABORT t SET id = id + 1; -- @fails UNIQUE constraint failed: t.id
UPDATE OR ABORT t SET n = nullif(id, 2); -- @fails NOT NULL constraint failed: t.n
SELECT * FROM t;
COMMIT;
INSERT INTO own VALUES (1, 1, 1), (2, 2, 2);
INSERT INTO own VALUES (3, 3, 3), (1, 4, 4); -- @fails UNIQUE constraint failed: own.id
INSERT INTO own VALUES (5, 5, 5), (6, 2, 6); -- @fails UNIQUE constraint failed: own.u
INSERT INTO own VALUES (7, 7, 7), (8, 8, NULL); -- @fails NOT NULL constraint failed: own.n
INSERT OR ABORT INTO own VALUES (9, 2, 9); -- @fails UNIQUE constraint failed: own.u
SELECT * FROM own;

-- @new FAIL
CREATE TABLE t(id INTEGER PRIMARY KEY, u UNIQUE, n NOT NULL DEFAULT 'default', c CHECK (c > 0));
CREATE TABLE own(id INTEGER PRIMARY KEY ON CONFLICT FAIL, u UNIQUE ON CONFLICT FAIL, n NOT NULL ON CONFLICT FAIL);
BEGIN;
INSERT INTO t VALUES (1, 1, 1, 1), (2, 2, 2, 2);
INSERT OR FAIL INTO t VALUES (3, 3, 3, 3), (1, 4, 4, 4), (5, 5, 5, 5); -- @fails UNIQUE constraint failed: t.id
SELECT changes(), total_changes(), last_insert_rowid();
INSERT OR FAIL INTO t VALUES (6, 6, 6, 6), (7, 6, 7, 7); -- @fails UNIQUE constraint failed: t.u
INSERT OR FAIL INTO t VALUES (8, 8, 8, 8), (9, 9, NULL, 9); -- @fails NOT NULL constraint failed: t.n
INSERT OR FAIL INTO t VALUES (10, 10, 10, 10), (11, 11, 11, 0); -- @fails CHECK constraint failed: c > 0
SELECT * FROM t;
UPDATE OR FAIL t SET u = 50 + id / 3; -- @fails UNIQUE constraint failed: t.u
UPDATE OR FAIL t SET id = id + 1; -- @fails UNIQUE constraint failed: t.id
UPDATE OR FAIL t SET n = nullif(id, 2); -- @fails NOT NULL constraint failed: t.n
SELECT * FROM t;
COMMIT;
INSERT INTO own VALUES (1, 1, 1), (2, 2, 2);
INSERT INTO own VALUES (3, 3, 3), (1, 4, 4); -- @fails UNIQUE constraint failed: own.id
INSERT INTO own VALUES (5, 5, 5), (6, 2, 6); -- @fails UNIQUE constraint failed: own.u
INSERT INTO own VALUES (7, 7, 7), (8, 8, NULL); -- @fails NOT NULL constraint failed: own.n
INSERT OR ABORT INTO own VALUES (9, 2, 9); -- @fails UNIQUE constraint failed: own.u
SELECT * FROM own;

-- @new IGNORE
CREATE TABLE t(id INTEGER PRIMARY KEY, u UNIQUE, n NOT NULL DEFAULT 'default', c CHECK (c > 0));
CREATE TABLE own(id INTEGER PRIMARY KEY ON CONFLICT IGNORE, u UNIQUE ON CONFLICT IGNORE, n NOT NULL ON CONFLICT IGNORE);
BEGIN;
INSERT INTO t VALUES (1, 1, 1, 1), (2, 2, 2, 2);
INSERT OR IGNORE INTO t VALUES (3, 3, 3, 3), (1, 4, 4, 4), (5, 5, 5, 5);
SELECT changes(), total_changes(), last_insert_rowid();
INSERT OR IGNORE INTO t VALUES (6, 6, 6, 6), (7, 6, 7, 7);
INSERT OR IGNORE INTO t VALUES (8, 8, 8, 8), (9, 9, NULL, 9);
INSERT OR IGNORE INTO t VALUES (10, 10, 10, 10), (11, 11, 11, 0);
SELECT * FROM t;
UPDATE OR IGNORE t SET u = 50 + id / 3;
UPDATE OR IGNORE t SET id = id + 1;
UPDATE OR IGNORE t SET n = nullif(id, 2);
SELECT * FROM t;
COMMIT;
INSERT INTO own VALUES (1, 1, 1), (2, 2, 2);
INSERT INTO own VALUES (3, 3, 3), (1, 4, 4);
INSERT INTO own VALUES (5, 5, 5), (6, 2, 6);
INSERT INTO own VALUES (7, 7, 7), (8, 8, NULL);
INSERT OR ABORT INTO own VALUES (9, 2, 9); -- @fails UNIQUE constraint failed: own.u
SELECT * FROM own;

-- @new REPLACE
CREATE TABLE t(id INTEGER PRIMARY KEY, u UNIQUE, n NOT NULL DEFAULT 'default', c CHECK (c > 0));
CREATE TABLE own(id INTEGER PRIMARY KEY ON CONFLICT REPLACE, u UNIQUE ON CONFLICT REPLACE, n NOT NULL ON CONFLICT REPLACE);
BEGIN;
INSERT INTO t VALUES (1, 1, 1, 1), (2, 2, 2, 2);
INSERT OR REPLACE INTO t VALUES (3, 3, 3, 3), (1, 4, 4, 4), (5, 5, 5, 5);
SELECT changes(), total_changes(), last_insert_rowid();
INSERT OR REPLACE INTO t VALUES (6, 6, 6, 6), (7, 6, 7, 7);
INSERT OR REPLACE INTO t VALUES (8, 8, 8, 8), (9, 9, NULL, 9);
INSERT OR REPLACE INTO t VALUES (10, 10, 10, 10), (11, 11, 11, 0); -- @fails CHECK constraint failed: c > 0
SELECT * FROM t;
UPDATE OR REPLACE t SET u = 50 + id / 3;
UPDATE OR REPLACE t SET id = id + 1;
UPDATE OR REPLACE t SET n = nullif(id, 2);
SELECT * FROM t;
COMMIT;
INSERT INTO own VALUES (1, 1, 1), (2, 2, 2);
INSERT INTO own VALUES (3, 3, 3), (1, 4, 4);
INSERT INTO own VALUES (5, 5, 5), (6, 2, 6);
INSERT INTO own VALUES (7, 7, 7), (8, 8, NULL); -- @fails NOT NULL constraint failed: own.n
INSERT OR ABORT INTO own VALUES (9, 2, 9); -- @fails UNIQUE constraint failed: own.u
SELECT * FROM own;

-- @new REPLACE deletes nothing for a row that another constraint turns away
CREATE TABLE t(id INTEGER PRIMARY KEY ON CONFLICT REPLACE, a UNIQUE ON CONFLICT REPLACE, b UNIQUE ON CONFLICT IGNORE, c UNIQUE ON CONFLICT FAIL);
INSERT INTO t VALUES (1, 1, 1, 1), (2, 2, 2, 2), (3, 3, 3, 3);
INSERT INTO t VALUES (1, 2, 3, 9);
INSERT INTO t VALUES (1, 2, 9, 3); -- @fails UNIQUE constraint failed: t.c
SELECT * FROM t;
INSERT INTO t VALUES (1, 2, 9, 9);
REPLACE INTO t VALUES (7, 2, 3, 0);
SELECT *, changes(), total_changes() FROM t;

-- @new REPLACE fires delete triggers only when they may be recursive
CREATE TABLE t(id INTEGER PRIMARY KEY, u UNIQUE);
CREATE TABLE log(entry);
CREATE TRIGGER early BEFORE DELETE ON t BEGIN INSERT INTO log VALUES ('before ' || old.id || ' ' || (SELECT count(*) FROM t)); END;
CREATE TRIGGER late AFTER DELETE ON t BEGIN INSERT INTO log VALUES ('after ' || old.id || ' ' || (SELECT count(*) FROM t)); END;
INSERT INTO t VALUES (1, 1), (2, 2), (3, 3), (4, 4);
REPLACE INTO t VALUES (1, 1);
PRAGMA recursive_triggers = ON;
REPLACE INTO t VALUES (1, 2);
UPDATE OR REPLACE t SET id = 4 WHERE id = 3;
SELECT rowid, entry FROM log;
CREATE TRIGGER revive AFTER DELETE ON t BEGIN INSERT INTO t VALUES (old.id + 100, old.u); END;
REPLACE INTO t VALUES (9, 2); -- @fails UNIQUE constraint failed: t.u
UPDATE OR REPLACE t SET u = 3 WHERE id = 1; -- @fails constraint failed
DROP TRIGGER revive;
CREATE TRIGGER keep BEFORE DELETE ON t BEGIN SELECT RAISE(IGNORE); END;
REPLACE INTO t VALUES (1, 50); -- @fails UNIQUE constraint failed: t.id
REPLACE INTO t VALUES (50, 2); -- @fails UNIQUE constraint failed: t.u
SELECT * FROM t;

-- @new A default that is itself NULL cannot replace one
CREATE TABLE t(a NOT NULL DEFAULT NULL, b INTEGER NOT NULL ON CONFLICT REPLACE DEFAULT '5');
REPLACE INTO t VALUES (NULL, 1); -- @fails NOT NULL constraint failed: t.a
INSERT INTO t VALUES (1, NULL);
UPDATE t SET b = NULL;
SELECT * FROM t;
