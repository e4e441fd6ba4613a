-- @new A rowid lends a compound no collation, unless it comes from a join in parentheses
CREATE TABLE ids (id INTEGER PRIMARY KEY);
CREATE TABLE words (word COLLATE NOCASE);
INSERT INTO words VALUES ('B'), ('a');
SELECT y.id FROM ids x JOIN ids y JOIN ids z UNION ALL SELECT word FROM words ORDER BY 1;
SELECT y.id FROM ids x JOIN (ids y JOIN ids z) UNION ALL SELECT word FROM words ORDER BY 1;
