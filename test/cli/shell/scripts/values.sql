CREATE TABLE t(id INTEGER PRIMARY KEY, "the name" TEXT, größe, "select");
INSERT INTO t VALUES (1, 'Ada', 1.5, NULL), (2, '', -7, 'it''s "so"'), (30, 'a,b|c;d', 9223372036854775807, ' x ');
INSERT INTO t VALUES (400, '<b>&amp;</b>', 2.0, 'naïve 日本語 😀'), (5, 'back\slash', 1e100, x'414243');
SELECT * FROM t;
SELECT * FROM t WHERE 0;
SELECT count(*), NULL AS n, -0.25 AS n FROM t;
SELECT 'one' || char(10) || 'two' AS lines, 'a' || char(9) || 'b' AS tab UNION ALL SELECT 'x' || char(13, 10) || 'y', 'end' || char(10);
SELECT printf('%.130c', 'w') AS long, replace(printf('%.20c', '*'), '*', 'some-words here ') AS words UNION ALL SELECT 1, char(1, 65, 127);
UPDATE t SET größe = 0 WHERE id < 3 RETURNING id;
.headers on
.nullvalue NULL!
SELECT * FROM t;
.separator ; "\n--\n"
.width 2 -12 0 5
SELECT * FROM t;
.headers off
SELECT id, "the name" FROM t LIMIT 2;
.show
.mode
