-- @new Ways to search
CREATE VIRTUAL TABLE email USING fts5(sender, title, body);
INSERT INTO email VALUES ('ann', 'FTS5 is here', 'one two three. One, two; thrice!'), ('bob', 'one', 'two one fts5'),
  ('cy', 'hello world', 'A B C D x x x E F x'), (NULL, 12.5, x'6f6e65'), ('one_two', 'été', 'NEAR AND or');
SELECT * FROM email WHERE email MATCH 'fts5';
SELECT * FROM email WHERE email = 'fts5';
SELECT * FROM email WHERE 'fts5' = email;
SELECT * FROM email('fts5');
SELECT e.rowid FROM email AS e WHERE e.email MATCH 'fts5' AND title MATCH 'one';
SELECT rowid FROM email WHERE match('one', email);
SELECT rowid FROM email WHERE email IN ('hello', 'bob');
SELECT rowid FROM email WHERE email MATCH 'hello' OR email MATCH 'bob' OR rowid = 5;
SELECT rowid FROM email WHERE email MATCH 'one' AND (rowid = 1 OR rowid = 4);
SELECT rowid FROM email WHERE email MATCH 'one' AND rowid IN (4, 1, 3) ORDER BY rank;
SELECT rowid FROM email WHERE email MATCH 'one' AND sender = 'bob';
SELECT rowid FROM email WHERE email MATCH 12;
SELECT rowid FROM email WHERE email MATCH x'6f6e65';
SELECT rowid FROM email WHERE email MATCH 'one' || char(0) || ' (';
SELECT rowid FROM email WHERE NOT email MATCH 'one'; -- @fails unable to use function MATCH
SELECT rowid FROM email WHERE email MATCH 'one' OR sender = 'cy'; -- @fails unable to use function MATCH
SELECT rowid FROM email WHERE email MATCH NULL; -- @fails syntax error
SELECT * FROM email('a', 'bm25()', 3); -- @fails too many arguments
WITH q(text) AS (VALUES ('one'), ('hello'), ('nothing')) SELECT text, e.rowid FROM q LEFT JOIN email(text) AS e;
WITH q(text) AS (VALUES ('one'), ('hello')) SELECT text, (SELECT count(*) FROM email WHERE email MATCH text) FROM q;
SELECT a.rowid, b.rowid FROM email AS a, email AS b WHERE b.email MATCH a.sender AND a.rowid < 4;
CREATE VIEW v AS SELECT rowid AS id, email AS query, rank AS score, title FROM email;
SELECT id, title FROM v WHERE query MATCH 'one' ORDER BY score;

-- Phrases, prefixes, NEAR and filters
SELECT rowid FROM email('"one two three"');
SELECT rowid FROM email('one + two + three');
SELECT rowid FROM email('"one two" + thr*');
SELECT rowid FROM email('"one two thr" *');
SELECT rowid FROM email('"one two thr*"');
SELECT rowid FROM email('o* + ""');
SELECT rowid FROM email('one_two');
SELECT rowid FROM email('ETE');
SELECT rowid FROM email('^one');
SELECT rowid FROM email('^ one + two');
SELECT rowid FROM email('body : ^two');
SELECT rowid FROM email('NEAR or "AND"');
SELECT rowid FROM email('NEAR(e d, 3)');
SELECT rowid FROM email('NEAR(e d, 2)');
SELECT rowid FROM email('NEAR("c d" "e f", 3)');
SELECT rowid FROM email('NEAR("c" "e f", 3)');
SELECT rowid FROM email('NEAR(a d e, 6)');
SELECT rowid FROM email('NEAR(a d e, 5)');
SELECT rowid FROM email('NEAR("a b c d" "b c" "e f", 4)');
SELECT rowid FROM email('NEAR("" a "", 0)');
SELECT rowid FROM email('NEAR(world a, 1000000)');
SELECT rowid FROM email('"TITLE" : one');
SELECT rowid FROM email('{title sender} : one');
SELECT rowid FROM email('- {title sender} : one');
SELECT rowid FROM email('-{title sender body} : one');
SELECT rowid FROM email('{title body} : ({sender title} : one AND two)');
SELECT rowid FROM email WHERE title MATCH 'body : one';
SELECT rowid FROM email('one OR hello NOT two');
SELECT rowid FROM email('one NOT two three');
SELECT rowid FROM email('hello OR one two AND bob');
SELECT rowid FROM email('"" one "."');
SELECT rowid FROM email('"" AND one');
SELECT rowid FROM email('one NOT ""');
SELECT rowid FROM email('"""one"""');
SELECT rowid FROM email('one.two'); -- @fails syntax error near "."
SELECT rowid FROM email('NEAR(^one, two)'); -- @fails syntax error
SELECT rowid FROM email('one + ^two'); -- @fails syntax error
SELECT rowid FROM email('(one OR two) three'); -- @fails syntax error
SELECT rowid FROM email('func(one two)'); -- @fails syntax error
SELECT rowid FROM email('NEAR(a b, x)'); -- @fails expected integer
SELECT rowid FROM email('"one'); -- @fails unterminated string
SELECT rowid FROM email('one-two'); -- @fails no such column: two
SELECT rowid FROM email('{} : one'); -- @fails syntax error
SELECT rowid FROM email('one' || replace(hex(zeroblob(256)), '00', ' NOT z'));
SELECT rowid FROM email('one' || replace(hex(zeroblob(257)), '00', ' NOT z')); -- @fails too large
SELECT rowid FROM email('one' || replace(hex(zeroblob(2000)), '00', ' OR z'));
SELECT rowid FROM email(printf('%.98c', '(') || 'one' || printf('%.98c', ')')); -- @fails stack overflow

