-- @new views
CREATE TABLE t(a, b);
ATTACH ':memory:' AS aux;
CREATE TABLE aux.far(a);
create view if not exists main.v1 ( x , y ) as select * from main.t  /* kept */ ;
CREATE VIEW v2 AS SELECT * FROM later;
CREATE VIEW v3(x) AS SELECT 1, 2;
CREATE VIEW [v 4] AS SELECT * FROM aux.far; -- @fails view [v 4] cannot reference objects in database aux
CREATE VIEW v4 AS SELECT 1 IN aux.far; -- @fails view v4 cannot reference objects in database aux
CREATE VIEW v4 AS WITH w AS (SELECT (SELECT a FROM temp.t)) SELECT 1; -- @fails view v4 cannot reference objects in database temp
CREATE VIEW aux.v4 AS SELECT * FROM main.t; -- @fails view v4 cannot reference objects in database main
CREATE TEMP VIEW v5 AS SELECT * FROM aux.far, main.t;
CREATE TEMP VIEW main.v6 AS SELECT 1; -- @fails temporary table name must be unqualified
CREATE VIEW t AS SELECT 1; -- @fails table t already exists
CREATE VIEW sqlite_v AS SELECT 1; -- @fails object name reserved for internal use: sqlite_v
CREATE VIEW v7 AS SELECT ?; -- @fails parameters are not allowed in views
SELECT * FROM v2; -- @fails no such table: main.later
SELECT * FROM v3; -- @fails expected 1 columns for 'v3' but got 2
SELECT * FROM sqlite_schema UNION ALL SELECT * FROM sqlite_temp_schema;
DROP TABLE v1; -- @fails use DROP VIEW to delete view v1
DROP VIEW t; -- @fails use DROP TABLE to delete table t
DROP VIEW IF EXISTS t; -- @fails use DROP TABLE to delete table t
DROP VIEW absent; -- @fails no such view: absent
DROP VIEW aux.v1; -- @fails no such view: aux.v1
DROP VIEW sqlite_schema; -- @fails table sqlite_master may not be dropped
DROP VIEW v2;
DROP VIEW v5;

-- @new where a trigger may be
CREATE TABLE t(a);
CREATE VIEW v AS SELECT * FROM t;
CREATE TEMP TABLE scratch(a);
ATTACH ':memory:' AS aux;
CREATE TABLE aux.far(a);
create trigger if not exists main.r1 insert on main.T begin select 1; end ;
CREATE TRIGGER "R1" INSERT ON t BEGIN SELECT 1; END; -- @fails trigger "R1" already exists
CREATE TRIGGER IF NOT EXISTS r1 INSERT ON v BEGIN SELECT 1; END;
CREATE TRIGGER t INSERT ON t BEGIN SELECT absent FROM nothing_yet; END;
CREATE TRIGGER r INSERT ON absent BEGIN SELECT 1; END; -- @fails no such table: main.absent
CREATE TEMP TRIGGER r INSERT ON absent BEGIN SELECT 1; END; -- @fails no such table: absent
CREATE TRIGGER r INSERT ON far BEGIN SELECT 1; END; -- @fails no such table: main.far
CREATE TRIGGER [r] INSERT ON aux.far BEGIN SELECT 1; END; -- @fails trigger [r] cannot reference objects in database aux
CREATE TRIGGER main.r INSERT ON scratch BEGIN SELECT 1; END; -- @fails no such table: main.scratch
CREATE TRIGGER nowhere.r INSERT ON t BEGIN SELECT 1; END; -- @fails unknown database nowhere
CREATE TEMP TRIGGER temp.r INSERT ON t BEGIN SELECT 1; END; -- @fails temporary trigger may not have qualified name
CREATE TRIGGER sqlite_r INSERT ON t BEGIN SELECT 1; END; -- @fails object name reserved for internal use: sqlite_r
CREATE TRIGGER r INSERT ON sqlite_schema BEGIN SELECT 1; END; -- @fails cannot create trigger on system table
CREATE TRIGGER r INSERT ON v BEGIN SELECT 1; END; -- @fails cannot create BEFORE trigger on view: v
CREATE TRIGGER r AFTER INSERT ON main.v BEGIN SELECT 1; END; -- @fails cannot create AFTER trigger on view: v
CREATE TEMP TRIGGER r INSTEAD OF INSERT ON main.t BEGIN SELECT 1; END; -- @fails cannot create INSTEAD OF trigger on table: main.t
CREATE TRIGGER r INSERT ON t BEGIN SELECT * FROM aux.far; END; -- @fails trigger r cannot reference objects in database aux
CREATE TRIGGER r INSERT ON t WHEN EXISTS (SELECT * FROM aux.far) BEGIN SELECT 1; END; -- @fails trigger r cannot reference objects in database aux
CREATE TRIGGER r INSERT ON t BEGIN UPDATE t SET a = 1 FROM aux.far; END; -- @fails trigger r cannot reference objects in database aux
CREATE TRIGGER r INSERT ON t BEGIN INSERT INTO t VALUES (1) ON CONFLICT DO UPDATE SET a = (SELECT a FROM aux.far); END; -- @fails trigger r cannot reference objects in database aux
CREATE TRIGGER r INSERT ON t BEGIN DELETE FROM main.t; END; -- @fails qualified table names are not allowed on INSERT, UPDATE, and DELETE statements within triggers
CREATE TRIGGER r2 INSERT ON scratch BEGIN DELETE FROM aux.far; END;
CREATE TRIGGER temp.r3 INSERT ON far BEGIN DELETE FROM main.t; END;
CREATE TRIGGER aux.r4 INSERT ON far BEGIN SELECT 1; END;
CREATE TRIGGER r5 INSTEAD OF DELETE ON v BEGIN SELECT 1; END;
SELECT * FROM sqlite_schema UNION ALL SELECT * FROM sqlite_temp_schema UNION ALL SELECT * FROM aux.sqlite_schema;
DROP TRIGGER absent; -- @fails no such trigger: absent
DROP TRIGGER main.r4; -- @fails no such trigger: main.r4
DROP TRIGGER IF EXISTS main.r4;
DROP TRIGGER t;
DROP TABLE far;
DROP VIEW v;
SELECT name FROM sqlite_schema UNION ALL SELECT name FROM sqlite_temp_schema UNION ALL SELECT name FROM aux.sqlite_schema;

-- @new the order of firing, and the table that a TEMP trigger stays on
CREATE TABLE t(a);
CREATE TABLE log(who);
CREATE TRIGGER m1 AFTER INSERT ON t BEGIN INSERT INTO log VALUES ('m1'); END;
CREATE TEMP TRIGGER t1 AFTER INSERT ON t BEGIN INSERT INTO log VALUES ('t1'); END;
CREATE TRIGGER m2 AFTER INSERT ON t BEGIN INSERT INTO log VALUES ('m2'); END;
CREATE TEMP TRIGGER t2 AFTER INSERT ON main.t BEGIN INSERT INTO log VALUES ('t2'); END;
CREATE TEMP TABLE t(a);
CREATE TRIGGER t3 AFTER INSERT ON t BEGIN INSERT INTO log VALUES ('t3'); END;
INSERT INTO main.t VALUES (1);
INSERT INTO temp.t VALUES (1);
SELECT who FROM log ORDER BY rowid;
DROP TABLE temp.t;
SELECT name FROM sqlite_temp_schema;
DROP TABLE t;
SELECT name FROM sqlite_temp_schema UNION ALL SELECT name FROM sqlite_schema;
