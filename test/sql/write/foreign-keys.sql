-- Immediate keys are checked when the statement ends
CREATE TABLE parent(id INTEGER PRIMARY KEY, name TEXT COLLATE NOCASE UNIQUE);
CREATE TABLE child(id REFERENCES parent, name REFERENCES parent(name));
INSERT INTO parent VALUES (1, 'a'), (2, '2');
INSERT INTO child VALUES (1, NULL), ('1', 'A'), (1.0, NULL), (NULL, NULL);
INSERT INTO child VALUES (3, NULL); -- @fails FOREIGN KEY constraint failed
INSERT INTO child VALUES ('x', NULL); -- @fails FOREIGN KEY constraint failed
INSERT INTO child VALUES (1.5, NULL); -- @fails FOREIGN KEY constraint failed
INSERT OR IGNORE INTO child VALUES (NULL, 'b'); -- @fails FOREIGN KEY constraint failed
INSERT OR FAIL INTO child VALUES (2, NULL), (3, NULL); -- @fails FOREIGN KEY constraint failed
INSERT INTO child VALUES (NULL, 2);
INSERT INTO child VALUES (3, NULL) ON CONFLICT DO UPDATE SET rowid = 9; -- @fails FOREIGN KEY constraint failed
UPDATE child SET id = 3; -- @fails FOREIGN KEY constraint failed
UPDATE parent SET name = 'A' WHERE id = 1;
UPDATE parent SET name = 'b' WHERE id = 1; -- @fails FOREIGN KEY constraint failed
UPDATE parent SET rowid = 5 WHERE id = 1; -- @fails FOREIGN KEY constraint failed
REPLACE INTO parent VALUES (1, 'a');
REPLACE INTO parent VALUES (7, 'a'); -- @fails FOREIGN KEY constraint failed
DELETE FROM parent WHERE id = 1; -- @fails FOREIGN KEY constraint failed
DELETE FROM parent; -- @fails FOREIGN KEY constraint failed
SELECT * FROM child;
DROP TABLE parent; -- @fails FOREIGN KEY constraint failed
DELETE FROM child;
DROP TABLE parent;
INSERT INTO child VALUES (NULL, NULL); -- @fails no such table: main.parent
DELETE FROM child; -- @fails no such table: main.parent
DROP TABLE child;

-- @new A parent key must be unique, with its columns' own collations
CREATE TABLE parent(a PRIMARY KEY, b UNIQUE, c, d, e, f);
CREATE UNIQUE INDEX pair ON parent(c, d);
CREATE INDEX plain ON parent(e);
CREATE UNIQUE INDEX folded ON parent(f COLLATE NOCASE);
CREATE TABLE swapped(x, y, FOREIGN KEY (x, y) REFERENCES parent(d, c));
INSERT INTO parent VALUES (1, 2, 3, 4, 5, 6);
INSERT INTO swapped VALUES (4, 3), (9, NULL);
INSERT INTO swapped VALUES (3, 4); -- @fails FOREIGN KEY constraint failed
CREATE TABLE not_unique(x REFERENCES parent(e), other);
CREATE TABLE other_collation(x REFERENCES parent(f));
CREATE TABLE part(x REFERENCES parent(c));
CREATE TABLE too_many(x, y, FOREIGN KEY (x, y) REFERENCES parent);
CREATE TABLE by_rowid(x REFERENCES parent(rowid));
CREATE VIEW v AS SELECT 1 AS a;
CREATE TABLE to_view(x REFERENCES v(a));
INSERT INTO not_unique VALUES (5, 0); -- @fails foreign key mismatch - "not_unique" referencing "parent"
UPDATE not_unique SET other = 1;
INSERT INTO other_collation VALUES (6); -- @fails foreign key mismatch - "other_collation" referencing "parent"
INSERT INTO part VALUES (NULL); -- @fails foreign key mismatch - "part" referencing "parent"
DELETE FROM too_many; -- @fails foreign key mismatch - "too_many" referencing "parent"
INSERT INTO by_rowid VALUES (1); -- @fails foreign key mismatch - "by_rowid" referencing "parent"
INSERT INTO to_view VALUES (1); -- @fails foreign key mismatch - "to_view" referencing "v"
INSERT INTO parent(a) VALUES (2);
INSERT INTO parent(a) VALUES (3), (4); -- @fails foreign key mismatch - "by_rowid" referencing "parent"
UPDATE parent SET b = b;
UPDATE parent SET e = e; -- @fails foreign key mismatch - "not_unique" referencing "parent"
DELETE FROM parent; -- @fails foreign key mismatch - "by_rowid" referencing "parent"
PRAGMA foreign_key_check(part); -- @fails foreign key mismatch - "part" referencing "parent"
DROP TABLE swapped;
DROP TABLE parent;

