-- @new A misplaced aggregate, row value or RAISE is a fault only where its value is needed.
CREATE TABLE pet(age, legs);
INSERT INTO pet VALUES (3, 4), (7, 2), (7, NULL);
CREATE TABLE toy(price);
INSERT INTO toy VALUES (10), (20);
SELECT age FROM pet WHERE EXISTS (SELECT max(age) FROM toy);
SELECT age FROM pet WHERE (SELECT max(age) FROM toy); -- @fails misuse of aggregate: max()
SELECT count(*) AS n FROM pet WHERE EXISTS (SELECT n);
SELECT count(*) AS n FROM pet WHERE (SELECT n); -- @fails misuse of aggregate: count()
SELECT count(*) AS n FROM pet JOIN toy ON n > 1; -- @fails misuse of aggregate: count()
SELECT EXISTS (SELECT price FROM toy ORDER BY total(price));
SELECT (SELECT price FROM toy ORDER BY total(price)); -- @fails misuse of aggregate: total()
SELECT 10 IN (SELECT price FROM toy ORDER BY total(price)); -- @fails misuse of aggregate: total()
SELECT EXISTS (SELECT (age, legs) FROM pet UNION ALL SELECT (SELECT 1, 2));
SELECT EXISTS (SELECT (age, legs) FROM pet UNION SELECT 1); -- @fails row value misused
SELECT EXISTS (SELECT max((age, legs)) FROM pet); -- @fails row value misused
SELECT EXISTS (SELECT (age, wings) FROM pet); -- @fails no such column: wings
SELECT EXISTS (VALUES (5 IN (SELECT 5, 6)));
SELECT age FROM (SELECT age, (legs, 1) AS pair, raise(IGNORE) FROM pet);
SELECT pair FROM (SELECT age, (legs, 1) AS pair FROM pet); -- @fails row value misused
SELECT age FROM (SELECT DISTINCT age, (legs, 1) FROM pet); -- @fails row value misused
SELECT count(*) FROM pet ORDER BY (age, legs);
SELECT age FROM pet ORDER BY (age, legs); -- @fails row value misused
SELECT age FROM pet WHERE (age, legs) OR 1;
SELECT age FROM pet WHERE (age, legs) OR 0; -- @fails row value misused
SELECT (age, legs), wings FROM pet; -- @fails no such column: wings
CREATE VIEW pairs AS SELECT age, (age, legs) AS pair FROM pet;
SELECT age FROM pairs;
SELECT * FROM pairs; -- @fails row value misused
UPDATE toy SET price = (SELECT (age, legs) FROM pet); -- @fails row value misused
UPDATE toy SET price = (price, 1); -- @fails row value misused
WITH RECURSIVE n(i) AS (SELECT 1 UNION SELECT (i, 1) FROM n) UPDATE toy SET price = i FROM n; -- @fails row value misused
SELECT * FROM toy;

-- A row may hold a row only in an equality that is a term of a WHERE or an ON.
SELECT * FROM pet WHERE age > 0 AND (1, (age, legs)) = (1, (7, 2));
SELECT * FROM pet JOIN toy ON ((age, legs), price) IS ((7, NULL), 20);
SELECT * FROM pet WHERE (1, (age, legs)) = (1, (SELECT 3, 4));
SELECT * FROM pet WHERE (1, (age, legs)) = (1, 7); -- @fails row value misused
SELECT * FROM pet WHERE (1, (age, legs)) < (1, (7, 2)); -- @fails row value misused
SELECT (1, (age, legs)) = (1, (7, 2)) FROM pet; -- @fails row value misused
SELECT (SELECT 3, 4) IS NULL; -- @fails sub-select returns 2 columns - expected 1
SELECT (SELECT 3, 4) IN ((3, 4), (5, 6)); -- @fails sub-select returns 2 columns - expected 1

-- The LIMIT of a subquery that is read for one row is only compared with zero.
SELECT (SELECT 8 LIMIT 'many'), (SELECT 8 LIMIT 0.5), (SELECT 8 LIMIT '0'), EXISTS (SELECT 8 LIMIT x'01');
SELECT (SELECT price FROM toy ORDER BY 1 LIMIT 1 + 1 OFFSET 1);
SELECT (SELECT 8 LIMIT NULL); -- @fails datatype mismatch
SELECT 8 IN (SELECT 8 LIMIT 0.5); -- @fails datatype mismatch

-- The names in a frame's offset are not looked up.
SELECT count(*) OVER (ROWS wings PRECEDING) FROM pet; -- @fails frame starting offset must be a non-negative integer
SELECT count(*) OVER (ROWS wings PRECEDING) FROM pet WHERE age < 0;
SELECT count(*) OVER (ROWS unlikely(1) PRECEDING) FROM pet; -- @fails frame starting offset must be a non-negative integer
SELECT count(*) OVER (ROWS TRUE PRECEDING) FROM (SELECT 5 AS "true" FROM pet);

-- A subquery's columns must have collations that exist.
SELECT * FROM (SELECT age COLLATE klingon FROM pet); -- @fails no such collation sequence: klingon
WITH old AS (SELECT age COLLATE klingon FROM pet) SELECT * FROM old; -- @fails no such collation sequence: klingon

-- Rows of VALUES that name something are measured only when they are used.
CREATE VIEW ragged AS VALUES (1, 2), (3); -- @fails all VALUES must have the same number of terms
CREATE VIEW ragged AS SELECT (SELECT 1 FROM (VALUES (age, 2), (3))) FROM pet;
SELECT * FROM ragged; -- @fails all VALUES must have the same number of terms
INSERT INTO pet VALUES (1, 2), ((SELECT 3)); -- @fails all VALUES must have the same number of terms
INSERT INTO pet VALUES (TRUE, 2), (3); -- @fails all VALUES must have the same number of terms
