CREATE TABLE t(a);
INSERT INTO t VALUES ('main');
DETACH temp; -- @fails no such database: temp
DETACH main; -- @fails cannot detach database main
DETACH missing; -- @fails no such database: missing
ATTACH ':memory:' AS aux;
ATTACH ':memory:' AS AUX; -- @fails database AUX is already in use
ATTACH ':memory:' AS temp; -- @fails database temp is already in use
ATTACH ':memory:' AS Main; -- @fails database Main is already in use
ATTACH DATABASE ':mem' || 'ory:' AS 'second' || 2;
ATTACH '' AS "third";
ATTACH ':memory:' AS a.b; -- @fails no such column: a.b
ATTACH ':memory:' AS count(*); -- @fails misuse of aggregate function count()
CREATE TABLE aux.t(a);
INSERT INTO aux.t VALUES ('aux');
CREATE TABLE second2.u AS SELECT a || '!' AS a FROM aux.t;
CREATE TABLE third.u AS SELECT 3 AS a;
SELECT * FROM t, aux.t, u;
CREATE TEMP TABLE t AS SELECT 'temp' AS a;
SELECT * FROM t, main.t;
DETACH temp; -- @fails cannot detach database temp
-- @ordered
PRAGMA database_list;
BEGIN;
INSERT INTO aux.t VALUES ('more');
DETACH aux; -- @fails database aux is locked
SELECT * FROM second2.u;
DETACH second2; -- @fails database second2 is locked
ATTACH ':memory:' AS late;
CREATE TABLE late.v(a);
ROLLBACK;
SELECT * FROM aux.t;
SELECT * FROM late.sqlite_schema;
DETACH second2;
SELECT * FROM u;
INSERT INTO u VALUES (4);
SELECT * FROM third.u;
SELECT * FROM second2.u; -- @fails no such table: second2.u
PRAGMA aux.user_version = 5;
PRAGMA aux.user_version;
PRAGMA user_version;
PRAGMA missing.user_version; -- @fails unknown database missing
BEGIN;
DETACH late;
COMMIT;

-- @new the limit
ATTACH ':memory:' AS a1;
ATTACH 'file::memory:' AS a2;
ATTACH 'file:any?mode=memory' AS a3;
ATTACH ':memory:' AS a4;
ATTACH ':memory:' AS a5;
ATTACH ':memory:' AS a6;
ATTACH ':memory:' AS a7;
ATTACH ':memory:' AS a8;
ATTACH ':memory:' AS a9;
ATTACH NULL AS NULL;
ATTACH ':memory:' AS a11; -- @fails too many attached databases - max 10
DETACH '';
ATTACH ':memory:' AS a11;

-- @new a TEMP trigger on a table that is detached
ATTACH ':memory:' AS aux;
CREATE TABLE aux.t(a);
CREATE TABLE log(a);
CREATE TEMP TRIGGER watch AFTER INSERT ON aux.t BEGIN INSERT INTO log VALUES (new.a); END;
INSERT INTO t VALUES (1);
DETACH aux;
CREATE TABLE t(a);
INSERT INTO t VALUES (2);
SELECT * FROM log;
DROP TRIGGER watch;
