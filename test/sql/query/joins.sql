-- @new every kind of join
CREATE TABLE a(id INTEGER, x TEXT);
CREATE TABLE b(id INTEGER, y TEXT);
CREATE TABLE c(id TEXT, z TEXT, y TEXT);
CREATE TABLE none(id, n);
INSERT INTO a VALUES (1, 'a1'), (2, 'a2'), (NULL, 'a-'), (2, 'a2b');
INSERT INTO b VALUES (2, 'b2'), (3, 'b3'), (NULL, 'b-');
INSERT INTO c VALUES ('1', 'c1', 'b2'), ('3', 'c3', 'b3'), ('4', 'c4', NULL);
SELECT * FROM a JOIN b USING (id);
SELECT * FROM a LEFT JOIN b USING (id);
SELECT * FROM a RIGHT JOIN b USING (id);
SELECT * FROM a FULL JOIN b USING (id);
SELECT a.*, b.* FROM a FULL JOIN b USING (id);
SELECT id, a.id, b.id, c.id FROM a FULL JOIN b USING (id) FULL JOIN c USING (id);
SELECT * FROM a NATURAL FULL JOIN b NATURAL LEFT JOIN c;
SELECT * FROM a FULL JOIN b USING (id) WHERE id = '3';
SELECT * FROM a LEFT JOIN (b FULL JOIN none USING (id)) USING (id);
SELECT * FROM a JOIN (b JOIN c USING (y)) ON true;
SELECT * FROM a, (b NATURAL JOIN c) AS bc WHERE bc.z = 'c3';
SELECT bc.* FROM a, (b NATURAL JOIN c) AS bc; -- @fails no such table: bc
SELECT b.*, c.z FROM a LEFT JOIN (b JOIN c ON b.y = c.y) ON a.id = b.id;
SELECT * FROM a RIGHT JOIN (b LEFT JOIN c ON b.id = c.id) ON a.id = b.id;
SELECT * FROM none RIGHT JOIN b USING (id);
SELECT * FROM a FULL JOIN none USING (id);
SELECT * FROM a LEFT JOIN b ON a.id IS b.id;
SELECT * FROM a LEFT JOIN b ON a.id = 1;
SELECT * FROM a LEFT JOIN b ON 0 WHERE b.id IS NULL;
SELECT * FROM a JOIN b ON 0 RIGHT JOIN c ON 1;
SELECT * FROM a FULL JOIN b ON a.id < b.id WHERE a.x > 'a1' OR b.y = 'b-';
SELECT * FROM a LEFT JOIN b ON a.id = b.id LEFT JOIN c ON c.y = b.y WHERE c.z = 'c1';
SELECT * FROM a LEFT JOIN (SELECT id, 'k' AS k FROM b) s USING (id);
SELECT * FROM a LEFT JOIN (SELECT id, y FROM b WHERE y > 'b2') s USING (id);
SELECT * FROM (SELECT id, 5 AS five FROM a WHERE id > 1) s RIGHT JOIN b USING (id);
SELECT * FROM a JOIN b ON b.id = c.id JOIN c;
SELECT * FROM a LEFT JOIN b ON b.id = c.id JOIN c; -- @fails ON clause references tables to its right
SELECT * FROM a JOIN b USING (x); -- @fails cannot join using column x - column not present in both tables
SELECT * FROM a, b JOIN c USING (id);
SELECT * FROM a, b RIGHT JOIN c USING (id); -- @fails ambiguous reference to id in USING()
SELECT id FROM a JOIN b USING (id), c; -- @fails ambiguous column name: id
SELECT a.x, j.value FROM a, json_each('[1,2]') j WHERE j.value = a.id;
SELECT a.x, j.value FROM json_each(json_array(a.id, 7)) j, a;
SELECT a.x, j.value FROM a LEFT JOIN json_each(a.id) j;
SELECT value FROM json_each WHERE json = '[4,5]';
SELECT * FROM json_each('[]', '$', 3); -- @fails too many arguments on json_each() - max 2
CREATE TABLE many AS WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 200) SELECT i FROM n;
SELECT count(*) FROM many, many, many, many, many, many, none;
