-- @new With RETURNING, a one-row INSERT checks its foreign keys at its end, and may mend an orphan
CREATE TABLE t (parent REFERENCES t, id INTEGER PRIMARY KEY);
PRAGMA foreign_keys = OFF;
INSERT INTO t VALUES (5, 1);
PRAGMA foreign_keys = ON;
INSERT INTO t VALUES (0, 5); -- @fails FOREIGN KEY constraint failed
INSERT INTO t VALUES (0, 5) RETURNING *;
INSERT INTO t VALUES (9, 7) RETURNING *; -- @fails FOREIGN KEY constraint failed
SELECT last_insert_rowid(), * FROM t;

-- @new A STRICT table with a generated column checks types before NOT NULL
CREATE TABLE t (a INT NOT NULL, b ANY AS (1), c REAL) STRICT;
INSERT INTO t VALUES (NULL, 'text'); -- @fails cannot store TEXT value in REAL column t.c
INSERT OR IGNORE INTO t VALUES (NULL, 'text'); -- @fails cannot store TEXT value in REAL column t.c
INSERT INTO t VALUES (1, 1);
UPDATE t SET a = NULL, c = 'text'; -- @fails cannot store TEXT value in REAL column t.c

-- @new An UPDATE of a STRICT table meets a rowid in use before it checks types
CREATE TABLE t (id INTEGER PRIMARY KEY, n INT) STRICT;
INSERT INTO t VALUES (1, 1), (2, 2);
UPDATE t SET id = 1, n = 'text' WHERE id = 2; -- @fails UNIQUE constraint failed: t.id
UPDATE OR IGNORE t SET id = 1, n = 'text' WHERE id = 2;
UPDATE OR REPLACE t SET id = 1, n = 'text' WHERE id = 2; -- @fails cannot store TEXT value in INT column t.n
UPDATE t SET id = 3, n = 'text' WHERE id = 2; -- @fails cannot store TEXT value in INT column t.n
UPDATE t SET id = 3, n = 4 WHERE id = 2;
SELECT * FROM t;

-- @new Mending more old orphans than there are new ones does not excuse the new ones
CREATE TABLE parent (id PRIMARY KEY);
CREATE TABLE late (id REFERENCES parent DEFERRABLE INITIALLY DEFERRED);
CREATE TABLE tree (id INTEGER PRIMARY KEY, parent REFERENCES tree);
PRAGMA foreign_keys = OFF;
INSERT INTO late VALUES (0), (0);
INSERT INTO tree VALUES (1, 7), (2, 7);
PRAGMA foreign_keys = ON;
INSERT INTO tree VALUES (3, 9), (7, NULL); -- @fails FOREIGN KEY constraint failed
BEGIN;
INSERT INTO late VALUES (1);
INSERT INTO parent VALUES (0);
COMMIT; -- @fails FOREIGN KEY constraint failed

-- @new A child's integer is not rounded to find a REAL parent
CREATE TABLE parent (id REAL PRIMARY KEY);
CREATE TABLE child (id REFERENCES parent);
INSERT INTO parent VALUES (9007199254740992.0), (2);
INSERT INTO child VALUES (9007199254740993); -- @fails FOREIGN KEY constraint failed
INSERT INTO child VALUES (9007199254740992), (2), ('2'), ('2.0');

-- @new An integer inserted into a view's REAL column is a real, and no other value is converted
CREATE TABLE t (r REAL, s TEXT, i INT);
CREATE VIEW v AS SELECT * FROM t;
CREATE TABLE log (r, s, i);
CREATE TRIGGER note INSTEAD OF INSERT ON v BEGIN INSERT INTO log VALUES (new.r, new.s, new.i); END;
INSERT INTO v VALUES (1, 1, '1'), ('2', 2.0, 2.0) RETURNING *;
SELECT * FROM log;

-- @new An upsert clause that no conflict can reach does not put off a one-row INSERT's key check
CREATE TABLE t (id PRIMARY KEY, parent REFERENCES t, note);
PRAGMA foreign_keys = OFF;
INSERT INTO t VALUES (1, 5, NULL);
PRAGMA foreign_keys = ON;
INSERT INTO t VALUES (5, 9, NULL) ON CONFLICT (id) DO UPDATE SET note = 1 ON CONFLICT DO UPDATE SET id = 2; -- @fails FOREIGN KEY constraint failed
INSERT INTO t VALUES (5, 9, NULL) ON CONFLICT DO UPDATE SET id = 2;

-- @new An upsert clause that no conflict can reach compiles none of its triggers
CREATE TABLE t(a PRIMARY KEY, b);
CREATE TRIGGER broken AFTER UPDATE ON t BEGIN DELETE FROM missing; END;
INSERT INTO t VALUES (1, 1) ON CONFLICT (a) DO NOTHING ON CONFLICT DO UPDATE SET b = 2;
INSERT INTO t VALUES (1, 1) ON CONFLICT DO UPDATE SET b = 2; -- @fails no such table: main.missing
SELECT * FROM t;
