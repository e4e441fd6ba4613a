VACUUM;
CREATE TABLE t(id INTEGER PRIMARY KEY AUTOINCREMENT, body TEXT UNIQUE);
CREATE TABLE w(a, b, PRIMARY KEY (b DESC, a)) WITHOUT ROWID;
CREATE VIEW v AS SELECT count(*) AS n FROM t;
CREATE TRIGGER copy AFTER INSERT ON t BEGIN INSERT INTO w VALUES (new.id, new.id % 7); END;
WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 500) INSERT INTO t(body) SELECT printf('%0*d', i * 9, i) FROM n;
DELETE FROM t WHERE id > 20;
PRAGMA user_version = 3;
PRAGMA application_id = -4;
SELECT freelist_count > 0 FROM pragma_freelist_count;
VACUUM main;
SELECT * FROM pragma_freelist_count, pragma_user_version, pragma_application_id, pragma_schema_version;
SELECT changes(), total_changes();
INSERT INTO t(body) VALUES ('after');
SELECT max(id), n, (SELECT count(*) FROM w) FROM t, v;
PRAGMA integrity_check;
BEGIN;
VACUUM; -- @fails cannot VACUUM from within a transaction
VACUUM temp;
COMMIT;
VACUUM missing; -- @fails unknown database missing
VACUUM INTO NULL; -- @fails non-text filename
VACUUM INTO 5; -- @fails non-text filename
VACUUM INTO body; -- @fails no such column: body
VACUUM INTO t.body; -- @fails no such column: t.body
VACUUM INTO missing(); -- @fails no such function: missing
VACUUM INTO ':memory:';
VACUUM INTO (SELECT ':memory:' FROM t);
ATTACH ':memory:' AS aux;
CREATE TABLE aux.big AS SELECT zeroblob(100000) AS b;
DROP TABLE big;
VACUUM aux;
PRAGMA aux.page_count;
PRAGMA query_only = ON;
VACUUM; -- @fails attempt to write a readonly database

-- @new rowids without an INTEGER PRIMARY KEY
CREATE TABLE plain(a);
CREATE TABLE indexed_table(a UNIQUE);
INSERT INTO plain(rowid, a) VALUES (5, 'x'), (9, 'y');
INSERT INTO indexed_table(rowid, a) VALUES (5, 'x'), (9, 'y');
VACUUM;
SELECT a FROM plain;
SELECT rowid, a FROM indexed_table;
