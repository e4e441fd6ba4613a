import { expect, test } from "vitest";
import { Database } from "../../../engine/index.ts";
import { withRealSqlite } from "../../support/sqlite-file.ts";

/** A file whose index was built for one definition and is declared with another. */
function mislabelled(rows: string, built: string, declared: string): Uint8Array {
  const db = new Database();
  db.exec(
    `CREATE TABLE t(a, b); INSERT INTO t VALUES ${rows}; CREATE INDEX i ON t${built}; PRAGMA writable_schema = ON`,
  );
  db.prepare("UPDATE sqlite_schema SET sql = ? WHERE name = 'i'").run(declared);
  return db.serialize();
}

test.each([
  ["other values", "(1, 1), (2, 3)", "(a)", "CREATE INDEX i ON t(b)"],
  ["the same values on other rows", "(1, 2), (2, 1)", "(a)", "CREATE INDEX i ON t(b)"],
  ["huge integers that differ by one", "(9007199254740992, 9007199254740993)", "(a)", "CREATE INDEX i ON t(b)"],
  ["text for a blob", "('a', x'61')", "(a)", "CREATE INDEX i ON t(b)"],
  ["another case", "('a', 'A')", "(a COLLATE nocase)", "CREATE INDEX i ON t(b COLLATE nocase)"],
  ["the wrong order", "(1, 0), (2, 0), (3, 0)", "(a)", "CREATE INDEX i ON t(a DESC)"],
  ["a repeated key", "(1, 0), (1, 0), (NULL, 0), (NULL, 0)", "(a)", "CREATE UNIQUE INDEX i ON t(a)"],
  ["a missing row", "(1, 0), (2, 1)", "(a) WHERE b", "CREATE INDEX i ON t(a) WHERE a"],
])("integrity_check finds an index that holds %s, as SQLite does", (_, rows, built, declared) => {
  const file = mislabelled(rows, built, declared);
  const sql = "PRAGMA integrity_check";
  const expected = withRealSqlite(file, (real) =>
    real
      .prepare(sql)
      .all()
      .map((row) => row.integrity_check),
  );
  const found = new Database(file).prepare(sql).pluck().all();
  expect(expected).not.toEqual(["ok"]);
  expect(found).not.toEqual(["ok"]);
  // Which row a search misses in a disordered index depends on where it looks first.
  expect(found.at(-1).replace(/\d+/, "")).toEqual(expected.at(-1).replace(/\d+/, ""));
});

test("integrity_check finds every order of an index's entries but the right one", () => {
  const orders = [...Array(4 ** 4).keys()].map((code) => [0, 2, 4, 6].map((shift) => (code >> shift) & 3));
  const verdicts = orders
    .filter((order) => new Set(order).size === 4)
    .map((order) => {
      const db = new Database().exec(
        "CREATE TABLE t(a); INSERT INTO t VALUES (1), (2), (3), (4); CREATE INDEX i ON t(a)",
      );
      const file = db.serialize();
      // The index is the third page, whose cell pointers follow a header of 8 bytes.
      const pointers = new Uint16Array(file.buffer, file.byteOffset + 2 * 4096 + 8, 4);
      pointers.set(order.map((at) => pointers[at]));
      return [order.join(""), new Database(file).pragma("integrity_check", { simple: true })];
    });
  expect(verdicts.filter(([, verdict]) => verdict === "ok")).toEqual([["0123", "ok"]]);
});
