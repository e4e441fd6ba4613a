-- @new Row values where they may not stand
CREATE TABLE t(a,b,c);
INSERT INTO t VALUES(1,2,3),(4,5,6),(NULL,'x',x'41');
SELECT ((1,2),3)=((1,2),3); -- @fails row value misused
SELECT (1,(2,3))<(1,(2,4)); -- @fails row value misused
SELECT (SELECT 1,2)=(SELECT 1,2) , (SELECT 1,2) IS (1,2), (1,2) BETWEEN (SELECT 0,1) AND (SELECT 3,4);
SELECT CASE (1,2) WHEN (1,2) THEN 'a' WHEN (SELECT 1,3) THEN 'b' END, CASE (SELECT 1,2) WHEN (1,3) THEN 1 ELSE 2 END;
SELECT (1,2) IN ((1,2),(3,4)), (1,2) NOT IN ((1,NULL)), (1,2) IN ();
SELECT (1,2) IN (1,2); -- @fails IN(...) element has 1 term - expected 2
SELECT (1,2) IN ((1,2),(3,4,5)); -- @fails IN(...) element has 3 terms - expected 2
SELECT 1 IN ((1,2)); -- @fails row value misused
SELECT (1,2) COLLATE nocase = (1,2); -- @fails row value misused
SELECT (a,b) FROM t; -- @fails row value misused
SELECT * FROM t ORDER BY (a,b); -- @fails row value misused
SELECT * FROM t GROUP BY (a,b); -- @fails row value misused
SELECT * FROM t LIMIT (1,2); -- @fails row value misused
SELECT (1,2) IS NULL; -- @fails row value misused
SELECT (1,2) IS true; -- @fails row value misused
SELECT NOT (1,2); -- @fails row value misused
SELECT (1,2) LIKE (1,2); -- @fails row value misused
SELECT max((1,2)); -- @fails row value misused
SELECT (1,2) IN t; -- @fails sub-select returns 3 columns - expected 2
SELECT (1,2,3) IN t;
SELECT (1,2,3) IN main.t;
SELECT 1 IN json_each('[1]'); -- @fails sub-select returns 8 columns - expected 1
SELECT 1 IN t(1); -- @fails 't' is not a function
SELECT * FROM t WHERE (a,b) = ((SELECT 1,2));
SELECT * FROM t WHERE ((a,b)) IN (SELECT a,b FROM t UNION SELECT 1,2);
UPDATE t SET (a,b)=(SELECT 1); -- @fails 2 columns assigned 1 values
UPDATE t SET (a)=(1,2); -- @fails 1 columns assigned 2 values
UPDATE t SET (a,b)=1; -- @fails 2 columns assigned 1 values
UPDATE t SET (a,a)=(7,8) WHERE b=2 RETURNING a;
UPDATE t SET (a,b)=(SELECT b,a UNION ALL SELECT 1,2) WHERE c=3 RETURNING *;

-- @new Table-valued functions
CREATE TABLE t(a,b,c);
INSERT INTO t VALUES(1,2,3),(4,5,6),(NULL,'x',x'41');
SELECT * FROM json_each('[1,2]') x FULL JOIN json_each('[2,3]') y ON x.value=y.value;
SELECT x.a, y.value FROM t x LEFT JOIN json_each(json_array(x.a)) y ON 1 RIGHT JOIN (SELECT 1) ON 1;
SELECT y.value FROM json_each(x.a) y, t x WHERE x.a=4;
SELECT y.value FROM json_each y, t x WHERE y.json=x.a AND x.a=4;
SELECT * FROM json_each;
SELECT KEY FROM json_each WHERE json='[1]' AND root='$';
SELECT * FROM json_each(1,2,3); -- @fails too many arguments on json_each() - max 2
SELECT rowid, KEY, json, root FROM json_each('{"a":[1,2]}','$.a');
SELECT rowid,* FROM json_tree('{"a b":[1,{"c.d":2}],"":3}','$."a b"[1]');
SELECT * FROM t INDEXED BY nope; -- @fails no such index: nope
SELECT * FROM (SELECT 1) INDEXED BY x; -- @fails near "INDEXED": syntax error
SELECT * FROM json_each('1') INDEXED BY x; -- @fails near "INDEXED": syntax error
WITH w AS (SELECT 1) SELECT * FROM w INDEXED BY x; -- @fails no such index: "x"
WITH w AS (SELECT 1) SELECT * FROM w NOT INDEXED;
SELECT * FROM t(1); -- @fails 't' is not a function
WITH w AS (SELECT 1) SELECT * FROM w(1); -- @fails 'w' is not a function

