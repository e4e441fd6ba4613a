-- a comment
# another kind
/* a comment;
.tables
*/
SELECT 1; SELECT
  2
;
SELECT 'a;
.print not a command
b'; -- trailing
SELECT 3 /* ; */
go
SELECT 4
/
;
SELECT "no column" AS [a;b];
.print one "two\tthree" 'four\t' \101
.echo on
-- echoed

SELECT 5; SELECT 6;
  SELECT
7;
.echo off
.prompt a b
.timeout 250
PRAGMA busy_timeout;
PRAGMA foreign_keys;
SELECT CAST(x'41ff42' AS TEXT), x'410042';
CREATE TABLE t(a);
EXPLAIN QUERY PLAN SELECT * FROM t CROSS JOIN t AS u;
.explain on
SELECT 1 AS a_long_name, 'wider than its column', 3;
.explain auto
SELECT 'the last statement needs no semicolon'
