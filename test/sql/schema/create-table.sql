-- @new the stored text
create   table   main . "a b" ( x , y ) ;
CREATE TABLE IF NOT EXISTS plain(x /* note */, y) -- after
;
CREATE TEMP TABLE scratch(x UNIQUE);
CREATE TABLE temp.scratch2(x PRIMARY KEY) WITHOUT ROWID;
CREATE TABLE counted(id INTEGER PRIMARY KEY AUTOINCREMENT, u UNIQUE);
CREATE TABLE counted2(id INTEGER, PRIMARY KEY(id AUTOINCREMENT));
SELECT rowid, * FROM sqlite_schema ORDER BY 1;
SELECT rowid, * FROM sqlite_temp_schema ORDER BY 1;
PRAGMA schema_version;

-- @new names
CREATE TABLE t(a);
CREATE INDEX i ON t(a);
CREATE VIEW v AS SELECT 1;
CREATE TABLE T(b); -- @fails table T already exists
CREATE TABLE [t](b); -- @fails table [t] already exists
CREATE TABLE "v"(b); -- @fails view "v" already exists
CREATE TABLE i(b); -- @fails there is already an index named i
CREATE TABLE IF NOT EXISTS i(b); -- @fails there is already an index named i
CREATE TABLE IF NOT EXISTS v(b);
CREATE TABLE IF NOT EXISTS t(a, a);
CREATE TABLE sqlite_mine(a); -- @fails object name reserved for internal use: sqlite_mine
CREATE TABLE SQLITE_master(a); -- @fails object name reserved for internal use: SQLITE_master
CREATE TABLE nowhere.x(a); -- @fails unknown database nowhere
CREATE TABLE "no where".x(a); -- @fails unknown database "no where"
CREATE TEMP TABLE main.x(a); -- @fails temporary table name must be unqualified
CREATE TEMP TABLE temp.t(a);
CREATE TABLE ""("");
CREATE VIRTUAL TABLE t USING absent(a); -- @fails table t already exists
CREATE VIRTUAL TABLE IF NOT EXISTS t USING absent(a);
CREATE VIRTUAL TABLE w USING absent(a); -- @fails no such module: absent
SELECT type, name FROM sqlite_schema;

