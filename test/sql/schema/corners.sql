-- @new Table definitions
CREATE TABLE t(a PRIMARY KEY, b PRIMARY KEY); -- @fails table "t" has more than one primary key
CREATE TABLE t(a, PRIMARY KEY(b)); -- @fails no such column: b
CREATE TABLE t(a, PRIMARY KEY(a+1)); -- @fails expressions prohibited in PRIMARY KEY and UNIQUE constraints
CREATE TABLE t(a, UNIQUE(a+1)); -- @fails expressions prohibited in PRIMARY KEY and UNIQUE constraints
CREATE TABLE t(a, UNIQUE(rowid)); -- @fails no such column: rowid
CREATE TABLE t(a, PRIMARY KEY(a NULLS FIRST)); -- @fails unsupported use of NULLS FIRST
CREATE TABLE t(a text PRIMARY KEY AUTOINCREMENT); -- @fails AUTOINCREMENT is only allowed on an INTEGER PRIMARY KEY
CREATE TABLE t(a integer PRIMARY KEY AUTOINCREMENT) WITHOUT rowid; -- @fails AUTOINCREMENT not allowed on WITHOUT ROWID tables
CREATE TABLE t(a integer PRIMARY KEY DESC AUTOINCREMENT); -- @fails AUTOINCREMENT is only allowed on an INTEGER PRIMARY KEY
CREATE TABLE t(a) WITHOUT rowid; -- @fails PRIMARY KEY missing on table t
CREATE TABLE t(a) WITHOUT oid; -- @fails unknown table option: oid
CREATE TABLE t(a) strict; -- @fails missing datatype for t.a
CREATE TABLE t(a varchar) strict; -- @fails unknown datatype for t.a: "varchar"
CREATE TABLE t(a int(1)) strict; -- @fails unknown datatype for t.a: "int(1)"
CREATE TABLE t(a,A); -- @fails duplicate column name: A
CREATE TABLE t(); -- @fails near ")": syntax error
CREATE TABLE sqlite_x(a); -- @fails object name reserved for internal use: sqlite_x
CREATE TEMP TABLE main.t(a); -- @fails temporary table name must be unqualified
CREATE TABLE nope.t(a); -- @fails unknown database nope
CREATE TABLE t(a DEFAULT (b)); -- @fails default value of column [a] is not constant
CREATE TABLE t(a DEFAULT (?)); -- @fails default value of column [a] is not constant
CREATE TABLE t(a DEFAULT ((SELECT 1))); -- @fails default value of column [a] is not constant
CREATE TABLE t(a CHECK(?)); -- @fails parameters prohibited in CHECK constraints
CREATE TABLE t(a CHECK((SELECT 1))); -- @fails subqueries prohibited in CHECK constraints
CREATE TABLE t(a CHECK(max(a))); -- @fails misuse of aggregate function max()
CREATE TABLE t(a CHECK(nope)); -- @fails no such column: nope
CREATE TABLE t(a CHECK(x.a)); -- @fails no such column: x.a
CREATE TABLE t(a COLLATE nope); -- @fails no such collation sequence: nope
CREATE TABLE t(a AS (1)); -- @fails must have at least one non-generated column
CREATE TABLE t(a, b AS (1) DEFAULT 1); -- @fails cannot use DEFAULT on a generated column
CREATE TABLE t(a, b AS (1) PRIMARY KEY); -- @fails generated columns cannot be part of the PRIMARY KEY
CREATE TABLE t(a, b AS (1) nope); -- @fails error in generated column "b"
CREATE TABLE t(a, b AS (random())); -- @fails non-deterministic functions prohibited in generated columns
CREATE TABLE t(a, b AS (rowid)); -- @fails no such column: rowid
CREATE TABLE t(a, b AS (t.a)); -- @fails the "." operator prohibited in generated columns
CREATE TABLE t(a REFERENCES p(x,y)); -- @fails foreign key on a should reference only one column of table p
CREATE TABLE t(a, FOREIGN KEY(a) REFERENCES p(x,y)); -- @fails number of columns in foreign key does not match the number of columns in the referenced table
CREATE TABLE t(a, FOREIGN KEY(z) REFERENCES p); -- @fails unknown column "z" in foreign key definition
CREATE TABLE t(a UNIQUE ON CONFLICT IGNORE, UNIQUE(a) ON CONFLICT FAIL); -- @fails conflicting ON CONFLICT clauses specified
CREATE TABLE t(a REFERENCES main.p); -- @fails near ".": syntax error
CREATE TABLE t(a, b DEFAULT 1 AS (2)); -- @fails error in generated column "b"
CREATE TABLE t(a, b AS (1) AS (2)); -- @fails error in generated column "b"
CREATE TABLE t(a, FOREIGN KEY(a DESC) REFERENCES p); -- @fails syntax error after column name "a"
CREATE TABLE t(a, b AS (c), c AS (b)); -- @fails generated column loop on "c"
CREATE TABLE a1(a integer, PRIMARY KEY(a AUTOINCREMENT));
CREATE TABLE a2(a integer, PRIMARY KEY('a' COLLATE nocase DESC));
CREATE TABLE a3(a "integer" PRIMARY KEY, b 'int' 'x', c [my type](1), d "a""b");
CREATE TABLE a4(a integer(1) PRIMARY KEY);
CREATE TABLE a5(a, b, PRIMARY KEY(a,a,b,a COLLATE nocase)) WITHOUT rowid;
CREATE TABLE a6(a CONSTRAINT x CONSTRAINT y NULL CONSTRAINT z, CONSTRAINT q, CHECK(a) ON CONFLICT FAIL UNIQUE(a) CONSTRAINT w);
CREATE TABLE a7(a GENERATED ALWAYS, b GENERATED ALWAYS AS (1), c int GENERATED, d ALWAYS AS (2) VIRTUAL, e GENERATED AS (1));
CREATE TABLE a8(a DEFAULT x, b DEFAULT "y", c DEFAULT true, d DEFAULT -'3', e DEFAULT +NULL, f DEFAULT -x'31', g DEFAULT (1+2), h DEFAULT - 1.0, i DEFAULT [z], j DEFAULT INDEXED, k DEFAULT -9223372036854775808, l DEFAULT "true", m DEFAULT (NOT false));
CREATE TABLE a9(a DEFERRABLE INITIALLY DEFERRED, b NOT NULL NOT DEFERRABLE, c REFERENCES p MATCH FULL ON INSERT CASCADE ON DELETE SET NULL ON DELETE RESTRICT);
SELECT m.name, p.* FROM sqlite_master m, pragma_table_xinfo(m.name) p;
SELECT m.name, p.*, x.* FROM sqlite_master m, pragma_index_list(m.name) p, pragma_index_xinfo(p.name) x;
PRAGMA foreign_key_list(a9);
INSERT INTO a8 DEFAULT VALUES RETURNING *;
INSERT INTO a6 VALUES(0); -- @fails CHECK constraint failed: a
PRAGMA index_xinfo(a5);
PRAGMA table_list;

