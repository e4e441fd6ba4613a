-- @new Declarations
CREATE VIRTUAL TABLE r USING rtree(id, a int, "b b" text UNIQUE, +c TEXT NOT NULL, +[d]);
CREATE VIRTUAL TABLE IF NOT EXISTS r USING rtree(x);
CREATE VIRTUAL TABLE temp.whole USING RTREE_i32(a, 'b', c /* the end */);
CREATE VIRTUAL TABLE five USING rtree(id, a, b, c, d, e, f, g, h, i, j);
SELECT type, name, tbl_name, sql FROM sqlite_schema ORDER BY rowid;
SELECT * FROM sqlite_temp_schema;
PRAGMA table_xinfo(r);
PRAGMA table_info(whole);
PRAGMA table_list;
PRAGMA index_list(r);
SELECT length(data) FROM r_node UNION ALL SELECT length(data) FROM five_node;
CREATE VIRTUAL TABLE q USING rtree; -- @fails Too few columns
CREATE VIRTUAL TABLE q USING rtree(a, b, +c); -- @fails Too few columns
CREATE VIRTUAL TABLE q USING rtree(a, b, c, d); -- @fails Wrong number of columns
CREATE VIRTUAL TABLE q USING rtree(a, b, c, d, e, f, g, h, i, j, k, l); -- @fails Too many columns
CREATE VIRTUAL TABLE q USING rtree(a, b, c, d, e, f, g, h, i, j, k, l, m); -- @fails Too many columns
CREATE VIRTUAL TABLE q USING rtree(a, b, +c, d); -- @fails must be last
CREATE VIRTUAL TABLE q USING rtree(+a, b, c); -- @fails syntax error
CREATE VIRTUAL TABLE q USING rtree(a, b, c, + d); -- @fails syntax error
CREATE VIRTUAL TABLE q USING rtree(index, b, c); -- @fails syntax error
CREATE VIRTUAL TABLE q USING rtree(a, b, B); -- @fails duplicate column name
CREATE VIRTUAL TABLE q USING json_each; -- @fails no such module
CREATE TABLE q_node(a);
CREATE VIRTUAL TABLE q USING rtree(a, b, c); -- @fails already exists
SELECT name FROM sqlite_schema WHERE name LIKE 'q%';
SELECT * FROM r(1); -- @fails too many arguments
SELECT * FROM r INDEXED BY i; -- @fails no such index
SELECT * FROM r NOT INDEXED;
CREATE INDEX i ON r(a); -- @fails may not be indexed
CREATE TRIGGER g AFTER INSERT ON r BEGIN SELECT 1; END; -- @fails cannot create triggers
ALTER TABLE r RENAME a TO z; -- @fails cannot rename columns
ALTER TABLE r DROP a; -- @fails cannot drop column
ALTER TABLE r ADD z; -- @fails may not be altered
DROP VIEW r; -- @fails use DROP TABLE

-- @new Values are converted, and boxes only grow by rounding
CREATE VIRTUAL TABLE r USING rtree(id, low, high, +note);
CREATE VIRTUAL TABLE whole USING rtree_i32(id, low, high);
INSERT INTO r VALUES (NULL, 0.1, 0.1, 'a'), ('7x', -0.1, -0.1, x'00'), (8.9, 'one', '2b', 1.0), (-3, NULL, NULL, NULL);
INSERT INTO r VALUES (20, -1e39, 1e39, 0), (21, 1e-50, 1e-50, 0), (22, 16777217, 16777217, 0), (23, -9e999, 9e999, 0);
INSERT INTO r VALUES (9223372036854775806, 9223372036854775799, 9223372036854775800, 0), (NULL, 0, 0, 0);
INSERT INTO r VALUES (-9223372036854775808, -9223372036854775807, -4294967297, 0);
INSERT INTO whole VALUES (1, -2.9, 2.9), (2, 4294967297, 4294967298), (3, '5', x'36'), (4, -2147483648, 2147483647);
INSERT INTO whole DEFAULT VALUES;
INSERT INTO whole(rowid, low, high) VALUES (70, 1, 2) RETURNING *, rowid;
INSERT INTO whole(rowid) VALUES ('x'); -- @fails datatype mismatch
INSERT INTO r(id, low, high) VALUES (30, 1, 2.5), (31, '3', 4) RETURNING *, rowid;
SELECT rowid, * FROM r;
SELECT rowid, * FROM whole;
SELECT id FROM r WHERE low > 9223372036854775807;
SELECT id FROM r WHERE high < 9223372036854775807 AND low >= '0.05';
SELECT id FROM r WHERE high = 9223372036854775807;
SELECT id FROM r WHERE low < 'text' AND high <= x'00';
SELECT id FROM r WHERE low > 'text' OR low = NULL;
SELECT id FROM r WHERE low IN (0, '1', 1.0, NULL, 3) AND note IS NOT 1;
SELECT id FROM r WHERE low IN () OR id IN (SELECT id + 6 FROM whole);
SELECT * FROM r WHERE id IN ('7', 7, 7.0, 7.5, 'x', -3, 9223372036854775806);
SELECT * FROM r WHERE rowid IS 8;
SELECT * FROM r WHERE id IS NULL;
SELECT * FROM r WHERE id = 9223372036854775807.0;
SELECT * FROM r WHERE low MATCH 'x'; -- @fails SQL logic error

