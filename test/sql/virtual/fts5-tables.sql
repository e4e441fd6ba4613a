-- @new Declarations
CREATE VIRTUAL TABLE "it's" USING FTS5('a b', "c""d" UNINDEXED, [e], `f` 'unindexed', 7, é, prefix = '1, 2 3', pre=4, locale=1);
CREATE VIRTUAL TABLE t1 USING fts5(x, tokenize = "'porter' 'ascii'", columnsize = '0', det = COL, tokendata = 1);
CREATE VIRTUAL TABLE t2 USING fts5(x, y UNINDEXED, tokenize = '''porter'' ''ascii''', content=, contentless_unindexed=1);
CREATE VIRTUAL TABLE temp.t3 USING fts5(x, content='', contentless_delete=1, contentless_unindexed=1, tokenize='');
CREATE VIRTUAL TABLE t4 USING fts5(x,, y, );
SELECT type, name, tbl_name, sql FROM sqlite_schema ORDER BY rowid;
SELECT name, sql FROM sqlite_temp_schema;
PRAGMA table_xinfo("it's");
PRAGMA table_list;
SELECT * FROM t1_data;
SELECT * FROM t3_data;
SELECT * FROM t1_config;
CREATE VIRTUAL TABLE q USING fts5; -- @fails vtable constructor failed
CREATE VIRTUAL TABLE q USING fts5(a, A); -- @fails vtable constructor failed
CREATE VIRTUAL TABLE q USING fts5(Q); -- @fails vtable constructor failed
CREATE VIRTUAL TABLE q USING fts5(RowId); -- @fails reserved
CREATE VIRTUAL TABLE q USING fts5(a TEXT); -- @fails unrecognized column option
CREATE VIRTUAL TABLE q USING fts5(a NOT NULL); -- @fails parse error
CREATE VIRTUAL TABLE q USING fts5(a, tokenize = '"porter" "ascii"'); -- @fails parse error in tokenize
CREATE VIRTUAL TABLE q USING fts5(a, tokenize = 'porter' 'ascii'); -- @fails parse error
CREATE VIRTUAL TABLE q USING fts5(a, tokenize = icu); -- @fails no such tokenizer
CREATE VIRTUAL TABLE q USING fts5(a, tokenize = 'porter icu'); -- @fails error in tokenizer constructor
CREATE VIRTUAL TABLE q USING fts5(a, tokenize = 'ascii remove_diacritics 1'); -- @fails error in tokenizer constructor
CREATE VIRTUAL TABLE q USING fts5(a, tokenize = 'unicode61 remove_diacritics 3'); -- @fails error in tokenizer constructor
CREATE VIRTUAL TABLE q USING fts5(a, tokenize = 'unicode61 tokenchars'); -- @fails error in tokenizer constructor
CREATE VIRTUAL TABLE q USING fts5(a, tokenize = "unicode61 categories 'L* Xx'"); -- @fails error in tokenizer constructor
CREATE VIRTUAL TABLE q USING fts5(a, tokenize = "unicode61 categories 'Lx'"); -- @fails error in tokenizer constructor
CREATE VIRTUAL TABLE q USING fts5(a, prefix = ',1'); -- @fails malformed prefix
CREATE VIRTUAL TABLE q USING fts5(a, prefix = '1,'); -- @fails malformed prefix
CREATE VIRTUAL TABLE q USING fts5(a, prefix = -1); -- @fails parse error
CREATE VIRTUAL TABLE q USING fts5(a, prefix = 0); -- @fails out of range
CREATE VIRTUAL TABLE q USING fts5(a, prefix='1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16', prefix='1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16'); -- @fails too many
CREATE VIRTUAL TABLE q USING fts5(a, detail = ''); -- @fails malformed detail
CREATE VIRTUAL TABLE q USING fts5(a, columnsize = 2); -- @fails malformed columnsize
CREATE VIRTUAL TABLE q USING fts5(a, contentless_delete = 1); -- @fails requires a contentless table
CREATE VIRTUAL TABLE q USING fts5(a, content = '', contentless_delete = 1, columnsize = 0); -- @fails incompatible
CREATE VIRTUAL TABLE q USING fts5(a, content_rowid = a, content_rowid = b); -- @fails multiple
SELECT name FROM sqlite_schema WHERE name LIKE 'q%';
ALTER TABLE t1 RENAME TO "t 1";
DROP TABLE "it's";
SELECT name, sql FROM sqlite_schema;

