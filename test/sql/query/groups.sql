-- @new aggregates
CREATE TABLE t(g TEXT COLLATE nocase, v INTEGER, w);
CREATE TABLE e(x);
INSERT INTO t VALUES ('b', 3, 'p'), ('A', 1, 'q'), ('a', 5, 'r'), (NULL, 2, 's'), ('B', NULL, 't'), ('a', 5, 'u');
-- @ordered
SELECT g, count(*), count(v), sum(v), group_concat(w), w FROM t GROUP BY g;
SELECT g, max(v), w FROM t GROUP BY g;
SELECT min(v), max(v), w FROM t;
SELECT max(v) FILTER (WHERE v < 4), w FROM t;
SELECT count(*), max(x), x, 1 FROM e;
SELECT count(*) FROM e GROUP BY x;
SELECT count(*) FROM t HAVING count(*) > 9;
SELECT count(DISTINCT g), count(DISTINCT g COLLATE binary), sum(DISTINCT v) FROM t;
SELECT g, group_concat(w, '-' ORDER BY v DESC NULLS FIRST, w DESC), group_concat(DISTINCT v ORDER BY v) FROM t GROUP BY 1;
SELECT json_group_array(json_object('w', w) ORDER BY w DESC) FROM t;
SELECT v % 2, count(*) FROM t GROUP BY v % 2 ORDER BY 2 DESC, 1;
SELECT g FROM t GROUP BY g HAVING g = 'A' COLLATE binary;
SELECT (SELECT count(t.v)) FROM t;
SELECT g, (SELECT sum(t.v) + count(*) FROM e) FROM t GROUP BY g;
SELECT (SELECT x FROM (SELECT sum(v) AS x)) FROM t;
SELECT v FROM t WHERE count(*) > 0; -- @fails misuse of aggregate function count()
SELECT count(*) FROM t WHERE count(*) > 0; -- @fails misuse of aggregate: count()
SELECT count(*) AS n FROM t WHERE n > 0; -- @fails misuse of aggregate: count()
SELECT v FROM t WHERE (SELECT max(v)) > 0; -- @fails misuse of aggregate: max()
SELECT v FROM t ORDER BY count(*); -- @fails misuse of aggregate: count()
SELECT v FROM t HAVING v > 0; -- @fails HAVING clause on a non-aggregate query
SELECT count(*) FROM t GROUP BY 1; -- @fails aggregate functions are not allowed in the GROUP BY clause
SELECT max(count(*)) FROM t; -- @fails misuse of aggregate function count()
SELECT max((SELECT count(v))) FROM t; -- @fails misuse of aggregate: count()
SELECT group_concat(DISTINCT v, w) FROM t; -- @fails DISTINCT aggregates must have exactly one argument
SELECT abs(v) FILTER (WHERE 1) FROM t; -- @fails FILTER may not be used with non-aggregate abs()
SELECT abs(v ORDER BY v) FROM t; -- @fails ORDER BY may not be used with non-aggregate abs()
SELECT DISTINCT g FROM t;
SELECT DISTINCT v FROM t ORDER BY w DESC;
SELECT * FROM (SELECT g, sum(v) AS s FROM t GROUP BY g) WHERE g = 'a' AND s > 1;

-- @new windows
CREATE TABLE t(g, v, w);
INSERT INTO t VALUES (1, 1, 'a'), (1, 2, 'b'), (1, 2, 'c'), (1, NULL, 'd'), (2, 5.5, 'e'), (2, 'x', 'f'), (2, 7, 'g');
-- @ordered
SELECT w, row_number() OVER (ORDER BY w DESC), rank() OVER p, dense_rank() OVER p, percent_rank() OVER p, cume_dist() OVER p, ntile(3) OVER p
  FROM t WINDOW p AS (PARTITION BY g ORDER BY v);
