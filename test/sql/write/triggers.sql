-- Order of firing, and what NEW and OLD hold
CREATE TABLE t(id INTEGER PRIMARY KEY, n INTEGER, s TEXT COLLATE NOCASE DEFAULT 'x', r REAL);
CREATE TABLE log(event, a, b, c, d);
CREATE TRIGGER first BEFORE INSERT ON t BEGIN INSERT INTO log VALUES ('first', new.id, new.rowid, new.n, new.r); END;
CREATE TRIGGER second INSERT ON t BEGIN INSERT INTO log VALUES ('second', new.n = '1', new.s = 'X', new.id = '-1', (SELECT count(*) FROM t)); END;
CREATE TEMP TRIGGER third BEFORE INSERT ON t BEGIN INSERT INTO log(event) VALUES ('temp'); END;
CREATE TRIGGER inserted AFTER INSERT ON t FOR EACH ROW WHEN new.n > 1 BEGIN INSERT INTO log VALUES ('inserted', new.id, new.s, new.r, (SELECT count(*) FROM t)); END;
CREATE TRIGGER updating BEFORE UPDATE ON t BEGIN INSERT INTO log VALUES ('updating', old.id, new.id, old.n, new.n); END;
CREATE TRIGGER updated AFTER UPDATE OF s, id ON t BEGIN INSERT INTO log VALUES ('updated', old.s, new.s, old.r, new.r); END;
CREATE TRIGGER deleted AFTER DELETE ON t BEGIN INSERT INTO log VALUES ('deleted', old.oid, old.n, old.s, (SELECT count(*) FROM t)); END;
INSERT INTO t(n, r) VALUES ('1', 1), (2, '2');
UPDATE t SET n = '5' WHERE id = 1;
UPDATE t SET S = s;
UPDATE t SET rowid = rowid + 10;
DELETE FROM t;
SELECT rowid, * FROM log;

-- @new Faults in a body show when a statement would fire it
CREATE TABLE t(a);
CREATE TRIGGER no_old AFTER INSERT ON t BEGIN SELECT old.a; END;
CREATE TRIGGER no_table AFTER DELETE ON t BEGIN DELETE FROM missing; END;
CREATE TRIGGER no_bare AFTER UPDATE ON t WHEN a > 0 BEGIN SELECT 1; END;
INSERT INTO t VALUES (1); -- @fails no such column: old.a
DELETE FROM t WHERE 0; -- @fails no such table: main.missing
UPDATE t SET a = 1; -- @fails no such column: a
SELECT RAISE(ABORT, 'outside'); -- @fails RAISE() may only be used within a trigger-program
CREATE TABLE u(a);
CREATE TEMP TABLE elsewhere(a);
CREATE TRIGGER local AFTER INSERT ON u BEGIN INSERT INTO elsewhere VALUES (1); END;
CREATE TRIGGER short AFTER UPDATE ON u BEGIN INSERT INTO t VALUES (1, 2); END;
INSERT INTO u VALUES (1); -- @fails no such table: main.elsewhere
UPDATE u SET a = 1; -- @fails table t has 1 columns but 2 values were supplied
DROP TRIGGER local;
CREATE TEMP TRIGGER reaching AFTER INSERT ON u BEGIN INSERT INTO elsewhere VALUES (new.a); END;
INSERT INTO u VALUES (1);
SELECT * FROM elsewhere;

-- @new RAISE
CREATE TABLE t(a);
CREATE TABLE log(a);
CREATE TRIGGER guard BEFORE INSERT ON t BEGIN
  INSERT INTO log VALUES (new.a);
  SELECT CASE new.a WHEN 'abort' THEN RAISE(ABORT, 'no ' || new.a) WHEN 'fail' THEN RAISE(FAIL, 'failed')
    WHEN 'rollback' THEN RAISE(ROLLBACK, 'undone') WHEN 'ignore' THEN RAISE(IGNORE) END;
  INSERT INTO log VALUES ('passed');