-- @new Deferred keys
CREATE TABLE parent(id PRIMARY KEY);
CREATE TABLE child(id REFERENCES parent DEFERRABLE INITIALLY DEFERRED, u UNIQUE);
INSERT INTO child VALUES (1, NULL); -- @fails FOREIGN KEY constraint failed
BEGIN;
INSERT INTO child VALUES (1, NULL), (2, NULL), (3, 1);
COMMIT; -- @fails FOREIGN KEY constraint failed
INSERT INTO parent VALUES (1);
DELETE FROM child WHERE id = 2;
INSERT INTO child VALUES (4, NULL), (5, 1); -- @fails UNIQUE constraint failed: child.u
COMMIT; -- @fails FOREIGN KEY constraint failed
UPDATE child SET id = 1 WHERE id = 3;
SAVEPOINT inner;
DELETE FROM parent;
RELEASE inner;
COMMIT; -- @fails FOREIGN KEY constraint failed
INSERT INTO parent VALUES (1);
SAVEPOINT inner;
INSERT INTO child VALUES (9, NULL);
ROLLBACK TO inner;
COMMIT;
SAVEPOINT outer;
INSERT INTO child VALUES (9, NULL);
RELEASE outer; -- @fails FOREIGN KEY constraint failed
DROP TABLE child;
RELEASE outer;
CREATE TABLE child(id REFERENCES parent DEFERRABLE INITIALLY DEFERRED);
INSERT INTO child VALUES (1);
BEGIN;
DROP TABLE parent;
COMMIT; -- @fails FOREIGN KEY constraint failed
CREATE TABLE parent(id PRIMARY KEY);
INSERT INTO parent VALUES (1);
COMMIT;

-- @new defer_foreign_keys, and RESTRICT
CREATE TABLE parent(id INTEGER PRIMARY KEY);
CREATE TABLE child(id REFERENCES parent ON DELETE RESTRICT ON UPDATE RESTRICT DEFERRABLE INITIALLY DEFERRED);
CREATE TABLE immediate(id REFERENCES parent);
INSERT INTO parent VALUES (1), (2);
INSERT INTO child VALUES (1);
BEGIN;
DELETE FROM parent WHERE id = 1; -- @fails FOREIGN KEY constraint failed
UPDATE parent SET id = 3 WHERE id = 1; -- @fails FOREIGN KEY constraint failed
UPDATE parent SET id = id;
PRAGMA defer_foreign_keys = ON;
INSERT INTO immediate VALUES (5);
DELETE FROM parent WHERE id = 1;
COMMIT; -- @fails FOREIGN KEY constraint failed
INSERT INTO parent VALUES (1);
COMMIT; -- @fails FOREIGN KEY constraint failed
INSERT INTO parent VALUES (5);
COMMIT;
INSERT INTO immediate VALUES (6); -- @fails FOREIGN KEY constraint failed

