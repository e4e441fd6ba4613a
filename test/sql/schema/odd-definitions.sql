-- @new CREATE TABLE AS does not find the table that it is making
CREATE TABLE first(a REFERENCES first(a) UNIQUE);
CREATE TABLE names AS SELECT name FROM sqlite_schema WHERE type = 'table';
SELECT * FROM names;
CREATE TABLE faults AS SELECT f.* FROM sqlite_schema s, pragma_foreign_key_check(s.name) f WHERE s.type = 'table';
SELECT name, rootpage, sql FROM sqlite_schema;
CREATE TABLE sorted AS SELECT name COLLATE nope FROM names; -- @fails no such collation sequence: nope

-- @new A view whose column list has the wrong length
CREATE TABLE t(a INT, b TEXT);
CREATE TABLE log(x);
CREATE VIEW narrow(p) AS SELECT * FROM t;
CREATE VIEW wide(p, q, r) AS SELECT * FROM t;
CREATE VIEW outside AS SELECT narrow.p, r FROM narrow, wide;
PRAGMA table_info(narrow);
PRAGMA table_info(wide);
SELECT * FROM outside; -- @fails expected 1 columns for 'narrow' but got 2
ALTER TABLE t RENAME TO u;
ALTER TABLE u RENAME a TO c;
CREATE TRIGGER put INSTEAD OF INSERT ON wide BEGIN INSERT INTO log VALUES (new.r); END;
CREATE TRIGGER take INSTEAD OF DELETE ON wide BEGIN INSERT INTO log VALUES (old.r); END;
INSERT INTO wide VALUES (1, 2, '3');
DELETE FROM wide; -- @fails expected 3 columns for 'wide' but got 2
SELECT * FROM log;
SELECT sql FROM sqlite_schema;

-- @new A table-valued function is a virtual table
SELECT value FROM json_each('[1]');
CREATE INDEX i ON json_each(key); -- @fails virtual tables may not be indexed
CREATE TRIGGER r AFTER INSERT ON json_each BEGIN SELECT 1; END; -- @fails cannot create triggers on virtual tables
ALTER TABLE json_each ADD x; -- @fails virtual tables may not be altered
ANALYZE json_each;
CREATE TABLE json_each(key);
CREATE INDEX i ON json_each(key);

-- @new A view may raise an error for the trigger that reads it
CREATE TABLE t(a);
CREATE VIEW guard AS SELECT raise(ABORT, 'too many') FROM t WHERE a > 1;
CREATE TRIGGER r AFTER INSERT ON t BEGIN SELECT * FROM guard; END;
INSERT INTO t VALUES (1);
INSERT INTO t VALUES (2); -- @fails too many
SELECT * FROM guard; -- @fails RAISE() may only be used within a trigger-program

-- @new The names in a DO UPDATE that no conflict can reach are not looked up
CREATE TABLE plain(a);
CREATE TABLE keyed(id INTEGER PRIMARY KEY, a UNIQUE);
INSERT INTO plain VALUES (1) ON CONFLICT DO UPDATE SET nope = 1;
INSERT INTO plain(rowid, a) VALUES (1, 1) ON CONFLICT DO UPDATE SET nope = 1; -- @fails no such column: nope
INSERT INTO keyed(a) VALUES (1) ON CONFLICT(id) DO UPDATE SET a = nope;
INSERT INTO keyed(a) VALUES (1) ON CONFLICT(id) DO UPDATE SET a = 2; -- @fails UNIQUE constraint failed: keyed.a
INSERT INTO keyed VALUES (1, 1) ON CONFLICT(id) DO UPDATE SET a = nope; -- @fails no such column: nope
INSERT INTO keyed(a) VALUES (1) ON CONFLICT(a) DO NOTHING ON CONFLICT DO UPDATE SET a = nope;
INSERT INTO keyed VALUES (1, 5) ON CONFLICT(a) DO NOTHING ON CONFLICT DO UPDATE SET a = 7;
SELECT * FROM keyed;

-- @new The order of the rows that one statement adds to sqlite_sequence
CREATE TABLE outside(id INTEGER PRIMARY KEY AUTOINCREMENT);
CREATE TABLE inside(id INTEGER PRIMARY KEY AUTOINCREMENT);
CREATE TRIGGER r AFTER INSERT ON outside BEGIN INSERT INTO inside VALUES (5); END;
INSERT INTO outside DEFAULT VALUES;
SELECT rowid, * FROM sqlite_sequence;

-- @new What a program is told of functions and of broken text
SELECT name, narg FROM pragma_function_list WHERE name IN ('char', 'concat', 'coalesce', 'concat_ws');
SELECT name, flags FROM pragma_function_list WHERE name IN ('date', 'current_date');
SELECT CAST(x'41e282' AS TEXT), CAST(x'f09f9841ff' AS TEXT);
