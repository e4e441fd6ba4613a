-- Affinities and defaults
CREATE TABLE t(a INTEGER PRIMARY KEY, b TEXT, c REAL DEFAULT 2, d NUMERIC DEFAULT '3.0', e DEFAULT (1 + 1), f INT DEFAULT word);
INSERT INTO t(b) VALUES (1), (2.5), (NULL), (x'41');
INSERT INTO t DEFAULT VALUES;
INSERT INTO t VALUES (NULL, 1e3, '7', ' 8 ', '9', '1e2');
INSERT INTO t VALUES ('20', 1, 9007199254740993, 9007199254740993, 1.0, 1.0);
INSERT INTO t(a) VALUES (30.0);
INSERT INTO t(a) VALUES (30.5); -- @fails datatype mismatch
INSERT INTO t(a) VALUES ('x'); -- @fails datatype mismatch
INSERT INTO t(a) VALUES (x'31'); -- @fails datatype mismatch
SELECT * FROM t;
CREATE TABLE keyed(id INTEGER PRIMARY KEY DEFAULT 7, flag DEFAULT TRUE, negative DEFAULT -1, quoted DEFAULT "text");
INSERT INTO keyed DEFAULT VALUES;
SELECT * FROM keyed;

-- @new Column lists and counts
CREATE TABLE t(a, b, c);
INSERT INTO t VALUES (1, 2); -- @fails table t has 3 columns but 2 values were supplied
INSERT INTO main.t VALUES (1, 2, 3, 4); -- @fails table main.t has 3 columns but 4 values were supplied
INSERT INTO t AS other SELECT 1; -- @fails table other has 3 columns but 1 values were supplied
INSERT INTO t(a, b) VALUES (1); -- @fails 1 values for 2 columns
INSERT INTO t(a) SELECT 1, 2; -- @fails 2 values for 1 columns
INSERT INTO t(a) DEFAULT VALUES; -- @fails 0 values for 1 columns
INSERT INTO t(d) VALUES (1); -- @fails table t has no column named d
INSERT INTO main.t(d) VALUES (1); -- @fails table main.t has no column named d
INSERT INTO missing VALUES (1); -- @fails no such table: missing
INSERT INTO t VALUES (a, 1, 2); -- @fails no such column: a
INSERT INTO t VALUES (count(*), 1, 2); -- @fails misuse of aggregate function count()
INSERT INTO t(C, A) VALUES (1, 2);
INSERT INTO t(a, a, b) VALUES (1, 2, 3);
INSERT INTO t(rowid, a, oid) VALUES (10, 2, 11);
INSERT INTO t(_rowid_) VALUES (11); -- @fails UNIQUE constraint failed: t.rowid
SELECT rowid, * FROM t;
INSERT INTO sqlite_master VALUES ('table', 'x', 'x', 0, ''); -- @fails table sqlite_master may not be modified
UPDATE sqlite_schema SET name = 'x'; -- @fails table sqlite_master may not be modified
DELETE FROM sqlite_temp_master; -- @fails table sqlite_temp_master may not be modified

-- @new Choosing rowids
CREATE TABLE t(a);
INSERT INTO t(rowid, a) VALUES (-5, 'negative');
INSERT INTO t VALUES ('next');
INSERT INTO t(rowid, a) VALUES (9007199254740991, 'largest exact');
INSERT INTO t VALUES ('beyond'), ('further');
SELECT rowid, a FROM t;
INSERT INTO t(rowid, a) VALUES (9223372036854775807, 'last');
INSERT INTO t VALUES ('random') RETURNING rowid > 0;
SELECT count(DISTINCT rowid) FROM t;
CREATE TABLE w(k PRIMARY KEY, v) WITHOUT ROWID;
INSERT INTO t(rowid) VALUES (3);
INSERT INTO w VALUES (8, 9);
INSERT INTO w(rowid) VALUES (1); -- @fails table w has no column named rowid
INSERT INTO w(v) VALUES (1); -- @fails NOT NULL constraint failed: w.k
SELECT last_insert_rowid(), changes(), total_changes();

