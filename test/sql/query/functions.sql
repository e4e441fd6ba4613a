-- The clock keywords may stand in a CHECK constraint, and nowhere else in the schema but a default.
CREATE TABLE events(at CHECK (at <= CURRENT_TIMESTAMP), day CHECK (day <= CURRENT_DATE), hour CHECK (hour <> CURRENT_TIME));
INSERT INTO events VALUES ('2001-02-03 04:05:06', '2001-02-03', 'noon');
INSERT INTO events(at) VALUES ('9999-01-01 00:00:00'); -- @fails CHECK constraint failed: at <= CURRENT_TIMESTAMP
UPDATE events SET day = '9999-01-01'; -- @fails CHECK constraint failed: day <= CURRENT_DATE
SELECT * FROM events;
PRAGMA integrity_check;
CREATE INDEX past ON events(at) WHERE at < CURRENT_DATE; -- @fails non-deterministic functions prohibited in partial index WHERE clauses
CREATE TABLE stamped(a, b AS (CURRENT_TIME)); -- @fails non-deterministic functions prohibited in generated columns
CREATE TABLE dated(day CHECK (day <= date('now')));
INSERT INTO dated VALUES ('2001-02-03'); -- @fails non-deterministic use of date() in a CHECK constraint

-- @new A literal that decides an AND or an OR spares the other operands.
CREATE TABLE notes(id, body);
INSERT INTO notes VALUES (1, 'no JSON'), (2, '[1]'), (3, NULL);
SELECT id FROM notes WHERE json(body) OR 1;
SELECT json(body) OR TRUE, json(body) AND 0, NOT (id AND json(body) AND FALSE) FROM notes;
SELECT CASE WHEN json(body) OR 7 THEN 'yes' END, CASE WHEN NOT (json(body) AND 0) THEN 'yes' END FROM notes;
SELECT json(body) OR 0 FROM notes; -- @fails malformed JSON
SELECT json(body) AND 1 FROM notes; -- @fails malformed JSON
SELECT NULL OR 1, NULL AND 0, NULL OR 0, NULL AND 1;
SELECT count(*) OR 1, (SELECT max(id) FROM notes) AND 0 FROM notes;

-- @new Only atan2 shows the sign of a zero. A REAL column drops it, and a column without a type keeps it.
CREATE TABLE zeros(typed REAL, untyped);
INSERT INTO zeros VALUES (-0.0, -0.0), ('-0.0', 0.0);
SELECT sign(atan2(typed, -1)), sign(atan2(untyped, -1)) FROM zeros;

-- @new The hidden column of a walk holds JSONB or text.
SELECT json FROM json_each(12);
SELECT json FROM json_tree(CAST('[1]' AS BLOB));
SELECT json FROM json_each(jsonb('[1]'));
SELECT value FROM json_each WHERE json = 12;
-- An indent ends at its first NUL.
SELECT json_pretty('[1]', '-' || char(0) || '+');
