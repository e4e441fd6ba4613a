-- @new A first TEMP table that fails while its query reads the schema leaves nothing behind
CREATE TABLE t (a);
CREATE TEMP TABLE n AS SELECT abs(-9223372036854775807 - cid - 1) AS a FROM pragma_table_info('t'); -- @fails integer overflow
INSERT INTO n VALUES (1); -- @fails no such table: n
SELECT name FROM temp.sqlite_schema;
CREATE TEMP TABLE n AS SELECT name FROM pragma_table_info('t');
SELECT * FROM n;
