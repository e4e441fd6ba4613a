-- @new operators and their precedence
SELECT -2 * -3, - - 4, -'3x', -x'31', ~5, ~'a', NOT 'a', NOT NULL, +'a', -0.0, -(0.0), 0 * -1, -9223372036854775808, -(-9223372036854775808), - 9223372036854775808.0;
SELECT 1 + 2 || 3, 1 < 2 = 1, 1 | 2 << 1, NOT 1 = 2, 1 BETWEEN 0 AND 2 = 1, 5 % -3, 5.5 % 2, 7 / 2.0, 1 / 0, 1 << 64, -1 >> 70, 1 << -1;
SELECT NULL AND 0, NULL AND 1, NULL OR 1, NULL OR 0, 'a' OR '1', 0.5 AND x'31', NULL ISNULL, 1 NOT NULL, 1 IS DISTINCT FROM NULL;
SELECT CAST('12abc' AS INT), CAST(1.9 AS ''), CAST('1e2' AS NUMERIC), CAST(12 AS BLOB), CAST(x'4142' AS VARCHAR(1)), CAST(1e30 AS INTEGER), CAST('1.0' AS);
SELECT CASE NULL WHEN NULL THEN 1 ELSE 2 END, CASE WHEN 'x' THEN 1 WHEN 0.1 THEN 2 END, CASE 1 WHEN '1' THEN 'text' WHEN 1.0 THEN 'real' END;
SELECT CASE WHEN 1 THEN 'lazy' ELSE abs(-9223372036854775808) END, coalesce(1, abs(-9223372036854775808)), iif(0, json('{'), 2);
SELECT 0 AND nope, nope AND 0 AND 1, 1 IN () AND nope;
SELECT 0 AND abs(nope); -- @fails no such column: nope
SELECT 1 OR nope; -- @fails no such column: nope
SELECT count(*) IN (), 1;
SELECT 1 + count(*) NOT IN () FROM (VALUES (1), (2));

-- @new affinity and collation in comparisons
CREATE TABLE t(t TEXT, n NUMERIC, b BLOB, x, r REAL, c TEXT COLLATE nocase, e TEXT COLLATE rtrim);
INSERT INTO t VALUES ('500', '500', '500', 500, 500, 'Abc', 'abc  ');
SELECT t < 60, t < '60', n < '60', b < 60, x < '60', t = n, t = x, b = n, b = x, +t = 500, (t) = 500, CAST(x AS TEXT) = 500, r = '500', r = t FROM t;
SELECT t IN (500), 500 IN (t), t IN (500, 1), n IN ('500', 1), x IN ('500'), t IN (SELECT x FROM t), x IN (SELECT t FROM t), '500' IN (SELECT n FROM t) FROM t;
SELECT t BETWEEN 4 AND 6, 500 BETWEEN t AND t, CASE t WHEN 500 THEN 1 END, CASE 500 WHEN t THEN 1 END, (SELECT t) = 500, likely(t) = 500, nullif(t, 500) FROM t;
SELECT c = 'ABC', 'ABC' = c, c = e, e = c, +c = 'ABC', CAST(c AS TEXT) = 'ABC', c || '' = 'ABC', (SELECT c) = 'ABC', c = 'ABC' COLLATE binary FROM t;
SELECT ('A' COLLATE nocase || 'b') = 'aB', 'a' = upper('a' COLLATE nocase), 'a' COLLATE nocase COLLATE binary = 'A', 'a' COLLATE binary = 'A' COLLATE nocase;
SELECT 'ABC' IN (c), c IN ('ABC', 'x'), 'ABC' IN (SELECT c FROM t), 'a' IN ('A' COLLATE nocase), 'a' IN ('A' COLLATE nocase, 'b'), c BETWEEN 'AB' AND 'AD' FROM t;
SELECT max(c, 'B'), min('B', c), max('a', 'B' COLLATE nocase), nullif(c, 'ABC'), CASE WHEN 1 THEN 'a' COLLATE nocase END = 'A' FROM t;
SELECT k = 'ABC', m = 500, u = 'A', v = 'A' FROM (SELECT c AS k, t AS m, 'a' COLLATE nocase AS u, 'a' AS v FROM t);
SELECT v = c, c = v FROM (SELECT 'ABC' AS v), t;
SELECT max(c) = 'ABC', min(t) = 500, c = 'ABC', count(*) FROM t;
SELECT first_value(c) OVER () = 'ABC', c = 'ABC', t = 500 FROM t;
SELECT max(c COLLATE nope) FROM t; -- @fails no such collation sequence: nope
SELECT length(c COLLATE nope), max(c COLLATE nope, 1) FROM t WHERE 0; -- @fails no such collation sequence: nope
SELECT typeof(r), typeof(v) FROM (SELECT r, r AS v FROM t UNION ALL SELECT 1, 2);
SELECT typeof(v), v FROM (SELECT r AS v FROM t UNION ALL SELECT 2 LIMIT 5);
SELECT typeof(v), v FROM (SELECT n AS v FROM t UNION SELECT 2.0), (SELECT 1 LIMIT 1);
CREATE VIEW hinted AS SELECT likely(t), unlikely(n) COLLATE nocase, likelihood(b, 0.5) FROM t;
SELECT * FROM hinted;

