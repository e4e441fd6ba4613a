import { and, desc, eq, gt, inArray, lt, sql } from "drizzle-orm";
import { alias } from "drizzle-orm/sqlite-core";
import { describe, expect, test } from "vitest";
import { serviceForTests } from "../support/service.ts";
import { codeOf, drivers } from "./drivers.ts";
import { authors, books, countries, loans, samples } from "./library.ts";

const SAMPLE = {
  bookId: 1,
  whole: Number.MIN_SAFE_INTEGER,
  flag: true,
  seconds: new Date("1969-07-20T20:17:40Z"),
  milliseconds: new Date("2031-02-03T04:05:06.789Z"),
  fraction: 0.1 + 0.2,
  words: 'it\'s "é" 😀  \\ \n',
  document: { list: [1, "two", null] },
  bytes: Buffer.from([0, 1, 254, 255]),
  hugeBlob: -(10n ** 30n),
  documentBlob: ["blob", "00"],
  digits: "9007199254740993",
  amount: 12.5,
  huge: -(2n ** 63n),
  digest: "00c0ffee",
};
const NULLS = Object.fromEntries(Object.keys(SAMPLE).map((key) => [key, null]));

describe.each(drivers(serviceForTests()))("$driver", ({ open }) => {
  test("every column mode comes back as it went in: returned, selected, filtered on and nested", async () => {
    const db = await open();
    const rows = [
      SAMPLE,
      { ...NULLS, bookId: 1 },
      { ...SAMPLE, whole: 2n ** 53n + 1n, bytes: Buffer.alloc(0), flag: false },
    ];
    expect(await db.insert(samples).values(rows).returning()).toStrictEqual(rows);
    expect(await db.select().from(samples)).toStrictEqual(rows);
    const isSample = and(...Object.entries(SAMPLE).map(([key, value]) => eq(samples[key], value)));
    expect(await db.query.samples.findMany({ where: isSample })).toStrictEqual([SAMPLE]);
    for (const options of [true, { limit: 5 }]) {
      const homer = await db.query.authors.findFirst({ with: { books: { with: { samples: options } } } });
      expect(homer.books[0].samples).toStrictEqual(rows);
    }
  });

  test("placeholders are encoded by their columns", async () => {
    const db = await open();
    const placeholders = Object.fromEntries(Object.keys(SAMPLE).map((key) => [key, sql.placeholder(key)]));
    const insert = db.insert(samples).values(placeholders).prepare();
    for (const bookId of [1, 2]) await insert.run({ ...SAMPLE, bookId });
    const update = db.update(samples).set({ flag: placeholders.flag }).where(eq(samples.bookId, placeholders.bookId));
    await update.prepare().execute({ flag: false, bookId: 2 });
    expect(await db.select().from(samples)).toStrictEqual([SAMPLE, { ...SAMPLE, bookId: 2, flag: false }]);
  });

  test("a write reports its changes and its rowid, or returns rows", async () => {
    const db = await open();
    expect(await db.insert(authors).values([{ name: "Ovid" }, { name: "Horace", country: undefined }])).toMatchObject({
      changes: 2,
      lastInsertRowid: 5,
    });
    const louder = db.update(authors).set({ name: sql`upper(${authors.name})`, country: undefined });
    expect(await louder.where(gt(authors.id, 3)).returning({ name: authors.name }).get()).toEqual({ name: "OVID" });
    expect(await db.delete(authors).where(eq(authors.name, "HORACE")).returning({ twice: sql`id * 2` })).toEqual([
      { twice: 10 },
    ]);
    expect((await db.delete(authors).where(eq(authors.id, 1)).run()).changes).toBe(1);
    expect(await db.$count(books)).toBe(2);
    expect(
      await db.get(db.insert(countries).values({ code: "is", name: "Iceland" }).returning({ c: countries.code })),
    ).toEqual({ code: "is" });
  });

  test("defaults, update functions and generated columns fill a row", async () => {
    const db = await open();
    const loan = { bookId: 1, reader: "r", ticket: "first", renewals: 0, label: "r#1" };
    expect(await db.insert(loans).values({ bookId: 1, reader: "r" }).returning()).toEqual([loan]);
    expect(await db.update(loans).set({ bookId: 2 }).returning()).toEqual([
      { ...loan, bookId: 2, renewals: 1, label: "r#2" },
    ]);
    expect(await db.insert(samples).values([{}, {}]).returning()).toEqual([NULLS, NULLS]);
  });

  test("conflicts are ignored, updated, chained or refused", async () => {
    const db = await open();
    const key = [loans.bookId, loans.reader];
    const lend = (reader: string, ticket: string) => db.insert(loans).values({ bookId: 1, reader, ticket });
    const either = (insert) =>
      insert
        .onConflictDoUpdate({ target: key, set: { ticket: sql`excluded.ticket` }, setWhere: lt(loans.renewals, 1) })
        .onConflictDoNothing({ target: loans.ticket })
        .returning({ ticket: loans.ticket });
    await lend("r", "a");
    expect(await lend("r", "b").onConflictDoNothing().returning()).toEqual([]);
    expect(await either(lend("s", "a"))).toEqual([]);
    expect(await either(lend("r", "c"))).toEqual([{ ticket: "c" }]);
    expect(await either(lend("r", "d"))).toEqual([]);
    expect(await codeOf(() => lend("t", "c").onConflictDoNothing({ target: key }))).toBe("SQLITE_CONSTRAINT_UNIQUE");
    expect(await codeOf(() => db.insert(books).values({ name: "x", authorId: 9 }))).toBe(
      "SQLITE_CONSTRAINT_FOREIGNKEY",
    );
    expect(await codeOf(() => db.insert(books).values({ name: new Date() }))).toBe("SQLITE_MISMATCH");
    expect(await codeOf(() => db.run(sql`select missing`))).toBe("SQLITE_ERROR");
  });

  test("updates and deletes take an order and a limit, other tables and common table expressions", async () => {
    const db = await open();
    const id = { id: books.id };
    const shorten = db.update(books).set({ pages: 100 }).orderBy(desc(books.pages), desc(books.id)).limit(2);
    expect((await shorten).changes).toBe(2);
    expect(await db.select(id).from(books).where(eq(books.pages, 100))).toEqual([{ id: 1 }, { id: 3 }]);
    const writer = alias(authors, "writer");
    const rename = db
      .update(books)
      .set({ name: countries.name })
      .from(writer)
      .leftJoin(countries, eq(countries.code, writer.country))
      .where(and(eq(writer.id, books.authorId), eq(writer.name, "Virgil")));
    expect(await rename.returning({ name: books.name })).toEqual([{ name: "Italy" }]);
    const mean = db.$with("mean").as(db.select({ pages: sql`avg(${books.pages})`.as("pages") }).from(books));
    const meanPages = sql`(select * from ${mean})`;
    expect(await db.with(mean).delete(books).where(gt(books.pages, meanPages)).returning(id)).toEqual([{ id: 2 }]);
    expect(
      await db.with(mean).insert(books).values({ name: "New", pages: meanPages }).returning({ pages: books.pages }),
    ).toEqual([{ pages: 100 }]);
    expect((await db.with(mean).update(books).set({ inPrint: false }).where(eq(books.pages, meanPages))).changes).toBe(
      3,
    );
    await db.delete(books).orderBy(desc(books.id)).limit(3);
    expect(await db.select(id).from(books)).toEqual([{ id: 1 }]);
  });

  test("rows are inserted from a select, and 6,000 parameters fit one statement", async () => {
    const db = await open();
    const copies = db
      .select({ code: authors.name, name: sql`${"copy"}`.as("name") })
      .from(authors)
      .where(gt(authors.id, 2));
    expect(await db.insert(countries).select(copies).returning()).toEqual([{ code: "Sappho", name: "copy" }]);
    const codes = Array.from({ length: 3000 }, (_, index) => `c${index}`);
    await db.insert(countries).values(codes.map((code) => ({ code, name: code })));
    expect(await db.$count(countries, inArray(countries.name, codes))).toBe(3000);
  });

  test("a parent that no row refers to is dropped before its child, and a table is made again", async () => {
    const db = await open();
    await db.delete(books).where(gt(books.authorId, 0));
    await db.run(sql`drop table if exists ${authors}`);
    expect(await db.select({ name: books.name }).from(books)).toEqual([{ name: "Beowulf" }]);
    await db.run(sql`drop table ${books}`);
    await db.run(
      sql`create table ${books} (id integer primary key, name text default (strftime('%Y', 0, 'unixepoch')));`,
    );
    await db.run(sql`insert into ${books} default values`);
    expect(await db.select({ name: books.name }).from(books)).toEqual([{ name: "1970" }]);
  });
});
