.tables
.schema
.dump
CREATE TABLE parent(id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT UNIQUE, born, twice AS (id * 2));
CREATE TABLE "odd name"(a, "b c" REFERENCES parent, PRIMARY KEY (a)) WITHOUT ROWID;
CREATE TABLE a_table_with_a_rather_long_name(first_column INTEGER NOT NULL,
      second_column  VARCHAR(20, 2) DEFAULT 'x', CHECK (first_column IN (1, 2)));
CREATE TABLE Zebra(a);
CREATE INDEX by_name ON parent(name DESC);
CREATE VIEW names AS SELECT name, id AS "the id" FROM parent;
CREATE TRIGGER noted AFTER INSERT ON parent BEGIN
  INSERT INTO Zebra VALUES (new.name);
END;
INSERT INTO "odd name" VALUES (x'00ff', 99);
INSERT INTO parent(name) VALUES ('it''s'), ('two' || char(10) || 'lines'), (NULL);
.tables
.ta %a%e%
.tables nothing
.indexes
.indices par%
.schema
.schema parent
.schema ZEB%
.schema n*
.schema sqlite_master
.schema --nosys
.schema --indent a_table%
.dump
.dump parent Zebra
.dump --data-only --nosys
.dump --preserve-rowids Zebra
CREATE TEMP TABLE scratch(a);
ATTACH ':memory:' AS other;
CREATE TABLE other.far(a);
CREATE VIEW other.near AS SELECT * FROM far;
.tables
.schema other.%
.schema scratch
.databases
