import { expect, test } from "vitest";
import { Database } from "../../../../engine/index.ts";

// SQLite undoes the action in both cases, and leaves an orphan.
test.each([
  ["the update does not check the key", "u = 1", "", [2, 1, 5]],
  ["other rows have followed the action", "id = 1", "INSERT INTO follower VALUES (1)", [1, 2, 5]],
])("an updated row keeps what its REPLACE's action did to it where %s", (_when, assignment, setup, row) => {
  const database = new Database();
  database.exec(`
    CREATE TABLE t(id INTEGER PRIMARY KEY, u UNIQUE, parent UNIQUE DEFAULT 5 REFERENCES t ON DELETE SET DEFAULT);
    CREATE TABLE follower(x REFERENCES t(parent) ON UPDATE CASCADE);
    INSERT INTO t VALUES (5, 5, NULL), (1, 1, NULL), (2, 2, 1);
    ${setup};
    UPDATE OR REPLACE t SET ${assignment} WHERE id = 2`);
  expect(database.prepare("SELECT * FROM t WHERE id < 5").raw().all()).toEqual([row]);
  expect(database.prepare("PRAGMA foreign_key_check").all()).toEqual([]);
});