-- @new Writes
CREATE VIRTUAL TABLE t USING fts5(a, b UNINDEXED);
INSERT INTO t VALUES ('one two', 1), (2.0, x'00');
INSERT INTO t(rowid, a) VALUES ('7', 'seven'), (NULL, 'eight'), (-3.0, NULL);
INSERT INTO t DEFAULT VALUES;
INSERT INTO t(rowid, a) VALUES (20, 'lost'), (7, 'again'); -- @fails constraint failed
INSERT OR FAIL INTO t(rowid, a) VALUES (21, 'kept'), (7, 'again'); -- @fails constraint failed
INSERT OR IGNORE INTO t(rowid, a) VALUES (7, 'again'), (22, 'kept');
REPLACE INTO t(rowid, a) VALUES (7, 'replaced');
INSERT INTO t(rowid, a) VALUES (1.5, 'x'); -- @fails datatype mismatch
INSERT INTO t(rowid, a) VALUES (7, 'x') ON CONFLICT DO NOTHING; -- @fails UPSERT not implemented
UPDATE t SET rowid = 8 WHERE rowid = 7; -- @fails constraint failed
UPDATE OR REPLACE t SET rowid = 8 WHERE rowid = 7;
UPDATE t SET rowid = '30', b = 'moved' WHERE t MATCH 'one';
UPDATE t SET rowid = NULL; -- @fails datatype mismatch
UPDATE t SET a = highlight(t, 0, 'x ', '') WHERE t MATCH 'kept';
UPDATE t SET rank = 1, t = 'optimize' WHERE rowid = 8;
INSERT INTO t(a) SELECT a FROM t('kept');
DELETE FROM t WHERE t MATCH 'x' AND rowid < 22;
DELETE FROM t WHERE rowid IN (SELECT rowid FROM t('2'));
INSERT INTO t(a) VALUES ('back') RETURNING a, b;
SELECT rowid, * FROM t;
SELECT rowid FROM t('kept OR one OR replaced OR lost OR again OR seven OR eight');
SELECT * FROM t_content;
SELECT * FROM t_docsize;
SELECT block FROM t_data WHERE id = 1;
INSERT INTO t(t) VALUES ('Integrity-Check'), ('optimize'), ('flush'), ('rebuild');
SELECT * FROM t_data;
SELECT * FROM t_idx;
INSERT INTO t(t) VALUES ('delete-all'); -- @fails may only be used
INSERT INTO t(t, rowid, a) VALUES ('delete', 8, 'replaced'); -- @fails SQL logic error
INSERT INTO t(t, rank) VALUES ('PGSZ', '64'), ('automerge', 0), ('crisismerge', 9999), ('usermerge', 16), ('deletemerge', -1),
  ('secure-delete', 0), ('insttoken', 1), ('hashsize', 1), ('rank', 'other(1, ''x'')');
INSERT INTO t(t, rank) VALUES ('usermerge', 17); -- @fails SQL logic error
INSERT INTO t(t, rank) VALUES ('pgsz', 64.0); -- @fails SQL logic error
INSERT INTO t(t, rank) VALUES ('insttoken', 'x'); -- @fails SQL logic error
INSERT INTO t(t, rank) VALUES ('rank', 'bm25'); -- @fails SQL logic error
INSERT INTO t(t, rank) VALUES ('version', 4); -- @fails SQL logic error
SELECT * FROM t_config;
VACUUM;
PRAGMA integrity_check;

-- @new A merge shows in total_changes
CREATE VIRTUAL TABLE t USING fts5(a);
INSERT INTO t VALUES ('one');
INSERT INTO t VALUES ('two');
CREATE TABLE seen AS SELECT total_changes() AS before;
INSERT INTO t(t, rank) VALUES ('merge', 10);
SELECT total_changes() - before >= 2 FROM seen;
INSERT INTO t(t, rank) VALUES ('merge', -10);
SELECT total_changes() - before >= 3 FROM seen;
UPDATE seen SET before = total_changes() + 1;
INSERT INTO t(t, rank) VALUES ('merge', -10);
SELECT total_changes() - before >= 2 FROM seen;

