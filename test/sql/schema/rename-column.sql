-- @new every mention
CREATE TABLE t(a UNIQUE CHECK (a > "b"), b REFERENCES t(A), g AS ([a] + 1), PRIMARY KEY('a' COLLATE nocase, b), FOREIGN KEY (a) REFERENCES o(a), CHECK (t.a));
CREATE TABLE o(a, p REFERENCES T(a), FOREIGN KEY (a, p) REFERENCES t("a", b));
CREATE INDEX i ON t(a DESC, 'a', a + b) WHERE a;
CREATE INDEX oi ON o(a);
CREATE VIEW v1 AS SELECT a, t.a, main.t.a, b AS a FROM t WHERE a GROUP BY a HAVING max(a) ORDER BY a, a + 1;
CREATE VIEW v2 AS SELECT x.a, o.a, (SELECT a FROM o WHERE a = x.a) FROM t AS x, o;
CREATE VIEW v3 AS SELECT sum(a ORDER BY a) FILTER (WHERE a), rank() OVER (PARTITION BY a ORDER BY a) FROM t WINDOW w AS (ORDER BY a);
CREATE VIEW v5 AS SELECT b FROM t UNION SELECT a FROM o ORDER BY a;
CREATE VIEW v6 AS SELECT a FROM t UNION SELECT p FROM o ORDER BY a;
CREATE VIEW v7 AS SELECT "a""b" FROM (SELECT "a" "a""b", a BETWEEN a AND a, CASE a WHEN a THEN a END, a REGEXP a, 0 AND a FROM t, json_each(a));
CREATE VIEW v4(k) AS WITH c(k) AS (SELECT a FROM t), unused AS (SELECT a FROM t) SELECT k FROM c JOIN c AS d USING (k);
CREATE TRIGGER r1 AFTER UPDATE OF b, a ON t WHEN new.a <> old.a BEGIN
  INSERT INTO t(b, a) VALUES (new.a, 1) ON CONFLICT (a) WHERE a DO UPDATE SET a = a + excluded.a WHERE t.a;
  INSERT INTO o(a) SELECT a FROM t;
  UPDATE t SET (b, a) = (SELECT a, p FROM o), a = a WHERE a;
  UPDATE o SET a = t.a FROM t WHERE o.a = t.a;
  DELETE FROM t WHERE a = (SELECT a FROM o);
  SELECT RAISE(ABORT, new.a);
END;
CREATE TRIGGER r2 AFTER UPDATE OF a ON o BEGIN SELECT new.a; END;
CREATE TEMP TRIGGER r3 BEFORE DELETE ON t BEGIN SELECT old.a; END;
ALTER TABLE t RENAME COLUMN A TO z;
SELECT sql FROM sqlite_schema UNION ALL SELECT sql FROM sqlite_temp_schema;
ALTER TABLE t RENAME z TO [new name];
SELECT sql FROM sqlite_schema UNION ALL SELECT sql FROM sqlite_temp_schema;

-- @new the rowid's column
CREATE TABLE t(id INTEGER, x CHECK (id > 0), PRIMARY KEY(id));
CREATE VIEW v AS SELECT id, rowid, oid FROM t;
CREATE TRIGGER r INSERT ON t BEGIN UPDATE t SET id = new.id, rowid = new.rowid; END;
ALTER TABLE t RENAME id TO k;
ALTER TABLE t RENAME x TO X;
ALTER TABLE t RENAME X TO rowid;
SELECT sql FROM sqlite_schema;

-- @new refusals
CREATE TABLE t(a, b);
CREATE TABLE o(a, c);
CREATE VIEW v AS SELECT 1 AS a;
ALTER TABLE t RENAME absent TO z; -- @fails no such column: "absent"
ALTER TABLE t RENAME "absent" TO z; -- @fails no such column: ""absent""
ALTER TABLE t RENAME rowid TO z; -- @fails no such column: "rowid"
ALTER TABLE t RENAME a TO B; -- @fails error in table t after rename: duplicate column name: b
ALTER TABLE v RENAME a TO z; -- @fails cannot rename columns of view "v"
ALTER TABLE sqlite_schema RENAME sql TO z; -- @fails table sqlite_master may not be altered
CREATE VIEW w AS SELECT * FROM t JOIN o USING (a);
ALTER TABLE t RENAME a TO z; -- @fails error in view w after rename: cannot join using column a - column not present in both tables
DROP VIEW w;
CREATE VIEW w AS SELECT a FROM (SELECT a FROM t);
ALTER TABLE t RENAME a TO z; -- @fails error in view w after rename: no such column: a
DROP VIEW w;
CREATE VIEW w AS SELECT * FROM t ORDER BY a;
ALTER TABLE t RENAME a TO z; -- @fails error in view w after rename: no such column: a
DROP VIEW w;
CREATE VIEW w AS SELECT b FROM t, o;
ALTER TABLE t RENAME b TO c; -- @fails error in view w after rename: ambiguous column name: c
DROP VIEW w;
CREATE TEMP TRIGGER r INSERT ON t BEGIN INSERT INTO absent VALUES (1); END;
ALTER TABLE t RENAME b TO y; -- @fails error in trigger r: no such table: absent
SELECT sql FROM sqlite_schema;