-- Limits on rowids
SELECT rowid FROM email('one') WHERE rowid > 1.5 AND rowid <= 4.5;
SELECT rowid FROM email('one') WHERE rowid < 2.0 OR rowid = '4';
SELECT rowid FROM email('one') WHERE rowid < 'x' AND rowid > -1e300 AND rowid < 1e300 ORDER BY rowid DESC;
SELECT rowid FROM email WHERE rowid > x'00';
SELECT rowid FROM email WHERE rowid > NULL;
SELECT rowid FROM email WHERE rowid > 9223372036854775807 OR rowid < -9223372036854775808;
SELECT rowid FROM email WHERE rowid BETWEEN 2 AND 4 ORDER BY rowid DESC;

-- Ranks and auxiliary functions
SELECT rowid, round(rank, 12), round(bm25(email, 10.0, 5), 12), round(bm25(email, 1, 1, 1, 9, 9), 12) FROM email('two OR hello');
SELECT rowid, bm25(email, NULL, 'x', 0) FROM email('one');
SELECT rowid FROM email('one') ORDER BY bm25(email, 0.1, 9);
SELECT rowid FROM email('one') ORDER BY rank DESC, rowid LIMIT 2 OFFSET 1;
SELECT rowid FROM email('one') WHERE rank MATCH 'bm25(10.0, 5.0)' ORDER BY rank;
SELECT rowid FROM email('one') WHERE rank = ' BM25 ( -1 , ''2'', NULL, x''33'' ) ' ORDER BY rank;
SELECT rowid, rank FROM email('one', 'highlight(2, ''<'', ''>'')') ORDER BY rank;
SELECT rowid FROM email('one') WHERE rank < 0;
SELECT rank FROM email('one', 'nothing()'); -- @fails no such function
SELECT rank FROM email('one', 'bm25(a)'); -- @fails parse error in rank function
SELECT rank, bm25(email), highlight(email, 1, '[', ']'), snippet(email, -1, '[', ']', '…', 2) FROM email;
INSERT INTO email(email, rank) VALUES ('rank', 'bm25(10.0, 0.5)');
SELECT rowid, round(rank, 12) FROM email('one') ORDER BY rank;
SELECT highlight(email, 2, '<b>', '</b>'), highlight(email, 1, 1, NULL), highlight(email, 3, '', '') FROM email('one OR 12');
SELECT highlight(email, 2, '[', ']') FROM email('a+b+c AND c+d OR NEAR(x f, 0)');
SELECT sender, highlight(email, 2, '[', ']') FROM email('one') ORDER BY sender DESC;
SELECT DISTINCT highlight(email, 1, '[', ']') FROM email('one') ORDER BY 1;
SELECT * FROM (SELECT rowid, snippet(email, 2, '[', ']', '', 3) AS s FROM email('one') ORDER BY rank LIMIT 2) ORDER BY s;
SELECT (SELECT highlight(email, 1, '[', ']')) FROM email('one');
SELECT rowid FROM email('one') WHERE highlight(email, 1, '[', ']') LIKE '[%';
SELECT round(min(rank), 12), count(*) FROM email('one');
WITH n(i) AS (VALUES (-1), (0), (1), (2), (3), (5), (64), (99))
SELECT i, snippet(email, 2, '[', ']', '...', i), snippet(email, -1, '[', ']', '...', i) FROM n, email('thrice OR e OR fts5');
SELECT snippet(email, 3, '', '', '', 1) FROM email('one'); -- @fails out of range
SELECT snippet(email, 1) FROM email('one'); -- @fails wrong number of arguments
SELECT highlight(email) FROM email('one'); -- @fails wrong number of arguments
SELECT bm25(title) FROM email('hello'); -- @fails no such cursor
SELECT bm25(1); -- @fails unable to use function bm25
SELECT bm25(); -- @fails unable to use function bm25
SELECT rowid FROM email(fts5_insttoken('o*'));

