// What code written for Drizzle's better-sqlite3, libSQL and D1 drivers relies on, beyond the query builder.
import { DrizzleError, DrizzleQueryError, desc, eq, gt, is, relations, sql } from "drizzle-orm";
import { migrate as migrateBetterSqlite } from "drizzle-orm/better-sqlite3/migrator";
import { Cache } from "drizzle-orm/cache/core";
import { migrate as migrateD1 } from "drizzle-orm/d1/migrator";
import { migrate as migrateLibsql } from "drizzle-orm/libsql/migrator";
import { readMigrationFiles } from "drizzle-orm/migrator";
import { BaseSQLiteDatabase, integer, SQLiteTransaction, sqliteTable, text } from "drizzle-orm/sqlite-core";
import { drizzle } from "quiredb/drizzle";
import { migrate } from "quiredb/drizzle/migrator";
import { describe, expect, test, vi } from "vitest";
import { ADMIN_KEY, serviceForTests } from "../support/service.ts";
import { drivers, embedded, LIBRARY, remote } from "./drivers.ts";
import * as schema from "./library.ts";

const { authors, books, countries } = schema;
const service = serviceForTests();
const failureOf = (work: () => unknown) => (async () => work())().then(expect.unreachable, (error) => error);

describe.each(drivers(service))("$driver", ({ driver, open }) => {
  test("Drizzle's tools know the database and its transactions", async () => {
    const db = await open();
    expect([is(db, BaseSQLiteDatabase), await db.transaction((each) => is(each, SQLiteTransaction))]).toEqual([
      true,
      true,
    ]);
    expect([db._.fullSchema.books, db._.tableNamesMap["public.books"]]).toEqual([books, "books"]);
    await expect(db.$cache.invalidate({ tables: books })).resolves.toBeUndefined();
  });

  test("failures are wrapped as by Drizzle's own driver of the same kind", async () => {
    const db = await open();
    const cause = { code: "SQLITE_CONSTRAINT_UNIQUE", message: "UNIQUE constraint failed: authors.name" };
    const built = await failureOf(() => db.insert(authors).values({ name: "Homer" }));
    const raw = await failureOf(() => db.run(sql`insert into authors(name) values (${"Homer"})`));
    expect(raw).toBeInstanceOf(driver === "remote" ? DrizzleQueryError : DrizzleError);
    expect(raw.cause).toMatchObject(cause);
    expect(built).toMatchObject(driver === "remote" ? { cause, query: expect.any(String), params: ["Homer"] } : cause);
    const own = new Error("mine");
    const throwing = () => {
      throw own;
    };
    expect(await failureOf(() => db.transaction(throwing))).toBe(own);
  });

  test("a write with no rows answers all, get and values with nothing", async () => {
    const db = await open();
    const write = () => db.update(books).set({ pages: sql`pages + 1` }).where(eq(books.id, 1));
    expect([await write().all(), await write().get(), await write().values()]).toEqual([[], undefined, []]);
    expect(await write().returning({ pages: books.pages }).values()).toEqual([[704]]);
  });

  test("logger: true prints each query", async () => {
    const log = vi.spyOn(console, "log").mockImplementation(() => undefined);
    await (await open({ logger: true })).get(sql`select ${1}`);
    const lines = log.mock.calls.flat();
    log.mockRestore();
    expect(lines).toEqual(["Query: select ? -- params: [1]"]);
  });

  test("casing reaches the nested rows of a relational query, and their extras can order them", async () => {
    const people = sqliteTable("authors", { id: integer(), mentorId: integer() });
    const works = sqliteTable("books", { authorId: integer(), name: text(), inPrint: integer({ mode: "boolean" }) });
    const links = [
      relations(people, ({ many }) => ({ works: many(works) })),
      relations(works, ({ one }) => ({ author: one(people, { fields: [works.authorId], references: [people.id] }) })),
    ];
    const db = await open({ casing: "snake_case", schema: { people, works, ...links } });
    const size = sql`length(${works.name})`;
    const nested = { columns: { authorId: false }, extras: { size: size.as("size") }, orderBy: desc(size) };
    expect(await db.query.people.findFirst({ with: { works: nested } })).toStrictEqual({
      id: 1,
      mentorId: null,
      works: [
        { name: "Odyssey", inPrint: true, size: 7 },
        { name: "Iliad", inPrint: true, size: 5 },
      ],
    });
  });

  test("a subquery stands in a selection, and a set operation in a common table expression", async () => {
    const db = await open();
    const most = db
      .select({ pages: sql`max(${books.pages})`.as("pages") })
      .from(books)
      .as("most");
    expect(await db.select({ most }).from(authors).limit(1)).toEqual([{ most: 700 }]);
    const names = db.$with("names").as(
      db
        .select({ name: authors.name })
        .from(authors)
        .union(db.select({ name: countries.name }).from(countries)),
    );
    const query = db.with(names).selectDistinct().from(names).where(gt(names.name, "S")).$dynamic();
    expect(await query.orderBy(names.name)).toEqual([{ name: "Sappho" }, { name: "Virgil" }]);
  });

  test("a query prepared once follows a change of schema, and runs many times at once", async () => {
    const db = await open();
    const byId = db
      .select({ name: books.name })
      .from(books)
      .where(eq(books.id, sql.placeholder("id")))
      .prepare();
    await db.run(sql`alter table books drop column pages`);
    expect(await Promise.all([1, 2].map((id) => byId.get({ id })))).toEqual([{ name: "Iliad" }, { name: "Odyssey" }]);
  });
});

