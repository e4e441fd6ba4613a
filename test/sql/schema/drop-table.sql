-- @new everything of a table goes with it
CREATE TABLE t(id INTEGER PRIMARY KEY AUTOINCREMENT, a UNIQUE, b);
CREATE TABLE other(id INTEGER PRIMARY KEY AUTOINCREMENT);
CREATE TABLE w(k PRIMARY KEY, v UNIQUE) WITHOUT ROWID;
CREATE INDEX i ON t(b);
CREATE TRIGGER r AFTER DELETE ON T BEGIN DELETE FROM other; END;
CREATE VIEW v AS SELECT * FROM t;
INSERT INTO t(a, b) VALUES (1, zeroblob(20000));
INSERT INTO other DEFAULT VALUES;
INSERT INTO w VALUES (1, 2);
ANALYZE;
DROP TABLE T;
DROP TABLE w;
SELECT type, name FROM sqlite_schema;
SELECT * FROM sqlite_sequence;
SELECT * FROM sqlite_stat1;
SELECT * FROM other;
SELECT * FROM v; -- @fails no such table: main.t
PRAGMA freelist_count;
CREATE TABLE t(a UNIQUE);
CREATE INDEX i ON t(a);
DROP TABLE absent; -- @fails no such table: absent
DROP TABLE main.absent; -- @fails no such table: main.absent
DROP TABLE nowhere.t; -- @fails no such table: nowhere.t
DROP TABLE IF EXISTS nowhere.t;
DROP TABLE sqlite_schema; -- @fails table sqlite_master may not be dropped
DROP TABLE sqlite_temp_schema; -- @fails table sqlite_temp_master may not be dropped
DROP TABLE sqlite_sequence; -- @fails table sqlite_sequence may not be dropped
DROP TABLE sqlite_stat1;
DROP TABLE json_each; -- @fails table json_each may not be dropped

-- @new a parent is emptied first
CREATE TABLE parent(id PRIMARY KEY);
CREATE TABLE strict_child(p REFERENCES parent);
CREATE TABLE cascading_child(p REFERENCES parent ON DELETE CASCADE);
INSERT INTO parent VALUES (1), (2);
INSERT INTO strict_child VALUES (1);
INSERT INTO cascading_child VALUES (2);
DROP TABLE parent; -- @fails FOREIGN KEY constraint failed
SELECT * FROM cascading_child;
DROP TABLE strict_child;
DROP TABLE parent;
SELECT * FROM cascading_child;