-- @new Aggregates and aliases in the wrong place
CREATE TABLE t(a,b,c);
INSERT INTO t VALUES(1,2,3),(4,5,6),(NULL,'x',x'41');
SELECT main.t.a, "main"."t"."b" FROM t;
SELECT main.t.* FROM t; -- @fails near "*": syntax error
SELECT TEMP.t.a FROM t; -- @fails no such column: TEMP.t.a
SELECT main.x.a FROM t x;
SELECT x.* FROM t; -- @fails no such table: x
SELECT 't'.'a', 't'.* FROM 't';
SELECT [t].`a` FROM t 'x'; -- @fails no such column: t.a
SELECT [x].`a` FROM t 'x';
SELECT a AS 'x y', b "z", c 'w' FROM t ORDER BY 'x y', "z";
SELECT count(*) FROM t GROUP BY 0; -- @fails 1st GROUP BY term out of range - should be between 1 and 1
SELECT 1 FROM t ORDER BY 70000; -- @fails 1st ORDER BY term out of range - should be between 1 and 1
SELECT 1 FROM t ORDER BY -1; -- @fails 1st ORDER BY term out of range - should be between 1 and 1
SELECT a FROM t ORDER BY +1;
SELECT a FROM t ORDER BY 1.0, '1', (1), 1 COLLATE nocase DESC;
SELECT count(*) FROM t HAVING count(*)>1;
SELECT a FROM t HAVING a; -- @fails HAVING clause on a non-aggregate query
SELECT 1 HAVING 1; -- @fails HAVING clause on a non-aggregate query
SELECT count() FROM t WHERE 0 HAVING 1;
SELECT a FROM t ORDER BY count(*); -- @fails misuse of aggregate: count()
SELECT a FROM t WHERE count(*); -- @fails misuse of aggregate function count()
SELECT a FROM t GROUP BY max(a); -- @fails aggregate functions are not allowed in the GROUP BY clause
SELECT max(a) m FROM t GROUP BY m; -- @fails aggregate functions are not allowed in the GROUP BY clause
SELECT max(a) m FROM t WHERE m; -- @fails misuse of aggregate: max()
SELECT max(a) m FROM t ORDER BY min(m); -- @fails misuse of aliased aggregate m
SELECT min(max(a)) FROM t; -- @fails misuse of aggregate function max()
SELECT sum(a) OVER () w FROM t WHERE w; -- @fails misuse of aliased window function w
SELECT sum(a) OVER () w FROM t ORDER BY sum(w) OVER(); -- @fails misuse of aliased window function w
SELECT sum(a) OVER () w FROM t GROUP BY w; -- @fails misuse of aliased window function w
SELECT sum(sum(a)) OVER () FROM t;
SELECT sum(sum(a) OVER ()) FROM t; -- @fails misuse of window function sum()
SELECT count(DISTINCT) FROM t; -- @fails DISTINCT aggregates must have exactly one argument
SELECT count(ALL a), count(ALL) FROM t;
SELECT count(DISTINCT a,b) FROM t; -- @fails wrong number of arguments to function count()
SELECT group_concat(DISTINCT a,b) FROM t; -- @fails DISTINCT aggregates must have exactly one argument
SELECT abs(DISTINCT -1);
SELECT count(DISTINCT *) FROM t; -- @fails near "*": syntax error
SELECT max(*) FROM t; -- @fails wrong number of arguments to function max()
SELECT random(*) IS NULL;
SELECT count(ORDER BY a) FROM t;
SELECT abs(a ORDER BY b) FROM t; -- @fails ORDER BY may not be used with non-aggregate abs()
SELECT group_concat(a ORDER BY b) OVER () FROM t; -- @fails ORDER BY may not be used with non-aggregate group_concat()
SELECT group_concat(a ORDER BY max(b)) FROM t; -- @fails misuse of aggregate function max()
SELECT sum(DISTINCT a) OVER () FROM t; -- @fails DISTINCT is not supported for window functions
SELECT abs(a) OVER () FROM t; -- @fails abs() may not be used as a window function
SELECT abs(a) FILTER (WHERE 1) FROM t; -- @fails FILTER may not be used with non-aggregate abs()
SELECT rank() FILTER (WHERE 1) OVER () FROM t; -- @fails FILTER clause may only be used with aggregate window functions
SELECT rank() FROM t; -- @fails misuse of window function rank()
SELECT group_concat(a ORDER BY 1), group_concat(a ORDER BY 99) FROM t;
SELECT group_concat(a ORDER BY (SELECT b) DESC NULLS FIRST) FROM t;
SELECT (SELECT group_concat(t.a ORDER BY t.b DESC)) FROM t;
SELECT (SELECT group_concat(1 ORDER BY t.b)) FROM t;
SELECT (SELECT count(*) FILTER (WHERE t.a>1)) FROM t;
SELECT max(a) FILTER (WHERE b=5), c FROM t;
SELECT min(a), max(a), b FROM t;
SELECT max(a ORDER BY b), b FROM t;
SELECT max(NULL), b FROM t;
SELECT (SELECT a FROM t u ORDER BY t.a) FROM t;
SELECT (SELECT count(*) FROM t u GROUP BY t.a) FROM t;
SELECT (SELECT max(t.a) FROM t u WHERE u.a=max(t.a)) FROM t; -- @fails misuse of aggregate function max()
SELECT (SELECT (SELECT sum(t.a+u.a)) FROM t u) FROM t;
SELECT a FROM t WHERE (SELECT sum(t.a)); -- @fails misuse of aggregate: sum()
SELECT (SELECT x FROM (SELECT sum(t.a) x)) FROM t;
SELECT (SELECT 1 FROM (SELECT 1) WHERE sum(t.a)>0) FROM t; -- @fails misuse of aggregate function sum()
SELECT a FROM t ORDER BY (SELECT sum(t.a)); -- @fails misuse of aggregate: sum()
SELECT a FROM t GROUP BY (SELECT sum(t.a)); -- @fails aggregate functions are not allowed in the GROUP BY clause
SELECT (WITH w AS (SELECT sum(a)) SELECT * FROM w) FROM t;
SELECT (SELECT sum(a) UNION SELECT 1) FROM t;
SELECT sum((SELECT sum(a))) FROM t; -- @fails misuse of aggregate: sum()
UPDATE t SET a=(SELECT sum(t.a)); -- @fails misuse of aggregate: sum()
UPDATE t SET a=sum(a); -- @fails misuse of aggregate function sum()
DELETE FROM t RETURNING sum(a); -- @fails misuse of aggregate function sum()
DELETE FROM t WHERE row_number() OVER (); -- @fails misuse of window function row_number()

