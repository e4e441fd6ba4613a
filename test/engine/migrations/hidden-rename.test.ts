// The scripts come from the real drizzle-kit, which writes the same one for a rename as for a drop and an addition.
import { generateSQLiteDrizzleJson, generateSQLiteMigration } from "drizzle-kit/api";
import { integer, sqliteTable, text } from "drizzle-orm/sqlite-core";
import { describe, expect, test } from "vitest";
import { connectionOf } from "../../../engine/api/database.ts";
import { Database, migrate } from "../../../engine/index.ts";
import { guardRebuilds } from "../../../engine/rebuild/guard.ts";
import { expectSound, rows } from "./shop.ts";

const KEPT = "SELECT * FROM _cf_quire_dropped_users";

/** A changed default is what makes drizzle-kit rebuild. The SQL names only the new columns, whatever the old were. */
async function rebuildTo(columns) {
  const snapshot = (name) => generateSQLiteDrizzleJson({ users: sqliteTable("users", { ...columns, name }) });
  return (await generateSQLiteMigration(await snapshot(text()), await snapshot(text().default("?")))).join("\n");
}

function users(key = "INTEGER PRIMARY KEY") {
  return new Database().exec(`CREATE TABLE users(id ${key}, name TEXT, age TEXT, unused);
    INSERT INTO users(id, name, age) VALUES (3, 'Ann', '31'), (7, 'Bo', NULL)`);
}

const id = () => integer().primaryKey();

const WAYS = {
  "the runner": (database: Database, sql: string) => migrate(database, [{ name: sql, sql }]),
  "a transaction"(database: Database, sql: string) {
    guardRebuilds(connectionOf(database));
    database.transaction(() => database.exec(sql))();
  },
};

describe.each(Object.entries(WAYS))("in %s, a rebuild that drops one column and adds another", (_way, run) => {
  test("gives the new one its default, and keeps the old values by their keys, each time", async () => {
    const database = users();
    run(database, await rebuildTo({ id: id(), years: integer().notNull().default(5) }));
    expect(rows(database, "SELECT id, name, years FROM users").join(" ")).toBe("3,Ann,5 7,Bo,5");
    run(database, await rebuildTo({ id: id(), born: text() }));
    expect([rows(database, KEPT).join(" "), rows(database, `${KEPT}_2`).join(" ")]).toEqual(["3,31 7,", "3,5 7,5"]);
    expectSound(database.serialize());
  });

  test("keeps them by rowid if there is no key, and with whole rows if the key goes", async () => {
    const [keyless, rekeyed] = [users("INTEGER"), users()];
    run(keyless, await rebuildTo({ id: integer(), years: text() }));
    keyless.exec("UPDATE users SET years = old.age FROM _cf_quire_dropped_users AS old WHERE old.rowid = users.rowid");
    expect(rows(keyless, "SELECT name, years FROM users").join(" ")).toBe("Ann,31 Bo,");
    run(rekeyed, await rebuildTo({ key: id(), age: text() }));
    expect(rows(rekeyed, KEPT).join(" ")).toBe("3,Ann,31, 7,Bo,,");
  });

  test("keeps nothing if the old one is empty, or if nothing is added", async () => {
    for (const columns of [{ age: text(), years: text() }, {}]) {
      const database = users();
      run(database, await rebuildTo({ id: id(), ...columns }));
      expect(() => rows(database, KEPT)).toThrow("no such table");
    }
  });

  test("is refused only if the new one cannot be left empty", async () => {
    const [database, sql] = [users(), await rebuildTo({ id: id(), years: text().notNull() })];
    expect(() => run(database, sql)).toThrow('RENAME COLUMN "age" TO "years"');
    expect(rows(database, "SELECT age FROM users").flat()).toEqual(["31", null]);
  });
});

test("the report names the table, and a migration that lists its renames needs none", async () => {
  const sql = await rebuildTo({ id: id(), years: text() });
  const [{ tables, warnings }] = migrate(users(), [{ name: "bare", sql }]).applied;
  expect([tables.map(({ name }) => name), warnings[0]]).toEqual([
    ["users"],
    expect.stringContaining('"_cf_quire_dropped_users"'),
  ]);
  const database = users();
  migrate(database, [{ name: "listed", sql, renamedColumns: [] }]);
  expect(() => rows(database, KEPT)).toThrow("no such table");
});
