// The rarer corners of Drizzle's API.
import { and, desc, eq, getTableColumns, gt, isNull, sql, TransactionRollbackError } from "drizzle-orm";
import * as core from "drizzle-orm/sqlite-core";
import { customType, integer, sqliteView } from "drizzle-orm/sqlite-core";
import { describe, expect, test } from "vitest";
import { serviceForTests } from "../support/service.ts";
import { drivers } from "./drivers.ts";
import { authors, books, countries } from "./library.ts";

describe.each(drivers(serviceForTests()))("$driver", ({ driver, open }) => {
  test("withReplicas reads from a replica, and writes and transacts on the primary", async () => {
    const [primary, replica] = [await open(), await open()];
    const db = core.withReplicas(primary, [replica]);
    await db.delete(books).where(gt(books.id, 1));
    await db.transaction((transaction) => {
      const insert = transaction.insert(books).values({ name: "New" }).run();
      return driver === "remote" ? insert : undefined;
    });
    const counts = [await db.$count(books), (await db.query.books.findMany()).length, await db.$primary.$count(books)];
    expect([counts, await db.select().from(books)]).toEqual([[4, 4, 2], await replica.select().from(books)]);
  });

  test("$client reaches the same database", async () => {
    const { $client: client, ...db } = await open();
    await (driver === "remote" ? client.sql("DELETE FROM books") : client.exec("DELETE FROM books"));
    expect(await db.query.books.findMany()).toEqual([]);
  });

  test("views are declared by columns, by raw SQL or as existing, and are joined and counted", async () => {
    const db = await open();
    const columns = () => ({ id: integer("id"), inPrint: integer("in_print", { mode: "boolean" }) });
    const raw = sqliteView("raw", columns()).as(sql`select id, in_print from ${books} where ${gt(books.id, 2)}`);
    await db.run(sql`create view ${raw} as ${core.getViewConfig(raw).query.inlineParams()}`);
    const other = db.select().from(sqliteView("raw", columns()).existing()).as("other");
    expect(await db.select().from(raw).innerJoin(other, gt(other.id, raw.id))).toEqual([
      { raw: { id: 3, inPrint: false }, other: { id: 4, inPrint: true } },
    ]);
    expect(await db.$count(raw)).toBe(2);
  });

  test("an upsert meets a partial index, several rows, a placeholder and a select", async () => {
    const db = await open();
    await db.run(sql`create unique index anonymous on books(name) where author_id is null`);
    const pages = { pages: sql`excluded.pages` };
    const upsert = db
      .insert(books)
      .values([{ name: "Beowulf", pages: sql.placeholder("pages") }, { name: "Iliad" }])
      .onConflictDoUpdate({ target: books.name, targetWhere: isNull(books.authorId), set: pages })
      .returning({ id: books.id, pages: books.pages });
    expect(await upsert.prepare().all({ pages: 9 })).toEqual([
      { id: 4, pages: 9 },
      { id: 5, pages: null },
    ]);
    const copy = db.insert(countries).select((builder) => builder.select().from(countries).where(sql`true`));
    const renamed = copy.onConflictDoUpdate({
      target: countries.code,
      set: { name: "x" },
      where: eq(countries.code, "no"),
    });
    expect(await renamed.returning()).toEqual([{ code: "no", name: "x" }]);
  });

  test("an update reads a subquery, and ordered writes return their rows", async () => {
    const db = await open();
    const most = db
      .select({ pages: sql`max(${books.pages})`.as("most") })
      .from(books)
      .as("longest");
    const update = db
      .update(books)
      .set({ pages: sql`${most.pages}` })
      .from(most)
      .where(isNull(books.pages));
    expect(await update.returning({ pages: books.pages })).toEqual([{ pages: 700 }]);
    const id = { id: books.id };
    expect(await db.update(books).set({ pages: 1 }).returning(id).orderBy(desc(books.id)).limit(1)).toEqual([
      { id: 4 },
    ]);
    const removal = db.delete(books).returning(id).orderBy(books.pages).limit(sql.placeholder("n")).prepare();
    expect([await removal.values({ n: 1 }), await removal.get({ n: 0 })]).toEqual([[[4]], undefined]);
  });

  test("a prefixed table takes camelCase names, custom types and functions for its values", async () => {
    const db = await open({ casing: "camelCase" });
    const point = customType({
      dataType: () => "text",
      toDriver: String,
      fromDriver: (pair) => pair.split(",").map(Number),
    });
    let edits = 0;
    const pins = core.sqliteTableCreator((name) => `map_${name}`)("pins", (column) => ({
      pin_id: column.text().$defaultFn(() => "made"),
      at_point: point(),
      edit_count: column.integer().$onUpdateFn(() => ++edits),
      kind: column.text({ enum: ["home", "work"] }).default(sql`'home'`),
    }));
    await db.run("create table map_pins(pinId, atPoint, editCount, kind)");
    await db.insert(pins).values({ at_point: [1, 2] });
    const moved = db
      .update(pins)
      .set({ at_point: [3, 4] })
      .where(eq(pins.at_point, [1, 2]));
    expect(await moved.returning()).toEqual([{ pin_id: "made", at_point: [3, 4], edit_count: 2, kind: "home" }]);
  });

  test("queries are built in steps, from pieces of SQL and with no database", async () => {
    const db = await open();
    const { name: _name, ...rest } = getTableColumns(countries);
    const dynamic = db.select(rest).from(countries).$dynamic();
    expect(await dynamic.where(and(undefined, gt(countries.code, "gr"))).limit(1)).toEqual([{ code: "it" }]);
    const built = new core.QueryBuilder().select({ name: authors.name }).from(authors).where(eq(authors.id, 2));
    expect([built.toSQL().params, await db.all(built)]).toEqual([[2], [{ name: "Virgil" }]]);
    const pieces = sql.join(
      [sql.raw("select"), sql.identifier("in_print"), sql`from ${books} where id in ${[3]}`],
      sql` `,
    );
    expect(await db.values(pieces.append(sql` limit 0`.if(false) ?? sql.empty()))).toEqual([[0]]);
    const mapped = { flag: sql`1`.mapWith(books.inPrint), nested: { text: sql`2`.mapWith(String) } };
    expect(await db.selectDistinct(mapped).from(books)).toEqual([{ flag: true, nested: { text: "2" } }]);
  });

  test("a relational query pages at each level, by placeholders, and counts in an extra", async () => {
    const db = await open();
    const [limit, offset] = [sql.placeholder("limit"), sql.placeholder("offset")];
    const query = db.query.authors.findMany({
      columns: {},
      extras: { all: db.$count(countries).as("all") },
      limit,
      with: { books: { columns: { name: true }, orderBy: books.id, limit, offset } },
    });
    expect(await query.prepare().execute({ limit: 1, offset: 1 })).toEqual([{ all: 3, books: [{ name: "Odyssey" }] }]);
  });

  test.each(["deferred", "immediate", "exclusive"])(
    "a transaction that is %s is rolled back on request",
    async (behavior) => {
      const db = await open();
      const work = (transaction) => {
        const removal = transaction.delete(books).run();
        return driver === "remote" ? removal.then(() => transaction.rollback()) : transaction.rollback();
      };
      await expect(async () => db.transaction(work, { behavior })).rejects.toThrow(TransactionRollbackError);
      expect(await db.$count(books)).toBe(4);
    },
  );
});
