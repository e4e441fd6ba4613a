import { expect, test } from "vitest";
import { Database } from "../../../engine/index.ts";
import { restricted, rows } from "./restricted.ts";

const REFUSED = expect.objectContaining({ code: "SQLITE_AUTH" });
const AS_ANN = { claims: { sub: "ann", role: "customer" } };

/** Ann may see the odd rows, and not `secret`. The rest is what `hidden` says. */
function tickets(hidden = "'printer ' || value", others = "'printer toner'") {
  return new Database().exec(`
    CREATE TABLE tickets(id INTEGER PRIMARY KEY, owner, title, secret);
    INSERT INTO tickets SELECT value, iif(value % 2, 'ann', 'bo'),
      iif(value % 2, iif(value = 5, 'printer printer', iif(value < 8, 'printer jam', 'desk lamp')), ${others}), ${hidden}
      FROM generate_series(1, 60);
    CREATE INDEX s ON tickets USING fts5 (title, secret);
    CREATE POLICY own ON tickets USING (owner = auth('sub'));
    GRANT SELECT (id, title), INSERT, UPDATE (title), DELETE ON tickets TO customer;
    GRANT ALL ON tickets TO agent`);
}

test.each([
  ["SELECT rowid FROM s('printer')", [[1], [3], [5], [7]]],
  ["SELECT count(*) FROM s('printer')", [[4]]],
  ["SELECT count(*) FROM s", [[30]]],
  ["SELECT rowid FROM s('printer') ORDER BY rank LIMIT 2 OFFSET 0", [[5], [1]]],
  ["SELECT rowid FROM s('printer') ORDER BY rowid DESC LIMIT 2 OFFSET 1", [[5], [3]]],
  ["SELECT rowid FROM s('toner OR 9 OR secret: printer')", []],
  ["SELECT count(*) FROM s('lamp NOT 9')", [[26]]],
  ["SELECT rowid FROM s('printer') WHERE rowid IN (2, 3)", [[3]]],
  ["SELECT highlight(s, 0, '[', ']'), highlight(s, 1, '[', ']') FROM s('printer') LIMIT 1", [["[printer] jam", null]]],
  [
    "SELECT snippet(s, -1, '[', ']', '', 5), snippet(s, 1, '', '', '', 5) FROM s('jam') LIMIT 1",
    [["printer [jam]", null]],
  ],
  ["SELECT rowid FROM s('printer', 'highlight(0, 1, 2)') ORDER BY rank DESC LIMIT 1", [[1]]],
])("a search sees the caller's rows and columns: %s", (sql, expected) => {
  expect(rows(restricted(tickets(), AS_ANN), sql)).toEqual(expected);
});

test.each([
  "SELECT secret FROM s",
  "SELECT * FROM s('jam')",
  "SELECT rowid FROM s WHERE secret MATCH '9'",
  "INSERT INTO s(s) VALUES ('delete-all')",
  "DELETE FROM s",
  "SELECT * FROM s_docsize",
  "SELECT * FROM _cf_quire_search_s",
  "DROP INDEX s",
])("refuses %s", (sql) => {
  expect(() => restricted(tickets(), AS_ANN).exec(sql)).toThrow(REFUSED);
});

test("a rank depends on no hidden column, and on no word of a hidden row", () => {
  const ranks = (owner: Database) => rows(restricted(owner, AS_ANN), "SELECT rowid, rank FROM s('printer OR jam')");
  expect(ranks(tickets("printf('%.*c', value, 'x') || ' a b jam'", "'jam jam'"))).toEqual(ranks(tickets()));
});

test("each caller of one statement gets their own rows, and a role without a grant gets none", () => {
  const owner = tickets();
  const count = (sub: string, role: string) =>
    rows(restricted(owner, { claims: { sub, role } }), "SELECT count(*) FROM s('printer')");
  expect([count("ann", "agent"), count("bo", "customer"), count("cy", "agent")]).toEqual([[[30]], [[30]], [[0]]]);
  expect(() => count("ann", "guest")).toThrow(REFUSED);
});

test("a caller's writes keep the whole index right", () => {
  const owner = tickets();
  restricted(owner, AS_ANN).exec(`UPDATE tickets SET title = 'fax' WHERE id < 4; DELETE FROM tickets WHERE id > 50;
    INSERT INTO tickets VALUES (99, 'ann', 'fax', 'x')`);
  expect(
    rows(owner.exec("INSERT INTO s(s, rank) VALUES ('integrity-check', 1)"), "SELECT rowid FROM s('fax')"),
  ).toEqual([[1], [3], [99]]);
});

test("a list of tables opens the indexes of its tables, and no other", () => {
  const owner = tickets().exec("CREATE TABLE other(a); ALTER DEFAULT PRIVILEGES REVOKE ALL ON TABLES FROM PUBLIC");
  const search = (tables: string[]) => rows(restricted(owner, { ...AS_ANN, tables }), "SELECT count(*) FROM s('jam')");
  expect(search(["tickets"])).toEqual([[3]]);
  expect(() => search(["other"])).toThrow(REFUSED);
});

test("an index of a view shows what the view shows", () => {
  const owner = tickets().exec(`CREATE VIEW v AS SELECT id, title FROM tickets;
    CREATE VIRTUAL TABLE f USING fts5(title, content = v, content_rowid = id); INSERT INTO f(f) VALUES ('rebuild')`);
  expect(rows(restricted(owner, AS_ANN), "SELECT count(*) FROM f('printer')")).toEqual([[4]]);
});

test("a tree that a trigger fills from guarded rows is closed until it is granted, or read through a granted view", () => {
  const owner = tickets().exec(`CREATE VIRTUAL TABLE r USING rtree(id, low, high); CREATE VIEW plain AS SELECT * FROM r;
    CREATE TRIGGER copy AFTER INSERT ON tickets BEGIN INSERT INTO r VALUES (new.id, 1, 2); END;
    INSERT INTO tickets(id, owner) VALUES (70, 'bo');
    CREATE VIEW mine AS SELECT id FROM r JOIN tickets USING (id); GRANT SELECT ON mine TO customer`);
  const ann = restricted(owner, AS_ANN).exec("INSERT INTO tickets(id, owner) VALUES (71, 'ann')");
  for (const sql of ["SELECT * FROM r", "SELECT * FROM plain", "DELETE FROM r"])
    expect(() => ann.exec(sql)).toThrow(REFUSED);
  expect(rows(ann, "SELECT * FROM mine")).toEqual([[71]]);
  owner.exec("GRANT SELECT ON r TO customer");
  expect(rows(ann, "SELECT count(*) FROM r")).toEqual([[2]]);
});
