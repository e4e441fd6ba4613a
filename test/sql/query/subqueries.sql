-- @new subqueries and row values
CREATE TABLE t(a INTEGER, b TEXT COLLATE nocase);
CREATE TABLE u(a TEXT, b);
INSERT INTO t VALUES (1, 'x'), (2, 'Y'), (NULL, 'z'), (3, NULL);
INSERT INTO u VALUES ('1', 'X'), ('2', NULL), ('9', 'q');
SELECT a, a IN (SELECT a FROM u), b IN (SELECT b FROM u), b NOT IN (SELECT b FROM u WHERE 0) FROM t;
SELECT a, (a, b) IN (SELECT a, b FROM u), (a, b) NOT IN u, (a, b) IN ((1, 'X'), (3, 'k')) FROM t;
SELECT a, a IN (SELECT a FROM u WHERE u.b = t.b OR u.b IS NULL) FROM t;
SELECT a IN (1, '2', 7, 8, 9, NULL), '1' IN (a), b IN ('X', 'y') FROM t;
SELECT a, (SELECT b FROM u WHERE u.a = t.a), EXISTS (SELECT 1 FROM u WHERE u.a > t.a) FROM t;
SELECT a, (SELECT count(*) FROM (SELECT * FROM u WHERE u.a <= t.a LIMIT 5) x, (SELECT t.a AS k) y WHERE x.a <= y.k) FROM t;
SELECT (SELECT a FROM t ORDER BY a DESC), (SELECT a FROM t ORDER BY a LIMIT 0), (SELECT a FROM t ORDER BY a LIMIT 5 OFFSET 2);
SELECT (1, NULL) < (2, 0), (1, NULL) < (1, 2), (1, 2) <= (1, 2), (NULL, 1) = (2, 2), (NULL, 1) IS (NULL, 1), (1, 2) BETWEEN (1, 1) AND (1, 3);
SELECT CASE (a, b) WHEN (2, 'y') THEN 'hit' ELSE 'miss' END FROM t;
SELECT (a, b) = (SELECT a, b FROM u) FROM t;
SELECT (1, 2); -- @fails row value misused
SELECT (1, 2) = 1; -- @fails row value misused
SELECT (1, 2) = (SELECT 1); -- @fails row value misused
SELECT (SELECT 1, 2); -- @fails sub-select returns 2 columns - expected 1
SELECT 1 + (SELECT 1, 2); -- @fails sub-select returns 2 columns - expected 1
SELECT 1 = (SELECT 1, 2); -- @fails row value misused
SELECT 1 IN (SELECT 1, 2); -- @fails sub-select returns 2 columns - expected 1
SELECT (1, 2) IN (1, 2); -- @fails IN(...) element has 1 term - expected 2
SELECT (1, 2) IS NULL; -- @fails row value misused
SELECT json_array((SELECT json('[1]')), (SELECT json_array(a) FROM t ORDER BY a DESC), coalesce(NULL, json('{}')), CASE WHEN 1 THEN json('2') END);
SELECT json_array(j, k) FROM (SELECT json_array(a) AS j, a AS k FROM t);
SELECT json_array(j) FROM (SELECT json_array(a) AS j FROM t LIMIT 2);
SELECT json_array(value) FROM json_each('[[1],"[2]"]');
SELECT json_array(v) FROM (SELECT value AS v FROM json_each('[[1],"[2]"]'));
SELECT json_group_array(value) FROM json_each('[[1],"[2]"]') GROUP BY type;
SELECT json_array(value), count(*) FROM json_each('[[1],"[2]"]') GROUP BY type;
SELECT json_array(CAST(json('[1]') AS TEXT), +json('[1]'), json('[1]') COLLATE nocase, json('[1]') || '');
SELECT a FROM t LIMIT '2' OFFSET 1.0;
SELECT a FROM t LIMIT -1 OFFSET -1;
SELECT a FROM t LIMIT 1.5; -- @fails datatype mismatch
SELECT a FROM t LIMIT NULL; -- @fails datatype mismatch
SELECT a FROM t ORDER BY b DESC LIMIT (SELECT count(*) FROM u) - 1;

