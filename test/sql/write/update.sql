-- Assignments
CREATE TABLE t(a INTEGER, b TEXT, c REAL);
CREATE INDEX by_a ON t(a);
INSERT INTO t VALUES (1, 'one', 1), (2, 'two', 2), (3, 'three', 3);
UPDATE t SET a = c, c = a + 1, b = a;
UPDATE t SET a = 7, a = a + 10 WHERE a = 1;
UPDATE t SET (a, b) = (b, a) WHERE a = 2;
UPDATE t SET (b, c) = (SELECT 'max', max(a) FROM t) WHERE a = 3;
UPDATE t SET (b, c) = (SELECT 1, 2 WHERE 0) WHERE a = 2;
UPDATE t SET (a) = (a + 1);
UPDATE t AS x SET b = x.a || main.x.a WHERE x.a > 5;
SELECT rowid, * FROM t;
UPDATE t AS x SET b = t.a; -- @fails no such column: t.a
UPDATE t SET missing = 1; -- @fails no such column: missing
UPDATE t SET a = missing WHERE absent; -- @fails no such column: missing
UPDATE t SET (a, b) = (1, 2, 3); -- @fails 2 columns assigned 3 values
UPDATE t SET (a, b) = (SELECT 1); -- @fails 2 columns assigned 1 values
UPDATE t SET a = (SELECT 1, 2); -- @fails sub-select returns 2 columns - expected 1
UPDATE t SET a = (1, 2); -- @fails row value misused
UPDATE t SET a = max(a); -- @fails misuse of aggregate function max()
UPDATE t SET a = row_number() OVER (); -- @fails misuse of window function row_number()
UPDATE t SET a = 1 WHERE count(*); -- @fails misuse of aggregate function count()
UPDATE t INDEXED BY missing SET a = 1; -- @fails no such index: missing
UPDATE t INDEXED BY by_a SET a = a + 100 WHERE a > 0;
UPDATE t NOT INDEXED SET rowid = rowid + 10;
UPDATE t SET oid = '20' WHERE rowid = 11;
UPDATE t SET rowid = 'x'; -- @fails datatype mismatch
UPDATE t SET rowid = 9223372036854775807 - rowid;
UPDATE t SET a = -a;
SELECT rowid, * FROM t;

-- @new WHERE sees the table as it was, and SET as it is by then
CREATE TABLE t(id INTEGER PRIMARY KEY, n);
INSERT INTO t VALUES (1, 1), (2, 1), (3, 1), (4, 1);
UPDATE t SET n = n + coalesce((SELECT n FROM t AS previous WHERE previous.id = t.id - 1), 0);
SELECT * FROM t;
UPDATE t SET n = (SELECT sum(n) FROM t);
UPDATE t SET n = 0 WHERE EXISTS (SELECT 1 FROM t AS previous WHERE previous.id = t.id - 1 AND previous.n > 0);
WITH chosen(id) AS (VALUES (2), (4)) UPDATE t SET n = (SELECT count(*) FROM chosen) WHERE id IN chosen;
SELECT * FROM t;
UPDATE t SET id = id + 1; -- @fails UNIQUE constraint failed: t.id
UPDATE t SET id = id - 1;
DELETE FROM t WHERE EXISTS (SELECT 1 FROM t AS previous WHERE previous.id = t.id - 1);
SELECT * FROM t;

-- @new Values that grow and shrink among others that stay
CREATE TABLE t(a, b, c, d, e);
INSERT INTO t VALUES (1, 'b', 2.5, printf('%.5000c', 'd'), x'ee'), (NULL, NULL, NULL, NULL, NULL);
UPDATE t SET b = printf('%.200c', 'b');
UPDATE t SET a = 9223372036854775807, e = zeroblob(9000);
UPDATE t SET e = 0, c = 'é', b = NULL;
SELECT a, b, c, length(d), e FROM t;
ALTER TABLE t ADD COLUMN f DEFAULT 'f';
ALTER TABLE t ADD COLUMN g REAL DEFAULT 1;
CREATE INDEX by_added ON t(f, g);
UPDATE t SET a = f;
UPDATE t SET g = g + 1 WHERE rowid = 1;
SELECT a, b, c, length(d), e, f, g FROM t;
DELETE FROM t WHERE rowid = 2;

-- @new UPDATE FROM
CREATE TABLE stock(item TEXT PRIMARY KEY, quantity INTEGER) WITHOUT ROWID;
CREATE TABLE price(id INTEGER PRIMARY KEY, item, amount);
CREATE TABLE sale(item, quantity);
INSERT INTO stock VALUES ('a', 10), ('b', 10), ('c', 10);
INSERT INTO price VALUES (1, 'a', 1), (2, 'b', 2), (3, 'c', 3);
INSERT INTO sale VALUES ('a', 1), ('a', 1), ('b', 3);
UPDATE stock SET quantity = stock.quantity - sale.quantity FROM sale WHERE sale.item = stock.item;
UPDATE stock SET quantity = quantity - sold FROM (SELECT item AS name, sum(quantity) AS sold FROM sale GROUP BY 1) WHERE name = item;
UPDATE price SET amount = amount + 1, id = id + 10 FROM sale WHERE sale.item = price.item RETURNING *;
UPDATE price SET amount = previous.amount FROM price AS previous WHERE previous.id = price.id - 1;
UPDATE price AS p SET (amount, item) = (s.quantity, upper(s.item)) FROM stock AS s LEFT JOIN sale USING (item) WHERE s.item = p.item AND sale.quantity IS NULL;
WITH bonus(n) AS (VALUES (100)) UPDATE stock SET quantity = quantity + n FROM bonus;
UPDATE price SET amount = value FROM json_each('[7, 8]') WHERE key + 11 = price.id;
UPDATE stock SET quantity = quantity FROM sale; -- @fails ambiguous column name: quantity
UPDATE stock SET quantity = 0 FROM stock; -- @fails target object/alias may not appear in FROM clause: stock
UPDATE stock SET quantity = 0 FROM sale RETURNING sale.item; -- @fails no such column: sale.item
SELECT * FROM stock;
SELECT * FROM price;

-- @new DELETE
CREATE TABLE t(a, b);
CREATE INDEX partial ON t(b) WHERE a % 2;
CREATE INDEX computed ON t(a * b DESC);
WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2000) INSERT INTO t SELECT i, i % 7 FROM n;
DELETE FROM t WHERE b = 3 AND a % 2;
DELETE FROM t AS x WHERE x.a * x.b > 5000 OR x.rowid IN (1, 2);
UPDATE t SET a = a + 1 WHERE b < 2;
DELETE FROM t WHERE missing; -- @fails no such column: missing
DELETE FROM t WHERE NULL;
SELECT count(*), sum(a) FROM t;
PRAGMA integrity_check;
DELETE FROM t;
INSERT INTO t VALUES (1, 1);
SELECT rowid, total_changes() FROM t;