-- @new Constraints on a dropped column
CREATE TABLE t(a PRIMARY KEY, b UNIQUE, c, d CHECK(d>c), e AS (f), f, g, h, i REFERENCES t, j, FOREIGN KEY(j) REFERENCES t);
CREATE INDEX i ON t(g);
CREATE VIEW v AS SELECT h FROM t;
ALTER TABLE t DROP a; -- @fails cannot drop PRIMARY KEY column: "a"
ALTER TABLE t DROP b; -- @fails cannot drop UNIQUE column: "b"
ALTER TABLE t DROP c; -- @fails error in table t after drop column: no such column: c
ALTER TABLE t DROP f; -- @fails error in table t after drop column: no such column: f
ALTER TABLE t DROP g; -- @fails error in index i after drop column: no such column: g
ALTER TABLE t DROP h; -- @fails error in view v after drop column: no such column: h
ALTER TABLE t DROP i;
ALTER TABLE t DROP j; -- @fails error in table t after drop column: unknown column "j" in foreign key definition
ALTER TABLE t DROP nope; -- @fails no such column: "nope"
ALTER TABLE t DROP rowid; -- @fails no such column: "rowid"
ALTER TABLE t DROP d;
CREATE TABLE o(a);
ALTER TABLE o DROP a; -- @fails cannot drop column "a": no other columns exist
CREATE TABLE o2(a, b AS (1));
ALTER TABLE o2 DROP a; -- @fails error in table o2 after drop column: must have at least one non-generated column
SELECT sql FROM sqlite_master;