-- @new Window definitions and arguments
CREATE TABLE t(a,b,c);
INSERT INTO t VALUES(1,2,3),(4,5,6),(NULL,'x',x'41');
SELECT sum(a) OVER (w) FROM t WINDOW w AS (ORDER BY a ROWS 1 PRECEDING); -- @fails cannot override frame specification of window: w
SELECT sum(a) OVER w FROM t WINDOW w AS (ORDER BY a ROWS 1 PRECEDING);
SELECT sum(a) OVER (w ORDER BY b) FROM t WINDOW w AS (ORDER BY a); -- @fails cannot override ORDER BY clause of window: w
SELECT sum(a) OVER (w PARTITION BY b) FROM t WINDOW w AS (); -- @fails cannot override PARTITION clause of window: w
SELECT sum(a) OVER x FROM t; -- @fails no such window: x
SELECT 1 FROM t WINDOW w AS (x);
SELECT 1 FROM t WINDOW w AS (ORDER BY nope);
SELECT sum(a) OVER w FROM t WINDOW w AS (), w AS (ORDER BY a);
SELECT sum(a) OVER w FROM t WINDOW w AS (v), v AS (ORDER BY a);
SELECT (SELECT sum(1) OVER w) FROM t WINDOW w AS (); -- @fails no such window: w
SELECT sum(a) OVER (ROWS a PRECEDING) FROM t; -- @fails frame starting offset must be a non-negative integer
SELECT sum(a) OVER (ROWS (SELECT 1) PRECEDING) FROM t; -- @fails frame starting offset must be a non-negative integer
SELECT sum(a) OVER (ORDER BY a ROWS '1' PRECEDING) FROM t;
SELECT sum(a) OVER (ORDER BY a ROWS 1.0 PRECEDING), sum(a) OVER (ORDER BY a RANGE '1.5' PRECEDING) FROM t;
SELECT sum(a) OVER (ORDER BY a RANGE x'31' PRECEDING) FROM t; -- @fails frame starting offset must be a non-negative number
SELECT sum(a) OVER (ORDER BY a ROWS abs(-1) PRECEDING) FROM t; -- @fails frame starting offset must be a non-negative integer
SELECT sum(a) OVER (ROWS NULL PRECEDING) FROM t WHERE 0;
SELECT sum(a) OVER (ROWS 1 FOLLOWING) FROM t; -- @fails unsupported frame specification
SELECT sum(a) OVER (ROWS BETWEEN CURRENT ROW AND 1 PRECEDING) FROM t; -- @fails unsupported frame specification
SELECT sum(a) OVER (ROWS UNBOUNDED FOLLOWING) FROM t; -- @fails near "FOLLOWING": syntax error
SELECT sum(a) OVER (ORDER BY a,b RANGE 1 PRECEDING) FROM t; -- @fails RANGE with offset PRECEDING/FOLLOWING requires one ORDER BY expression
SELECT rank() OVER (RANGE 1 PRECEDING) FROM t; -- @fails RANGE with offset PRECEDING/FOLLOWING requires one ORDER BY expression
SELECT row_number() OVER (ROWS -1 PRECEDING) FROM t;
SELECT ntile(0) OVER () FROM t; -- @fails argument of ntile must be a positive integer
SELECT ntile('2') OVER (), ntile(1.9) OVER (), ntile(a) OVER (ORDER BY a DESC) FROM t;
SELECT nth_value(a,0) OVER () FROM t; -- @fails second argument to nth_value must be a positive integer
SELECT nth_value(a,'2') OVER (), nth_value(a,2.0) OVER () FROM t;
SELECT nth_value(a,1.5) OVER () FROM t; -- @fails second argument to nth_value must be a positive integer
SELECT lag(a,-1) OVER (), lead(a,NULL) OVER (), lead(a,1.5,b) OVER (), lag(a,'1') OVER (), lag(a,'x') OVER () FROM t;
SELECT sum(a) OVER (ORDER BY a ROWS BETWEEN 9223372036854775807 PRECEDING AND 9223372036854775807 FOLLOWING) FROM t;
SELECT sum(a) OVER (ORDER BY a RANGE BETWEEN 9223372036854775807 PRECEDING AND 1e999 FOLLOWING) FROM t;
SELECT a FROM t UNION SELECT sum(a) OVER () FROM t ORDER BY sum(a) OVER (); -- @fails 1st ORDER BY term does not match any column in the result set
VALUES(row_number() OVER ());
VALUES(1),(row_number() OVER ());
VALUES(count(*));

