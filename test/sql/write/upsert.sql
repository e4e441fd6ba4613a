-- DO NOTHING and DO UPDATE
CREATE TABLE t(id INTEGER PRIMARY KEY, name TEXT UNIQUE, hits INTEGER NOT NULL DEFAULT 1 CHECK (hits < 100));
INSERT INTO t(name) VALUES ('a'), ('b'), ('a'), ('a') ON CONFLICT (name) DO UPDATE SET hits = hits + 1;
INSERT INTO t VALUES (1, 'c', '5') ON CONFLICT (id) DO UPDATE SET hits = t.hits + excluded.hits, name = typeof(excluded.hits);
INSERT INTO t VALUES (1, 'c', 5) ON CONFLICT (rowid) DO UPDATE SET hits = 0 WHERE excluded.hits > hits;
INSERT INTO t VALUES (1, 'c', 5) ON CONFLICT (name) DO NOTHING; -- @fails UNIQUE constraint failed: t.id
INSERT INTO t VALUES (1, 'b', 5) ON CONFLICT (name) DO NOTHING;
INSERT INTO t VALUES (1, 'b', 5) ON CONFLICT DO NOTHING;
INSERT INTO t VALUES (1, 'b', NULL) ON CONFLICT DO NOTHING; -- @fails NOT NULL constraint failed: t.hits
INSERT INTO t VALUES (1, 'b', 100) ON CONFLICT DO NOTHING; -- @fails CHECK constraint failed: hits < 100
INSERT INTO t VALUES (1, 'b', 5) ON CONFLICT DO UPDATE SET hits = 50;
INSERT OR IGNORE INTO t VALUES (1, 'x', 5) ON CONFLICT DO UPDATE SET name = 'b'; -- @fails UNIQUE constraint failed: t.name
INSERT OR REPLACE INTO t VALUES (1, 'x', 5) ON CONFLICT DO UPDATE SET hits = NULL; -- @fails NOT NULL constraint failed: t.hits
INSERT INTO t(name) VALUES ('b') ON CONFLICT (name) DO UPDATE SET id = excluded.id + 10;
INSERT INTO t AS old(name) VALUES ('b') ON CONFLICT (name) DO UPDATE SET (hits, name) = (SELECT old.hits + 1, excluded.name || '!');
INSERT INTO t AS old(name) VALUES ('b!') ON CONFLICT (name) DO UPDATE SET hits = t.hits; -- @fails no such column: t.hits
INSERT INTO t SELECT id, name, 7 FROM t WHERE true ON CONFLICT (id) DO UPDATE SET hits = hits + excluded.hits;
REPLACE INTO t VALUES (1, 'new', 1) ON CONFLICT (name) DO NOTHING;
SELECT * FROM t;

-- @new Matching a target
CREATE TABLE t(a, b, c COLLATE NOCASE, d, e);
CREATE UNIQUE INDEX pair ON t(a, b);
CREATE UNIQUE INDEX folded ON t(c);
CREATE UNIQUE INDEX partial ON t(d) WHERE d > 0;
CREATE UNIQUE INDEX computed ON t(e + 1);
CREATE INDEX plain ON t(a);
INSERT INTO t VALUES (1, 1, 'x', 1, 1);
INSERT INTO t(a, b) VALUES (1, 1) ON CONFLICT (b, a DESC) DO NOTHING;
INSERT INTO t(a, b) VALUES (1, 1) ON CONFLICT (a) DO NOTHING; -- @fails ON CONFLICT clause does not match any PRIMARY KEY or UNIQUE constraint
INSERT INTO t(a, b) VALUES (1, 1) ON CONFLICT (a, a) DO NOTHING; -- @fails ON CONFLICT clause does not match any PRIMARY KEY or UNIQUE constraint
INSERT INTO t(a, b) VALUES (1, 1) ON CONFLICT (t.a, b) WHERE a > 5 DO NOTHING;
INSERT INTO t(c) VALUES ('X') ON CONFLICT (c) DO NOTHING;
INSERT INTO t(c) VALUES ('X') ON CONFLICT (c COLLATE nocase) DO NOTHING;
INSERT INTO t(c) VALUES ('X') ON CONFLICT (c COLLATE binary) DO NOTHING; -- @fails ON CONFLICT clause does not match any PRIMARY KEY or UNIQUE constraint
INSERT INTO t(d) VALUES (1) ON CONFLICT (d) DO NOTHING; -- @fails ON CONFLICT clause does not match any PRIMARY KEY or UNIQUE constraint
INSERT INTO t(d) VALUES (1) ON CONFLICT (d) WHERE d > 1 DO NOTHING; -- @fails ON CONFLICT clause does not match any PRIMARY KEY or UNIQUE constraint
INSERT INTO t(d) VALUES (1) ON CONFLICT (d) WHERE d > 0 DO NOTHING;
INSERT INTO t(e) VALUES (1) ON CONFLICT (e + 1) DO NOTHING;
INSERT INTO t(e) VALUES (1) ON CONFLICT (1 + e) DO NOTHING; -- @fails ON CONFLICT clause does not match any PRIMARY KEY or UNIQUE constraint
INSERT INTO t(e) VALUES (1) ON CONFLICT (missing) DO NOTHING; -- @fails no such column: missing
INSERT INTO t(e) VALUES (1) ON CONFLICT (c) DO NOTHING ON CONFLICT (e) DO NOTHING; -- @fails 2nd ON CONFLICT clause does not match any PRIMARY KEY or UNIQUE constraint
INSERT INTO t(e) VALUES (1) ON CONFLICT (c) DO UPDATE SET missing = 1; -- @fails no such column: missing
INSERT INTO t(e) VALUES (1) ON CONFLICT (c) DO UPDATE SET a = excluded.missing; -- @fails no such column: excluded.missing
CREATE VIEW v AS SELECT a FROM t;
CREATE TRIGGER v_insert INSTEAD OF INSERT ON v BEGIN SELECT 1; END;
INSERT INTO v VALUES (1) ON CONFLICT DO NOTHING; -- @fails cannot UPSERT a view