test("a server is named in each of the ways that the libSQL driver takes", async () => {
  const url = service.url + (await service.create(LIBRARY));
  const connection = { url, authToken: ADMIN_KEY };
  for (const db of [
    drizzle({ connection, schema }),
    drizzle({ connection: { url, token: ADMIN_KEY } }, { schema }),
    drizzle(connection, { schema }),
    drizzle({ client: undefined, connection, schema }),
  ]) {
    expect(await db.query.books.findMany()).toHaveLength(4);
  }
  for (const db of [drizzle(url), drizzle({ connection: url })]) {
    expect((await failureOf(() => db.$count(books))).cause.status).toBe(401);
  }
  const d1Binding = { prepare: () => undefined, batch: () => undefined };
  for (const source of [d1Binding, { connection: { source: "file.db" } }, { connection: "file.db" }]) {
    expect(() => drizzle(source)).toThrow(/takes a Database/);
  }
});

test("a mock builds queries and runs none", async () => {
  const db = drizzle.mock({ schema });
  expect(db.delete(books).where(eq(books.id, 1)).toSQL()).toEqual({
    sql: 'delete from "books" where "books"."id" = ?',
    params: [1],
  });
  expect(db.query.books.findFirst().toSQL().params).toEqual([1]);
  expect((await failureOf(() => db.$count(books))).cause.message).toMatch(/mock\(\) has no database/);
  await expect(drizzle.mock().transaction(async () => 1)).rejects.toThrow(/has no database/);
});

test("run answers as better-sqlite3 does when embedded, and as libSQL and D1 do over HTTP", async () => {
  const insert = sql`insert into books(name) values ('New') returning id, name`;
  expect(embedded().run(insert)).toStrictEqual({ changes: 1, lastInsertRowid: 5 });
  const db = await remote(service);
  const alone = await db.run(insert);
  const inside = await db.transaction((transaction) => transaction.run(insert));
  const [raw, built] = await db.batch([db.run(insert), db.insert(books).values({ name: "New" })]);
  for (const [at, result] of [alone, inside, raw, built].entries()) {
    const id = 5 + at;
    const rows = result === built ? [] : [{ id, name: "New" }];
    expect(result).toMatchObject({ changes: 1, rowsAffected: 1, lastInsertRowid: id, success: true });
    expect([result.meta, result.rows, result.results]).toEqual([{ changes: 1, last_row_id: id }, rows, rows]);
  }
  expect([alone.columns, alone.rows[0][0], alone.rows[0][1]]).toEqual([["id", "name"], 5, "New"]);
});

test("a cache is asked only where a query says so, by hash or tag, and hears of writes and invalidations", async () => {
  class TaggedCache extends Cache {
    entries = new Map();
    calls = [];
    strategy = () => "explicit";
    get = async (key) => this.entries.get(key) && JSON.parse(this.entries.get(key));
    async put(key, answer, tables, isTag, config) {
      this.calls.push({ tables, isTag, config });
      this.entries.set(key, JSON.stringify(answer));
    }
    async onMutate(what) {
      this.calls.push(what);
      this.entries.clear();
    }
  }
  const cache = new TaggedCache();
  const db = await remote(service, { cache });
  expect(db.$cache).toBe(cache);
  const first = () =>
    db.select({ inPrint: books.inPrint }).from(books).innerJoin(authors, eq(authors.id, books.id)).limit(1);
  await first();
  await first().$withCache({ config: { ex: 5 } });
  await first().$withCache({ tag: "first", autoInvalidate: false });
  await db.run(sql`update books set in_print = 0`);
  const answers = [
    await first().$withCache(),
    await first().$withCache({ tag: "first" }),
    await first().$withCache(false),
  ];
  expect(answers.flat().map(({ inPrint }) => inPrint)).toEqual([true, true, false]);
  await db.$cache.invalidate({ tags: "first" });
  await db.delete(countries).where(eq(countries.code, "no"));
  expect(cache.calls).toEqual([
    { tables: ["books", "authors"], isTag: false, config: { ex: 5 } },
    { tables: [], isTag: true },
    { tags: "first" },
    { tables: ["countries"] },
  ]);
});

test.each([
  ["better-sqlite3", migrateBetterSqlite, async () => embedded()],
  ["libSQL", migrateLibsql, () => remote(service)],
  ["D1", migrateD1, () => remote(service)],
])("Drizzle's own migrator for %s runs, and ours goes on from its history", async (_name, theirs, open) => {
  const db = await open();
  const config = { migrationsFolder: "migrations/notes" };
  for (const _ of [1, 2]) await theirs(db, config);
  expect(await db.$count(sql`__drizzle_migrations`)).toBe(readMigrationFiles(config).length);
  expect(await db.$count(sql`notes`)).toBe(0);
  expect((await migrate(db, config)).applied).toEqual([]);
});