-- @new Renames inside a trigger's clauses
CREATE TABLE t(a,b);
CREATE TABLE u(a,c);
CREATE VIEW v AS SELECT t.a, "b", [c] AS a2 FROM t JOIN u USING(a);
CREATE INDEX ti ON t(a+b, "b") WHERE t.a>0;
CREATE TRIGGER g AFTER UPDATE OF a, b ON t WHEN new.a<>old."a" BEGIN UPDATE u SET c=new.b WHERE a=(SELECT max(a) FROM t x WHERE x.a=u.a); INSERT INTO t(a,b) SELECT a,c FROM u WHERE 1 ON CONFLICT DO NOTHING; DELETE FROM t WHERE a IN (WITH w(a) AS (SELECT a FROM t) SELECT a FROM w); SELECT sum(a) OVER (w ORDER BY b), count(*) FILTER (WHERE b) FROM t WINDOW w AS (PARTITION BY a); UPDATE t SET (a,b)=(b,t.a) FROM u y WHERE y.c=t.b; END;
ALTER TABLE t RENAME b TO "x y";
SELECT sql FROM sqlite_master;
ALTER TABLE t RENAME a TO aa; -- @fails error in view v after rename: cannot join using column a - column not present in both tables
SELECT sql FROM sqlite_master;
ALTER TABLE t RENAME TO 'new t';
SELECT name,tbl_name,sql FROM sqlite_master;
ALTER TABLE u RENAME c TO [select];
SELECT sql FROM sqlite_master;

-- @new Renames of quoted and aliased names
CREATE TABLE t(a,b);
CREATE VIEW v AS SELECT b AS a, (SELECT t.a) FROM t ORDER BY a;
CREATE VIEW w AS SELECT a FROM v;
CREATE VIEW x AS SELECT b FROM t UNION SELECT a FROM t ORDER BY b;
CREATE VIEW y AS SELECT b FROM t;
CREATE VIEW z AS SELECT b FROM y;
ALTER TABLE t RENAME a TO c;
ALTER TABLE t RENAME b TO d; -- @fails error in view z after rename: no such column: b
DROP VIEW z;
ALTER TABLE t RENAME b TO d;
SELECT sql FROM sqlite_master;
CREATE TRIGGER g INSERT ON t BEGIN INSERT INTO t VALUES(new.rowid, new.oid); END;
CREATE TABLE k(rowid integer PRIMARY KEY, oid);
CREATE VIEW kv AS SELECT rowid,_rowid_,oid FROM k;
ALTER TABLE k RENAME rowid TO id;
ALTER TABLE k RENAME oid TO 'o''x';
SELECT sql FROM sqlite_master;
CREATE TABLE f(a REFERENCES f(b), b, FOREIGN KEY(A,"B") REFERENCES F('a',[b]), UNIQUE('a'), PRIMARY KEY("a" COLLATE nocase));
ALTER TABLE f RENAME a TO x;
ALTER TABLE f RENAME TO "g""h";
SELECT sql FROM sqlite_master WHERE type='table';
SELECT name FROM sqlite_master;
CREATE TABLE"q"("a"int,[b]int,CHECK("a"AND[b]));
ALTER TABLE q RENAME a TO c;
ALTER TABLE q RENAME b TO "d";
ALTER TABLE q RENAME TO r;
SELECT sql FROM sqlite_master WHERE name='r';

-- @new AUTOINCREMENT with an edited sqlite_sequence
CREATE TABLE t(a integer PRIMARY KEY AUTOINCREMENT, b);
INSERT INTO t VALUES(-5,1);
SELECT * FROM sqlite_sequence;
INSERT INTO t(b) VALUES(2);
UPDATE t SET a=100 WHERE b=2;
INSERT INTO t(b) VALUES(3) RETURNING a;
DELETE FROM t;
UPDATE sqlite_sequence SET seq='x';
INSERT INTO t(b) VALUES(3) RETURNING a;
UPDATE sqlite_sequence SET seq=' 12abc';
INSERT INTO t(b) VALUES(3) RETURNING a;
INSERT INTO sqlite_sequence VALUES('t',500);
INSERT INTO t(b) VALUES(3) RETURNING a;
SELECT * FROM sqlite_sequence;
INSERT OR IGNORE INTO t VALUES(14,1),(900,1),(900,2);
INSERT INTO t VALUES(9223372036854775807,1);
DELETE FROM t;
INSERT INTO t(b) VALUES(1); -- @fails database or disk is full
ALTER TABLE t RENAME TO u;
SELECT * FROM sqlite_sequence;
DELETE FROM sqlite_sequence;
INSERT INTO u SELECT 1,2 WHERE 0;
SELECT * FROM sqlite_sequence;
ALTER TABLE sqlite_sequence ADD x; -- @fails table sqlite_sequence may not be altered
CREATE TRIGGER g INSERT ON sqlite_sequence BEGIN SELECT 1; END; -- @fails cannot create trigger on system table
CREATE TEMP TABLE tt(a integer PRIMARY KEY AUTOINCREMENT);
INSERT INTO tt DEFAULT VALUES;
SELECT * FROM sqlite_sequence;
VACUUM;
SELECT * FROM main.sqlite_sequence;
DROP TABLE u;
SELECT * FROM main.sqlite_sequence;