END;
BEGIN;
INSERT INTO t VALUES (1), ('ignore'), (2);
INSERT OR IGNORE INTO t VALUES (3), ('abort'); -- @fails no abort
INSERT INTO t VALUES (4), ('fail'), (5); -- @fails failed
SELECT changes(), total_changes(), last_insert_rowid();
SELECT * FROM t;
SELECT rowid, a FROM log;
INSERT INTO t VALUES ('rollback'); -- @fails undone
COMMIT; -- @fails cannot commit - no transaction is active
CREATE TABLE front(a);
CREATE TRIGGER pass AFTER INSERT ON front BEGIN INSERT INTO t VALUES (new.a); INSERT INTO log VALUES ('went on'); END;
INSERT INTO front VALUES ('ignore');
CREATE TRIGGER stop AFTER INSERT ON front BEGIN SELECT RAISE(IGNORE); END;
INSERT INTO front VALUES (1), (2);
SELECT rowid, a FROM log;
SELECT * FROM front;

-- @new A statement's conflict clause overrides those of the steps
CREATE TABLE t(a);
CREATE TABLE u(k UNIQUE, v);
CREATE TRIGGER inserted AFTER INSERT ON t BEGIN INSERT OR IGNORE INTO u VALUES (1, new.a); END;
CREATE TRIGGER updated AFTER UPDATE ON t BEGIN INSERT INTO u VALUES (1, new.a); END;
INSERT INTO t VALUES ('a'), ('b');
INSERT OR ABORT INTO t VALUES ('c'); -- @fails UNIQUE constraint failed: u.k
REPLACE INTO t VALUES ('d');
SELECT * FROM u;
UPDATE t SET a = 'e'; -- @fails UNIQUE constraint failed: u.k
UPDATE OR FAIL t SET a = 'f'; -- @fails UNIQUE constraint failed: u.k
UPDATE OR IGNORE t SET a = a || 'g';
SELECT * FROM t;
CREATE TABLE front(a);
CREATE TRIGGER deleted AFTER DELETE ON t BEGIN INSERT INTO u VALUES (1, old.a); END;
CREATE TRIGGER pass AFTER INSERT ON front BEGIN DELETE FROM t; END;
INSERT OR IGNORE INTO front VALUES (1); -- @fails UNIQUE constraint failed: u.k

-- @new changes() and last_insert_rowid() inside and after a trigger
CREATE TABLE t(a);
CREATE TABLE u(a);
CREATE TABLE log(changes, last, total);
CREATE TRIGGER counted AFTER INSERT ON t BEGIN
  INSERT INTO log VALUES (changes(), last_insert_rowid(), total_changes());
  INSERT INTO u VALUES (1), (2), (3);
  SELECT 1;
  INSERT INTO log VALUES (changes(), last_insert_rowid(), total_changes());
END;
INSERT INTO u(rowid) VALUES (100), (200);
INSERT INTO t(rowid) VALUES (7), (8);
SELECT changes(), last_insert_rowid(), total_changes();
SELECT rowid, * FROM log;

-- @new Recursion
CREATE TABLE t(n);
CREATE TRIGGER again AFTER INSERT ON t WHEN new.n > 0 BEGIN INSERT INTO t VALUES (new.n - 1); END;
INSERT INTO t VALUES (5);
SELECT * FROM t;
PRAGMA recursive_triggers = ON;
INSERT INTO t VALUES (999);
INSERT INTO t VALUES (1000); -- @fails too many levels of trigger recursion
SELECT count(*), sum(n) FROM t;
CREATE TABLE tree(id INTEGER PRIMARY KEY, parent, depth);
INSERT INTO tree VALUES (1, NULL, 0), (2, 1, 0), (3, 1, 0), (4, 2, 0), (5, 4, 0), (6, 3, 0), (7, NULL, 0);
CREATE TRIGGER deepen AFTER UPDATE ON tree BEGIN UPDATE tree SET depth = new.depth + 1 WHERE parent = new.id; END;
CREATE TRIGGER prune BEFORE DELETE ON tree BEGIN DELETE FROM tree WHERE parent = old.id; END;
UPDATE tree SET depth = 1 WHERE parent IS NULL;
SELECT * FROM tree;
DELETE FROM tree WHERE id IN (1, 4);
SELECT * FROM tree;

