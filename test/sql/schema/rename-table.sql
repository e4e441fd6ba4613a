-- @new every mention
CREATE TABLE t(id INTEGER PRIMARY KEY AUTOINCREMENT, a UNIQUE CHECK (t.a > 0), b REFERENCES t, t, UNIQUE(b, t));
CREATE TABLE child(p REFERENCES "T"(id), q, FOREIGN KEY (q) REFERENCES [t]);
CREATE INDEX i ON t(a) WHERE t.b AND main.t.t;
CREATE VIEW v1 AS SELECT t.a, main.t.b, t.*, t FROM t;
CREATE VIEW v2 AS SELECT t.a FROM t AS t, child WHERE p IN (SELECT t.id FROM main.t);
CREATE VIEW v3 AS SELECT t.p FROM child AS t;
CREATE VIEW v4 AS WITH t AS (SELECT 1 AS a), unused AS (SELECT t.a FROM main.t) SELECT t.a FROM t;
CREATE VIEW v5 AS SELECT absent(t.a) OVER w FROM 't' WINDOW w AS (ORDER BY t.b), spare AS (PARTITION BY t.a);
CREATE VIEW v7 AS SELECT 1 FROM t"x" UNION SELECT t.a FROM t ORDER BY t.a;
CREATE VIEW v6 AS SELECT t.a COLLATE absent = 1, (SELECT t.a, t.b) FROM child JOIN t ON t.a;
CREATE VIEW v8 AS WITH faulty AS (WITH unused AS (SELECT * FROM t) SELECT absent) SELECT 1;
CREATE VIEW v9 AS SELECT max(t.a) FROM t UNION SELECT 1 ORDER BY max(t.a);
CREATE VIEW miscounted(x, y) AS SELECT a FROM t;
CREATE VIEW v10 AS SELECT * FROM miscounted;
CREATE TRIGGER r1 AFTER UPDATE OF a ON T WHEN new.a IN (SELECT a FROM t) BEGIN
  INSERT INTO t(a) SELECT t.a FROM t WHERE 1 ON CONFLICT (a) DO UPDATE SET b = t.b + 1 WHERE t.a;
  UPDATE t SET absent = t.a FROM child WHERE t.id = p;
  UPDATE child SET p = t.a FROM t;
  DELETE FROM t WHERE t.a = old.a;
END;
CREATE TEMP VIEW tv AS SELECT * FROM t;
CREATE TEMP TRIGGER tr BEFORE DELETE ON main.t BEGIN DELETE FROM main.t; END;
INSERT INTO t(a) VALUES (1);
ALTER TABLE t RENAME TO u;
SELECT * FROM sqlite_schema;
SELECT * FROM sqlite_temp_schema;
SELECT * FROM sqlite_sequence;
ALTER TABLE u RENAME TO "é ""x""";
SELECT * FROM sqlite_schema;
SELECT * FROM tv;
SELECT * FROM u; -- @fails no such table: u

-- @new a table of the same name elsewhere is left alone
CREATE TABLE t(a);
CREATE TEMP TRIGGER on_main AFTER INSERT ON main.t BEGIN SELECT 1; END;
CREATE TEMP TABLE t(a PRIMARY KEY, b REFERENCES t) WITHOUT ROWID;
CREATE TRIGGER on_temp AFTER INSERT ON t BEGIN SELECT * FROM main.t, temp.t; END;
CREATE VIEW v AS SELECT * FROM t;
ATTACH ':memory:' AS aux;
CREATE TABLE aux.t(a UNIQUE);
CREATE TEMP VIEW tv AS SELECT * FROM t, aux.t AS x;
ALTER TABLE main.t RENAME TO m;
ALTER TABLE aux.t RENAME TO x;
ALTER TABLE t RENAME TO s;
SELECT * FROM sqlite_schema UNION ALL SELECT * FROM sqlite_temp_schema UNION ALL SELECT * FROM aux.sqlite_schema;

-- @new refusals
CREATE TABLE t(a);
CREATE INDEX i ON t(a);
CREATE VIEW v AS SELECT 1;
ALTER TABLE absent RENAME TO u; -- @fails no such table: absent
ALTER TABLE nowhere.t RENAME TO u; -- @fails no such table: nowhere.t
ALTER TABLE t RENAME TO T; -- @fails there is already another table or index with this name: T
ALTER TABLE t RENAME TO i; -- @fails there is already another table or index with this name: i
ALTER TABLE t RENAME TO v; -- @fails there is already another table or index with this name: v
ALTER TABLE t RENAME TO sqlite_u; -- @fails object name reserved for internal use: sqlite_u
ALTER TABLE t RENAME TO sqlite_schema; -- @fails there is already another table or index with this name: sqlite_schema
ALTER TABLE v RENAME TO u; -- @fails view v may not be altered
ALTER TABLE sqlite_schema RENAME TO u; -- @fails table sqlite_master may not be altered
ALTER TABLE json_each RENAME TO u; -- @fails table json_each may not be altered
CREATE VIEW broken AS SELECT * FROM absent;
ALTER TABLE t RENAME TO u; -- @fails error in view broken: no such table: main.absent
DROP VIEW broken;
CREATE TRIGGER broken INSERT ON t BEGIN SELECT old.a; END;
ALTER TABLE t RENAME TO u; -- @fails error in trigger broken: no such column: old.a
DROP TRIGGER broken;
CREATE VIEW circle AS SELECT * FROM circle;
ALTER TABLE t RENAME TO u; -- @fails error in view circle: view circle is circularly defined
DROP VIEW circle;
CREATE VIEW captured AS SELECT t.a FROM t, (SELECT 1 AS a) AS u;
ALTER TABLE t RENAME TO u; -- @fails error in view captured after rename: ambiguous column name: u.a
SELECT name, sql FROM sqlite_schema;
CREATE VIEW broken AS SELECT absent FROM t;
PRAGMA writable_schema = ON;
ALTER TABLE t RENAME TO u;
SELECT name, sql FROM sqlite_schema;

-- @new legacy_alter_table
PRAGMA legacy_alter_table = ON;
CREATE TABLE t(a PRIMARY KEY);
CREATE TABLE child(p REFERENCES t);
CREATE VIEW v AS SELECT * FROM t;
CREATE VIEW broken AS SELECT * FROM absent;
CREATE INDEX i ON t(a);
CREATE TRIGGER r INSERT ON t BEGIN DELETE FROM t; END;
ALTER TABLE t RENAME TO u;
SELECT * FROM sqlite_schema;
PRAGMA foreign_keys = OFF;
ALTER TABLE u RENAME TO w;
SELECT * FROM sqlite_schema;
CREATE TABLE checked(a CHECK (checked.a));
ALTER TABLE checked RENAME TO other; -- @fails error in table other after rename: no such column: checked.a
CREATE INDEX partial ON w(a) WHERE w.a;
ALTER TABLE w RENAME TO other; -- @fails error in index partial after rename: no such column: w.a
