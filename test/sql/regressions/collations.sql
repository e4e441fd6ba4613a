-- @new A rowid lends a compound no collation, unless it comes from a join in parentheses
CREATE TABLE ids (id INTEGER PRIMARY KEY);
CREATE TABLE words (word COLLATE NOCASE);
INSERT INTO words VALUES ('B'), ('a');
SELECT y.id FROM ids x JOIN ids y JOIN ids z UNION ALL SELECT word FROM words ORDER BY 1;
SELECT y.id FROM ids x JOIN (ids y JOIN ids z) UNION ALL SELECT word FROM words ORDER BY 1;

-- @new A part after the last UNION lends it no collation, except in a column that is sorted
SELECT 'a' UNION SELECT 'A' UNION ALL SELECT 'b' COLLATE NOCASE;
SELECT 'a' EXCEPT SELECT 'A' UNION SELECT 'b' COLLATE NOCASE UNION ALL SELECT 'c';
SELECT 'a' EXCEPT SELECT 'A' UNION ALL SELECT 'b' COLLATE NOCASE ORDER BY 1;
SELECT 'a', 1 EXCEPT SELECT 'A', 1 UNION ALL SELECT 'b' COLLATE NOCASE, 2 ORDER BY 2;
