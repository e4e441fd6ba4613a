CREATE TABLE t(a UNIQUE, b);
COMMIT; -- @fails cannot commit - no transaction is active
END TRANSACTION; -- @fails cannot commit - no transaction is active
ROLLBACK; -- @fails cannot rollback - no transaction is active
BEGIN;
BEGIN IMMEDIATE; -- @fails cannot start a transaction within a transaction
INSERT INTO t VALUES (1, 'one');
INSERT INTO t VALUES (2, 'two'), (1, 'again'); -- @fails UNIQUE constraint failed: t.a
SELECT *, changes(), total_changes() FROM t;
INSERT OR FAIL INTO t VALUES (3, 'kept'), (1, 'again'), (4, 'never'); -- @fails UNIQUE constraint failed: t.a
SELECT *, changes(), total_changes() FROM t;
COMMIT TRANSACTION named;
INSERT OR FAIL INTO t VALUES (5, 'committed'), (1, 'again'); -- @fails UNIQUE constraint failed: t.a
ROLLBACK; -- @fails cannot rollback - no transaction is active
INSERT OR ROLLBACK INTO t VALUES (6, 'lost'), (1, 'again'); -- @fails UNIQUE constraint failed: t.a
BEGIN EXCLUSIVE;
DELETE FROM t WHERE a = 3;
INSERT OR ROLLBACK INTO t VALUES (1, 'again'); -- @fails UNIQUE constraint failed: t.a
COMMIT; -- @fails cannot commit - no transaction is active
SELECT *, last_insert_rowid() FROM t;

-- @new schema changes roll back, in TEMP too
CREATE TABLE kept(a);
BEGIN;
CREATE TABLE t(a);
CREATE TEMP TABLE scratch(a);
INSERT INTO scratch VALUES (1);
DROP TABLE kept;
PRAGMA user_version = 7;
SELECT * FROM kept; -- @fails no such table: kept
ROLLBACK;
SELECT * FROM t; -- @fails no such table: t
SELECT * FROM scratch; -- @fails no such table: scratch
SELECT * FROM kept;
PRAGMA user_version;
CREATE TABLE t(x, y);
SELECT * FROM t;
BEGIN;
INSERT INTO t VALUES (1, 1), (1, 2);
CREATE UNIQUE INDEX fails ON t(x); -- @fails UNIQUE constraint failed: t.x
CREATE TABLE overflows AS SELECT abs(-9223372036854775807 - y) FROM t; -- @fails integer overflow
SELECT name FROM sqlite_schema;
COMMIT;
SELECT * FROM t;

-- @new savepoints
CREATE TABLE t(a);
RELEASE nothing_yet; -- @fails no such savepoint: nothing_yet
ROLLBACK TO nothing_yet; -- @fails no such savepoint: nothing_yet
SAVEPOINT one;
BEGIN; -- @fails cannot start a transaction within a transaction
INSERT INTO t VALUES (1);
SAVEPOINT two;
INSERT INTO t VALUES (2);
SAVEPOINT "ONE";
INSERT INTO t VALUES (3);
ROLLBACK TO one;
SELECT * FROM t;
INSERT INTO t VALUES (4);
ROLLBACK TRANSACTION TO SAVEPOINT two;
SELECT * FROM t;
ROLLBACK TO two;
RELEASE two;
ROLLBACK TO two; -- @fails no such savepoint: two
ROLLBACK TO one;
INSERT INTO t VALUES (5);
RELEASE one;
ROLLBACK; -- @fails cannot rollback - no transaction is active
SELECT * FROM t;
BEGIN;
SAVEPOINT inside;
INSERT INTO t VALUES (6);
RELEASE inside;
ROLLBACK;
SAVEPOINT a;
SAVEPOINT b;
INSERT INTO t VALUES (7);
COMMIT;
RELEASE a; -- @fails no such savepoint: a
SELECT * FROM t;

-- @new a database that joins the transaction late still honours the earlier savepoints
CREATE TABLE t(a);
ATTACH ':memory:' AS aux;
SAVEPOINT a;
INSERT INTO t VALUES (1);
SAVEPOINT b;
CREATE TABLE aux.u(a);
INSERT INTO u VALUES (1);
SAVEPOINT c;
CREATE TEMP TABLE v AS SELECT * FROM u;
ALTER TABLE u ADD COLUMN b DEFAULT 2;
SELECT * FROM u, v;
ROLLBACK TO c;
SELECT * FROM u;
SELECT * FROM v; -- @fails no such table: v
ROLLBACK TO b;
SELECT * FROM u; -- @fails no such table: u
CREATE TABLE aux.u(z);
RELEASE a;
SELECT * FROM t LEFT JOIN u;
PRAGMA integrity_check;

-- @new deferred foreign keys
CREATE TABLE parent(id INTEGER PRIMARY KEY);
CREATE TABLE child(parent REFERENCES parent DEFERRABLE INITIALLY DEFERRED);
CREATE TABLE strict_child(parent REFERENCES parent);
INSERT INTO child VALUES (1); -- @fails FOREIGN KEY constraint failed
SELECT count(*), changes(), total_changes() FROM child;
BEGIN;
INSERT INTO child VALUES (1);
COMMIT; -- @fails FOREIGN KEY constraint failed
INSERT INTO parent VALUES (1);
COMMIT;
SAVEPOINT outermost;
SAVEPOINT middle;
INSERT INTO child VALUES (2);
RELEASE middle;
RELEASE outermost; -- @fails FOREIGN KEY constraint failed
ROLLBACK TO outermost;
RELEASE outermost;
SELECT * FROM child;
BEGIN;
PRAGMA defer_foreign_keys = ON;
INSERT INTO strict_child VALUES (3);
COMMIT; -- @fails FOREIGN KEY constraint failed
PRAGMA defer_foreign_keys;
INSERT INTO parent VALUES (3);
COMMIT;
PRAGMA defer_foreign_keys;
PRAGMA defer_foreign_keys = ON;
BEGIN;
PRAGMA defer_foreign_keys;
PRAGMA foreign_keys = OFF;
PRAGMA foreign_keys;
ROLLBACK;
PRAGMA defer_foreign_keys;
PRAGMA defer_foreign_keys = ON;
SELECT * FROM child;
PRAGMA defer_foreign_keys;