-- @new compounds
CREATE TABLE t(a INTEGER, b TEXT COLLATE nocase);
INSERT INTO t VALUES (2, 'x'), (1, 'Y'), (2, 'X'), (NULL, NULL);
-- @ordered
SELECT a FROM t UNION SELECT 0 UNION ALL SELECT -1;
SELECT b FROM t UNION SELECT 'y';
SELECT 'y' UNION SELECT b FROM t;
SELECT b FROM t INTERSECT SELECT 'y' UNION SELECT 'z' EXCEPT SELECT NULL;
SELECT 1 UNION SELECT 1.0;
SELECT 1.0 INTERSECT SELECT 1;
SELECT a, b FROM t UNION ALL SELECT 1 AS k, 'a' ORDER BY k DESC, b COLLATE binary LIMIT 4;
SELECT a + 1 FROM t UNION SELECT 9 ORDER BY a + 1 DESC;
SELECT a FROM t UNION SELECT 9 ORDER BY b; -- @fails 1st ORDER BY term does not match any column in the result set
SELECT a FROM t UNION SELECT 9 ORDER BY 2; -- @fails 1st ORDER BY term out of range - should be between 1 and 1
SELECT a FROM t UNION SELECT 1, 2; -- @fails SELECTs to the left and right of UNION do not have the same number of result columns
SELECT a FROM t UNION VALUES (1, 2); -- @fails all VALUES must have the same number of terms
SELECT * FROM (SELECT a FROM t UNION ALL SELECT b FROM t) WHERE a = '1';
SELECT * FROM (VALUES (1, 'a'), (2, 'b')) WHERE column1 > 1;

-- @new common tables
CREATE TABLE edge(parent, child);
INSERT INTO edge VALUES (1, 2), (1, 3), (2, 4), (3, 4), (4, 1);
WITH x AS (SELECT * FROM y), y(n) AS (SELECT 1) SELECT * FROM x, y;
WITH r AS MATERIALIZED (SELECT random() AS n FROM edge) SELECT count(*) FROM r a JOIN r b USING (n);
WITH r AS MATERIALIZED (SELECT random() AS n) SELECT n = n FROM r;
SELECT (WITH k AS (SELECT count(*) AS n FROM edge e WHERE e.parent = edge.parent) SELECT a.n + b.n FROM k a, k b) FROM edge;
-- @ordered
WITH RECURSIVE reach(n) AS (SELECT 1 UNION SELECT child FROM edge JOIN reach ON parent = n) SELECT * FROM reach;
-- @ordered
WITH walk(n, depth) AS (SELECT 1, 0 UNION ALL SELECT child, depth + 1 FROM walk, edge WHERE parent = n AND depth < 3 ORDER BY 2 DESC, 1) SELECT * FROM walk;
WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 3 OFFSET 2) SELECT * FROM n;
WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT * FROM n WHERE i % 2 LIMIT 3;
WITH n(i) AS (VALUES (1), (2) UNION SELECT i * 2 FROM n WHERE i < 9 UNION SELECT i * 3 FROM n WHERE i < 9) SELECT * FROM n;
WITH n(i, j) AS (SELECT 1) SELECT * FROM n; -- @fails table n has 1 values for 2 columns
WITH n AS (SELECT * FROM n) SELECT * FROM n; -- @fails circular reference: n
WITH n AS (SELECT 1), n AS (SELECT 2) SELECT 1; -- @fails duplicate WITH table name: n
WITH n(i) AS (SELECT 1 UNION SELECT 1 FROM n, n m) SELECT * FROM n; -- @fails multiple references to recursive table: n
WITH n(i) AS (SELECT 1 UNION SELECT (SELECT i FROM n)) SELECT * FROM n; -- @fails circular reference: n
WITH n(i) AS (SELECT 1 UNION SELECT i FROM n WHERE i IN n) SELECT * FROM n; -- @fails multiple recursive references: n
WITH n(i) AS (SELECT 1 UNION SELECT max(i) FROM n) SELECT * FROM n; -- @fails recursive aggregate queries not supported
WITH n(i) AS (SELECT 1 UNION SELECT rank() OVER () FROM n) SELECT * FROM n; -- @fails cannot use window functions in recursive queries
