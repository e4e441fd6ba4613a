-- @new An aggregate cannot belong to the row that SET changes
CREATE TABLE t (a PRIMARY KEY, b);
CREATE TABLE u (x, y);
INSERT INTO t VALUES (1, 10), (2, 20);
UPDATE t SET b = (SELECT sum(t.a)); -- @fails misuse of aggregate: sum()
INSERT INTO t VALUES (1, 0) ON CONFLICT DO UPDATE SET b = (SELECT sum(t.a)); -- @fails misuse of aggregate: sum()
INSERT INTO t VALUES (1, 5) ON CONFLICT DO UPDATE SET b = (SELECT sum(excluded.b)) RETURNING *;
UPDATE t SET b = (SELECT count(t.a + u.x) FROM u) RETURNING *;

-- With FROM, an aggregate makes one row of the whole join, or none of an empty one.
UPDATE t SET b = count(*) FROM u RETURNING *;
INSERT INTO u VALUES (1, 5), (1, 7), (2, 9);
UPDATE t SET b = sum(y) FROM u WHERE x = a AND a = 1 RETURNING *;
UPDATE t SET b = max(y) FROM u WHERE x = a RETURNING *;
UPDATE t SET b = (SELECT sum(u.y)) FROM u WHERE a = 2 RETURNING *;
UPDATE t SET b = 0 FROM u WHERE sum(y) > 0; -- @fails misuse of aggregate function sum()
SELECT * FROM t;

-- @new ORDER BY inside min or max leaves the bare columns with the extreme row
CREATE TABLE t (a, b);
INSERT INTO t VALUES (2, 'first'), (9, 'greatest'), (1, 'least'), (3, 'last');
SELECT max(a ORDER BY b), b FROM t;
SELECT min(a ORDER BY b DESC), b FROM t;
SELECT min(a ORDER BY nope) FROM t; -- @fails no such column: nope

-- Without FROM, the sort keys are resolved but never computed.
SELECT 1 ORDER BY count(*);
SELECT 1 ORDER BY abs(-9223372036854775808);
SELECT 1 ORDER BY nope; -- @fails no such column: nope
SELECT a FROM t ORDER BY count(*); -- @fails misuse of aggregate: count()