-- @new Actions
CREATE TABLE parent(a, b COLLATE NOCASE, PRIMARY KEY (a, b)) WITHOUT ROWID;
CREATE TABLE cascading(a, b, n, FOREIGN KEY (a, b) REFERENCES parent ON DELETE CASCADE ON UPDATE CASCADE);
CREATE INDEX cascading_key ON cascading(a, b COLLATE NOCASE);
CREATE TABLE nulled(a, b, FOREIGN KEY (a, b) REFERENCES parent ON DELETE SET NULL ON UPDATE SET NULL);
CREATE TABLE reset(a DEFAULT (1 - 1), b DEFAULT none, FOREIGN KEY (a, b) REFERENCES parent ON DELETE SET DEFAULT ON UPDATE SET DEFAULT);
CREATE TABLE log(entry);
CREATE TRIGGER child_deleted AFTER DELETE ON cascading BEGIN INSERT INTO log VALUES ('child ' || old.n); END;
CREATE TRIGGER child_updated AFTER UPDATE OF a ON cascading BEGIN INSERT INTO log VALUES ('moved ' || old.n); END;
CREATE TRIGGER parent_before BEFORE DELETE ON parent BEGIN INSERT INTO log VALUES ('before ' || old.a); END;
CREATE TRIGGER parent_after AFTER DELETE ON parent BEGIN INSERT INTO log VALUES ('after ' || old.a); END;
INSERT INTO parent VALUES (0, 'none'), (1, 'x'), (2, 'y'), (3, 'z');
INSERT INTO cascading VALUES (1, 'X', 1), (1, 'x', 2), (2, 'y', 3), (3, 'z', 4);
INSERT INTO nulled SELECT * FROM parent;
INSERT INTO reset SELECT * FROM parent;
UPDATE parent SET b = upper(b) WHERE a = 2;
UPDATE parent SET a = 10 WHERE a = 1;
DELETE FROM parent WHERE a = 2;
SELECT changes(), total_changes();
DELETE FROM parent WHERE a = 0; -- @fails FOREIGN KEY constraint failed
REPLACE INTO parent VALUES (3, 'z');
SELECT * FROM cascading;
SELECT * FROM nulled;
SELECT * FROM reset;
DELETE FROM reset;
DROP TABLE parent;
SELECT * FROM cascading;
SELECT rowid, entry FROM log;

-- @new An action aborts on a conflict, whatever the statement says
CREATE TABLE parent(id INTEGER PRIMARY KEY);
CREATE TABLE child(id INTEGER PRIMARY KEY REFERENCES parent ON UPDATE CASCADE ON DELETE SET NULL CHECK (id < 10));
CREATE TABLE required(id NOT NULL ON CONFLICT IGNORE REFERENCES parent ON DELETE SET NULL);
INSERT INTO parent VALUES (1), (2);
INSERT INTO child VALUES (NULL);
INSERT INTO required VALUES (2);
UPDATE parent SET id = 5 WHERE id = 1;
UPDATE OR IGNORE parent SET id = 50 WHERE id = 5; -- @fails CHECK constraint failed: id < 10
DELETE FROM parent WHERE id = 5; -- @fails datatype mismatch
DELETE FROM parent WHERE id = 2; -- @fails NOT NULL constraint failed: required.id
INSERT INTO parent VALUES (5) ON CONFLICT DO UPDATE SET id = 6;
SELECT * FROM child;