-- @new Conflicts
CREATE VIRTUAL TABLE r USING rtree(id, x0, x1, y0, y1, +note);
INSERT INTO r VALUES (1, 1, 2, 3, 4, 'one'), (2, 2, 3, 4, 5, 'two');
INSERT INTO r VALUES (3, 0, 0, 0, 0, 0), (1, 0, 0, 0, 0, 0); -- @fails UNIQUE constraint failed: r.id
INSERT INTO r VALUES (3, 0, 0, 1, 0, 0); -- @fails r.(y0<=y1)
INSERT OR IGNORE INTO r VALUES (1, 0, 0, 0, 0, 0), (4, 1, 0, 0, 0, 0), (5, 0, 0, 0, 0, 'five');
INSERT OR FAIL INTO r VALUES (6, 0, 0, 0, 0, 0), (1, 0, 0, 0, 0, 0), (7, 0, 0, 0, 0, 0); -- @fails UNIQUE
REPLACE INTO r(id, x1) VALUES (2, 9);
REPLACE INTO r(id, x0) VALUES (1, 9); -- @fails r.(x0<=x1)
INSERT INTO r(id) VALUES (1) ON CONFLICT DO NOTHING; -- @fails UPSERT not implemented
SELECT * FROM r;
BEGIN;
INSERT INTO r(id) VALUES (8);
INSERT INTO r(id) VALUES (9), (1); -- @fails UNIQUE
SELECT id FROM r;
INSERT OR ROLLBACK INTO r(id) VALUES (1); -- @fails UNIQUE
COMMIT; -- @fails no transaction
UPDATE r SET id = 1 WHERE id = 2; -- @fails UNIQUE
UPDATE OR IGNORE r SET x0 = 2;
UPDATE OR REPLACE r SET id = 6 WHERE note = 'five';
UPDATE r SET rowid = 50, note = x1 WHERE id = 1;
UPDATE r SET id = NULL WHERE id = 2;
UPDATE r AS box SET (y0, y1) = (box.y0 - n.value, 99) FROM json_each('[1,6]') n WHERE n.value = box.id;
UPDATE r SET x1 = 5 RETURNING *; -- @fails RETURNING is not available
DELETE FROM r RETURNING *; -- @fails RETURNING is not available
SELECT * FROM r;
INSERT INTO r SELECT id + 100, x0, x1, y0, y1, (SELECT count(*) FROM r) FROM r;
DELETE FROM r WHERE x1 > 5 OR id = 1;
SELECT * FROM r;
DELETE FROM r;
SELECT count(*), rtreecheck('r') FROM r;