-- @new LIMIT and compounds
CREATE TABLE t(a,b,c);
INSERT INTO t VALUES(1,2,3),(4,5,6),(NULL,'x',x'41');
SELECT 1 LIMIT row_number() OVER (); -- @fails misuse of window function row_number()
SELECT 1 LIMIT count(*); -- @fails misuse of aggregate function count()
SELECT a FROM t LIMIT a; -- @fails no such column: a
SELECT 1 LIMIT NULL; -- @fails datatype mismatch
SELECT 1 LIMIT '1' OFFSET 0.0;
SELECT 1 LIMIT 1.5; -- @fails datatype mismatch
SELECT 1 LIMIT (SELECT 1),-5;
SELECT (SELECT 1 LIMIT a) FROM t; -- @fails no such column: a
SELECT 1 LIMIT x'31'; -- @fails datatype mismatch
SELECT 1 ORDER BY 1 UNION SELECT 2; -- @fails ORDER BY clause should come after UNION not before
SELECT 1 LIMIT 1 UNION ALL SELECT 2; -- @fails LIMIT clause should come after UNION ALL not before
VALUES(1) ORDER BY 1; -- @fails near "ORDER": syntax error
VALUES(1) LIMIT 1; -- @fails near "LIMIT": syntax error
SELECT 1 UNION VALUES(2) ORDER BY 1; -- @fails near "ORDER": syntax error
VALUES(2) UNION SELECT 1 ORDER BY column1; -- @fails 1st ORDER BY term does not match any column in the result set
SELECT 1 a UNION SELECT 2 b ORDER BY b DESC;
SELECT a+1 FROM t UNION SELECT 1 ORDER BY a+1;
SELECT a FROM t UNION SELECT 1 ORDER BY t.a COLLATE nocase;
SELECT 1 UNION SELECT 2 ORDER BY 3; -- @fails 1st ORDER BY term out of range - should be between 1 and 1
SELECT 1 UNION SELECT 1,2; -- @fails SELECTs to the left and right of UNION do not have the same number of result columns
VALUES(1) EXCEPT VALUES(1,2); -- @fails all VALUES must have the same number of terms
SELECT 1 UNION ALL VALUES(1),(2,3); -- @fails all VALUES must have the same number of terms
SELECT * FROM (VALUES(1,2) UNION ALL SELECT 3,4);
SELECT * FROM (SELECT 1 a,2 a,3 "a:1",4 "A");
SELECT * FROM (SELECT 1 true, 2 'false');
SELECT * FROM (SELECT 1 AS "true");
SELECT * FROM (SELECT a COLLATE nocase, +b, (c), t.rowid, likely(a) FROM t);
SELECT rowid FROM (SELECT 1); -- @fails no such column: rowid
SELECT oid, _ROWID_, t.RowId FROM t;

