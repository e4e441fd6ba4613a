-- @new NOT NULL
CREATE TABLE t(a NOT NULL ON CONFLICT IGNORE DEFAULT 1, b CONSTRAINT filled NOT NULL /* why */ , c INT /* c */ , d CHECK (d NOT NULL), e NOT NULL NOT NULL, f REFERENCES p NOT DEFERRABLE NOT NULL);
PRAGMA foreign_keys = OFF;
INSERT INTO t VALUES (1, 2, NULL, 4, 5, 6);
ALTER TABLE t ALTER c SET NOT NULL; -- @fails constraint failed
ALTER TABLE t ALTER absent SET NOT NULL; -- @fails no such column: absent
ALTER TABLE t ALTER "absent" DROP NOT NULL; -- @fails no such column: absent
ALTER TABLE t ALTER COLUMN a DROP NOT NULL;
ALTER TABLE t ALTER b DROP NOT NULL;
ALTER TABLE t ALTER c DROP NOT NULL;
ALTER TABLE t ALTER d DROP NOT NULL;
ALTER TABLE t ALTER e DROP NOT NULL;
SELECT sql FROM sqlite_schema;
UPDATE t SET c = 3;
ALTER TABLE t ALTER c SET not  null ON CONFLICT FAIL /* kept */ -- lost
;
ALTER TABLE t ALTER e SET NOT NULL ON CONFLICT IGNORE;
SELECT sql FROM sqlite_schema;
UPDATE t SET c = NULL; -- @fails NOT NULL constraint failed: t.c
UPDATE t SET a = NULL, b = NULL;
CREATE TABLE last(a, b);
ALTER TABLE last ALTER b SET NOT NULL;
SELECT sql FROM sqlite_schema WHERE name = 'last';

-- @new CHECK
CREATE TABLE t(a CONSTRAINT own CHECK (a < 100) DEFAULT 1, b CONSTRAINT "the key" PRIMARY KEY, c CONSTRAINT filled NOT NULL CONSTRAINT lone CONSTRAINT preset DEFAULT 3 ) ;
INSERT INTO t VALUES (1, 2, 3), (NULL, 4, 5);
ALTER TABLE t ADD CONSTRAINT big CHECK (b > 2); -- @fails constraint failed
ALTER TABLE t ADD CHECK (a > 0); -- @fails constraint failed
ALTER TABLE t ADD CONSTRAINT positive CHECK (t.b > 0) ON CONFLICT FAIL;
ALTER TABLE t ADD CONSTRAINT [small] CHECK (b < 10);
ALTER TABLE t ADD CONSTRAINT POSITIVE CHECK (1); -- @fails constraint POSITIVE already exists
ALTER TABLE t ADD CONSTRAINT lone CHECK (1); -- @fails constraint lone already exists
ALTER TABLE t ADD CHECK (absent); -- @fails no such column: absent
ALTER TABLE t ADD CHECK (b IN (SELECT 1)); -- @fails subqueries prohibited in CHECK constraints
ALTER TABLE t ADD CHECK (b > ?); -- @fails parameters prohibited in CHECK constraints
ALTER TABLE t ADD CHECK (count(*)); -- @fails misuse of aggregate function count()
SELECT sql FROM sqlite_schema;
INSERT INTO t VALUES (1, -1, 1); -- @fails CHECK constraint failed: positive
ALTER TABLE t DROP CONSTRAINT absent; -- @fails no such constraint: absent
ALTER TABLE t DROP CONSTRAINT positive;
SELECT sql FROM sqlite_schema;
ALTER TABLE t DROP CONSTRAINT small;
ALTER TABLE t DROP CONSTRAINT OWN;
ALTER TABLE t DROP CONSTRAINT lone;
SELECT sql FROM sqlite_schema;
ALTER TABLE t DROP CONSTRAINT preset;
ALTER TABLE t DROP CONSTRAINT filled;
SELECT sql FROM sqlite_schema;
INSERT INTO t VALUES (500, -1, NULL);
CREATE TABLE o(a CONSTRAINT ref REFERENCES t, b, CONSTRAINT one CHECK (a) CONSTRAINT two CHECK (b), CONSTRAINT u UNIQUE (b), CONSTRAINT fk FOREIGN KEY (b) REFERENCES t);
ALTER TABLE o DROP CONSTRAINT one;
SELECT sql FROM sqlite_schema WHERE name = 'o';
CREATE VIEW v AS SELECT 1 AS a;
ALTER TABLE v ADD CHECK (a); -- @fails cannot edit constraints of view "v"
ALTER TABLE v ALTER a SET NOT NULL; -- @fails cannot edit constraints of view "v"
ALTER TABLE sqlite_schema DROP CONSTRAINT c; -- @fails table sqlite_master may not be altered
