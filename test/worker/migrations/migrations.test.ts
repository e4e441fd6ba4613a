import { execFile } from "node:child_process";
import { relative } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { readMigrationFolder } from "../../../cli/migrations/folder.ts";
import { Database } from "../../../engine/index.ts";
import { expectShopKept, expectSound, NEW_USERS, REBUILD, SHOP } from "../../engine/migrations/shop.ts";
import { scratchFolders } from "../../support/scratch-folder.ts";
import { serviceForTests } from "../../support/service.ts";

const service = serviceForTests();
const newFolder = scratchFolders();

function post(db: string, migrations: unknown, dryRun?: boolean) {
  return service.call("POST", `${db}/migrations`, { migrations, dryRun });
}

async function callWith(token: string, method: string, path: string, body?: unknown) {
  const response = await service.fetch(method, path, body, { headers: { authorization: `Bearer ${token}` } });
  return { status: response.status, body: await response.json() };
}

async function mint(db: string, request: unknown) {
  return (await service.call("POST", `${db}/tokens`, request)).body.token;
}

async function generate(dialect: string) {
  const folder = newFolder();
  const flags = [
    `--dialect=${dialect}`,
    "--schema=test/worker/migrations/blog-schema.ts",
    `--out=${relative(".", folder)}`,
  ];
  for (const step of ["0", "1", "2"]) {
    const env = { ...process.env, SCHEMA_STEP: step };
    await promisify(execFile)(process.execPath, ["node_modules/drizzle-kit/bin.cjs", "generate", ...flags], { env });
  }
  return readMigrationFolder(folder).migrations;
}

test.each([
  ["sqlite", "DROP TABLE `posts`"],
  ["turso", 'ALTER COLUMN "age" TO "age" integer'],
])(
  "drizzle-kit's migrations for %s lose nothing",
  async (dialect, form) => {
    const migrations = await generate(dialect);
    expect(migrations.map(({ sql }) => sql)).toEqual([
      expect.any(String),
      expect.stringContaining(form),
      expect.stringContaining("__new_users"),
    ]);
    const db = await service.create();
    expect((await post(db, migrations.slice(0, 1))).status).toBe(200);
    await service.rows(
      db,
      `INSERT INTO users (id, email, name, age) VALUES (1, 'a', 'Ann', '31'), (2, 'b', 'Bo', NULL), (9, 'c', 'Cy', NULL);
    DELETE FROM users WHERE id = 9; INSERT INTO posts VALUES (10, 1, 2), (11, 2, NULL); INSERT INTO comments VALUES (10), (11);
    CREATE TABLE log (name); CREATE TRIGGER joined AFTER INSERT ON users BEGIN INSERT INTO log VALUES (new.name); END`,
    );
    expect(await post(db, migrations)).toMatchObject({
      status: 200,
      body: { applied: [{ warnings: [] }, { warnings: [] }] },
    });
    expectSound(await service.download(db));
    await service.rows(db, "INSERT INTO users (name) VALUES ('Di')");
    expect(await service.rows(db, "SELECT id, name, role, age, plan, bio, score FROM users")).toEqual([
      [1, "Ann", "guest", 31, "free", null, 42],
      [2, "Bo", "guest", null, "free", null, 42],
      [10, "Di", "member", null, "free", null, 42],
    ]);
    const others =
      "SELECT (SELECT group_concat(name) FROM log), (SELECT count(*) FROM names), (SELECT count(*) FROM comments)";
    expect(await service.rows(db, others)).toEqual([["Di", 3, 2]]);
    expect(await service.rows(db, "DELETE FROM users WHERE id = 2; SELECT * FROM posts")).toEqual([[10, 1, null]]);
    expect((await service.sql(db, "INSERT INTO users (name) VALUES (NULL)")).body.code).toBe(
      "SQLITE_CONSTRAINT_NOTNULL",
    );
  },
  120_000,
);