-- @new The first clause that matches wins
CREATE TABLE t(id INTEGER PRIMARY KEY, a UNIQUE, b UNIQUE, c UNIQUE, won);
INSERT INTO t VALUES (1, 1, 1, 1, ''), (2, 2, 2, 2, ''), (3, 3, 3, 3, ''), (4, 4, 4, 4, '');
INSERT INTO t VALUES (1, 2, 3, 4, '') ON CONFLICT (a) DO UPDATE SET won = 'a' ON CONFLICT (b) DO UPDATE SET won = 'b' RETURNING id, won;
INSERT INTO t VALUES (1, 9, 3, 4, '') ON CONFLICT (a) DO UPDATE SET won = 'a' ON CONFLICT (b) DO UPDATE SET won = 'b' RETURNING id, won;
INSERT INTO t VALUES (1, 9, 9, 4, '') ON CONFLICT (a) DO UPDATE SET won = 'a' ON CONFLICT (b) DO UPDATE SET won = 'b' RETURNING id, won; -- @fails UNIQUE constraint failed: t.id
INSERT INTO t VALUES (1, 9, 3, 4, '') ON CONFLICT (a) DO NOTHING ON CONFLICT (id) DO UPDATE SET won = 'id' ON CONFLICT (b) DO NOTHING RETURNING id, won;
INSERT INTO t VALUES (1, 9, 3, 4, '') ON CONFLICT (a) DO NOTHING ON CONFLICT DO UPDATE SET won = 'any' RETURNING id, won;
INSERT INTO t VALUES (9, 9, 3, 4, '') ON CONFLICT (a) DO NOTHING ON CONFLICT DO UPDATE SET won = 'any' RETURNING id, won;
INSERT INTO t VALUES (9, 2, 3, 4, '') ON CONFLICT (a) DO UPDATE SET won = 'first' ON CONFLICT (a) DO UPDATE SET won = 'second' RETURNING id, won;
REPLACE INTO t VALUES (1, 2, 3, 9, '') ON CONFLICT (b) DO UPDATE SET won = 'kept' RETURNING id, won;
REPLACE INTO t VALUES (1, 2, 9, 9, 'replaced') ON CONFLICT (b) DO NOTHING RETURNING id, won;
SELECT * FROM t;

-- @new Triggers, WITHOUT ROWID, and a table that is called excluded
CREATE TABLE t(k PRIMARY KEY, u UNIQUE, n REAL, g AS (n * 2)) WITHOUT ROWID;
CREATE TABLE log(entry);
CREATE TRIGGER bi BEFORE INSERT ON t BEGIN INSERT INTO log VALUES ('before insert ' || new.k); END;
CREATE TRIGGER ai AFTER INSERT ON t BEGIN INSERT INTO log VALUES ('after insert ' || new.k); END;
CREATE TRIGGER bu BEFORE UPDATE ON t BEGIN INSERT INTO log VALUES ('before update ' || old.n || ' ' || new.n); END;
CREATE TRIGGER au AFTER UPDATE OF n ON t BEGIN INSERT INTO log VALUES ('after update ' || new.g); END;
INSERT INTO t VALUES (1, 1, 1), (1, 2, 2), (2, 1, 3) ON CONFLICT (k) DO UPDATE SET n = excluded.g ON CONFLICT (u) DO UPDATE SET k = excluded.k;
SELECT * FROM t;
SELECT rowid, entry FROM log;
CREATE TABLE excluded(k PRIMARY KEY, n);
INSERT INTO excluded VALUES (1, 1), (1, 10) ON CONFLICT DO UPDATE SET n = excluded.n + 1 RETURNING n;
INSERT INTO excluded AS own VALUES (1, 10) ON CONFLICT DO UPDATE SET n = excluded.n + own.n RETURNING n;
CREATE TABLE typed(k INTEGER PRIMARY KEY, n INTEGER, s TEXT COLLATE NOCASE, seen);
INSERT INTO typed VALUES (1, 5, 'a', 0), (1, 5, 'a', 0) ON CONFLICT DO UPDATE SET seen = (excluded.n = '5') || (excluded.s = 'A') || (excluded.k = '1') RETURNING seen;
INSERT INTO typed VALUES (1, '5', 6, 0) ON CONFLICT DO UPDATE SET seen = typeof(excluded.n) || typeof(excluded.s) RETURNING seen;
INSERT INTO typed VALUES (1, 5, 'A', 0) ON CONFLICT DO UPDATE SET seen = excluded.s = s RETURNING seen;
