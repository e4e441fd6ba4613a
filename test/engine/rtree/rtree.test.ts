import { expect, test } from "vitest";
import { Database } from "../../../engine/index.ts";

function grid(options = {}) {
  return new Database(undefined, options).exec(`
    PRAGMA page_size = 512;
    CREATE VIRTUAL TABLE r USING rtree(id, x0, x1, y0, y1, +note);
    CREATE TABLE place(id INTEGER PRIMARY KEY, x, y);
    INSERT INTO place SELECT value, value % 50, value / 50 FROM generate_series(1, 2000);
    INSERT INTO r SELECT id, x, x, y, y, 'n' || id FROM place`);
}

function plan(db: Database, sql: string) {
  return db
    .prepare(`EXPLAIN QUERY PLAN ${sql}`)
    .raw()
    .all()
    .map((row) => (row as unknown[])[3]);
}

test.each([
  ["SELECT * FROM r", ["SCAN r VIRTUAL TABLE INDEX 2:"]],
  ["SELECT * FROM r WHERE id = 5 AND x0 > 1", ["SCAN r VIRTUAL TABLE INDEX 1:"]],
  ["SELECT * FROM r WHERE x0 > 1 AND 3 >= x1 AND y1 = 3 AND id < 4", ["SCAN r VIRTUAL TABLE INDEX 2:E0B1A3"]],
  [
    "SELECT x FROM place JOIN r USING (id) WHERE x1 >= 1 AND x0 <= 2",
    ["SCAN r VIRTUAL TABLE INDEX 2:D1B0", "SEARCH place USING INTEGER PRIMARY KEY (rowid=?)"],
  ],
  ["SELECT 1 FROM r, place WHERE x1 >= x AND x0 <= x", ["SCAN place", "SCAN r VIRTUAL TABLE INDEX 2:D1B0"]],
  [
    "SELECT * FROM r WHERE id = 1 OR x0 > 3 AND x0 < 4",
    ["MULTI-INDEX OR", "INDEX 1", "SCAN r VIRTUAL TABLE INDEX 1:", "INDEX 2", "SCAN r VIRTUAL TABLE INDEX 2:E0C0"],
  ],
])("the plan of %s", (sql, lines) => {
  expect(plan(grid(), sql)).toEqual(lines);
});

test("a tree cannot be changed while another statement is half-way through it", () => {
  const db = grid();
  const rows = db.prepare("SELECT id FROM r").iterate();
  rows.next();
  expect(() => db.exec("DELETE FROM r WHERE id = 9")).toThrow(expect.objectContaining({ code: "SQLITE_LOCKED_VTAB" }));
  expect(db.connect().prepare("DELETE FROM r WHERE id > 10").run().changes).toBe(1990);
  expect([...rows]).toHaveLength(1999);
  expect(db.prepare("DELETE FROM r WHERE id = (SELECT id FROM r WHERE x0 > 0)").run().changes).toBe(1);
});

test("a search pays steps for the nodes that it reads, even where it finds no row", () => {
  const db = new Database(grid().serialize(), { limits: { steps: 1500 } });
  expect(db.prepare("SELECT note FROM r WHERE x0 = 7 AND y0 = 3").pluck().all()).toEqual(["n157"]);
  expect(() => db.exec("SELECT 1 FROM generate_series(1, 100), r WHERE y0 = value / 1000.0 + 7")).toThrow("steps");
  expect(() => db.exec("SELECT rtreecheck('r')")).toThrow("steps");
});

test("after the greatest id, a new row gets a free one", () => {
  const db = grid().exec("INSERT INTO r(id) VALUES (9223372036854775807), (NULL), (NULL)");
  expect(db.prepare("SELECT count(DISTINCT id), rtreecheck('r') FROM r").raw().get()).toEqual([2003, "ok"]);
});

/** Writes hexadecimal digits over a node's bytes. */
function patch(node: string, at: number, digits: string) {
  const [before, after] = [`substr(hex(data), 1, ${2 * at})`, `substr(hex(data), ${2 * at + digits.length + 1})`];
  return `UPDATE r_node SET data = unhex(${before} || '${digits}' || ${after}) WHERE ${node}`;
}

const EVERY_CELL_NAMES_THE_NEXT_NODE = `
  DELETE FROM r_node;
  INSERT INTO r_node SELECT value, unhex('00280012' || replace(hex(zeroblob(18)), '00',
    printf('%016X', value + 1) || '0000000042C800000000000042C80000') || hex(zeroblob(12))) FROM generate_series(1, 41)`;

test.each([
  ["a missing root", "DELETE FROM r_node WHERE nodeno = 1"],
  ["missing nodes", "DELETE FROM r_node WHERE nodeno > 1"],
  ["a short root", "UPDATE r_node SET data = x'00000000' WHERE nodeno = 1"],
  ["nodes of another size", "UPDATE r_node SET data = zeroblob(500) WHERE nodeno > 1"],
  ["text for a node", "UPDATE r_node SET data = hex(data)"],
  ["too many cells", patch("nodeno > 1", 2, "7FFF")],
  ["too great a depth", patch("nodeno = 1", 0, "0029")],
  ["a root that is its own child", patch("nodeno = 1", 4, "0000000000000001")],
  ["nodes that multiply the paths", EVERY_CELL_NAMES_THE_NEXT_NODE],
])("%s is a clean error", (_, damage) => {
  const db = grid().exec(damage);
  for (const sql of ["SELECT count(*) FROM r", "DELETE FROM r"]) {
    expect(() => db.exec(sql)).toThrow(expect.objectContaining({ code: "SQLITE_CORRUPT_VTAB" }));
  }
  expect(db.prepare("PRAGMA integrity_check").pluck().get()).toMatch(/^In RTree main.r:\n/);
  expect(db.exec("DROP TABLE r").prepare("PRAGMA integrity_check").pluck().get()).toBe("ok");
});

test.each([
  "UPDATE r_parent SET parentnode = nodeno",
  "DELETE FROM r_parent",
  "UPDATE r_rowid SET nodeno = 1",
  "UPDATE r_rowid SET nodeno = 'x'",
])("a delete is a clean error after %s", (damage) => {
  const db = grid().exec(damage);
  expect(() => db.exec("DELETE FROM r WHERE id = 77")).toThrow(
    expect.objectContaining({ code: "SQLITE_CORRUPT_VTAB" }),
  );
});