test("a dry run, a failure, a changed text and a repeat each leave the version as it was", async () => {
  const db = await service.create(SHOP);
  const first = { name: "0001", sql: REBUILD };
  expect(await post(db, [first])).toMatchObject({ status: 200, body: { dryRun: false, applied: [{ name: "0001" }] } });
  const { version } = (await service.call("GET", db)).body;
  const second = { name: "0002", sql: "DELETE FROM posts" };
  const counts = expect.arrayContaining([expect.objectContaining({ name: "posts", rowsBefore: 2, rowsAfter: 0 })]);
  expect(await post(db, [first, second], true)).toMatchObject({
    status: 200,
    body: { dryRun: true, applied: [{ tables: counts }] },
  });
  expect(await post(db, [second, { name: "0003", sql: "INSERT INTO posts VALUES (1, 99)" }])).toMatchObject({
    status: 400,
    body: { code: "SQLITE_CONSTRAINT_FOREIGNKEY", details: "In migration 0003." },
  });
  expect(await post(db, [{ ...first, sql: "" }, second])).toMatchObject({
    status: 409,
    body: { code: "migration_changed" },
  });
  expect(await post(db, [first])).toEqual({
    status: 200,
    body: { dryRun: false, applied: [], alreadyApplied: ["0001"] },
  });
  for (const bad of [undefined, [{ name: "a" }], [second, second]]) expect((await post(db, bad)).status).toBe(400);
  expect((await service.call("GET", db)).body.version).toBe(version);
  expect((await service.call("GET", `${db}/migrations`)).body.migrations).toMatchObject([{ name: "0001" }]);
});

test("of several requests at once, one applies the migration", async () => {
  const db = await service.create("CREATE TABLE t (a)");
  const answers = await Promise.all(
    [1, 2, 3, 4].map(() => post(db, [{ name: "once", sql: "INSERT INTO t VALUES (1)" }])),
  );
  expect(answers.map(({ body }) => body.applied.length).sort()).toEqual([0, 0, 0, 1]);
  expect(await service.rows(db, "SELECT a FROM t")).toEqual([[1]]);
});

test.each([
  REBUILD,
  "ALTER TABLE users ALTER age TYPE INTEGER",
  `CREATE TEMP TABLE b AS SELECT * FROM users; DROP TABLE users; CREATE TABLE users ${NEW_USERS}; INSERT INTO users SELECT * FROM b`,
  `ALTER TABLE users RENAME TO b; CREATE TABLE users ${NEW_USERS}; INSERT INTO users SELECT * FROM b; DROP TABLE b`,
])("an owner's rebuild copies every row, and keeps grants and policies: %#", async (sql) => {
  const db = await service.create(SHOP);
  await service.call("PUT", `${db}/policies/users`, { using: "name = auth('sub')" });
  await service.call("PUT", `${db}/policies/posts`, {
    using: "user_id IN (SELECT id FROM users WHERE name = auth('sub'))",
  });
  const ann = await mint(db, { access: "write", tables: ["users", "posts"], claims: { sub: "Ann" } });
  const body = { migrations: [{ name: "m", sql }] };
  expect((await callWith(ann, "POST", `${db}/migrations`, body)).status).toBe(403);
  expect((await callWith(ann, "GET", `${db}/migrations`)).status).toBe(403);
  const owner = await mint(db, { access: "owner", claims: { sub: "Ann" } });
  expect((await callWith(owner, "POST", `${db}/migrations`, body)).status).toBe(200);
  const seen = await callWith(ann, "POST", `${db}/sql`, { sql: "SELECT name, posts.id FROM users, posts" });
  expect(seen.body.rows).toEqual([["Ann", 10]]);
  expectShopKept(new Database(await service.download(db)));
});

test("a rebuild that would break a policy is refused", async () => {
  const db = await service.create(SHOP);
  await service.call("PUT", `${db}/policies/users`, { using: '"age" > 18' });
  expect(await post(db, [{ name: "m", sql: REBUILD.replace("age", "years") }])).toMatchObject({
    status: 400,
    body: { message: expect.stringContaining("row policy of users") },
  });
});

test.each([
  ["sql", { sql: REBUILD }],
  ["sql", { sql: `BEGIN; PRAGMA foreign_keys = OFF; ${REBUILD} COMMIT` }],
  ["batch", { statements: ["PRAGMA foreign_keys = OFF", ...REBUILD.split("\n")].map((sql) => ({ sql })) }],
])("a rebuild through /%s loses nothing", async (route, body) => {
  const db = await service.create(SHOP);
  expect((await service.call("POST", `${db}/${route}`, body)).status).toBe(200);
  expectShopKept(new Database(await service.download(db)));
});

test("a rebuild that is sent one statement at a time is stopped at its DROP TABLE", async () => {
  const db = await service.create(SHOP);
  for (const sql of REBUILD.split("\n").slice(0, 2)) await service.rows(db, sql);
  expect(await service.sql(db, "DROP TABLE users")).toMatchObject({
    status: 409,
    body: { code: "SQLITE_CONSTRAINT_FOREIGNKEY" },
  });
  expect(await service.rows(db, "SELECT count(*) FROM authors")).toEqual([[2]]);
});
