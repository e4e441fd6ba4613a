-- @new what a name means
CREATE TABLE t(a, B TEXT, c INTEGER PRIMARY KEY);
CREATE TABLE u(a, d, "rowid" TEXT);
CREATE TABLE w(k TEXT PRIMARY KEY, v) WITHOUT ROWID;
INSERT INTO t VALUES (1, 'x', 10), (2, 'y', 20), (NULL, 'z', 30);
INSERT INTO u VALUES (1, 'one', 'r1'), (3, 'three', 'r3');
INSERT INTO w VALUES ('k', 1);
SELECT a, b, t.b, main.t.B, rowid, oid, _rowid_, (a), +a, a COLLATE nocase, a  +  1 FROM t;
SELECT rowid, oid FROM u;
SELECT rowid FROM w; -- @fails no such column: rowid
SELECT rowid FROM t, w;
SELECT oid FROM t, u; -- @fails ambiguous column name: oid
SELECT rowid FROM (SELECT a FROM t); -- @fails no such column: rowid
SELECT a FROM t, u; -- @fails ambiguous column name: a
SELECT t.a FROM t AS x; -- @fails no such column: t.a
SELECT main.x.a FROM t AS x;
SELECT temp.t.a FROM t; -- @fails no such column: temp.t.a
SELECT * FROM t, t; -- @fails ambiguous column name: main.t.a
SELECT * FROM t AS x, u AS x; -- @fails ambiguous column name: main.x.a
SELECT x.* FROM t; -- @fails no such table: x
SELECT *; -- @fails no tables specified
SELECT * FROM nowhere.t; -- @fails no such table: nowhere.t
SELECT "nothing" FROM t; -- @fails no such column: "nothing"
SELECT true, false, TRUE IS TRUE, NULL IS NOT FALSE, 2 IS TRUE, 'a' IS FALSE;
SELECT true FROM (SELECT 5 AS "true");
SELECT * FROM (SELECT a, a, t.A, b, 1, 1, a + 1, true FROM t);
SELECT * FROM (SELECT b COLLATE nocase, rowid, likely(a) FROM t);
SELECT a + 1 AS e FROM t WHERE e > 2;
SELECT a + 1 AS a FROM t WHERE a > 1;
SELECT -a AS a FROM t ORDER BY a;
SELECT -a AS a FROM t ORDER BY a + 0;
SELECT a AS e, e + 1 FROM t; -- @fails no such column: e
SELECT a AS e FROM t WHERE EXISTS (SELECT 1 FROM u WHERE u.a = e);
SELECT a AS e, count(*) FROM t GROUP BY e HAVING e > 1;
SELECT a FROM t ORDER BY 0; -- @fails 1st ORDER BY term out of range - should be between 1 and 1
SELECT a FROM t ORDER BY 1, 2; -- @fails 2nd ORDER BY term out of range - should be between 1 and 1
SELECT a FROM t ORDER BY -1; -- @fails 1st ORDER BY term out of range - should be between 1 and 1
SELECT a FROM t ORDER BY 1.0, +1 DESC;
SELECT a FROM t GROUP BY 3; -- @fails 1st GROUP BY term out of range - should be between 1 and 1
SELECT a FROM t LIMIT a; -- @fails no such column: a
SELECT (SELECT d FROM u ORDER BY t.a LIMIT 1) FROM t;
SELECT (SELECT d FROM u ORDER BY abs(u.a - t.c / 10) LIMIT 1) FROM t;
SELECT (SELECT count(*) FROM u GROUP BY t.a) FROM t;
SELECT (SELECT d FROM u LIMIT t.a) FROM t; -- @fails no such column: t.a
SELECT * FROM t, (SELECT t.a); -- @fails no such column: t.a
SELECT nope(a) FROM t; -- @fails no such function: nope
SELECT abs(a, a) FROM t; -- @fails wrong number of arguments to function abs()
SELECT abs(*) FROM t; -- @fails wrong number of arguments to function abs()
SELECT abs(DISTINCT a) FROM t;
SELECT a COLLATE nope FROM t;
SELECT a FROM t ORDER BY a COLLATE nope; -- @fails no such collation sequence: nope
SELECT a FROM t WHERE a = 1 COLLATE nope; -- @fails no such collation sequence: nope
SELECT a REGEXP 'x' FROM t; -- @fails no such function: REGEXP
SELECT a MATCH 'x' FROM t; -- @fails unable to use function MATCH in the requested context
SELECT raise(IGNORE); -- @fails RAISE() may only be used within a trigger-program
SELECT * FROM t(1); -- @fails 't' is not a function
SELECT * FROM t INDEXED BY nope; -- @fails no such index: nope
SELECT likelihood(a, 2.0) FROM t; -- @fails second argument to likelihood() must be a constant between 0.0 and 1.0
SELECT likelihood(a, 0.5), unlikely(b) FROM t;
SELECT nope IN () , 1 NOT IN ();

-- @new views
CREATE TABLE t(a INTEGER, B TEXT COLLATE nocase);
INSERT INTO t VALUES (1, 'x'), (2, 'Y');
CREATE VIEW v AS SELECT A, b, b, a + 1, b COLLATE binary FROM t;
CREATE VIEW named(p, q) AS SELECT a, b FROM t;
CREATE VIEW short(p) AS SELECT a, b FROM t;
CREATE VIEW lost AS SELECT * FROM gone;
CREATE VIEW loop1 AS SELECT * FROM loop2;
CREATE VIEW loop2 AS SELECT * FROM loop1;
SELECT * FROM v;
SELECT main.named.p FROM named WHERE q = 'y' AND p = '2';
SELECT * FROM short; -- @fails expected 1 columns for 'short' but got 2
SELECT * FROM lost; -- @fails no such table: main.gone
SELECT * FROM loop1; -- @fails view loop1 is circularly defined
SELECT rowid FROM v; -- @fails no such column: rowid
WITH t AS (SELECT 9, 9) SELECT * FROM named;
CREATE TEMP TABLE t(a, b);
SELECT count(*) FROM t;
SELECT count(*) FROM named;

-- @new the quotes are part of a window's name
SELECT rank() OVER "w", rank() OVER ("W") WINDOW "w" AS ();
SELECT rank() OVER "w" WINDOW w AS (); -- @fails no such window: "w"
SELECT rank() OVER (w) WINDOW [w] AS (); -- @fails no such window: w
