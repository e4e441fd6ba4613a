-- @new Triggers that change the rows of their own statement
CREATE TABLE t(a integer PRIMARY KEY,b,c);
CREATE TABLE log(x);
INSERT INTO t VALUES(1,1,1),(2,2,2),(3,3,3);
CREATE TRIGGER g BEFORE UPDATE ON t BEGIN UPDATE t SET c=c+100 WHERE a=old.a; END;
UPDATE t SET b=c+10;
SELECT * FROM t;
DROP TRIGGER g;
CREATE TRIGGER g BEFORE UPDATE ON t BEGIN DELETE FROM t WHERE a=old.a+1; END;
UPDATE t SET b=0;
SELECT *, changes() FROM t;
DROP TRIGGER g;
CREATE TRIGGER g BEFORE UPDATE ON t BEGIN DELETE FROM t WHERE a=old.a; END;
UPDATE t SET b=5 WHERE a=1 RETURNING *;
SELECT * FROM t;
DROP TRIGGER g;
CREATE TRIGGER g BEFORE DELETE ON t BEGIN UPDATE t SET a=a+10 WHERE a=old.a; END;
DELETE FROM t;
SELECT * FROM t;
DROP TRIGGER g;
CREATE TRIGGER g BEFORE INSERT ON t BEGIN INSERT INTO log VALUES(new.a||typeof(new.b)); INSERT OR IGNORE INTO t VALUES(new.a,0,0); END;
INSERT INTO t VALUES(NULL,1,1);
INSERT INTO t VALUES(50,1,1); -- @fails UNIQUE constraint failed: t.a
REPLACE INTO t VALUES('51',1,1);
INSERT INTO t VALUES('x',1,1); -- @fails datatype mismatch
SELECT * FROM t;
SELECT * FROM log;
DROP TRIGGER g;
CREATE TRIGGER g AFTER INSERT ON t BEGIN INSERT INTO log VALUES(last_insert_rowid()); INSERT INTO log VALUES(last_insert_rowid()); INSERT INTO log VALUES(changes()); INSERT INTO log VALUES(total_changes()); END;
INSERT INTO t(b) VALUES(last_insert_rowid()),(last_insert_rowid()),(changes());
SELECT rowid,* FROM log;
SELECT * FROM t;
DROP TRIGGER g;
CREATE TRIGGER g BEFORE UPDATE ON t BEGIN UPDATE t SET a=a+1000 WHERE a=old.a; END;
UPDATE t SET b=7;
SELECT * FROM t;
DROP TRIGGER g;
CREATE TRIGGER g AFTER UPDATE ON t BEGIN INSERT INTO t(b) VALUES(1); END;
UPDATE t SET c=1;
SELECT count(*) FROM t;
DROP TRIGGER g;
PRAGMA recursive_triggers=1;
CREATE TABLE r(a);
CREATE TRIGGER rg AFTER INSERT ON r BEGIN INSERT INTO r VALUES(new.a+1); END;
INSERT INTO r VALUES(1); -- @fails too many levels of trigger recursion
SELECT count(*) FROM r;
DROP TRIGGER rg;
CREATE TRIGGER rg AFTER INSERT ON r WHEN new.a<1000 BEGIN INSERT INTO r VALUES(new.a+1); END;
INSERT INTO r VALUES(1);
INSERT INTO r VALUES(0); -- @fails too many levels of trigger recursion
SELECT count(*) FROM r;

