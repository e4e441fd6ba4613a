-- @new adding
CREATE TABLE t(a /* first */ , CHECK (a > 0));
INSERT INTO t VALUES (1);
ALTER TABLE t ADD b;
ALTER TABLE t ADD COLUMN c TEXT NOT NULL DEFAULT 5 /* kept */  ;
ALTER TABLE t ADD d REAL DEFAULT -'2' CHECK (d < a);
ALTER TABLE t ADD e DEFAULT (CAST(+3 AS TEXT)) COLLATE nocase;
ALTER TABLE t ADD f DEFAULT true;
ALTER TABLE t ADD g AS (a + d) NOT NULL;
ALTER TABLE t ADD h REFERENCES o DEFAULT NULL;
ALTER TABLE t ADD i DEFAULT word;
ALTER TABLE t ADD rowid;
SELECT * FROM t;
ALTER TABLE t ADD A; -- @fails duplicate column name: A
ALTER TABLE t ADD x PRIMARY KEY; -- @fails Cannot add a PRIMARY KEY column
ALTER TABLE t ADD x INTEGER PRIMARY KEY; -- @fails Cannot add a PRIMARY KEY column
ALTER TABLE t ADD x UNIQUE; -- @fails Cannot add a UNIQUE column
ALTER TABLE t ADD x NOT NULL; -- @fails Cannot add a NOT NULL column with default value NULL
ALTER TABLE t ADD x NOT NULL DEFAULT (NULL); -- @fails Cannot add a NOT NULL column with default value NULL
ALTER TABLE t ADD x REFERENCES o DEFAULT 1; -- @fails Cannot add a REFERENCES column with non-NULL default value
ALTER TABLE t ADD x REFERENCES o(a, b); -- @fails foreign key on x should reference only one column of table o
ALTER TABLE t ADD x DEFAULT CURRENT_TIME; -- @fails Cannot add a column with non-constant default
ALTER TABLE t ADD x DEFAULT (1 + 1); -- @fails Cannot add a column with non-constant default
ALTER TABLE t ADD x DEFAULT (a); -- @fails default value of column [x] is not constant
ALTER TABLE t ADD x COLLATE absent; -- @fails no such collation sequence: absent
ALTER TABLE t ADD x AS (a) STORED; -- @fails cannot add a STORED column
ALTER TABLE t ADD x AS (b) NOT NULL; -- @fails NOT NULL constraint failed
ALTER TABLE t ADD x AS (absent); -- @fails error in table t after add column: no such column: absent
ALTER TABLE t ADD x AS (random()); -- @fails error in table t after add column: non-deterministic functions prohibited in generated columns
ALTER TABLE t ADD x CHECK (absent); -- @fails error in table t after add column: no such column: absent
ALTER TABLE t ADD x CHECK (x IN (SELECT 1)); -- @fails error in table t after add column: subqueries prohibited in CHECK constraints
ALTER TABLE t ADD x DEFAULT 0 CHECK (x); -- @fails CHECK constraint failed
SELECT sql FROM sqlite_schema;
CREATE TABLE o(a PRIMARY KEY);
DELETE FROM t;
ALTER TABLE t ADD x NOT NULL;
ALTER TABLE t ADD y DEFAULT (1 + 1);
ALTER TABLE t ADD z AS (a) STORED;
INSERT INTO t(a, x) VALUES (3, 4);
SELECT * FROM t;
CREATE VIEW v AS SELECT * FROM t;
ALTER TABLE v ADD x; -- @fails Cannot add a column to a view
ALTER TABLE sqlite_schema ADD x; -- @fails table sqlite_master may not be altered
CREATE TABLE s(k INT PRIMARY KEY) STRICT, WITHOUT ROWID;
INSERT INTO s VALUES (1);
ALTER TABLE s ADD x; -- @fails error in table s after add column: missing datatype for s.x
ALTER TABLE s ADD x DATE; -- @fails error in table s after add column: unknown datatype for s.x: "DATE"
ALTER TABLE s ADD x INT DEFAULT 'text'; -- @fails type mismatch on DEFAULT
ALTER TABLE s ADD x INT DEFAULT '7';
SELECT * FROM s;

-- @new dropping
CREATE TABLE t(a, id INTEGER PRIMARY KEY, v AS (id * 2), b REAL /* of b */, c, s AS (c || 'x') STORED, d CHECK (d > 0) /* of d */ , UNIQUE(c));
INSERT INTO t VALUES (1, 2, 3, 'c', 5), (zeroblob(9000), 7, 8.5, 'cc', 9);
ALTER TABLE t ADD late DEFAULT 'later';
ALTER TABLE t DROP a;
ALTER TABLE t DROP COLUMN v;
ALTER TABLE t DROP s;
SELECT * FROM t;
ALTER TABLE t DROP d;
SELECT * FROM t;
ALTER TABLE t DROP late;
SELECT * FROM t;
CREATE TABLE w(a, k, b, c, PRIMARY KEY(k DESC, c)) WITHOUT ROWID;
WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 500) INSERT INTO w SELECT hex(zeroblob(i)), i % 7, -i, i FROM n;
CREATE INDEX wb ON w(b);
ALTER TABLE w DROP a;
SELECT * FROM w;
CREATE TABLE one(a);
INSERT INTO one VALUES (1);
ALTER TABLE one ADD b TEXT DEFAULT 5;
ALTER TABLE one DROP a;
SELECT * FROM one;
SELECT sql FROM sqlite_schema;

-- @new columns that cannot be dropped
CREATE TABLE t(k PRIMARY KEY, u UNIQUE, tu, c, g, h AS (g), i, p, f, v, r, q, UNIQUE(tu), CHECK (c), FOREIGN KEY (f) REFERENCES o);
CREATE INDEX ti ON t(i) WHERE p;
CREATE INDEX tq ON t("q");
CREATE VIEW tv AS SELECT v FROM t;
CREATE TRIGGER tr INSERT ON t BEGIN SELECT new.r; END;
CREATE TABLE one(a);
CREATE TABLE computed(a, b AS (1));
ALTER TABLE t DROP K; -- @fails cannot drop PRIMARY KEY column: "K"
ALTER TABLE t DROP u; -- @fails cannot drop UNIQUE column: "u"
ALTER TABLE t DROP tu; -- @fails error in table t after drop column: no such column: tu
ALTER TABLE t DROP c; -- @fails error in table t after drop column: no such column: c
ALTER TABLE t DROP g; -- @fails error in table t after drop column: no such column: g
ALTER TABLE t DROP i; -- @fails error in index ti after drop column: no such column: i
ALTER TABLE t DROP p; -- @fails error in index ti after drop column: no such column: p
ALTER TABLE t DROP f; -- @fails error in table t after drop column: unknown column "f" in foreign key definition
ALTER TABLE t DROP v; -- @fails error in view tv after drop column: no such column: v
ALTER TABLE t DROP r; -- @fails error in trigger tr after drop column: no such column: new.r
ALTER TABLE t DROP q; -- @fails error in index tq after drop column: no such column: "q"
ALTER TABLE t DROP [absent]; -- @fails no such column: "[absent]"
ALTER TABLE one DROP a; -- @fails cannot drop column "a": no other columns exist
ALTER TABLE computed DROP a; -- @fails error in table computed after drop column: must have at least one non-generated column
ALTER TABLE tv DROP v; -- @fails cannot drop column from view "tv"
ALTER TABLE sqlite_schema DROP sql; -- @fails table sqlite_master may not be altered
SELECT sql FROM sqlite_schema;
