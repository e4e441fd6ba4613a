import { createClient } from "@libsql/client";
import { expect, test } from "vitest";
import { ADMIN_KEY, serviceForTests } from "../../support/service.ts";

const service = serviceForTests();

const FAMILY = `
  CREATE TABLE parent(id INTEGER PRIMARY KEY, name);
  CREATE TABLE child(parent REFERENCES parent ON DELETE CASCADE);
  CREATE VIEW names AS SELECT name FROM parent;
  INSERT INTO parent VALUES (1, 'a'), (2, 'b');
  INSERT INTO child VALUES (1), (2)`;

/** As drizzle-kit writes it. */
const rebuild = (filter = "") => [
  "PRAGMA foreign_keys=OFF;",
  "CREATE TABLE `__new_parent` (`id` integer PRIMARY KEY, `name` text NOT NULL);",
  `INSERT INTO \`__new_parent\`("id", "name") SELECT "id", "name" FROM \`parent\` ${filter};`,
  "DROP TABLE `parent`;",
  "ALTER TABLE `__new_parent` RENAME TO `parent`;",
  "PRAGMA foreign_keys=ON;",
];

async function connect() {
  const db = await service.create(FAMILY);
  return { db, client: createClient({ url: `${service.url}${db}/`, authToken: ADMIN_KEY }) };
}

async function inTransaction(client, statements: string[]) {
  const transaction = await client.transaction();
  for (const statement of statements) await transaction.execute(statement);
  await transaction.commit();
}

test.each([
  ["migrate", (client, statements) => client.migrate(statements)],
  ["a batch", (client, statements) => client.batch(statements, "write")],
  ["a transaction", inTransaction],
  ["a script", (client, statements) => client.executeMultiple(`BEGIN; ${statements.join("")} COMMIT`)],
])("a rebuild through %s keeps child rows, and is refused if it would orphan one", async (_name, run) => {
  const { db, client } = await connect();
  const state =
    "SELECT (SELECT count(*) FROM child), (SELECT count(*) FROM names), type FROM pragma_table_info('parent') WHERE cid = 1";
  await expect(run(client, rebuild("WHERE id = 1"))).rejects.toMatchObject({ code: "SQLITE_CONSTRAINT" });
  expect(await service.rows(db, state)).toEqual([[2, 2, ""]]);
  await run(client, rebuild());
  expect(await service.rows(db, state)).toEqual([[2, 2, "TEXT"]]);
});

test("a migrate that only writes rows runs with foreign keys off", async () => {
  const { db, client } = await connect();
  await client.migrate(["DELETE FROM parent"]);
  expect(await service.rows(db, "SELECT count(*) FROM child")).toEqual([[2]]);
});