-- @new Searches and joins in a deep tree
PRAGMA page_size = 512;
CREATE VIRTUAL TABLE r USING rtree(id, x0, x1, y0, y1);
CREATE TABLE place(id INTEGER PRIMARY KEY, x, y);
CREATE TRIGGER added AFTER INSERT ON place BEGIN INSERT INTO r VALUES (new.id, new.x, new.x + 3, new.y, new.y + 2); END;
CREATE TRIGGER moved AFTER UPDATE ON place BEGIN UPDATE r SET x0 = new.x, x1 = new.x + 3 WHERE r.id = old.id; END;
CREATE TRIGGER gone AFTER DELETE ON place BEGIN DELETE FROM r WHERE id = old.id; END;
CREATE VIEW corner AS SELECT r.id, x0 FROM r WHERE r.x1 < 9 AND y1 < 9;
WITH RECURSIVE n(i) AS (VALUES (1) UNION ALL SELECT i + 1 FROM n WHERE i < 900)
INSERT INTO place SELECT i, i * 37 % 101, i * 53 % 89 FROM n;
UPDATE place SET x = x + 3 WHERE id % 5 = 0;
DELETE FROM place WHERE id % 3 = 0;
SELECT rtreedepth(data), rtreenode(2, data), rtreecheck('r'), rtreecheck('main', 'R') FROM r_node WHERE nodeno = 1;
-- @ordered
SELECT id FROM r WHERE x0 <= 50 AND x1 >= 45 AND y0 < 60 AND y1 > 20;
SELECT * FROM corner;
SELECT a.id FROM r a, r b WHERE a.x1 >= b.x0 AND a.x0 <= b.x1 AND a.y1 >= b.y0 AND a.y0 <= b.y1 AND b.id = 100;
SELECT p.id, r.id FROM place p LEFT JOIN r ON x0 < p.x AND x1 > p.x AND y0 = p.y WHERE p.id < 60;
SELECT p.id, r.id FROM r RIGHT JOIN place p ON r.id = p.id + 1 AND x0 > 50 WHERE p.id < 20;
SELECT id FROM r WHERE x0 = 3 OR y0 BETWEEN 4 AND 5 AND id % 2 OR id IN (1, 2, 4);
SELECT x0, count(*), max(id) FROM r WHERE x0 < 6 GROUP BY x0;
SELECT id FROM r WHERE y0 > 80 ORDER BY x1 DESC, id LIMIT 5;
SELECT (SELECT count(*) FROM r WHERE x0 <= x AND x1 >= x) FROM place WHERE id < 9;
ALTER TABLE r RENAME TO "the ""box""";
SELECT type, name, tbl_name, sql FROM sqlite_schema;
DELETE FROM place WHERE id > 30;
VACUUM;
SELECT * FROM "the ""box""";
PRAGMA integrity_check;
BEGIN;
DROP TABLE "the ""box""";
SELECT name FROM sqlite_schema;
SELECT * FROM corner; -- @fails no such table
ROLLBACK;
SELECT * FROM corner;

-- @new An attached tree
ATTACH ':memory:' AS aux;
CREATE VIRTUAL TABLE aux.r USING rtree_i32(id, a, b);
CREATE VIRTUAL TABLE r USING rtree(id, a, b);
INSERT INTO aux.r VALUES (1, 2, 3);
INSERT INTO r SELECT id + 1, a, b FROM aux.r;
CREATE TABLE aux.s_parent(a);
ALTER TABLE aux.r RENAME TO s_parent; -- @fails already another table
ALTER TABLE aux.r RENAME TO t;
SELECT *, rtreecheck('aux', 't') FROM t, r;
DROP TABLE t;
SELECT name FROM aux.sqlite_schema;

-- @new What the checks find
PRAGMA page_size = 512;
CREATE VIRTUAL TABLE r USING rtree_i32(id, a, b);
CREATE TABLE narrow(a);
WITH RECURSIVE n(i) AS (VALUES (1) UNION ALL SELECT i + 1 FROM n WHERE i < 60) INSERT INTO r SELECT i, i, i + 1 FROM n;
SELECT rtreecheck('narrow');
SELECT rtreecheck(); -- @fails wrong number of arguments
BEGIN;
DELETE FROM r_rowid WHERE rowid = 3;
UPDATE r_rowid SET nodeno = 77 WHERE rowid = 4;
INSERT INTO r_parent VALUES (50, 1);
SELECT rtreecheck('r');
PRAGMA integrity_check;
PRAGMA quick_check(r);
PRAGMA integrity_check(narrow);
ROLLBACK;
BEGIN;
UPDATE r_node SET data = unhex(substr(hex(data), 1, 24) || '7FFFFFFF80000000' || substr(hex(data), 41)) WHERE nodeno = 2;
UPDATE r_node SET data = unhex(substr(hex(data), 1, 24) || '80000000' || substr(hex(data), 33)) WHERE nodeno = 3;
SELECT rtreecheck('r');
UPDATE r_node SET data = x'0000' WHERE nodeno = 2;
UPDATE r_node SET data = x'000000FF' WHERE nodeno = 3;
DELETE FROM r_node WHERE nodeno = 4;
SELECT rtreecheck('r');
UPDATE r_node SET data = unhex('0100' || substr(hex(data), 5)) WHERE nodeno = 1;
SELECT rtreecheck('r');
ROLLBACK;
SELECT rtreenode(1, x'00000001000000000000000a3fc0000049742408'), rtreenode(0, x'00000000'), rtreenode(1, x'00000005');
SELECT rtreenode(1, NULL), rtreenode(1, x'00000000'), rtreedepth(x'0102');
SELECT rtreedepth('text'); -- @fails Invalid argument
