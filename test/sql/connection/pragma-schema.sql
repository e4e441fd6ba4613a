CREATE TABLE t(
  id INTEGER PRIMARY KEY, a varchar(10) NOT NULL DEFAULT 'x', b DEFAULT (1 + 2), c int DEFAULT -5,
  v AS (a || b), s TEXT AS (c) STORED, d "my type" COLLATE nocase DEFAULT CURRENT_TIME, e DEFAULT NULL,
  UNIQUE (d DESC, c), UNIQUE (b)
);
CREATE TABLE w(a, b TEXT COLLATE rtrim, c COLLATE nocase, g AS (c), PRIMARY KEY (b DESC, a, a), UNIQUE (c, a)) WITHOUT ROWID;
CREATE TABLE s(a INT PRIMARY KEY, b ANY) STRICT;
CREATE TABLE k(x REFERENCES t ON DELETE CASCADE, y, z, FOREIGN KEY (Y, z) REFERENCES w(b, a) ON UPDATE SET NULL);
CREATE INDEX partial ON t(a COLLATE NOCASE, c + 1 DESC, id) WHERE b > 0;
CREATE VIEW v AS SELECT id, a, b, d, c + 1, CAST(a AS REAL) AS r, CAST(a AS NUMERIC) AS n, 'x' AS l, rowid FROM t;
CREATE VIEW named(p, q) AS SELECT a, (SELECT c FROM t) FROM t;
CREATE VIEW both_kinds AS SELECT a, c, c AS same FROM t UNION SELECT 1, 'x', c FROM t;
CREATE VIEW broken AS SELECT * FROM missing;
-- @ordered
PRAGMA table_info(t);
-- @ordered
PRAGMA table_xinfo = 'T';
PRAGMA table_info(w);
PRAGMA table_info(s);
PRAGMA table_info(v);
PRAGMA table_info(named);
PRAGMA table_info(both_kinds);
PRAGMA table_info(broken); -- @fails no such table: main.missing
PRAGMA table_info(missing);
PRAGMA table_info;
PRAGMA table_info(sqlite_schema);
PRAGMA table_info(sqlite_temp_master);
PRAGMA table_xinfo(pragma_table_info);
PRAGMA index_list(t);
PRAGMA index_list(w);
PRAGMA index_list(s);
PRAGMA index_list(v);
PRAGMA index_info(partial);
PRAGMA index_xinfo(partial);
PRAGMA index_xinfo(sqlite_autoindex_t_1);
PRAGMA index_info(w);
PRAGMA index_xinfo(w);
PRAGMA index_xinfo(sqlite_autoindex_w_1);
PRAGMA index_xinfo(sqlite_autoindex_w_2);
PRAGMA index_info(t);
PRAGMA foreign_key_list(k);
PRAGMA foreign_key_list(t);
PRAGMA table_list;
PRAGMA table_list(W);
PRAGMA table_list(sqlite_master);
PRAGMA temp.table_list;
PRAGMA collation_list;

-- @new names are looked up in TEMP first
CREATE TABLE t(in_main);
CREATE TEMP TABLE t(in_temp);
ATTACH ':memory:' AS aux;
CREATE TABLE aux.t(in_aux UNIQUE);
PRAGMA table_info(t);
PRAGMA main.table_info(t);
PRAGMA aux.table_info(t);
PRAGMA index_info(sqlite_autoindex_t_1);
PRAGMA main.index_info(sqlite_autoindex_t_1);
SELECT name, arg, schema FROM pragma_table_info('t', 'aux');
SELECT name FROM pragma_table_info WHERE arg = 't' AND schema = 'main';
SELECT * FROM pragma_table_info('t', 'missing'); -- @fails unknown database 'missing'
SELECT * FROM pragma_table_info(NULL);
SELECT * FROM pragma_table_info('t', 'main', 3); -- @fails too many arguments on pragma_table_info() - max 2
SELECT l.schema, c.name FROM pragma_table_list l, pragma_table_info(l.name, l.schema) c WHERE l.name = 't';
SELECT * FROM pragma_user_version(5); -- @fails too many arguments on pragma_user_version() - max 0
SELECT * FROM pragma_case_sensitive_like; -- @fails no such table: pragma_case_sensitive_like
SELECT * FROM pragma_missing; -- @fails no such table: pragma_missing
SELECT DISTINCT name, builtin, type FROM pragma_function_list WHERE name IN ('upper', 'sum', 'rank');
SELECT name FROM pragma_pragma_list WHERE name LIKE 'table%';
CREATE VIEW columns AS SELECT name FROM pragma_table_info('t', 'main');
SELECT * FROM columns;

-- @new the checks
PRAGMA integrity_check;
CREATE TABLE parent(id PRIMARY KEY);
CREATE TABLE child(a REFERENCES parent, b CHECK (b > 0));
CREATE VIEW v AS SELECT 1;
PRAGMA foreign_keys = OFF;
PRAGMA ignore_check_constraints = ON;
INSERT INTO child VALUES (1, -1), (NULL, -2), (3, -3);
PRAGMA integrity_check;
PRAGMA ignore_check_constraints = OFF;
PRAGMA integrity_check;
PRAGMA integrity_check(2);
PRAGMA integrity_check = 0;
PRAGMA quick_check(child);
PRAGMA integrity_check(parent);
PRAGMA integrity_check(v);
PRAGMA integrity_check(sqlite_schema);
PRAGMA integrity_check(missing); -- @fails no such table: missing
PRAGMA integrity_check('1x'); -- @fails no such table: 1x
PRAGMA main.integrity_check(missing); -- @fails no such table: main.missing
PRAGMA temp.integrity_check;
SELECT * FROM pragma_quick_check('child');
PRAGMA foreign_key_check;
PRAGMA foreign_key_check(child);
PRAGMA foreign_key_check(v);
PRAGMA temp.foreign_key_check(child); -- @fails no such table: temp.child
SELECT "table", rowid FROM pragma_foreign_key_check('child', 'main');