-- @new A BEFORE trigger that changes the row
CREATE TABLE t(id INTEGER PRIMARY KEY, a, b);
CREATE INDEX by_b ON t(b);
CREATE INDEX by_both ON t(a, b);
INSERT INTO t VALUES (1, 1, 1), (2, 2, 2), (3, 3, 3);
CREATE TRIGGER touch BEFORE UPDATE OF a ON t BEGIN UPDATE t SET b = b + 10 WHERE id = old.id; DELETE FROM t WHERE id = 2; END;
UPDATE t SET a = a + b;
SELECT * FROM t;
CREATE TRIGGER move BEFORE DELETE ON t BEGIN UPDATE t SET b = 99 WHERE id = old.id; END;
DELETE FROM t WHERE id = 1;
PRAGMA integrity_check;

-- @new INSTEAD OF
CREATE TABLE t(id INTEGER PRIMARY KEY, n INTEGER, s TEXT);
CREATE TABLE log(a, b, c, d);
CREATE VIEW v(key, number, doubled) AS SELECT id, n, n * 2 FROM t;
UPDATE v SET number = 1; -- @fails cannot modify v because it is a view
DELETE FROM v; -- @fails cannot modify v because it is a view
CREATE TRIGGER v_insert INSTEAD OF INSERT ON v BEGIN INSERT INTO t VALUES (new.key, new.number, typeof(new.number) || typeof(new.doubled)); END;
CREATE TRIGGER v_update INSTEAD OF UPDATE OF number ON v BEGIN INSERT INTO log VALUES (old.number, new.number, old.doubled, new.doubled); UPDATE t SET n = new.number WHERE id = old.key; END;
CREATE TRIGGER v_delete INSTEAD OF DELETE ON v WHEN old.doubled > 10 BEGIN DELETE FROM t WHERE id = old.key; END;
INSERT INTO v(number) VALUES ('1'), (2);
INSERT INTO v SELECT NULL, number + 2, 0 FROM v;
INSERT INTO v VALUES (1); -- @fails table v has 3 columns but 1 values were supplied
INSERT INTO v(missing) VALUES (1); -- @fails table v has no column named missing
UPDATE v SET key = 1; -- @fails cannot modify v because it is a view
UPDATE v SET number = '7' WHERE doubled = 2;
UPDATE v AS x SET number = x.doubled + k FROM (SELECT 1 AS k UNION ALL SELECT 2) WHERE x.key = 2;
UPDATE v SET number = 1 WHERE rowid = 1; -- @fails no such column: rowid
UPDATE v SET number = main.v.number + 1 WHERE main.v.key = 4;
DELETE FROM v WHERE key < 4;
SELECT * FROM t;
SELECT * FROM log;

-- @new Steps with upserts, FROM and subqueries are computed afresh for each row
CREATE TABLE t(k, n);
CREATE TABLE total(k PRIMARY KEY, n, seen);
CREATE TRIGGER summed AFTER INSERT ON t BEGIN
  INSERT INTO total VALUES (new.k, new.n, 0) ON CONFLICT (k) DO UPDATE SET n = n + new.n + excluded.seen;
  UPDATE total SET seen = c FROM (SELECT count(*) AS c FROM t) WHERE k = new.k;
  DELETE FROM total WHERE k IN (SELECT k FROM t WHERE n < 0 AND k = new.k);
END;
INSERT INTO t VALUES ('a', 1), ('b', 2), ('a', 3), ('c', 1), ('b', -1);
SELECT * FROM total;
