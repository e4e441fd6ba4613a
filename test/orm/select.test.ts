import * as is from "drizzle-orm";
import { and, asc, count, desc, eq, gt, sql } from "drizzle-orm";
import * as core from "drizzle-orm/sqlite-core";
import { alias, integer, sqliteTable, sqliteView, text } from "drizzle-orm/sqlite-core";
import { beforeAll, describe, expect, test } from "vitest";
import { serviceForTests } from "../support/service.ts";
import { drivers } from "./drivers.ts";
import { authors, books, countries } from "./library.ts";

describe.each(drivers(serviceForTests()))("$driver", ({ open }) => {
  let db: Awaited<ReturnType<typeof open>>;
  beforeAll(async () => {
    db = await open();
  });
  const bookIds = () => db.select({ id: books.id }).from(books);
  const ids = async (query) => (await query).map(({ id }) => id);

  test("a query answers through await, all, get, values and execute", async () => {
    const query = () => db.select().from(books).where(eq(books.id, 3));
    const aeneid = { id: 3, authorId: 2, name: "Aeneid", pages: 500, inPrint: false };
    for (const answer of [query(), query().all(), query().execute()]) expect(await answer).toStrictEqual([aeneid]);
    expect(await query().get()).toStrictEqual(aeneid);
    expect(await query().values()).toEqual([[3, 2, "Aeneid", 500, 0]]);
    expect(await bookIds().where(eq(books.id, 9)).get()).toBeUndefined();
  });

  test("every operator filters", async () => {
    const ofAuthor = () => db.select().from(authors).where(eq(authors.id, books.authorId));
    const filters = [
      [is.ne(books.pages, 500), [1]],
      [is.or(is.lt(books.id, 2), is.gte(books.id, 4)), [1, 4]],
      [and(is.lte(books.pages, 500), eq(books.inPrint, true)), [2]],
      [is.not(gt(books.id, 1)), [1]],
      [is.isNull(books.pages), [4]],
      [is.isNotNull(books.authorId), [1, 2, 3]],
      [is.between(books.pages, 500, 600), [2, 3]],
      [is.notBetween(books.pages, 500, 600), [1]],
      [is.like(books.name, "%D"), [1, 3]],
      [is.notLike(books.name, "%d%"), [4]],
      [is.inArray(books.id, []), []],
      [is.notInArray(books.id, []), [1, 2, 3, 4]],
      [is.notInArray(books.name, ["Iliad", "Aeneid"]), [2, 4]],
      [is.inArray(books.authorId, db.select({ id: authors.mentorId }).from(authors)), [1, 2]],
      [is.exists(ofAuthor()), [1, 2, 3]],
      [is.notExists(ofAuthor()), [4]],
    ];
    for (const [filter, expected] of filters) expect(await ids(bookIds().where(filter))).toEqual(expected);
  });

  test("rows are ordered, limited and made distinct", async () => {
    expect(await ids(bookIds().orderBy(desc(books.pages), desc(books.id)).limit(2).offset(1))).toEqual([3, 2]);
    expect([await ids(bookIds().limit(0)), await ids(bookIds().limit(-1))]).toEqual([[], [1, 2, 3, 4]]);
    const pages = await db.selectDistinct({ pages: books.pages }).from(books).orderBy(asc(books.pages));
    expect(pages).toEqual([{ pages: null }, { pages: 500 }, { pages: 700 }]);
  });

  test("aggregates group, filter and count", async () => {
    const { pages } = books;
    const all = { n: count(), known: count(pages), kinds: is.countDistinct(pages), most: is.max(pages) };
    const sums = {
      sum: is.sum(pages),
      once: is.sumDistinct(pages),
      mean: is.avgDistinct(pages),
      first: is.min(books.name),
    };
    expect(await db.select({ ...all, ...sums }).from(books)).toEqual([
      { n: 4, known: 3, kinds: 2, most: 700, sum: "1700", once: "1200", mean: "600", first: "Aeneid" },
    ]);
    expect(
      await db
        .select({ mean: is.avg(pages) })
        .from(books)
        .where(eq(books.id, 4)),
    ).toEqual([{ mean: null }]);
    const prolific = db
      .select({ name: sql`upper(${authors.name})`.as("shouted"), n: count(books.id).as("n") })
      .from(authors)
      .leftJoin(books, eq(books.authorId, authors.id))
      .where(({ name }) => sql`length(${name}) > 4`)
      .groupBy(authors.id)
      .having(({ n }) => gt(n, 0))
      .orderBy(({ name }) => desc(name));
    expect(await prolific).toEqual([
      { name: "VIRGIL", n: 1 },
      { name: "HOMER", n: 2 },
    ]);
    expect([await db.$count(books), await db.$count(books, gt(pages, 600))]).toEqual([4, 1]);
    const perAuthor = await db
      .select({ n: db.$count(books, eq(books.authorId, authors.id)) })
      .from(authors)
      .orderBy(authors.id);
    expect(perAuthor.map(({ n }) => n)).toEqual([2, 1, 0]);
  });

  test("a join keeps columns of one name apart, and a missing side is null", async () => {
    const on = eq(books.authorId, authors.id);
    const pairs = () => db.select({ author: authors.name, book: books.name }).from(authors);
    const shown = async (query) => (await query).map(({ author, book }) => `${author}:${book}`).sort();
    const matched = ["Homer:Iliad", "Homer:Odyssey", "Virgil:Aeneid"];
    expect(await shown(pairs().innerJoin(books, on))).toEqual(matched);
    expect(await shown(pairs().leftJoin(books, on))).toEqual([...matched, "Sappho:null"].sort());
    expect(await shown(pairs().rightJoin(books, on))).toEqual([...matched, "null:Beowulf"]);
    expect(await shown(pairs().fullJoin(books, on))).toEqual([...matched, "Sappho:null", "null:Beowulf"].sort());
    expect(await pairs().crossJoin(books)).toHaveLength(12);
    const mentor = alias(authors, "mentor");
    const query = db
      .select()
      .from(authors)
      .leftJoin(mentor, eq(mentor.id, authors.mentorId))
      .leftJoin(countries, eq(countries.code, authors.country));
    expect(await query.where(eq(authors.id, 3)).get()).toEqual({
      authors: { id: 3, name: "Sappho", country: null, mentorId: 1 },
      mentor: { id: 1, name: "Homer", country: "gr", mentorId: null },
      countries: null,
    });
  });

  test("subqueries serve as tables, and a join may name a result column", async () => {
    const homes = db.select().from(authors).leftJoin(countries, eq(countries.code, authors.country)).as("authors");
    const nested = db
      .select({ code: homes.countries.code })
      .from(books)
      .leftJoin(homes, eq(homes.authors.id, books.authorId));
    expect((await nested).map(({ code }) => code)).toEqual(["gr", "gr", "it", null]);
    const raw = db
      .select({ left: sql`a.n`.as("leftN"), right: sql`b.n`.as("rightN") })
      .from(sql`(select 1 as n union all select 2) as a`)
      .leftJoin(sql`(select 2 as n) as b`, ({ left, right }) => eq(left, right));
    expect(await raw).toEqual([
      { left: 1, right: null },
      { left: 2, right: 2 },
    ]);
  });

  test("common table expressions build on each other, also from raw SQL", async () => {
    const totals = db.$with("totals").as(
      db
        .select({ id: books.authorId, pages: sql`sum(${books.pages})`.as("total") })
        .from(books)
        .groupBy(books.authorId),
    );
    const top = db.$with("top").as(db.select({ id: totals.id }).from(totals).where(gt(totals.pages, 1000)));
    const query = db.with(totals, top).select({ id: books.id }).from(books);
    expect(await ids(query.where(is.inArray(books.authorId, db.select().from(top))))).toEqual([1, 2]);
    const italian = db.$with("italian", { id: authors.id }).as(sql`select * from ${authors} where country = 'it'`);
    expect(await db.with(italian).select().from(italian)).toEqual([{ id: 2 }]);
  });

  test("set operations combine, nest, sort and limit", async () => {
    const low = () => bookIds().where(is.lte(books.id, 3));
    const high = () => bookIds().where(is.gte(books.id, 3));
    expect(await ids(low().union(high()).orderBy(desc(sql`id`)).limit(3))).toEqual([4, 3, 2]);
    expect(await ids(core.unionAll(low(), high(), high()))).toEqual([1, 2, 3, 3, 4, 3, 4]);
    expect(await ids(core.intersect(low(), high()))).toEqual([3]);
    const subquery = core.except(low(), high()).as("rest");
    expect(await ids(db.select().from(subquery).union(high()).orderBy(asc(sql`id`)).limit(2).offset(1))).toEqual([
      2, 3,
    ]);
  });

  test("a view is made from a builder and read", async () => {
    const long = sqliteView("long_books").as((builder) => builder.select().from(books).where(gt(books.pages, 600)));
    await db.run(sql`create view ${long} as ${core.getViewConfig(long).query}`);
    expect(await db.select({ name: long.name, inPrint: long.inPrint }).from(long)).toEqual([
      { name: "Iliad", inPrint: true },
    ]);
  });

  test("a prepared query runs again with other placeholders", async () => {
    const [least, limit, offset] = ["least", "limit", "offset"].map((name) => sql.placeholder(name));
    const query = bookIds().where(is.gte(books.pages, least)).orderBy(books.id).limit(limit).offset(offset).prepare();
    expect(await ids(query.all({ least: 500, limit: 2, offset: 1 }))).toEqual([2, 3]);
    expect(await query.get({ least: 600, limit: 5, offset: 0 })).toEqual({ id: 1 });
    expect(await query.values({ least: 0, limit: 1, offset: 2 })).toEqual([[3]]);
    expect(await query.execute({ least: 999, limit: 1, offset: 0 })).toEqual([]);
    await expect(async () => query.all({ least: 1 })).rejects.toThrow('No value for placeholder "limit"');
  });

  test("raw SQL answers objects, arrays or nothing", async () => {
    const query = sql`select ${books.id}, ${books.name} as "__proto__" from ${books} where id > ${3};`;
    expect((await db.all(query)).map(Object.entries)).toEqual([
      [
        ["id", 4],
        ["__proto__", "Beowulf"],
      ],
    ]);
    expect(await db.values(query)).toEqual([[4, "Beowulf"]]);
    expect(await db.get("select 9007199254740993 as n, x'00ff' as b")).toStrictEqual({
      n: 9007199254740993n,
      b: Buffer.from([0, 255]),
    });
    expect(await db.get(sql`select 1 where 0`)).toBeUndefined();
  });

  test("the logger sees each query, and casing names the columns", async () => {
    const logged = [];
    const logging = await open({ casing: "snake_case", logger: { logQuery: (...entry) => logged.push(entry) } });
    const plain = sqliteTable("books", { authorId: integer(), name: text() });
    expect(await logging.select().from(plain).where(eq(plain.authorId, 2))).toEqual([{ authorId: 2, name: "Aeneid" }]);
    expect(logged).toEqual([['select "author_id", "name" from "books" where "books"."author_id" = ?', [2]]]);
  });

  test("relational queries nest, filter, order, limit and choose columns", async () => {
    const found = await db.query.authors.findMany({
      columns: { name: true },
      orderBy: authors.id,
      with: {
        home: { columns: { code: false } },
        mentor: { columns: { name: true } },
        pupils: {
          columns: {},
          extras: ({ name }) => ({ initial: sql`substr(${name}, 1, 1)`.as("initial") }),
          orderBy: authors.id,
        },
        books: {
          columns: { inPrint: true, name: true },
          where: (book, { gt }) => gt(book.pages, 100),
          orderBy: (book) => desc(book.id),
          limit: 1,
          with: { author: { columns: { id: true } } },
        },
      },
    });
    const book = (name: string, inPrint: boolean, id: number) => [{ name, inPrint, author: { id } }];
    const pupils = [{ initial: "V" }, { initial: "S" }];
    const mentor = { name: "Homer" };
    expect(found).toStrictEqual([
      { name: "Homer", home: { name: "Greece" }, mentor: null, pupils, books: book("Odyssey", true, 1) },
      { name: "Virgil", home: { name: "Italy" }, mentor, pupils: [], books: book("Aeneid", false, 2) },
      { name: "Sappho", home: null, mentor, pupils: [], books: [] },
    ]);
    const byId = db.query.books
      .findFirst({ where: eq(books.id, sql.placeholder("id")), with: { author: true } })
      .prepare();
    expect((await byId.execute({ id: 3 })).author).toEqual({ id: 2, name: "Virgil", country: "it", mentorId: 1 });
    expect(await byId.execute({ id: 9 })).toBeUndefined();
  });
});
