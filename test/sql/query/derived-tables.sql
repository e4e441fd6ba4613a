-- @new A unary plus or a CASE gives the types of the column under it, so the compound keeps its affinity.
CREATE TABLE part(size INT, label TEXT);
INSERT INTO part VALUES (5, '5'), (12, '12');
SELECT v, v < '9' FROM (SELECT size AS v FROM part UNION ALL SELECT +size FROM part);
SELECT v, v < 9 FROM (SELECT label AS v FROM part UNION ALL SELECT CASE WHEN size THEN label END FROM part);
SELECT v, v < '9' FROM (SELECT size AS v FROM part UNION ALL SELECT +label FROM part);

-- The steps of a recursive table have a say in its affinities.
WITH n(v) AS (SELECT label FROM part UNION ALL SELECT v + 1 FROM n WHERE v < 7) SELECT v, v = 5 FROM n;
WITH n(v) AS (SELECT CAST(1 AS REAL) UNION ALL SELECT 4 FROM n WHERE v < 2) SELECT v FROM n;
WITH n(v) AS (SELECT 1 UNION SELECT size FROM part, n WHERE v = '1') SELECT v, v = '5' FROM n;

-- The names of the columns of VALUES.
SELECT (SELECT size + column2 FROM (VALUES (size, 1), (0, 0))) FROM part;
SELECT (SELECT column1 FROM (VALUES (size))) FROM part; -- @fails no such column: column1
VALUES (4), (6) UNION SELECT 5 ORDER BY column1 DESC;

-- A CASE with a computed base is the same expression wherever it is written.
SELECT CASE size % 2 WHEN 1 THEN 'odd' END FROM part UNION SELECT 'x' ORDER BY CASE size % 2 WHEN 1 THEN 'odd' END;
SELECT CASE size % 2 WHEN 1 THEN 'odd' END FROM part UNION SELECT 'x' ORDER BY CASE size % 3 WHEN 1 THEN 'odd' END; -- @fails 1st ORDER BY term does not match any column in the result set

-- @new IN on a hidden column calls a table-valued function once for each value.
CREATE TABLE doc(body, path);
INSERT INTO doc VALUES ('{"a":[1,2],"b":[3]}', '$.a'), ('{"a":[4],"b":[]}', '$.b'), (NULL, '$.a');
SELECT value FROM json_each WHERE json IN ('[1,2]', '[3]', '[1,2]', NULL);
SELECT value FROM json_each WHERE json = '[1]' OR json = '[2]';
SELECT value FROM json_each WHERE json IN (SELECT body FROM doc) AND root IN ('$.a', '$.b');
SELECT doc.rowid, value FROM doc, json_each(body) WHERE root IN (doc.path, '$.a');
SELECT doc.rowid, value FROM doc LEFT JOIN json_each ON json IN (body, '[]');
SELECT (SELECT count(*) FROM json_each WHERE json IN (body, '[0]')) FROM doc;
SELECT name FROM pragma_table_info WHERE arg IN ('doc', 'sqlite_master');
SELECT main.json_each.value FROM json_each('[9]');
SELECT * FROM json_each INDEXED BY doc_path; -- @fails no such index: doc_path
SELECT * FROM doc AS first LEFT JOIN json_each(last.body) JOIN doc AS last; -- @fails table-function argument references tables to its right
SELECT 1 WHERE ('x', 'y') NOT IN doc();

-- @new USING merges only the first column of a name in a join in parentheses.
CREATE TABLE red(id, r);
CREATE TABLE green(id, g);
CREATE TABLE blue(id, b);
INSERT INTO red VALUES (1, 'r1'), (2, 'r2');
INSERT INTO green VALUES (1, 'g1');
INSERT INTO blue VALUES (8, 'b8');
SELECT * FROM red JOIN (green JOIN blue ON 1) USING (id);
SELECT * FROM red NATURAL LEFT JOIN (green JOIN blue ON 1);

-- The first argument of iif() holds wherever the call does.
CREATE INDEX red_named ON red(id) WHERE r IS NOT NULL;
SELECT id FROM red INDEXED BY red_named WHERE iif(r > 'r1', 1);
SELECT id FROM red INDEXED BY red_named WHERE CASE WHEN r > 'r1' THEN 1 ELSE 0 END;
SELECT id FROM red INDEXED BY red_named WHERE iif(r > 'r1', 0, 1); -- @fails no query solution
SELECT count(*) FROM red INDEXED BY red_named;
SELECT r FROM red LEFT JOIN green USING (id) WHERE iif(g > '', 1, NULL);
SELECT r FROM red LEFT JOIN green USING (id) WHERE iif(g > '', 0, 1);

-- A RANGE frame keeps its current row when the offset rounds a large key.
SELECT count(*) OVER (ORDER BY column1 RANGE 0.5 PRECEDING) FROM (VALUES (9223372036854775806), (1));
SELECT count(*) OVER (ORDER BY column1 RANGE BETWEEN CURRENT ROW AND 0.5 FOLLOWING) FROM (VALUES (9007199254740993));

-- @new A recursive table gives only the rows that are read, wherever it stands. This one fails at its 100th.
CREATE TABLE floor(level INTEGER PRIMARY KEY, open, plan);
INSERT INTO floor VALUES (1, 1, '[5]'), (2, 0, 'unknown'), (3, 1, '[6]');
CREATE VIEW counter AS WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 99 OR json('?' || i)) SELECT i FROM n;
SELECT i, plan FROM counter, floor WHERE level = 3 LIMIT 4;
SELECT (SELECT i FROM counter WHERE i > 10 * level) FROM floor;
SELECT (SELECT i FROM counter WHERE i > 50 * level) FROM floor; -- @fails malformed JSON
WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 4) SELECT * FROM n AS a, n AS b WHERE a.i < b.i;

-- A condition with a subquery that runs once still guards those after it.
SELECT level FROM floor WHERE open IN (SELECT 1) AND plan ->> 0;
SELECT level FROM floor WHERE open = (SELECT max(open) FROM floor) AND plan ->> 0;
