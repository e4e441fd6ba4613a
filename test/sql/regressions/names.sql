-- @new The schema table answers to its newer name
CREATE TABLE t (a);
CREATE TEMP TABLE u (a);
SELECT sqlite_schema.name, sqlite_master.name FROM sqlite_schema;
SELECT main.sqlite_schema.name FROM sqlite_master;
SELECT sqlite_schema.name FROM sqlite_master AS m; -- @fails no such column: sqlite_schema.name
SELECT sqlite_temp_schema.name FROM temp.sqlite_master;
SELECT temp.sqlite_master.name, temp.sqlite_schema.name FROM sqlite_temp_master;
SELECT sqlite_master.name FROM sqlite_temp_master; -- @fails no such column: sqlite_master.name

-- @new An error names a function as it was written
SELECT 'a' regexp 'a'; -- @fails no such function: regexp
SELECT 'a' Glob 'a' ESCAPE 'x'; -- @fails wrong number of arguments to function Glob()
SELECT RAISE(ABORT, nope); -- @fails no such column: nope
CREATE TABLE t (a DEFAULT (nope()), b DEFAULT (abs(1, 2)));
INSERT INTO t (b) VALUES (1); -- @fails unknown function: nope()
INSERT INTO t (a) VALUES (1); -- @fails unknown function: abs()

-- @new A table-valued function cannot be written to
INSERT INTO json_each VALUES (1); -- @fails table json_each may not be modified
DELETE FROM json_each; -- @fails table json_each may not be modified
UPDATE pragma_table_info SET name = 1; -- @fails table pragma_table_info may not be modified

-- @new NATURAL with ON is refused when the view is used
CREATE TABLE t (a);
CREATE VIEW v AS SELECT * FROM t NATURAL JOIN t AS u ON 1;
SELECT * FROM v; -- @fails a NATURAL join may not have an ON or USING clause
SELECT * FROM t NATURAL JOIN t AS u USING (a); -- @fails a NATURAL join may not have an ON or USING clause

-- @new Names that are never looked up do not stop a rename
CREATE TABLE t (a, b CHECK (nope NOT IN ()));
CREATE VIEW empty_list AS SELECT a FROM t WHERE a = 1 OR b IN () OR nope IN ();
CREATE VIEW past_the_end AS SELECT a FROM t GROUP BY 3 ORDER BY 2;
CREATE TABLE u (x);
CREATE TRIGGER joins_itself AFTER INSERT ON u BEGIN UPDATE t SET b = new.x FROM t; END;
ALTER TABLE t RENAME COLUMN b TO c;
ALTER TABLE t RENAME TO renamed;
SELECT sql FROM sqlite_schema;
SELECT * FROM past_the_end; -- @fails 1st ORDER BY term out of range - should be between 1 and 1

-- @new An upsert clause that an earlier one shadows is not read
CREATE TABLE t (a PRIMARY KEY, b);
INSERT INTO t VALUES (1, 1);
INSERT INTO t VALUES (1, 2) ON CONFLICT (a) DO UPDATE SET b = 3 ON CONFLICT (a) DO UPDATE SET b = nope RETURNING *;

-- @new An ambiguous USING is reported before the results are read
CREATE TABLE t(a);
SELECT * FROM t x RIGHT JOIN t y ON 1 NATURAL JOIN t z; -- @fails ambiguous reference to a in USING()
SELECT a FROM t x, t y FULL JOIN t z USING (a); -- @fails ambiguous reference to a in USING()
SELECT * FROM t x RIGHT JOIN t y USING (a) NATURAL JOIN t z;

-- @new Rows of different widths are reported before what is in them
CREATE TABLE t(a, b);
SELECT (a, b) = (SELECT 1, 2) COLLATE nocase FROM t; -- @fails row value misused
SELECT +(SELECT 1, 2) < (a, b) FROM t; -- @fails row value misused
SELECT (a, b) BETWEEN (1, 2) AND (SELECT 1, 2) + 1 FROM t; -- @fails row value misused
SELECT (a, nope) <= 1 FROM t; -- @fails row value misused
SELECT (a, nope) <= (1, 2) FROM t; -- @fails no such column: nope