-- @new A query does not see the rows that it is inserting
CREATE TABLE t(a);
INSERT INTO t VALUES (1), (2);
INSERT INTO t SELECT a + 10 FROM t;
INSERT INTO t VALUES ((SELECT count(*) FROM t)), ((SELECT count(*) FROM t));
CREATE VIEW v AS SELECT * FROM t;
INSERT INTO t SELECT a + 100 FROM v ORDER BY a DESC LIMIT 3;
WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 5) INSERT INTO t SELECT i FROM n WHERE i NOT IN t;
INSERT INTO t SELECT 1 WHERE 0;
SELECT rowid, a FROM t;
INSERT INTO v VALUES (1); -- @fails cannot modify v because it is a view
CREATE TABLE copy(a);
CREATE TRIGGER feed AFTER INSERT ON copy BEGIN INSERT INTO t VALUES (new.a); END;
INSERT INTO copy SELECT a FROM t;
SELECT count(*) FROM t;

-- @new AUTOINCREMENT
CREATE TABLE t(id INTEGER PRIMARY KEY AUTOINCREMENT, v UNIQUE);
INSERT INTO t(v) SELECT 1 WHERE 0;
SELECT * FROM sqlite_sequence;
INSERT INTO t(v) VALUES ('a'), ('b'), ('c');
DELETE FROM t;
INSERT INTO t(v) VALUES ('d');
INSERT INTO t VALUES (-3, 'e'), (50, 'f');
INSERT OR IGNORE INTO t(v) VALUES ('d'), ('g');
INSERT INTO t(v) VALUES ('h'), ('d'); -- @fails UNIQUE constraint failed: t.v
SELECT * FROM sqlite_sequence;
INSERT OR FAIL INTO t(v) VALUES ('i'), ('d'); -- @fails UNIQUE constraint failed: t.v
UPDATE t SET id = 200 WHERE v = 'd';
SELECT * FROM sqlite_sequence;
INSERT INTO t(v) VALUES ('j');
UPDATE sqlite_sequence SET seq = '500 and more';
INSERT INTO t(v) VALUES ('k');
UPDATE sqlite_sequence SET seq = NULL;
INSERT INTO t(v) VALUES ('l');
DELETE FROM sqlite_sequence;
INSERT INTO t(v) VALUES ('m') ON CONFLICT DO NOTHING;
CREATE TABLE log(id INTEGER PRIMARY KEY AUTOINCREMENT, v);
CREATE TRIGGER logged AFTER UPDATE ON t BEGIN INSERT INTO log(v) VALUES (new.v); DELETE FROM log; END;
UPDATE t SET v = v || '!';
SELECT * FROM sqlite_sequence;
INSERT INTO t VALUES (9223372036854775807, 'last');
DELETE FROM t WHERE v = 'last';
INSERT INTO t(v) VALUES ('none left'); -- @fails database or disk is full
SELECT * FROM t;

-- @new count_changes
PRAGMA count_changes = ON;
CREATE TABLE t(a UNIQUE, b);
INSERT INTO t VALUES (1, 1), (2, 2), (3, 3);
INSERT OR IGNORE INTO t VALUES (1, 1), (4, 4);
INSERT INTO t VALUES (1, 1), (5, 5) ON CONFLICT DO UPDATE SET b = 0;
UPDATE OR IGNORE t SET a = a + 1;
DELETE FROM t WHERE a > 3;
DELETE FROM t WHERE a = 1 RETURNING b;
CREATE VIEW v AS SELECT * FROM t;
CREATE TRIGGER v_insert INSTEAD OF INSERT ON v BEGIN SELECT 1; END;
CREATE TRIGGER v_update INSTEAD OF UPDATE ON v BEGIN SELECT 1; END;
CREATE TRIGGER v_delete INSTEAD OF DELETE ON v BEGIN SELECT 1; END;
INSERT INTO v VALUES (1, 2);
UPDATE v SET a = 1;
DELETE FROM v;
DELETE FROM t;