-- @new External content
CREATE TABLE tbl(a, b, c, d INTEGER PRIMARY KEY);
INSERT INTO tbl VALUES ('all that glitters', 1, 'is not gold', 5), ('gold rush', 2, NULL, 9);
CREATE VIRTUAL TABLE fts USING fts5(a, c, content=tbl, content_rowid=d);
SELECT rowid, * FROM fts ORDER BY rowid DESC;
SELECT rowid FROM fts('gold');
INSERT INTO fts(fts) VALUES ('integrity-check');
INSERT INTO fts(fts, rank) VALUES ('integrity-check', 1); -- @fails malformed
PRAGMA integrity_check;
INSERT INTO fts(fts) VALUES ('rebuild');
SELECT rowid, *, snippet(fts, -1, '[', ']', '', 2) FROM fts('gold') ORDER BY rank;
UPDATE tbl SET a = 'bold rush' WHERE d = 9;
INSERT INTO fts(fts, rank) VALUES ('integrity-check', 1); -- @fails checksum mismatch
INSERT INTO fts(fts, rowid, a) VALUES ('delete', 9, 'gold rush'), ('delete', NULL, 'x');
INSERT INTO fts(rowid, a) VALUES (9, 'bold rush');
INSERT INTO fts(fts, rank) VALUES ('integrity-check', 1);
UPDATE fts SET c = 'is silver' WHERE rowid = 5;
SELECT rowid, highlight(fts, 1, '[', ']') FROM fts('silver');
DELETE FROM tbl WHERE d = 5;
SELECT rowid FROM fts('silver');
SELECT * FROM fts('silver'); -- @fails missing row
DELETE FROM fts WHERE rowid = 9;
INSERT INTO fts(a) VALUES ('numbered');
SELECT * FROM fts_docsize;
INSERT INTO fts(fts) VALUES ('delete-all');
INSERT INTO fts(fts, rowid, a) VALUES ('delete', 9, 'never added'); -- @fails malformed
CREATE VIEW joined AS SELECT d AS id, a || ' ' || b AS text FROM tbl;
CREATE VIRTUAL TABLE over_view USING fts5(text, content=joined, content_rowid=id, columnsize=0, detail=none);
INSERT INTO over_view(over_view) VALUES ('rebuild');
SELECT rowid, highlight(over_view, 0, '[', ']'), round(rank, 12) FROM over_view('2');
CREATE VIRTUAL TABLE two_columns USING fts5(a, b, detail=column);
INSERT INTO two_columns VALUES ('running cat: the end', 'a longer text, which has the word too');
SELECT highlight(two_columns, 0, '[', ']') FROM two_columns('the');
CREATE TABLE keyed(k TEXT PRIMARY KEY, a);
INSERT INTO keyed VALUES ('7', 'word'), ('95', 'word');
CREATE VIRTUAL TABLE by_text USING fts5(a, content=keyed, content_rowid=k);
INSERT INTO by_text(by_text) VALUES ('rebuild');
SELECT rowid FROM by_text('word');
CREATE VIRTUAL TABLE circle USING fts5(a, content=circle);
SELECT * FROM circle; -- @fails recursively defined
CREATE VIRTUAL TABLE lost USING fts5(a, content=nowhere);
SELECT * FROM lost; -- @fails no such table: main.nowhere
CREATE VIRTUAL TABLE unfit USING fts5(z, content=tbl);
SELECT * FROM unfit; -- @fails no such column: T.z

