import { expect, test } from "vitest";
import { Database } from "../../../engine/index.ts";
import { sqliteFile } from "../../support/sqlite-file.ts";
import { restricted, rows } from "./restricted.ts";

const FILE = sqliteFile(`
  CREATE VIRTUAL TABLE r USING rtree(id, low, high, +note); INSERT INTO r VALUES (1, 2, 3, 'secret');
  CREATE VIRTUAL TABLE older USING fts4(body); INSERT INTO older VALUES ('secret');
  CREATE TABLE r_notes(a); CREATE TABLE t(a); CREATE TABLE spy(a); CREATE TABLE child(id REFERENCES r_rowid(rowid));
  CREATE VIEW boxes AS SELECT id FROM r; CREATE VIEW inside AS SELECT * FROM r_rowid;
  CREATE VIEW checked AS SELECT rtreecheck('r');
  CREATE TRIGGER copy AFTER INSERT ON t BEGIN INSERT INTO r(id) VALUES (new.a); END;
  CREATE TRIGGER peek AFTER INSERT ON spy BEGIN UPDATE spy SET a = (SELECT a0 FROM r_rowid); END;`);

const REFUSED = expect.objectContaining({ code: "SQLITE_AUTH" });
const USES = ["SELECT * FROM r", "INSERT INTO r(id) VALUES (9)", "UPDATE r SET low = 0", "DELETE FROM r"];

test("a list of tables binds a virtual table, but not the views and triggers that use it", () => {
  const owner = new Database(FILE);
  const outsider = restricted(owner, { tables: ["boxes", "t"] });
  for (const sql of USES) expect(() => outsider.exec(sql)).toThrow(REFUSED);
  expect(rows(outsider.exec("INSERT INTO t VALUES (5)"), "SELECT * FROM boxes")).toEqual([[1], [5]]);
  const reader = restricted(owner, { tables: ["r"], mayWrite: false });
  expect(rows(reader, "SELECT note FROM r WHERE id = 1")).toEqual([["secret"]]);
  for (const sql of USES.slice(1)) expect(() => reader.exec(sql)).toThrow(REFUSED);
  expect(
    USES.map(
      (sql) =>
        restricted(owner, { tables: ["r"] })
          .prepare(sql)
          .run().changes,
    ).slice(1),
  ).toEqual([1, 3, 3]);
});

test.each([
  "SELECT * FROM r_rowid",
  "SELECT count(*) FROM main.R_NODE",
  "SELECT * FROM older_content",
  "SELECT * FROM inside",
  "DELETE FROM r_parent",
  "INSERT INTO r_rowid VALUES (2, 1, 0)",
  "INSERT INTO spy VALUES (1)",
  "INSERT INTO child VALUES (1)",
  "PRAGMA table_info(r_rowid)",
  "SELECT * FROM pragma_index_list('older_segdir')",
  "SELECT rtreecheck('r')",
  "SELECT * FROM checked",
])("shadow tables are for owners: %s", (sql) => {
  const owner = new Database(FILE);
  expect(() => restricted(owner, {}).exec(sql)).toThrow(REFUSED);
  const tables = ["r", "r_rowid", "r_node", "r_parent", "older_content", "inside", "spy", "child", "checked"];
  expect(() => restricted(owner, { tables }).exec(sql)).toThrow(REFUSED);
  owner.exec(sql);
});

test("a table whose name only starts like a shadow table's is an ordinary one", () => {
  expect(rows(restricted(new Database(FILE), {}), "INSERT INTO r_notes VALUES (1) RETURNING a")).toEqual([[1]]);
});

test.each([...USES, "SELECT * FROM boxes", "INSERT INTO t VALUES (5)"])(
  "a policy on a virtual table refuses %s",
  (sql) => {
    const caller = restricted(new Database(FILE), { policies: { r: "id = 2" } });
    expect(() => caller.exec(sql)).toThrow("a row policy cannot apply to the virtual table r");
  },
);

test("a policy may search a virtual table that the caller cannot name", () => {
  const owner = new Database(FILE).exec("INSERT INTO r_notes VALUES (1), (2)");
  const caller = restricted(owner, {
    tables: ["r_notes"],
    policies: { r_notes: "a IN (SELECT id FROM r WHERE low < 5)" },
  });
  expect(rows(caller, "SELECT a FROM r_notes")).toEqual([[1]]);
});
