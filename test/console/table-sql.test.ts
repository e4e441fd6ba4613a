import { expect, test } from "vitest";
import { indexDraft, indexSql } from "../../console/design/index-sql.ts";
import { blankColumn, type ColumnDraft, storedTable, type TableDraft } from "../../console/design/table-draft.ts";
import { alterTableSql, createTableSql } from "../../console/design/table-sql.ts";
import { type Attachment, tableFrom } from "../../console/schema/load-schema.ts";
import { Database, migrate } from "../../engine/index.ts";

const INDEX: Attachment = {
  kind: "index",
  name: "i",
  owner: "t",
  sql: "CREATE INDEX i ON t((lower(b)) DESC, /* , */ coalesce(a, ',')) WHERE (a > 0)",
};
const SCHEMA = `CREATE TABLE p(id INTEGER PRIMARY KEY); INSERT INTO p VALUES (1);
  CREATE TABLE t(id INTEGER PRIMARY KEY, a INT UNIQUE CHECK (a > 0), b TEXT DEFAULT (lower('X')), "the p" REFERENCES p ON UPDATE CASCADE,
    CONSTRAINT once UNIQUE (b));
  ${INDEX.sql}; INSERT INTO t VALUES (1, 10, 'ten', 1)`;
const REFERENCE = { table: "p", column: "id", onDelete: "cascade", onUpdate: "no action", isDeferred: false } as const;

function formOf(database: Database, name: string) {
  const table = tableFrom(database.prepare("SELECT sql FROM sqlite_schema WHERE name = ?").pluck().get(name) as string);
  if (!table) throw new Error(`There is no table ${name}.`);
  return storedTable(table);
}

const shown = ({ columns }: TableDraft) =>
  columns.map(({ name, type, defaultSql, isKey, isNotNull, isUnique, reference }) => [
    name,
    type,
    defaultSql,
    isKey,
    isNotNull,
    isUnique,
    reference,
  ]);

/** By column id. Null drops a column, and an id from 4 on adds one. */
type Edits = Record<number, Partial<ColumnDraft> | null>;

test.each<[string, Edits, unknown[]]>([
  ["a swap of names", { 1: { name: "b" }, 2: { name: "a" } }, [1, 10, "ten", 1]],
  ["a type and NOT NULL with a rename", { 1: { name: "select", type: "TEXT", isNotNull: true } }, [1, "10", "ten", 1]],
  ["defaults", { 1: { defaultSql: "1 + 1" }, 2: { defaultSql: "" } }, [1, 10, "ten", 1]],
  [
    "UNIQUE, with a name and without",
    { 1: { isUnique: false, name: "z" }, 2: { isUnique: false }, 3: { isUnique: true } },
    [1, 10, "ten", 1],
  ],
  ["a foreign key", { 3: { reference: REFERENCE } }, [1, 10, "ten", 1]],
  ["the primary key", { 0: { isKey: false }, 1: { isKey: true }, 2: { isKey: true } }, [1, 10, "ten", 1]],
  ["dropping an indexed column and a key", { 2: null, 3: null }, [1, 10]],
  [
    "a new column under a dropped one's name",
    { 2: null, 4: { name: "b", defaultSql: "'it''s'", isNotNull: true, isUnique: true } },
    [1, 10, 1, "it's"],
  ],
  ["a new column with a parent", { 4: { name: "q", type: "INT", reference: REFERENCE } }, [1, 10, "ten", 1, null]],
])("the table becomes what the form shows after %s", (_, edits, row) => {
  const database = new Database();
  database.exec(SCHEMA);
  const stored = formOf(database, "t");
  expect(alterTableSql(stored, stored, [INDEX])).toBe("");
  const columns = [...stored.columns, ...(edits[4] ? [blankColumn(4)] : [])]
    .filter(({ id }) => edits[id] !== null)
    .map((column) => ({ ...column, ...edits[column.id] }));
  const draft = { ...stored, name: "new name", columns };
  migrate(database, [{ name: "change", sql: alterTableSql(stored, draft, [INDEX]) }]);
  expect(shown(formOf(database, "new name"))).toEqual(shown(draft));
  expect(database.prepare('SELECT * FROM "new name"').raw().all()).toEqual([row]);
  expect(database.prepare("SELECT sql FROM sqlite_schema WHERE name = 'new name'").pluck().get()).toContain("CHECK");

  database.exec(createTableSql({ ...draft, name: "copy" }));
  expect(shown(formOf(database, "copy"))).toEqual(shown(draft));
});

test("an index's form keeps its expressions and its condition", () => {
  expect(indexSql("t", { ...indexDraft(INDEX), isUnique: true }, INDEX)).toBe(
    "DROP INDEX i;\nCREATE UNIQUE INDEX i ON t ((lower(b)) DESC, coalesce(a, ',')) WHERE (a > 0);",
  );
});