SELECT w, lag(w) OVER o, lead(w, 2, '-') OVER o, lag(w, -1) OVER o, lead(w, g) OVER o, lag(w, NULL, 0) OVER o FROM t WINDOW o AS (ORDER BY w);
SELECT w, first_value(w) OVER f, last_value(w) OVER f, nth_value(w, 2) OVER f FROM t WINDOW f AS (ORDER BY w ROWS BETWEEN 1 FOLLOWING AND 2 FOLLOWING);
SELECT w, group_concat(w) OVER (ORDER BY v RANGE BETWEEN 1 PRECEDING AND 1.5 FOLLOWING) FROM t;
SELECT w, group_concat(w) OVER (ORDER BY v DESC NULLS FIRST RANGE BETWEEN 4 PRECEDING AND 1 PRECEDING) FROM t;
SELECT w, group_concat(w) OVER (ORDER BY v GROUPS BETWEEN 1 PRECEDING AND 1 FOLLOWING EXCLUDE TIES) FROM t;
SELECT w, max(w) OVER (ORDER BY w DESC ROWS 2 PRECEDING), min(v) FILTER (WHERE g = 2) OVER (ORDER BY w ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING) FROM t;
SELECT w, count(*) OVER (ORDER BY w ROWS BETWEEN 3 FOLLOWING AND 1 FOLLOWING), count(*) OVER (ORDER BY w ROWS BETWEEN 1 PRECEDING AND 3 PRECEDING) FROM t;
SELECT g, sum(count(*)) OVER (ORDER BY g) FROM t GROUP BY g;
SELECT * FROM (SELECT g, w, count(*) OVER (PARTITION BY g) FROM t) WHERE g = 1 AND w > 'a';
SELECT sum(v) OVER (b ORDER BY w) FROM t WINDOW a AS (PARTITION BY g), b AS (a);
SELECT sum(v) OVER (a PARTITION BY w) FROM t WINDOW a AS (ORDER BY g); -- @fails cannot override PARTITION clause of window: a
SELECT sum(v) OVER (a ORDER BY w) FROM t WINDOW a AS (ORDER BY g); -- @fails cannot override ORDER BY clause of window: a
SELECT sum(v) OVER nope FROM t; -- @fails no such window: nope
SELECT sum(v) OVER (RANGE 1 PRECEDING) FROM t; -- @fails RANGE with offset PRECEDING/FOLLOWING requires one ORDER BY expression
SELECT sum(v) OVER (ROWS -1 PRECEDING) FROM t; -- @fails frame starting offset must be a non-negative integer
SELECT sum(v) OVER (ORDER BY v RANGE BETWEEN CURRENT ROW AND 'x' FOLLOWING) FROM t; -- @fails frame ending offset must be a non-negative number
SELECT sum(v) OVER (ROWS g PRECEDING) FROM t; -- @fails frame starting offset must be a non-negative integer
SELECT ntile(0) OVER () FROM t; -- @fails argument of ntile must be a positive integer
SELECT nth_value(v, 0) OVER () FROM t; -- @fails second argument to nth_value must be a positive integer
SELECT rank() FROM t; -- @fails misuse of window function rank()
SELECT abs(v) OVER () FROM t; -- @fails abs() may not be used as a window function
SELECT v FROM t WHERE rank() OVER () = 1; -- @fails misuse of window function rank()
SELECT rank() OVER () AS r FROM t WHERE r = 1; -- @fails misuse of aliased window function r
SELECT rank() OVER () AS r FROM t GROUP BY 1; -- @fails misuse of window function rank()
SELECT rank() FILTER (WHERE 1) OVER () FROM t; -- @fails FILTER clause may only be used with aggregate window functions
WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 3000)
  SELECT sum(a), sum(b), sum(c), sum(d), sum(e) FROM (SELECT sum(i) OVER (ORDER BY i) AS a, lag(i, 300) OVER (ORDER BY i) AS b,
    sum(i) OVER (ORDER BY i / 7 GROUPS BETWEEN 50 PRECEDING AND 3 PRECEDING) AS c, max(i % 97) OVER (ORDER BY i ROWS 40 PRECEDING) AS d,
    last_value(i) OVER (ORDER BY i RANGE BETWEEN 400 PRECEDING AND 300 PRECEDING) AS e FROM n);
UPDATE t SET v = row_number() OVER (ORDER BY w DESC) + k FROM (SELECT 10 AS k) WHERE g = 1;
UPDATE t SET v = row_number() OVER (); -- @fails misuse of window function row_number()
UPDATE t SET v = 1 FROM (SELECT 1) WHERE rank() OVER () = 1; -- @fails misuse of window function rank()
SELECT * FROM t;