-- @new WITH
CREATE TABLE t(a,b,c);
INSERT INTO t VALUES(1,2,3),(4,5,6),(NULL,'x',x'41');
WITH x(a,b) AS (SELECT 1) SELECT * FROM x; -- @fails table x has 1 values for 2 columns
WITH x AS (SELECT 1), X AS (SELECT 2) SELECT 1; -- @fails duplicate WITH table name: X
WITH x AS (SELECT * FROM y), y AS (SELECT * FROM x) SELECT * FROM x; -- @fails circular reference: x
WITH x AS (SELECT 1 UNION ALL SELECT * FROM x, x) SELECT * FROM x; -- @fails multiple references to recursive table: x
WITH x AS (SELECT 1 UNION ALL SELECT (SELECT * FROM x)) SELECT * FROM x; -- @fails circular reference: x
WITH x AS (SELECT * FROM x UNION SELECT 1) SELECT * FROM x; -- @fails circular reference: x
WITH x AS (SELECT 1 INTERSECT SELECT * FROM x) SELECT * FROM x; -- @fails circular reference: x
WITH x(a) AS (SELECT 1 UNION ALL SELECT max(a) FROM x) SELECT * FROM x; -- @fails recursive aggregate queries not supported
WITH x(a) AS (SELECT 1 UNION ALL SELECT row_number() OVER () FROM x) SELECT * FROM x LIMIT 2; -- @fails cannot use window functions in recursive queries
WITH x(a) AS (SELECT 1 UNION ALL SELECT a+1 FROM x LIMIT 3 OFFSET 2) SELECT * FROM x;
WITH x(a) AS (SELECT 1 UNION ALL SELECT a+1 FROM x WHERE a<3 UNION SELECT a+2 FROM x WHERE a<3) SELECT * FROM x; -- @fails circular reference: x
WITH x(a) AS (VALUES(1),(1) UNION SELECT 2 UNION ALL SELECT DISTINCT a+1 FROM x WHERE a<3 ORDER BY 1 DESC) SELECT * FROM x;
WITH x(a) AS (SELECT 1 UNION ALL SELECT a+1 FROM (SELECT * FROM x) WHERE a<3) SELECT * FROM x; -- @fails circular reference: x
WITH x(a) AS (SELECT 1 UNION ALL SELECT x.a+1 FROM t LEFT JOIN x ON 1 WHERE x.a<2) SELECT * FROM x;
WITH x(a) AS (SELECT 1 UNION ALL SELECT x.a+1 FROM x RIGHT JOIN t ON 1 WHERE x.a<2) SELECT * FROM x;
WITH x(a) AS (SELECT 1 UNION ALL SELECT a+1 FROM x WHERE a<3 GROUP BY a) SELECT * FROM x; -- @fails recursive aggregate queries not supported
WITH t AS (SELECT * FROM main.t) SELECT * FROM t;
WITH t AS (SELECT * FROM t) SELECT * FROM t; -- @fails circular reference: t
WITH x AS (SELECT 1) SELECT rowid FROM x; -- @fails no such column: rowid
WITH x(a COLLATE nocase) AS (SELECT 1) SELECT * FROM x; -- @fails syntax error after column name "a"
WITH x(a,a) AS (SELECT 1,2) SELECT * FROM x;
WITH x AS (SELECT nope) SELECT 1;
WITH x AS (SELECT 1) SELECT * FROM main.x; -- @fails no such table: main.x
WITH x AS (SELECT 1) SELECT 1 IN x;
WITH x AS (SELECT 1) DELETE FROM x; -- @fails no such table: x
WITH t AS (SELECT 9,9,9) INSERT INTO t SELECT * FROM t RETURNING *;
WITH x(a) AS (SELECT 1 UNION ALL SELECT a+1 FROM x WHERE a<3 ORDER BY nope) SELECT * FROM x; -- @fails 1st ORDER BY term does not match any column in the result set
WITH x(a) AS (WITH y AS (SELECT 1) SELECT * FROM y UNION ALL SELECT a+1 FROM x,y WHERE a<3) SELECT * FROM x;
WITH x(a) AS (SELECT 1 UNION ALL SELECT a+1 FROM (x) WHERE a<3) SELECT * FROM x;
WITH x(a) AS (SELECT 1 UNION ALL SELECT x.a+1 FROM (x JOIN (SELECT 1)) WHERE x.a<3) SELECT * FROM x;