-- @new corners of SELECT
CREATE TABLE t(a, b);
INSERT INTO t VALUES (1, 'x'), (2, 'y'), (2, 'z');
SELECT ALL 1 WHERE 0;
SELECT count(*) WHERE 0;
SELECT 1 GROUP BY 1 HAVING count(*) = 1;
SELECT count() FROM t;
SELECT a FROM t GROUP BY a ORDER BY max(b) DESC;
SELECT a, count(*) AS n FROM t GROUP BY a ORDER BY n + a DESC;
SELECT a, count(*) AS n FROM t GROUP BY a HAVING (SELECT n) > 1;
SELECT a FROM t GROUP BY a HAVING b = 'y';
SELECT max(a) AS m FROM t GROUP BY b HAVING max(m) > 1; -- @fails misuse of aliased aggregate m
SELECT a FROM t ORDER BY 'text', NULL, a DESC;
SELECT a FROM t ORDER BY (SELECT count(*) FROM t u WHERE u.a = t.a) DESC, b;
SELECT a FROM t ORDER BY 65536; -- @fails 1st ORDER BY term out of range - should be between 1 and 1
SELECT a FROM t ORDER BY 2147483648, a;
SELECT b FROM t ORDER BY row_number() OVER (ORDER BY b DESC);
SELECT b, rank() OVER (ORDER BY a) AS r FROM t ORDER BY r DESC, b;
SELECT DISTINCT count(*) OVER (PARTITION BY a) FROM t;
SELECT sum(a) OVER (ORDER BY (SELECT t.b)), (SELECT sum(u.a) OVER () + t.a FROM t u) FROM t;
SELECT sum(a) FILTER (WHERE count(*) > 0) FROM t; -- @fails misuse of aggregate function count()
SELECT sum(rank() OVER ()) FROM t; -- @fails misuse of window function rank()
SELECT sum(a) OVER (ORDER BY rank() OVER ()) FROM t; -- @fails misuse of window function rank()
SELECT sum(a) OVER w FROM t WINDOW w AS (ORDER BY nope); -- @fails no such column: nope
SELECT a FROM t WINDOW w AS (ORDER BY nope);
SELECT sum(a) OVER (ORDER BY count(*)) FROM t;
SELECT sum(a) OVER (ROWS '1' PRECEDING), sum(a) OVER (ROWS 1.0 PRECEDING), sum(a) OVER (ORDER BY a RANGE '1' PRECEDING) FROM t;
SELECT sum(a) OVER (ROWS 1.5 PRECEDING) FROM t; -- @fails frame starting offset must be a non-negative integer
SELECT sum(a) OVER (ROWS abs(1) PRECEDING) FROM t; -- @fails frame starting offset must be a non-negative integer
SELECT sum(a) OVER (ROWS BETWEEN 9223372036854775807 PRECEDING AND 9223372036854775807 FOLLOWING) FROM t;
SELECT nth_value(b, '2') OVER (), nth_value(b, 2.0) OVER (), nth_value(b, a) OVER (ORDER BY b), ntile('2') OVER (), lag(b, '1') OVER (), lead(b, 1.5) OVER () FROM t;
SELECT row_number() OVER (ROWS -1 PRECEDING), rank() OVER (ORDER BY a ROWS 1 PRECEDING EXCLUDE GROUP) FROM t;
SELECT lag(a) OVER (ROWS -1 PRECEDING) FROM t;
SELECT row_number(1) OVER () FROM t; -- @fails wrong number of arguments to function row_number()
SELECT * FROM t LIMIT 1, 1;
SELECT * FROM t LIMIT 0 OFFSET 'x';
SELECT * FROM t LIMIT 9223372036854775807 OFFSET 9223372036854775807;
SELECT * FROM (SELECT * FROM t ORDER BY b DESC) LIMIT 2;
SELECT group_concat(b) FROM (SELECT * FROM t ORDER BY b DESC);
SELECT * FROM (SELECT * FROM t LIMIT 2) WHERE a = 2;
SELECT * FROM ((((t)))) AS x, (t) WHERE x.b < t.b;
SELECT t.* FROM (SELECT 1 AS a) t, main.t;
SELECT main.t.a FROM (SELECT 1 AS a) t; -- @fails no such column: main.t.a
SELECT * FROM (SELECT 1 AS a), (SELECT 2 AS a);
SELECT * FROM (SELECT 1 AS a) NATURAL JOIN (SELECT 1 AS A, 2 AS b);
SELECT * FROM t NATURAL JOIN t;
SELECT * FROM t JOIN t USING (a, a); -- @fails ambiguous column name: main.t.b
SELECT * FROM t JOIN t AS u USING (a, a);
SELECT a AS z FROM t JOIN (SELECT 2 AS k) ON k = z;
SELECT 1 FROM t WHERE EXISTS (SELECT abs(-9223372036854775808), 2 FROM t);
SELECT EXISTS (SELECT a FROM t LIMIT 0), EXISTS (SELECT a FROM t LIMIT 1 OFFSET 2), EXISTS (SELECT max(a) FROM t WHERE 0);
SELECT count(*) FROM (SELECT abs(-9223372036854775808) FROM t);
SELECT (VALUES (1), (2)), 2 IN (VALUES (1), (2)), (1, 2) IN (VALUES (1, 2));
VALUES (2), (1) UNION SELECT 3 ORDER BY 1 DESC;
SELECT 1 AS a UNION SELECT 2 ORDER BY column1; -- @fails 1st ORDER BY term does not match any column in the result set
SELECT a FROM t UNION SELECT b FROM t ORDER BY t.b DESC;
SELECT (SELECT a UNION SELECT 0 ORDER BY 1 DESC) FROM t;
SELECT ((1, 2), 3) = ((1, 2), 3); -- @fails row value misused
SELECT (1, 2) IN t, (2, 'y') IN main.t;
SELECT 1 IN t; -- @fails sub-select returns 2 columns - expected 1
SELECT (1, 2) IN ((SELECT 1, 2));
SELECT (1, 2) IN ((SELECT 1, 2), (3, 4)); -- @fails IN(...) element has 1 term - expected 2
SELECT (1, 2) LIKE (1, 2); -- @fails row value misused
SELECT a FROM t ORDER BY (a, b); -- @fails row value misused
SELECT abs((SELECT 1, 2)); -- @fails sub-select returns 2 columns - expected 1
SELECT (SELECT 1, 2) BETWEEN 1 AND 2; -- @fails row value misused
SELECT (a, b) COLLATE nocase = (1, 'X') FROM t; -- @fails row value misused
WITH t AS (SELECT * FROM main.t WHERE a = 1) SELECT * FROM t, (WITH t AS (SELECT 7) SELECT * FROM t);
WITH unused AS (SELECT * FROM nope) SELECT 1;
WITH c AS (SELECT 1) SELECT * FROM c NOT INDEXED;
WITH c AS (SELECT 1) SELECT * FROM c INDEXED BY i; -- @fails no such index: "i"
WITH c AS (SELECT a) SELECT (SELECT * FROM c) FROM t;
WITH c(i) AS (SELECT i FROM c UNION ALL SELECT 1) SELECT * FROM c; -- @fails circular reference: c
WITH c(i) AS (SELECT 1 EXCEPT SELECT i FROM c) SELECT * FROM c; -- @fails circular reference: c
WITH c(i) AS (SELECT 1 UNION ALL SELECT DISTINCT i + 1 FROM c, t WHERE i < 3) SELECT * FROM c;
WITH c(i) AS (SELECT 1 UNION ALL SELECT a FROM t LEFT JOIN c ON 0 LIMIT 5) SELECT * FROM c;
WITH c(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM (SELECT * FROM c) WHERE i < 3) SELECT * FROM c; -- @fails circular reference: c
WITH c(i) AS (SELECT 1 UNION SELECT 1 UNION ALL SELECT i + 1 FROM c WHERE i < 3 ORDER BY i) SELECT * FROM c; -- @fails 1st ORDER BY term does not match any column in the result set
WITH c(i) AS (SELECT 1 UNION SELECT 1 UNION ALL SELECT i + 1 FROM c WHERE i < 3 ORDER BY 1) SELECT * FROM c;
WITH c(i) AS (SELECT 1 UNION ALL SELECT 1 UNION SELECT i + 1 FROM c WHERE i < 3) SELECT * FROM c;