-- @new A table that is its own parent
CREATE TABLE t(id INTEGER PRIMARY KEY, parent REFERENCES t ON DELETE CASCADE ON UPDATE CASCADE);
CREATE INDEX by_parent ON t(parent);
INSERT INTO t VALUES (1, 1);
INSERT INTO t VALUES (2, 3); -- @fails FOREIGN KEY constraint failed
INSERT INTO t VALUES (2, 3), (3, 2);
UPDATE t SET id = id + 10;
SELECT * FROM t;
UPDATE t SET id = 1, parent = 1 WHERE id = 11;
DELETE FROM t WHERE id = 12;
WITH RECURSIVE n(i) AS (SELECT 2 UNION ALL SELECT i + 1 FROM n WHERE i < 1100) INSERT INTO t SELECT i, i - 1 FROM n;
DELETE FROM t WHERE id = 1; -- @fails too many levels of trigger recursion
DELETE FROM t WHERE id = 200;
SELECT count(*) FROM t;
CREATE TABLE named(name UNIQUE, boss REFERENCES named(name), note);
INSERT INTO named VALUES ('a', 'a', 0), ('b', 'a', 0);
UPDATE named SET name = 'c' WHERE name = 'a'; -- @fails FOREIGN KEY constraint failed
UPDATE named SET name = upper(name), boss = upper(boss);
UPDATE named SET boss = name;
UPDATE named SET name = 'z' WHERE name = 'B'; -- @fails FOREIGN KEY constraint failed
DELETE FROM named WHERE name = 'A';
SELECT * FROM named;

-- @new foreign_key_check
PRAGMA foreign_keys = OFF;
CREATE TABLE parent(id INTEGER PRIMARY KEY, name TEXT UNIQUE);
CREATE TABLE child(id REFERENCES parent, name REFERENCES parent(name), gone REFERENCES missing);
CREATE TABLE clustered(id PRIMARY KEY REFERENCES parent) WITHOUT ROWID;
INSERT INTO parent VALUES (1, '1');
INSERT INTO child VALUES ('1', 1, NULL), (2, 'x', 1), (NULL, NULL, NULL);
INSERT INTO clustered VALUES (1), (2);
PRAGMA foreign_key_check;
-- @ordered
PRAGMA foreign_key_check(child);
PRAGMA foreign_keys = ON;
UPDATE clustered SET id = id WHERE id = 2; -- @fails FOREIGN KEY constraint failed
DELETE FROM clustered WHERE id = 2;

-- @new REPLACE sets off an action that changes the row being updated
CREATE TABLE t(id INTEGER PRIMARY KEY, parent UNIQUE DEFAULT 3 REFERENCES t ON DELETE SET DEFAULT);
INSERT INTO t VALUES (1, 2), (2, NULL), (3, NULL);
UPDATE OR REPLACE t SET id = 2, parent = 3 WHERE id = 1;
SELECT * FROM t;

-- @new The row that takes its parent's place keeps the key that the action cleared
CREATE TABLE t(id INTEGER PRIMARY KEY, parent REFERENCES t ON DELETE SET NULL, twice AS (parent * 2) STORED, name);
CREATE INDEX by_parent ON t(parent, twice);
INSERT INTO t VALUES (1, NULL, 'root'), (2, 1, 'heir'), (3, 1, 'other');
UPDATE OR REPLACE t SET id = 1 WHERE id = 2 RETURNING *;
SELECT * FROM t;
CREATE TABLE w(id PRIMARY KEY ON CONFLICT REPLACE, parent DEFAULT 9 REFERENCES w ON DELETE SET DEFAULT) WITHOUT ROWID;
CREATE INDEX w_by_parent ON w(parent);
INSERT INTO w VALUES (9, NULL), (1, 1), (2, 1), (3, 1);
UPDATE w SET id = 1 WHERE id = 2;
SELECT * FROM w;

-- @new The keys are still checked after a REPLACE has cascaded to the row being updated
CREATE TABLE t(id INTEGER PRIMARY KEY, parent REFERENCES t ON DELETE CASCADE, u UNIQUE);
INSERT INTO t VALUES (1, NULL, 1), (2, 1, 2), (3, NULL, 3), (4, NULL, 4), (5, 4, 5);
UPDATE OR REPLACE t SET id = 1, u = 3 WHERE id = 2;
SELECT *, changes() FROM t;
CREATE TRIGGER revive AFTER DELETE ON t BEGIN INSERT INTO t(id) VALUES (old.parent); END;
UPDATE OR REPLACE t SET id = 4 WHERE id = 5; -- @fails UNIQUE constraint failed: t.id
SELECT * FROM t;
