import { expect, test } from "vitest";
import { Database } from "../../../engine/index.ts";
import { load, outcome } from "./importing.ts";

const SCHEMA = `CREATE TABLE t(id INTEGER PRIMARY KEY, mail TEXT NOT NULL, note TEXT, UNIQUE (mail COLLATE NOCASE));
  CREATE TABLE child(parent REFERENCES t ON DELETE CASCADE);
  INSERT INTO t VALUES (1, 'a@x', 'old'); INSERT INTO child VALUES (1);`;

test.each([
  ["csv", "id,mail,note\n1,b@x,new\n2,c@x,\n", [1, "b@x", "new", 2, "c@x", null]],
  ["csv", "note,id\nnew,1\n", [1, "a@x", "new"]],
  ["csv", "id\n1\n", [1, "a@x", "old"]],
  ["csv", "id,mail,note\n,A@X,new\n", [1, "a@x", "new"]],
  ["jsonl", '{"id":1,"mail":"b@x"}\n{"id":2,"mail":"c@x","note":"n"}', [1, "b@x", "old", 2, "c@x", "n"]],
  ["sql", "PRAGMA foreign_keys=ON; INSERT INTO t VALUES (1, 'b@x', 'new') -- again", [1, "b@x", "new"]],
  ["sql", "INSERT INTO t(MAIL, note) SELECT mail, 'new' FROM t;", [1, "a@x", "new"]],
] as const)("the %s %j updates the row and keeps its children", (format, file, cells) => {
  const { rows, result } = load(file, { format, conflict: "update" }, new Database().exec(SCHEMA));
  expect([rows().flat(), rows("SELECT * FROM child"), result.warnings]).toEqual([cells, [[1]], []]);
  if (format !== "sql") expect(result).toMatchObject({ rows: cells.length / 3, updated: 1, ignored: 0 });
});

test("a row whose keys point at different rows is refused, and so is a file with no key", () => {
  expect(() => outcome("id,mail\n2,a@x\n", "conflict=update", SCHEMA)).toThrow(/^Line 2: UNIQUE/);
  expect(() => outcome("note\nnew\n", "conflict=update", SCHEMA)).toThrow(/no primary key or unique columns/);
});

test.each([
  "CREATE TABLE t(a, b, v, PRIMARY KEY (a, b)) WITHOUT ROWID",
  "CREATE TABLE t(a, b, v); CREATE UNIQUE INDEX i ON t(lower(a), b)",
])("the key of %s finds the row", (schema) => {
  expect(outcome("a,b,v\nx,1,old\nx,2,other\nx,1,new\n", "conflict=update", schema).cells).toEqual([
    ...["x", 1, "new"],
    ...["x", 2, "other"],
  ]);
});

test("replace warns where it deleted children", () => {
  expect(outcome("id,mail\n2,c@x\n1,b@x\n", "conflict=replace", SCHEMA).warnings).toEqual(["children_changed 3"]);
});