-- @new Trigrams
CREATE VIRTUAL TABLE tri USING fts5(a, b UNINDEXED, tokenize = "trigram");
CREATE VIRTUAL TABLE exact USING fts5(a, tokenize = "trigram case_sensitive 1", detail = column);
CREATE VIRTUAL TABLE plain USING fts5(a, tokenize = "trigram remove_diacritics 1", detail = none);
INSERT INTO tri(a) VALUES ('abcdefghij KLMNOPQRST uvwxyz'), ('ab'), ('Élan [x]"y" 100%'), ('aaaaaa'), (12345), (NULL);
INSERT INTO exact SELECT a FROM tri;
INSERT INTO plain SELECT a FROM tri;
SELECT highlight(tri, 0, '[', ']'), snippet(tri, 0, '[', ']', '..', 6) FROM tri('cdefg AND pqr');
SELECT highlight(tri, 0, '[', ']') FROM tri('"hij klm" NOT stuv OR aaa');
SELECT rowid FROM tri('ab');
SELECT rowid FROM plain('ela');
SELECT rowid FROM exact('abcd'); -- @fails phrase queries are not supported
CREATE TABLE patterns(p);
INSERT INTO patterns VALUES ('%cdefg%'), ('*ij KLM*xyz'), ('*ij klm*'), ('a_'), ('%KLM_opq%'), ('%élan%'), ('Élan%'), ('%"y"%'),
  ('*[[]x]"y*'), ('*[]x]]"y*'), ('*[^]]lan*'), ('*lan [x'), ('%234%'), (12345), ('%'), (''), (NULL), ('ab?def*');
SELECT p, tri.rowid FROM patterns CROSS JOIN tri WHERE a LIKE p;
SELECT p, tri.rowid FROM patterns CROSS JOIN tri WHERE a GLOB p;
SELECT p, exact.rowid FROM patterns CROSS JOIN exact WHERE a GLOB p OR a LIKE p;
SELECT p, exact.rowid FROM patterns CROSS JOIN exact WHERE a GLOB p;
SELECT p, plain.rowid FROM patterns CROSS JOIN plain WHERE a LIKE p;
SELECT rowid FROM tri WHERE a LIKE '%100\%' ESCAPE '\';
SELECT highlight(tri, 0, '[', ']'), rank < 0 FROM tri WHERE a LIKE '%def%uvw%';
SELECT rowid FROM tri('aaa OR abc') WHERE a LIKE '%xyz' ORDER BY rank;

-- @new Vocabularies
CREATE VIRTUAL TABLE ft USING fts5(c1, c2, prefix = 2);
CREATE VIRTUAL TABLE by_row USING fts5vocab('ft', 'row');
CREATE VIRTUAL TABLE by_column USING fts5vocab(FT, COL);
CREATE VIRTUAL TABLE temp.instances USING fts5vocab(main, "ft", instance);
BEGIN;
INSERT INTO ft VALUES ('apple banana cherry', 'banana banana cherry 7'), ('cherry cherry cherry', 'date date date');
SELECT rowid, * FROM by_row;
COMMIT;
SELECT rowid, * FROM by_column;
SELECT rowid, * FROM instances;
SELECT * FROM by_row WHERE term > 'apple' AND term < 'date' ORDER BY term;
SELECT * FROM by_column WHERE term IN ('date', 'banana', 'b') ORDER BY term DESC, col;
SELECT * FROM instances WHERE term >= 'c' AND term <= 'cherry' AND doc = 2;
SELECT * FROM by_row WHERE term = 7;
SELECT * FROM by_row WHERE term LIKE 'B%';
DELETE FROM by_row; -- @fails may not be modified
CREATE VIRTUAL TABLE wrong USING fts5vocab(main, ft, row); -- @fails wrong number
CREATE VIRTUAL TABLE wrong USING fts5vocab(ft, rows); -- @fails unknown table type
DROP TABLE ft;
SELECT * FROM by_row; -- @fails no such fts5 table