-- @new Column lists, upserts and RETURNING
CREATE TABLE t(a integer PRIMARY KEY, b UNIQUE, c DEFAULT 5);
CREATE TABLE u(x,y);
CREATE VIEW v AS SELECT * FROM t;
INSERT INTO t(a,a,b) VALUES(1,2,3) RETURNING *;
INSERT INTO t(b,b) VALUES(7,8) RETURNING *;
INSERT INTO t(rowid,a) VALUES(10,11) RETURNING *;
INSERT INTO t(a,rowid) VALUES(12,13) RETURNING *;
INSERT INTO t(nope) VALUES(1); -- @fails table t has no column named nope
INSERT INTO t VALUES(1); -- @fails table t has 3 columns but 1 values were supplied
INSERT INTO t(a) VALUES(1,2); -- @fails 2 values for 1 columns
INSERT INTO t(a) DEFAULT VALUES; -- @fails 0 values for 1 columns
INSERT INTO t(a) VALUES('x'); -- @fails datatype mismatch
INSERT INTO t(a) VALUES(20.0),('21'),(' 22 '),('2.3e1') RETURNING a;
INSERT INTO t(a) VALUES(1.5); -- @fails datatype mismatch
INSERT INTO t(a) VALUES(a); -- @fails no such column: a
INSERT INTO t DEFAULT VALUES ON CONFLICT DO NOTHING; -- @fails near "ON": syntax error
INSERT INTO t AS z(a) VALUES(1) ON CONFLICT(a) DO UPDATE SET c=t.c; -- @fails no such column: t.c
INSERT INTO t AS z(a) VALUES(2) ON CONFLICT(z.a) DO UPDATE SET c=z.c+1 RETURNING z.c; -- @fails no such column: z.c
INSERT INTO t AS z(a) VALUES(2) ON CONFLICT(z.a) DO UPDATE SET c=z.c+1 RETURNING c;
INSERT INTO t AS z(a) VALUES(2) ON CONFLICT(a) DO UPDATE SET c=z.c+1 RETURNING t.c;
INSERT INTO t AS excluded(a,c) VALUES(2,50) ON CONFLICT DO UPDATE SET c=excluded.c+1 RETURNING c;
INSERT INTO t(a) VALUES(2) ON CONFLICT(rowid) DO UPDATE SET c=excluded.rowid RETURNING *;
INSERT INTO t(a) VALUES(2) ON CONFLICT(c) DO NOTHING; -- @fails ON CONFLICT clause does not match any PRIMARY KEY or UNIQUE constraint
INSERT INTO t(a) VALUES(2) ON CONFLICT(b COLLATE nocase) DO NOTHING; -- @fails ON CONFLICT clause does not match any PRIMARY KEY or UNIQUE constraint
INSERT INTO t(a) VALUES(2) ON CONFLICT(b COLLATE binary DESC) WHERE nope DO NOTHING; -- @fails no such column: nope
INSERT INTO t(a) VALUES(2) ON CONFLICT DO NOTHING ON CONFLICT(a) DO NOTHING; -- @fails near "ON": syntax error
INSERT INTO t(a) VALUES(2) ON CONFLICT(a) DO UPDATE SET nope=1; -- @fails no such column: nope
INSERT INTO t(a) SELECT 2 FROM t ON CONFLICT DO NOTHING; -- @fails near "DO": syntax error
INSERT INTO t(a) VALUES(2) ON CONFLICT(a) DO UPDATE SET c=(SELECT excluded.a+count(*) FROM u) ON CONFLICT(a) DO UPDATE SET c=nope RETURNING *;
INSERT INTO t(a) VALUES(2) ON CONFLICT(a) DO UPDATE SET c=1 RETURNING excluded.a; -- @fails no such column: excluded.a
INSERT INTO t(a) VALUES(2) ON CONFLICT(a NULLS FIRST) DO NOTHING; -- @fails unsupported use of NULLS FIRST
INSERT INTO t(a) VALUES(2) ON CONFLICT((SELECT 1)) DO NOTHING; -- @fails ON CONFLICT clause does not match any PRIMARY KEY or UNIQUE constraint

-- @new Keys that match no parent
CREATE TABLE p(a,b,c UNIQUE,d COLLATE nocase, PRIMARY KEY(a,b));
CREATE UNIQUE INDEX pd ON p(d COLLATE binary);
CREATE TABLE c1(x REFERENCES p);
CREATE TABLE c2(x REFERENCES p(d));
CREATE TABLE c3(x REFERENCES nope);
CREATE TABLE c4(x,y, FOREIGN KEY(y,x) REFERENCES p(b,a) ON UPDATE CASCADE ON DELETE SET DEFAULT);
CREATE TABLE c5(x REFERENCES p(rowid));
INSERT INTO c1 VALUES(NULL); -- @fails foreign key mismatch - "c1" referencing "p"
INSERT INTO c2 VALUES(1); -- @fails foreign key mismatch - "c2" referencing "p"
INSERT INTO c3 VALUES(NULL); -- @fails no such table: main.nope
INSERT INTO c5 VALUES(1); -- @fails foreign key mismatch - "c5" referencing "p"
DELETE FROM c3; -- @fails no such table: main.nope
UPDATE c3 SET x=1; -- @fails no such table: main.nope
INSERT INTO p VALUES(1,2,3,4);
INSERT INTO p VALUES(5,6,7,8),(9,9,9,9); -- @fails foreign key mismatch - "c5" referencing "p"
DELETE FROM p; -- @fails foreign key mismatch - "c5" referencing "p"
UPDATE p SET c=3 WHERE 0;
UPDATE p SET d=1; -- @fails foreign key mismatch - "c2" referencing "p"
PRAGMA foreign_key_check; -- @fails foreign key mismatch - "c5" referencing "p"
PRAGMA foreign_key_check(c3);
PRAGMA foreign_key_check(nope); -- @fails no such table: nope
DROP TABLE c1;
DROP TABLE c2;
DROP TABLE c5;
INSERT INTO c4 VALUES(1,2);
UPDATE p SET a=10 WHERE a=1;
SELECT * FROM c4;
REPLACE INTO p VALUES(10,2,3,4);
SELECT * FROM c4, (SELECT changes(), total_changes());
INSERT INTO c4 VALUES(10,2);
DROP TABLE p;
SELECT * FROM c4;
DROP TABLE c4;
DROP TABLE c3;
