import { eq, sql, TransactionRollbackError } from "drizzle-orm";
import { Cache } from "drizzle-orm/cache/core";
import { drizzle } from "quiredb/drizzle";
import { describe, expect, test } from "vitest";
import { serviceForTests } from "../support/service.ts";
import { codeOf, embedded, remote } from "./drivers.ts";
import { authors, books, countries } from "./library.ts";

const service = serviceForTests();
const add = (db, code: string) => db.insert(countries).values({ code, name: "new" });
const added = async (db) =>
  (await db.select().from(countries).where(eq(countries.name, "new"))).map(({ code }) => code);
const ENDING = sql`insert or rollback into countries values ('gr', 'again')`;

describe("embedded", () => {
  test("a transaction commits and answers, and a nested rollback undoes only its own", async () => {
    const db = embedded();
    const work = (outer) => {
      add(outer, "a").run();
      const undone = (middle) => {
        middle.transaction((inner) => add(inner, "b").run());
        middle.rollback();
      };
      expect(() => outer.transaction(undone)).toThrow(TransactionRollbackError);
      outer.transaction((inner) => add(inner, "c").run());
      return outer.query.countries.findMany().sync().length;
    };
    expect(db.transaction(work, { behavior: "immediate" })).toBe(5);
    expect(() => db.transaction((outer) => add(outer, "d").run() && outer.rollback())).toThrow(
      TransactionRollbackError,
    );
    expect(await added(db)).toEqual(["a", "c"]);
  });

  test("a callback that is async, returns a promise or leaves its query unrun commits nothing", async () => {
    const db = embedded();
    const late = async (transaction) => {
      add(transaction, "a").run();
      await null;
      add(transaction, "b").run();
    };
    for (const work of [late, (transaction) => late(transaction), (transaction) => add(transaction, "c")]) {
      expect(() => db.transaction(work)).toThrow(/synchronous/);
      expect(() => db.transaction((outer) => outer.transaction(work))).toThrow(/synchronous/);
    }
    await new Promise(setImmediate);
    expect(await added(db)).toEqual([]);
    expect(db.$client.inTransaction).toBe(false);
  });

  test("nothing runs after a failure has ended the transaction", async () => {
    const db = embedded();
    const work = (transaction) => {
      expect(() => transaction.run(ENDING)).toThrow();
      add(transaction, "a").run();
    };
    expect(() => db.transaction(work)).toThrow("The transaction has ended.");
    expect(await added(db)).toEqual([]);
  });

  test("a client can be given among the options, and anything else is refused", async () => {
    expect(await drizzle({ client: embedded().$client }).$count(books)).toBe(4);
    expect(await drizzle((await remote(service)).$client).$count(books)).toBe(4);
    for (const source of [undefined, "file.db", {}]) expect(() => drizzle(source)).toThrow(/takes a Database/);
  });
});

describe("remote", () => {
  test("a transaction is hidden until it commits, and a nested rollback undoes only its own", async () => {
    const db = await remote(service);
    const seen = await db.transaction(async (outer) => {
      await add(outer, "a");
      const undone = outer.transaction(async (middle) => {
        await middle.transaction(async (inner) => add(inner, "b"));
        middle.rollback();
      });
      await expect(undone).rejects.toThrow(TransactionRollbackError);
      await outer.transaction(async (inner) => add(inner, "c"));
      return [await added(outer), await added(db), (await outer.query.countries.findMany()).length];
    });
    expect(seen).toEqual([["a", "c"], [], 5]);
    const failing = db.transaction(async (outer) => {
      await add(outer, "d");
      await add(outer, "a");
    });
    expect(await codeOf(() => failing)).toBe("SQLITE_CONSTRAINT_PRIMARYKEY");
    expect(await added(db)).toEqual(["a", "c"]);
  });

  test("nothing runs after a failure has ended the transaction", async () => {
    const db = await remote(service);
    const work = async (transaction) => {
      await expect(transaction.run(ENDING)).rejects.toThrow();
      await add(transaction, "a");
    };
    expect(await codeOf(() => db.transaction(work))).toBe("TRANSACTION_CLOSED");
    expect(await added(db)).toEqual([]);
  });

  test("20 transactions that read and then write lose no update", async () => {
    const db = await remote(service);
    const iliad = eq(books.id, 1);
    const addPage = async (transaction) => {
      const { pages } = await transaction.select().from(books).where(iliad).get();
      await transaction
        .update(books)
        .set({ pages: pages + 1 })
        .where(iliad);
    };
    await Promise.all(Array.from({ length: 20 }, () => db.transaction(addPage)));
    expect((await db.query.books.findFirst({ where: iliad })).pages).toBe(720);
  });

  test("a reader's token reads in a deferred transaction, and cannot write", async () => {
    const { $client } = await remote(service);
    const db = drizzle({ url: $client.url, token: (await $client.createToken({ access: "read" })).token });
    expect(await db.transaction(async (snapshot) => snapshot.$count(books), { behavior: "deferred" })).toBe(4);
    expect(await codeOf(() => add(db, "a"))).toBe("SQLITE_AUTH");
  });

  test("a batch answers each kind of query in its own shape, and is all or nothing", async () => {
    const db = await remote(service);
    const raw = sql`select name from countries where code = ${"a"}`;
    const answers = await db.batch([
      add(db, "a").returning({ code: countries.code }),
      db.update(books).set({ pages: 1 }),
      db
        .select({ a: authors.name, b: books.name })
        .from(books)
        .innerJoin(authors, eq(authors.id, books.id))
        .where(eq(books.id, 3)),
      db.query.authors.findFirst({ columns: { name: true }, with: { home: true } }),
      db.query.authors.findFirst({ where: eq(authors.id, 9) }),
      db.query.books.findMany({ columns: { inPrint: true }, limit: 1 }),
      db.all(raw),
      db.get(raw),
      db.values(raw),
      db.run(sql`delete from books`),
    ]);
    expect(answers).toEqual([
      [{ code: "a" }],
      expect.objectContaining({ changes: 4 }),
      [{ a: "Sappho", b: "Aeneid" }],
      { name: "Homer", home: { code: "gr", name: "Greece" } },
      undefined,
      [{ inPrint: true }],
      [{ name: "new" }],
      { name: "new" },
      [["new"]],
      expect.objectContaining({ changes: 4 }),
    ]);
    expect(await codeOf(() => db.batch([add(db, "b"), add(db, "a")]))).toBe("SQLITE_CONSTRAINT_PRIMARYKEY");
    expect(await added(db)).toEqual(["a"]);
  });

  test("a cache serves reads until a write, and never holds what a transaction has not committed", async () => {
    class MapCache extends Cache {
      entries = new Map();
      strategy = () => "all";
      get = async (key) => this.entries.get(key);
      put = async (key, answer) => void this.entries.set(key, answer);
      onMutate = async () => this.entries.clear();
    }
    const db = await remote(service, { cache: new MapCache() });
    expect(await added(db)).toEqual([]);
    await db.$client.sql("INSERT INTO countries VALUES ('a', 'new')");
    expect(await added(db)).toEqual([]);
    const undone = db.transaction(async (transaction) => {
      await add(transaction, "b");
      expect(await added(transaction)).toEqual(["a", "b"]);
      transaction.rollback();
    });
    await expect(undone).rejects.toThrow(TransactionRollbackError);
    expect(await added(db)).toEqual(["a"]);
  });
});
