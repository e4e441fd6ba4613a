-- @new names
CREATE TABLE t(a, b);
CREATE TEMP TABLE scratch(a);
CREATE VIEW v AS SELECT 1 AS a;
ATTACH ':memory:' AS aux;
CREATE TABLE aux.far(a);
create unique index if not exists main . i on T ( a desc ) /* kept */ ;
CREATE INDEX I ON t(b); -- @fails index I already exists
CREATE INDEX IF NOT EXISTS i ON t(absent);
CREATE INDEX IF NOT EXISTS v ON t(b); -- @fails there is already a table named v
CREATE INDEX sqlite_i ON t(b); -- @fails object name reserved for internal use: sqlite_i
CREATE INDEX j ON absent(a); -- @fails no such table: main.absent
CREATE INDEX temp.j ON absent(a); -- @fails no such table: absent
CREATE INDEX nowhere.j ON t(a); -- @fails unknown database nowhere
CREATE INDEX j ON v(a); -- @fails views may not be indexed
CREATE INDEX j ON sqlite_schema(name); -- @fails table sqlite_master may not be indexed
CREATE INDEX j ON sqlite_temp_schema(name); -- @fails table sqlite_temp_master may not be indexed
CREATE INDEX temp.j ON t(a); -- @fails cannot create a TEMP index on non-TEMP table "t"
CREATE INDEX main.j ON scratch(a); -- @fails no such table: main.scratch
CREATE INDEX j ON far(a); -- @fails no such table: main.far
CREATE INDEX aux.i ON far(a);
CREATE INDEX i ON scratch(a);
SELECT * FROM sqlite_schema UNION ALL SELECT * FROM sqlite_temp_schema UNION ALL SELECT * FROM aux.sqlite_schema;
DROP INDEX i;
SELECT count(*) FROM sqlite_temp_schema;
DROP INDEX aux.i;
DROP INDEX aux.i; -- @fails no such index: aux.i
DROP INDEX nowhere.i; -- @fails no such index: nowhere.i
DROP INDEX IF EXISTS nowhere.i;
DROP INDEX t; -- @fails no such index: t

-- @new terms
CREATE TABLE t(id INTEGER PRIMARY KEY, a COLLATE nocase, b UNIQUE, g AS (a || b));
INSERT INTO t VALUES (1, 'x', 1), (2, 'X', 2), (3, NULL, 3), (4, NULL, 4);
CREATE INDEX i ON t(c); -- @fails no such column: c
CREATE INDEX i ON t('c'); -- @fails no such column: c
CREATE INDEX i ON t("c"); -- @fails no such column: "c"
CREATE INDEX i ON t(rowid); -- @fails no such column: rowid
CREATE INDEX i ON t(t.a); -- @fails the "." operator prohibited in index expressions
CREATE INDEX i ON t(a COLLATE absent); -- @fails no such collation sequence: absent
CREATE INDEX i ON t(random()); -- @fails non-deterministic functions prohibited in index expressions
CREATE INDEX i ON t(a + ?); -- @fails parameters prohibited in index expressions
CREATE INDEX i ON t((SELECT 1)); -- @fails subqueries prohibited in index expressions
CREATE INDEX i ON t(count(a)); -- @fails misuse of aggregate function count()
CREATE INDEX i ON t(date('now')); -- @fails non-deterministic use of date() in an index
CREATE INDEX i ON t(c) WHERE d; -- @fails no such column: c
CREATE INDEX i ON t(a) WHERE random(); -- @fails non-deterministic functions prohibited in partial index WHERE clauses
CREATE INDEX i ON t(a) WHERE a IN (SELECT 1); -- @fails subqueries prohibited in partial index WHERE clauses
CREATE INDEX i ON t(a) WHERE a = ?; -- @fails parameters prohibited in partial index WHERE clauses
CREATE INDEX i ON t(a) WHERE other.a; -- @fails no such column: other.a
CREATE UNIQUE INDEX i ON t(a); -- @fails UNIQUE constraint failed: t.a
CREATE UNIQUE INDEX i ON t(lower(a)); -- @fails UNIQUE constraint failed: index 'i'
CREATE UNIQUE INDEX i1 ON t(a COLLATE binary);
CREATE UNIQUE INDEX i2 ON t(a) WHERE t.rowid > 1;
CREATE INDEX i3 ON t('a' COLLATE rtrim DESC, (b), id, a, true, 1, g);
CREATE INDEX i4 ON t((a || 'z') COLLATE rtrim, +a, a COLLATE rtrim COLLATE binary, 'a' COLLATE rtrim COLLATE binary);
SELECT l.name, l."unique", l.partial, x.* FROM pragma_index_list('t') l, pragma_index_xinfo(l.name) x;
DROP INDEX sqlite_autoindex_t_1; -- @fails index associated with UNIQUE or PRIMARY KEY constraint cannot be dropped
DROP INDEX i1;
INSERT INTO t VALUES (5, 'y', 5);
INSERT INTO t VALUES (6, 'Y', 6); -- @fails UNIQUE constraint failed: t.a
PRAGMA integrity_check;

-- @new REINDEX
CREATE TABLE t(a COLLATE nocase UNIQUE, b);
CREATE TABLE w(k COLLATE nocase PRIMARY KEY, v UNIQUE) WITHOUT ROWID;
CREATE INDEX e ON t(b + 1);
CREATE VIEW v AS SELECT 1;
INSERT INTO t VALUES ('b', 1), ('A', 2);
INSERT INTO w VALUES ('b', 1), ('A', 2), ('C', 3);
REINDEX;
REINDEX nocase;
REINDEX rtrim;
REINDEX t;
REINDEX main.w;
REINDEX e;
REINDEX v;
REINDEX expressions;
REINDEX main.expressions; -- @fails unable to identify the object to be reindexed
REINDEX absent; -- @fails unable to identify the object to be reindexed
REINDEX main; -- @fails unable to identify the object to be reindexed
REINDEX main.nocase; -- @fails unable to identify the object to be reindexed
REINDEX temp.t; -- @fails unable to identify the object to be reindexed
REINDEX nowhere.t; -- @fails unknown database nowhere
SELECT * FROM w ORDER BY k;
PRAGMA integrity_check;
