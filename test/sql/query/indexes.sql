-- @new seeks give what scans give
CREATE TABLE t(id INTEGER PRIMARY KEY, n INTEGER, s TEXT COLLATE nocase, r REAL, x);
CREATE INDEX t_n ON t(n DESC, r);
CREATE INDEX t_s ON t(s);
CREATE INDEX t_x ON t(x);
CREATE INDEX t_part ON t(r) WHERE n > 1;
CREATE INDEX t_expr ON t(n + 1);
INSERT INTO t VALUES (1, 1, 'apple', 1, 1), (2, 1, 'Apricot', 2.5, '1'), (3, 2, 'banana', NULL, 1.0), (4, NULL, NULL, 4, NULL),
  (5, 3, x'6170', -1, x'31'), (-9223372036854775808, 2, 'a@', 0, 12), (9223372036854775807, 'many', 'az', 9, '1z');
SELECT id FROM t WHERE id = '3';
SELECT id FROM t WHERE id = 3.0 OR id = 3.5 OR id = 'x';
SELECT id FROM t WHERE id > 2.5 AND id <= 4.5 ORDER BY id DESC;
SELECT id FROM t WHERE id < 'a';
SELECT id FROM t WHERE id > 'a';
SELECT id FROM t WHERE id >= 9223372036854775808.0;
SELECT id FROM t WHERE id > 9223372036854775806;
SELECT id FROM t WHERE id <= -9223372036854775808.0;
SELECT id FROM t WHERE id > -1e999 AND id < 1e999;
SELECT id FROM t WHERE id > NULL;
SELECT id FROM t WHERE id IS NULL;
SELECT id FROM t WHERE id IN (5, '1', 1, NULL, 2.0) ORDER BY id DESC;
SELECT n, r FROM t WHERE n IN (3, 1, '2') ORDER BY n DESC, r;
SELECT n, r FROM t WHERE n IN (3, 1, '2') ORDER BY n, r DESC;
SELECT n, r FROM t WHERE n IN (1, 2) AND r < 2 ORDER BY n, r;
SELECT n FROM t WHERE n < 3 ORDER BY n;
SELECT n FROM t WHERE n >= 2 ORDER BY n DESC;
SELECT n FROM t ORDER BY n NULLS LAST;
SELECT n FROM t ORDER BY n DESC NULLS FIRST;
SELECT r FROM t WHERE n = 2 ORDER BY r NULLS LAST;
SELECT min(n), id FROM t WHERE n IS NULL;
SELECT id FROM t WHERE n IS NULL AND r = 4;
SELECT id FROM t WHERE s LIKE 'AP%';
SELECT id FROM t WHERE s LIKE 'a@%';
SELECT id FROM t WHERE s LIKE 'aZ%';
SELECT id FROM t WHERE x LIKE '1%';
SELECT id FROM t WHERE x GLOB '1*' ORDER BY x DESC, id DESC;
SELECT id FROM t WHERE s = 'APPLE' COLLATE binary;
SELECT id FROM t WHERE x = 1;
SELECT id FROM t WHERE x = CAST(1 AS INTEGER);
SELECT id FROM t WHERE x IN (SELECT n FROM t);
SELECT id FROM t WHERE n = 1 OR s = 'banana' OR id = 1;
SELECT id FROM t WHERE n > 1 AND r >= 0;
SELECT id FROM t INDEXED BY t_part WHERE r >= 0; -- @fails no query solution
SELECT id FROM t WHERE n + 1 = 3;
SELECT id FROM t WHERE (n, r) > (1, 1) ORDER BY n, r;
SELECT min(n), max(n) FROM t;
SELECT min(r), id FROM t WHERE n = 2;
SELECT max(s), id FROM t WHERE s < 'b';
SELECT min(x), id FROM t WHERE x > x'ff';
SELECT count(*) FROM t;

-- @new tables without a rowid, and generated columns
CREATE TABLE w(a TEXT, b INTEGER, c, d REAL AS (b * 2), PRIMARY KEY (b DESC, a)) WITHOUT ROWID;
CREATE INDEX w_c ON w(c, a COLLATE nocase);
CREATE INDEX w_d ON w(d);
INSERT INTO w VALUES ('x', 1, 5), ('Y', 1, 5), ('x', 2, NULL), ('z', 3, 6);
-- @ordered
SELECT * FROM w;
SELECT a, b, d + 0 FROM w WHERE c = 5 ORDER BY a;
SELECT * FROM w WHERE c = 6 OR b = 1 OR d = 6;
SELECT d, a FROM w WHERE d > 2 ORDER BY d DESC;
SELECT w.d FROM (SELECT 9 AS b) k LEFT JOIN w USING (b);

-- @new text that is read where it lies on the page
CREATE TABLE s(t TEXT, x);
INSERT INTO s(t) VALUES ('abc'), ('ABC'), ('ab'), (''), ('a' || char(0) || 'c'), ('aéc'), ('a😀c'), ('abcabcabd'), ('%'), (NULL), (x'616263'), (printf('%.5000c', 'a') || 'c');
UPDATE s SET x = iif(rowid % 2, t, rowid);
SELECT rowid, t LIKE 'a_c', t LIKE '%C', t LIKE '%b%d', t LIKE '_%_', t LIKE '%%', t LIKE '', t LIKE '%_c', t LIKE 'a', t LIKE '!%' ESCAPE '!', x LIKE '_' FROM s;
SELECT rowid, t GLOB 'a?c', t GLOB '*c', t GLOB '*abd', t GLOB 'A*', t GLOB '*[b]*' FROM s;
SELECT rowid, length(t), length(x), substr(t, 2, 1), substr(t, 1, 1), substr(t, 9, 5), length(substr(t, 3)) FROM s;
SELECT rowid FROM s WHERE t > 'ab';
SELECT rowid FROM s WHERE t <= 'abc' AND t != 'ab';
SELECT rowid FROM s WHERE NOT t IS 'abc';
SELECT rowid FROM s WHERE x < 'abc';
SELECT rowid FROM s WHERE x = '2';

-- @new LIKE and GLOB rule out NULL, which a partial index may ask for
CREATE TABLE t(b, c);
CREATE INDEX i ON t(b) WHERE c IS NOT NULL;
INSERT INTO t VALUES (1, 'a'), (2, NULL), (3, 'b');
SELECT * FROM t INDEXED BY i WHERE c LIKE 'a';
SELECT * FROM t INDEXED BY i WHERE c GLOB 'b*';
SELECT * FROM t x LEFT JOIN t y ON y.b = x.b + 1 WHERE y.c LIKE 'b';
SELECT * FROM t x LEFT JOIN t y ON y.b = x.b + 1 WHERE (y.c LIKE 'b') IS NULL;