-- @new faults in a definition
CREATE TABLE t(a, b, A); -- @fails duplicate column name: A
CREATE TABLE t(a PRIMARY KEY, b PRIMARY KEY); -- @fails table "t" has more than one primary key
CREATE TABLE t(a INTEGER PRIMARY KEY, PRIMARY KEY(a)); -- @fails table "t" has more than one primary key
CREATE TABLE t(a INT PRIMARY KEY AUTOINCREMENT); -- @fails AUTOINCREMENT is only allowed on an INTEGER PRIMARY KEY
CREATE TABLE t(a INTEGER PRIMARY KEY DESC AUTOINCREMENT); -- @fails AUTOINCREMENT is only allowed on an INTEGER PRIMARY KEY
CREATE TABLE t(a INTEGER PRIMARY KEY AUTOINCREMENT) WITHOUT ROWID; -- @fails AUTOINCREMENT not allowed on WITHOUT ROWID tables
CREATE TABLE t(a UNIQUE) WITHOUT ROWID; -- @fails PRIMARY KEY missing on table t
CREATE TABLE t(a, PRIMARY KEY(b)); -- @fails no such column: b
CREATE TABLE t(a, PRIMARY KEY(rowid)); -- @fails no such column: rowid
CREATE TABLE t(a, UNIQUE(a + 1)); -- @fails expressions prohibited in PRIMARY KEY and UNIQUE constraints
CREATE TABLE t(a, UNIQUE(b + 1)); -- @fails no such column: b
CREATE TABLE t(a, UNIQUE(t.a)); -- @fails the "." operator prohibited in index expressions
CREATE TABLE t(a, UNIQUE("b")); -- @fails no such column: "b"
CREATE TABLE t(a, UNIQUE('b')); -- @fails no such column: b
CREATE TABLE t(a, UNIQUE(1)); -- @fails expressions prohibited in PRIMARY KEY and UNIQUE constraints
CREATE TABLE t(a, UNIQUE(a COLLATE absent)); -- @fails no such collation sequence: absent
CREATE TABLE t(a COLLATE absent); -- @fails no such collation sequence: absent
CREATE TABLE t(a UNIQUE ON CONFLICT FAIL, UNIQUE(a) ON CONFLICT IGNORE); -- @fails conflicting ON CONFLICT clauses specified
CREATE TABLE t(a, b DEFAULT (a)); -- @fails default value of column [b] is not constant
CREATE TABLE t(a DEFAULT ("text")); -- @fails default value of column [a] is not constant
CREATE TABLE t(a DEFAULT ((SELECT 1))); -- @fails default value of column [a] is not constant
CREATE TABLE t(a DEFAULT (?)); -- @fails default value of column [a] is not constant
CREATE TABLE t(a DEFAULT (1 IN (SELECT 1))); -- @fails default value of column [a] is not constant
CREATE TABLE t(a DEFAULT (sum(1) OVER ())); -- @fails default value of column [a] is not constant
CREATE TABLE t(a CHECK (b > 0)); -- @fails no such column: b
CREATE TABLE t(a CHECK (a IN (SELECT 1))); -- @fails subqueries prohibited in CHECK constraints
CREATE TABLE t(a CHECK (a > ?)); -- @fails parameters prohibited in CHECK constraints
CREATE TABLE t(a CHECK (max(a))); -- @fails misuse of aggregate function max()
CREATE TABLE t(a CHECK (absent(a))); -- @fails no such function: absent
CREATE TABLE t(a CHECK (a <> "text")); -- @fails no such column: "text"
CREATE TABLE t(a CHECK (other.a)); -- @fails no such column: other.a
CREATE TABLE t(a PRIMARY KEY CHECK (rowid)) WITHOUT ROWID; -- @fails no such column: rowid
CREATE TABLE t(a REFERENCES [p](x, y)); -- @fails foreign key on a should reference only one column of table [p]
CREATE TABLE t(a, FOREIGN KEY (a) REFERENCES p(x, y)); -- @fails number of columns in foreign key does not match the number of columns in the referenced table
CREATE TABLE t(a, FOREIGN KEY (b) REFERENCES p); -- @fails unknown column "b" in foreign key definition
CREATE TABLE t(a, FOREIGN KEY (rowid) REFERENCES p); -- @fails unknown column "rowid" in foreign key definition
CREATE TABLE t(a) STRICT; -- @fails missing datatype for t.a
CREATE TABLE t(a VARCHAR(5)) STRICT; -- @fails unknown datatype for t.a: "VARCHAR(5)"
CREATE TABLE t(a INT, b DATE) STRICT, WITHOUT ROWID; -- @fails unknown datatype for t.b: "DATE"
CREATE TABLE t(a AS (1)); -- @fails must have at least one non-generated column
CREATE TABLE t(a, b AS (a) PRIMARY KEY); -- @fails generated columns cannot be part of the PRIMARY KEY
CREATE TABLE t(a, b PRIMARY KEY AS (a)); -- @fails generated columns cannot be part of the PRIMARY KEY
CREATE TABLE t(a, b AS (a), PRIMARY KEY(a, b)); -- @fails generated columns cannot be part of the PRIMARY KEY
CREATE TABLE t(a, b AS (a) DEFAULT 1); -- @fails cannot use DEFAULT on a generated column
CREATE TABLE t(a, b DEFAULT 1 AS (a)); -- @fails error in generated column "b"
CREATE TABLE t(a, b AS (a) AS (a)); -- @fails error in generated column "b"
CREATE TABLE t(a, b AS (random())); -- @fails non-deterministic functions prohibited in generated columns
CREATE TABLE t(a, b AS (rowid)); -- @fails no such column: rowid
CREATE TABLE t(a, b AS (t.a)); -- @fails the "." operator prohibited in generated columns
CREATE TABLE t(a, b AS ((SELECT 1))); -- @fails subqueries prohibited in generated columns
CREATE TABLE t(a, b AS (c), c AS (b)); -- @fails generated column loop on "c"
CREATE TABLE t(a, b AS (b)); -- @fails generated column loop on "b"
SELECT count(*) FROM sqlite_schema;

-- @new faults that wait until the table is written
CREATE TABLE late1(a DEFAULT (absent(1)));
CREATE TABLE late2(a CHECK (a COLLATE absent > 1));
CREATE TABLE late3(a, b AS (c) STORED, c AS (b) STORED);
CREATE TABLE late4(a CHECK ((a, a)));
INSERT INTO late2 VALUES (1); -- @fails no such collation sequence: absent
INSERT INTO late3 VALUES (1); -- @fails generated column loop on "c"
INSERT INTO late4 VALUES (1); -- @fails row value misused

