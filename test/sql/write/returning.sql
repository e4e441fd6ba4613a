-- Names and values
CREATE TABLE t(id INTEGER PRIMARY KEY, a TEXT DEFAULT 5, r REAL, g AS (r * 2));
-- @ordered
INSERT INTO t(r) VALUES (1), (2), (3) RETURNING *, rowid, t.a, a  ||  'x', r AS alias, A, "id";
-- @ordered
UPDATE t SET r = r + 1, id = id + 10 WHERE id > 1 RETURNING id, r, g, a = 5;
-- @ordered
DELETE FROM t WHERE id > 1 RETURNING *;
DELETE FROM t WHERE 0 RETURNING *;
INSERT INTO t DEFAULT VALUES RETURNING id, last_insert_rowid();
INSERT OR IGNORE INTO t(id) VALUES (1), (5) RETURNING id;
REPLACE INTO t(id, a) VALUES (1, 'new') RETURNING a;
INSERT INTO t(id) VALUES (20), (1) RETURNING id; -- @fails UNIQUE constraint failed: t.id
DELETE FROM t RETURNING id;
SELECT changes(), total_changes();
CREATE TABLE plain(a);
INSERT INTO plain VALUES (1) RETURNING rowid, oid, _rowid_;

-- @new What RETURNING may not use
CREATE TABLE t(a);
CREATE TABLE w(k PRIMARY KEY) WITHOUT ROWID;
INSERT INTO t VALUES (1) RETURNING t.*; -- @fails RETURNING may not use "TABLE.*" wildcards
INSERT INTO t VALUES (1) RETURNING new.a; -- @fails no such column: new.a
INSERT INTO t VALUES (1) RETURNING count(*); -- @fails misuse of aggregate function count()
INSERT INTO t VALUES (1) RETURNING rank() OVER (); -- @fails misuse of window function rank()
UPDATE t AS x SET a = 1 RETURNING x.a; -- @fails no such column: x.a
UPDATE t AS x SET a = 1 RETURNING t.a;
DELETE FROM t RETURNING old.a; -- @fails no such column: old.a
INSERT INTO w VALUES (1) RETURNING rowid; -- @fails no such column: rowid
INSERT INTO w VALUES (1) ON CONFLICT DO UPDATE SET k = 2 RETURNING excluded.k; -- @fails no such column: excluded.k
INSERT INTO t VALUES (1), (-9223372036854775808) RETURNING abs(a); -- @fails integer overflow
SELECT count(*) FROM t;

-- @new Subqueries
CREATE TABLE t(a);
CREATE TABLE other(b);
INSERT INTO other VALUES (1), (2);
INSERT INTO t VALUES (1), (2), (3) RETURNING a, (SELECT count(*) FROM other WHERE b <= a), a IN other;
UPDATE t SET a = a + 10 RETURNING a, (SELECT sum(a) FROM t);
WITH c(n) AS (VALUES (7)) UPDATE t SET a = a - 10 RETURNING a + (SELECT n FROM c);
DELETE FROM t RETURNING a, (SELECT count(*) FROM t), (SELECT min(x.a) FROM t AS x WHERE x.a > t.a);

-- @new Triggers, views and foreign keys
CREATE TABLE t(id INTEGER PRIMARY KEY, a, parent REFERENCES t ON DELETE CASCADE);
CREATE TRIGGER changed AFTER INSERT ON t BEGIN UPDATE t SET a = 'by trigger' WHERE id = new.id; END;
CREATE TRIGGER skipped BEFORE INSERT ON t WHEN new.a = 'skip' BEGIN SELECT RAISE(IGNORE); END;
INSERT INTO t VALUES (1, 'given', NULL), (2, 'skip', 1), (3, 'given', 1) RETURNING *;
INSERT INTO t VALUES (4, 'orphan', 9) RETURNING *; -- @fails FOREIGN KEY constraint failed
CREATE VIEW v AS SELECT id, a FROM t;
INSERT INTO v VALUES (1, 2) RETURNING *; -- @fails cannot modify v because it is a view
CREATE TRIGGER v_insert INSTEAD OF INSERT ON v BEGIN INSERT INTO t(a) VALUES (new.a); END;
CREATE TRIGGER v_update INSTEAD OF UPDATE ON v BEGIN SELECT 1; END;
CREATE TRIGGER v_delete INSTEAD OF DELETE ON v BEGIN SELECT 1; END;
INSERT INTO v(a) VALUES ('through') RETURNING *;
UPDATE v SET id = '8' RETURNING *;
DELETE FROM v RETURNING id;
DELETE FROM t RETURNING id;
