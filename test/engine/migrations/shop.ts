import { expect } from "vitest";
import { Database, migrate } from "../../../engine/index.ts";
import { withRealSqlite } from "../../support/sqlite-file.ts";

/** A parent with cascading children, an index, a view, triggers, and a counter that is ahead of its rows. */
export const SHOP = `
  CREATE TABLE users (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT, age TEXT);
  CREATE TABLE posts (id INTEGER PRIMARY KEY, user_id INTEGER REFERENCES users (id) ON DELETE CASCADE);
  CREATE TABLE log (entry);
  CREATE INDEX users_by_name ON users (name);
  CREATE VIEW authors AS SELECT name, posts.id AS post FROM users JOIN posts ON user_id = users.id;
  INSERT INTO users VALUES (1, 'Ann', '31'), (2, 'Bo', NULL), (5, 'Cy', NULL), (9, 'Di', '7');
  DELETE FROM users WHERE id = 9;
  INSERT INTO posts VALUES (10, 1), (11, 2);
  CREATE TRIGGER joined AFTER INSERT ON users BEGIN INSERT INTO log VALUES ('joined ' || new.name); END;
  CREATE TRIGGER "left" AFTER DELETE ON users BEGIN INSERT INTO log VALUES ('left ' || old.name); END;
  CREATE TRIGGER posted AFTER INSERT ON posts BEGIN UPDATE users SET name = name WHERE id = new.user_id; END;`;

export const NEW_USERS = "(id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL, age INTEGER)";

export const REBUILD = `CREATE TABLE new_users ${NEW_USERS};
  INSERT INTO new_users SELECT * FROM users;
  DROP TABLE users;
  ALTER TABLE new_users RENAME TO users;`;

export function shop() {
  return new Database().exec(SHOP);
}

export function rows(database: Database, sql: string) {
  return database.prepare<unknown[]>(sql).raw().all();
}

/** Applies one script under a new name. */
export function apply(database: Database, sql: string) {
  return migrate(database, [{ name: crypto.randomUUID(), sql }]).applied[0];
}

/** The message with which a script is refused, which must leave the file as it was. */
export function refusal(database: Database, sql: string) {
  const before = Buffer.from(database.serialize());
  try {
    migrate(database, [{ name: "m", sql }]);
  } catch (error) {
    expect([before.equals(database.serialize()), database.inTransaction]).toEqual([true, false]);
    return (error as Error).message;
  }
  return "not refused";
}

export function expectSound(file: Uint8Array) {
  const checks = ["integrity_check", "foreign_key_check"];
  const answers = withRealSqlite(file, (real) => checks.map((name) => real.prepare(`PRAGMA ${name}`).all()));
  expect(answers).toEqual([[{ integrity_check: "ok" }], []]);
}

/** After `users` has become `NEW_USERS`: everything is there, nothing fired, and everything still works. */
export function expectShopKept(database: Database) {
  expectSound(database.serialize());
  expect(rows(database, "SELECT * FROM users")).toEqual([
    [1, "Ann", 31],
    [2, "Bo", null],
    [5, "Cy", null],
  ]);
  expect(rows(database, "SELECT * FROM authors ORDER BY post")).toEqual([
    ["Ann", 10],
    ["Bo", 11],
  ]);
  expect(rows(database, "SELECT * FROM log")).toEqual([]);
  database.exec(
    "INSERT INTO users (name) VALUES ('Ed'); DELETE FROM users WHERE id = 1; INSERT INTO posts VALUES (12, 10)",
  );
  expect(rows(database, "SELECT * FROM posts")).toEqual([
    [11, 2],
    [12, 10],
  ]);
  expect(rows(database, "SELECT * FROM log").flat()).toEqual(["joined Ed", "left Ann"]);
  expect(() => database.exec("INSERT INTO posts VALUES (13, 99)")).toThrow("FOREIGN KEY constraint failed");
}