-- @new automatic indexes
CREATE TABLE t1(a UNIQUE, b PRIMARY KEY, c, UNIQUE(a), UNIQUE(b DESC), UNIQUE(c, a), UNIQUE(a COLLATE nocase));
CREATE TABLE t2(a UNIQUE ON CONFLICT REPLACE, b UNIQUE, c UNIQUE ON CONFLICT REPLACE, d UNIQUE);
CREATE TABLE t3(a UNIQUE, b UNIQUE, PRIMARY KEY(a) ON CONFLICT REPLACE);
CREATE TABLE t4(a INTEGER PRIMARY KEY DESC, b UNIQUE COLLATE nocase);
CREATE TABLE t5(a INTEGER, b, PRIMARY KEY(a DESC), UNIQUE(a));
CREATE TABLE t6(a INTEGER PRIMARY KEY, b UNIQUE) WITHOUT ROWID;
CREATE TABLE t7(a, b, c, UNIQUE(c), PRIMARY KEY(b DESC, a, b, b COLLATE nocase), UNIQUE(a, c)) WITHOUT ROWID;
CREATE TABLE t8(a UNIQUE, b, PRIMARY KEY('a')) WITHOUT ROWID;
CREATE TABLE t9(a "integer" PRIMARY KEY, b INTEGER(5) UNIQUE);
CREATE TABLE t10(a INTEGER COLLATE rtrim, b, PRIMARY KEY(a COLLATE nocase DESC)) WITHOUT ROWID;
CREATE TABLE t11(a TEXT, b ANY, c INT, PRIMARY KEY(c, a, c)) STRICT;
CREATE TABLE t12(a UNIQUE, b UNIQUE, c UNIQUE, d UNIQUE, e UNIQUE, UNIQUE(a,b), UNIQUE(a,c), UNIQUE(a,d), UNIQUE(a,e), UNIQUE(b,c), UNIQUE(b,d));
CREATE INDEX t2d ON t2(d);
CREATE INDEX t7c ON t7(c, a COLLATE nocase);
SELECT rowid, type, name, tbl_name, rootpage FROM sqlite_schema ORDER BY 1;
SELECT t.name, l.* FROM sqlite_schema t, pragma_index_list(t.name) l;
SELECT t.name, l.name, x.* FROM sqlite_schema t, pragma_index_list(t.name) l, pragma_index_xinfo(l.name) x;
SELECT t.name, x.* FROM sqlite_schema t, pragma_table_xinfo(t.name) x;
INSERT INTO t7 VALUES (1, 'a', 3), (1, 'B', 4), (2, 'a', NULL), (2, 'c', NULL);
INSERT INTO t7 VALUES (NULL, 1, 1); -- @fails NOT NULL constraint failed: t7.a
INSERT INTO t11 VALUES (NULL, '1', 1); -- @fails NOT NULL constraint failed: t11.a
INSERT INTO t11 VALUES ('a', '1', 1);
SELECT * FROM t7;
SELECT * FROM t11;
INSERT INTO t1 VALUES (1, 1, 1), (1, 1, 1); -- @fails UNIQUE constraint failed: t1.a

-- @new CREATE TABLE AS
CREATE TABLE source(i INTEGER PRIMARY KEY, t VARCHAR(3) COLLATE nocase NOT NULL, r DOUBLE, n DECIMAL, b BLOB, x DEFAULT 5);
INSERT INTO source VALUES (7, 'a', 1, '2.0', x'00', '3'), (9, 8, 1.5, 'n', 4, NULL);
CREATE TABLE c1 AS SELECT * FROM source ORDER BY i DESC;
CREATE TABLE c2 AS SELECT i, I, source.i, rowid FROM source;
CREATE TABLE "select" AS SELECT 1 AS "order", 2 AS "a""b", 3 AS é, 4, 5 AS '';
CREATE TABLE c4 AS SELECT CAST(t AS INT), t COLLATE rtrim, +r, (SELECT r), count(*) FROM source;
CREATE TABLE c5 AS VALUES (1, 'a'), (2.5, 3);
CREATE TABLE c6 AS SELECT t, r FROM source UNION ALL SELECT r, 1 FROM source;
CREATE TABLE c7 AS SELECT true, 1 AS false, R FROM source WHERE 0;
CREATE TEMP TABLE c8 AS WITH w(k) AS (SELECT i FROM source) SELECT k FROM w;
CREATE TABLE c9 AS SELECT * FROM c9; -- @fails no such table: c9
CREATE TABLE c9 AS SELECT abs(-9223372036854775801 - i) FROM source; -- @fails integer overflow
CREATE TABLE IF NOT EXISTS c1 AS SELECT * FROM absent;
SELECT changes(), total_changes(), last_insert_rowid();
SELECT name, sql FROM sqlite_schema UNION ALL SELECT name, sql FROM sqlite_temp_schema;
SELECT rowid, * FROM c1;
SELECT * FROM c5;
SELECT * FROM c6;

-- @new a rolled back definition is gone
BEGIN;
CREATE TABLE t(a);
SAVEPOINT s;
CREATE INDEX i ON t(a);
DROP TABLE t;
ROLLBACK TO s;
INSERT INTO t VALUES (1);
SELECT * FROM t INDEXED BY i; -- @fails no such index: i
ROLLBACK;
SELECT * FROM t; -- @fails no such table: t