-- @new Joins
CREATE TABLE t(a,b,c);
INSERT INTO t VALUES(1,2,3),(4,5,6),(NULL,'x',x'41');
SELECT * FROM t NATURAL CROSS JOIN t u;
SELECT * FROM t LEFT RIGHT JOIN t u USING(a);
SELECT * FROM t INNER OUTER JOIN t u; -- @fails unknown join type: INNER OUTER
SELECT * FROM t OUTER JOIN t u; -- @fails unknown join type: OUTER
SELECT * FROM t LEFT bogus JOIN t u; -- @fails unknown join type: LEFT bogus
SELECT * FROM t NATURAL LEFT OUTER NATURAL JOIN t u; -- @fails near "NATURAL": syntax error
SELECT * FROM t OUTER LEFT NATURAL JOIN t u;
SELECT * FROM t ON 1; -- @fails a JOIN clause is required before ON
SELECT * FROM t USING(a); -- @fails a JOIN clause is required before USING
SELECT * FROM t, t u USING(a,a);
SELECT * FROM t JOIN t u USING(rowid); -- @fails cannot join using column rowid - column not present in both tables
SELECT * FROM t JOIN t; -- @fails ambiguous column name: main.t.a
SELECT a FROM t JOIN t USING(a);
SELECT t.a FROM t,t; -- @fails ambiguous column name: t.a
SELECT * FROM t LEFT JOIN t u ON u.a=v.a JOIN t v; -- @fails ON clause references tables to its right
SELECT count(*) FROM t JOIN t u ON u.a=v.a JOIN t v;
SELECT count(*) FROM t JOIN t u ON u.a=v.a RIGHT JOIN t v; -- @fails ON clause references tables to its right
SELECT count(*) FROM t LEFT JOIN t u ON (SELECT v.a) JOIN t v; -- @fails ON clause references tables to its right
SELECT t.a z FROM t JOIN t u ON z=u.a;
SELECT a z FROM t WHERE (SELECT z)=4;
SELECT a+1 a FROM t GROUP BY a ORDER BY a+0;
SELECT 1 x, x; -- @fails no such column: x
SELECT *; -- @fails no tables specified
SELECT t.*; -- @fails no such table: t
SELECT 1 WHERE NULL;
SELECT count(*) WHERE 0;
SELECT DISTINCT ALL 1; -- @fails near "ALL": syntax error
