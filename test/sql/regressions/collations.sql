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

-- @new A row value with a COLLATE anywhere lends an operator the collation of its first item
CREATE TABLE pairs(plain, folded COLLATE NOCASE);
CREATE TABLE words(word);
INSERT INTO words VALUES ('Ab'), ('ABC');
SELECT (plain, plain COLLATE NOCASE) IN (SELECT 1, 2) FROM pairs UNION ALL SELECT word FROM words ORDER BY 1;
SELECT (folded, plain COLLATE RTRIM) IN (SELECT 1, 2) FROM pairs UNION ALL SELECT word FROM words ORDER BY 1;
SELECT (plain, plain COLLATE NOCASE) < (1, 2) FROM pairs UNION ALL SELECT word FROM words ORDER BY 1;
SELECT (1, 2) = (folded, plain COLLATE RTRIM) FROM pairs UNION ALL SELECT word FROM words ORDER BY 1;
SELECT (plain, plain COLLATE NOCASE) BETWEEN (1, 2) AND (3, 4) FROM pairs UNION ALL SELECT word FROM words ORDER BY 1;
SELECT CASE (plain, plain COLLATE NOCASE) WHEN (1, 2) THEN 3 END FROM pairs UNION ALL SELECT word FROM words ORDER BY 1;