-- @new Contentless tables
CREATE VIRTUAL TABLE bare USING fts5(a, b, content='');
INSERT INTO bare VALUES ('a b', 'c'), ('b', 'd');
REPLACE INTO bare(rowid, a) VALUES (1, 'e');
SELECT rowid, *, highlight(bare, 0, '[', ']'), snippet(bare, 0, '', '', '', 1), round(rank, 12) FROM bare('b OR e');
UPDATE bare SET a = 'x'; -- @fails cannot UPDATE
DELETE FROM bare; -- @fails cannot DELETE
DELETE FROM bare WHERE rowid = 99;
INSERT INTO bare(bare, rowid, a, b) VALUES ('delete', 2, 'b', 'd');
SELECT rowid FROM bare;
CREATE VIRTUAL TABLE unsized USING fts5(a, b, content='', columnsize=0);
INSERT INTO unsized(rowid, a, b) VALUES (1, 'a b', 'c b'), (2, 'c', NULL), (3, 'd', 'd');
SELECT round(rank, 12) FROM unsized('b');
CREATE VIRTUAL TABLE gone USING fts5(a, b, c UNINDEXED, content='', contentless_delete=1, contentless_unindexed=1);
INSERT INTO gone(rowid, a, b, c) VALUES (0, 'x', 'y', 'zero'), (-5, 'x', '', 'minus'), (5000000000, 'x y', NULL, 'large'), (3, '', '', '');
INSERT INTO gone(rowid, a) VALUES (0, 'x'); -- @fails constraint failed
UPDATE gone SET a = 'z' WHERE rowid = 0; -- @fails a subset of columns
UPDATE gone SET c = 'changed' WHERE rowid = 0;
UPDATE gone SET a = 'z', b = 'x' WHERE rowid IN (0, 3);
REPLACE INTO gone(rowid, a, c) VALUES (-5, 'w', 'replaced');
DELETE FROM gone WHERE gone MATCH 'y';
SELECT rowid, *, round(rank, 12) FROM gone('x OR y OR w');
SELECT * FROM gone_content;
INSERT INTO gone(gone) VALUES ('optimize'), ('integrity-check'), ('delete-all');
SELECT count(*) FROM gone;

-- @new Locales
CREATE VIRTUAL TABLE t USING fts5(a, b UNINDEXED, c, locale=1);
INSERT INTO t VALUES (fts5_locale('en_US', 'one two'), fts5_locale('de', 'zwei'), fts5_locale('', 3)), (x'41', 1, fts5_locale('th', NULL));
UPDATE t SET c = fts5_locale('fr', 'trois') WHERE rowid = 1;
UPDATE t SET rowid = 9, a = 'plain' WHERE rowid = 2;
SELECT * FROM t_content;
SELECT *, fts5_get_locale(t, 0), fts5_get_locale(t, 1), fts5_get_locale(t, '2') FROM t;
SELECT highlight(t, 0, '[', ']') FROM t(fts5_locale('en', 'two'));
SELECT fts5_get_locale(t, 3) FROM t; -- @fails out of range
SELECT fts5_get_locale(t, 0.5) FROM t; -- @fails non-integer
SELECT typeof(fts5_locale('x', 1)), fts5_locale(NULL, 1), fts5_locale(NULL, NULL);
CREATE VIEW v AS SELECT 1 AS id, fts5_locale('nl', 'een') AS a;
CREATE VIRTUAL TABLE e USING fts5(a, content=v, content_rowid=id, locale=1);
INSERT INTO e(e) VALUES ('rebuild');
SELECT a, fts5_get_locale(e, 0) FROM e('een');
CREATE VIRTUAL TABLE none USING fts5(a);
INSERT INTO none VALUES (fts5_locale('en', 'x')); -- @fails requires locale=1
PRAGMA integrity_check;

-- @new Damage
CREATE VIRTUAL TABLE t USING fts5(a);
INSERT INTO t VALUES ('a b'), ('b');
BEGIN;
UPDATE t_content SET c0 = 'a c' WHERE id = 1;
PRAGMA integrity_check;
PRAGMA quick_check(t);
ROLLBACK;
BEGIN;
UPDATE t_docsize SET sz = x'05';
INSERT INTO t(t) VALUES ('integrity-check'); -- @fails malformed
DELETE FROM t_docsize;
SELECT rank FROM t('a'); -- @fails malformed
ROLLBACK;
BEGIN;
INSERT INTO t_docsize VALUES (7, x'01');
PRAGMA integrity_check;
ROLLBACK;
DELETE FROM t_data WHERE id > 10;
SELECT * FROM t('a'); -- @fails corruption found reading blob
PRAGMA integrity_check;
INSERT INTO t(t) VALUES ('rebuild');
SELECT * FROM t('a');
