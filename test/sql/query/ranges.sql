-- @new a RIGHT or FULL JOIN that seeks its matches
CREATE TABLE points(x);
CREATE TABLE marks(at INT, label TEXT, twice AS (at * 2));
CREATE TABLE keyed(name TEXT COLLATE nocase, at REAL, note, PRIMARY KEY (name, at DESC)) WITHOUT ROWID;
CREATE INDEX marks_at ON marks(at);
CREATE INDEX keyed_at ON keyed(at);
INSERT INTO points VALUES (1), (2), ('2'), (NULL), (40), (8.5);
INSERT INTO marks VALUES (2, 'a'), (2, 'a'), (3, 'b'), (9, 'c'), (NULL, 'd'), (20, 'e'), ('x', 'f');
INSERT INTO keyed VALUES ('a', 2, 1), ('A', 3, 2), ('b', 2, 3), ('c', 30.5, 4);
SELECT * FROM points RIGHT JOIN marks ON at BETWEEN x AND x + 1;
SELECT *, marks.rowid FROM points FULL JOIN marks ON at BETWEEN x AND x + 1 AND twice <> 6;
SELECT * FROM points RIGHT JOIN marks ON at BETWEEN x AND x + 1 WHERE label <> 'a';
SELECT * FROM points FULL JOIN marks ON at IN (x, x + 1) AND x > 1 WHERE x IS NULL OR at IS NULL;
SELECT * FROM points FULL JOIN marks ON at = x OR marks.rowid = x;
SELECT * FROM points FULL JOIN marks ON at BETWEEN x AND x + 1 AND 0;
SELECT * FROM points FULL JOIN marks ON marks.at BETWEEN x AND x + 1 AND EXISTS (SELECT 1 FROM keyed WHERE name = label AND note > 2);
SELECT * FROM points FULL JOIN keyed ON at BETWEEN x AND x + 1;
SELECT * FROM points FULL JOIN marks m ON m.at BETWEEN x AND x + 1 FULL JOIN keyed k ON k.at > m.at AND k.at < m.twice;
SELECT note, (SELECT count(x) || '/' || count(*) FROM points FULL JOIN marks ON marks.at BETWEEN x AND note) FROM keyed;

-- A UNION ALL that is sought for each outer row
CREATE VIEW everything AS SELECT at, label FROM marks UNION ALL SELECT at, name FROM keyed WHERE note > 1;
SELECT x, (SELECT count(*) FROM everything WHERE at BETWEEN x AND x + 1) FROM points;
SELECT * FROM points JOIN everything ON at BETWEEN x AND x + 1 AND label <> 'b';
SELECT * FROM points LEFT JOIN everything ON at BETWEEN x AND x + 1 WHERE label IS NOT 'b';
SELECT * FROM points JOIN everything ON at = x WHERE points.rowid = 3;
SELECT * FROM points WHERE NOT EXISTS (SELECT 1 FROM everything WHERE at > x AND at < x + 2);
UPDATE points SET x = (SELECT max(label) FROM everything WHERE at BETWEEN x AND x + 1);
SELECT * FROM points;
