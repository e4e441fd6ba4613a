import { beforeAll, expect, test } from "vitest";
import { serviceForTests } from "../../support/service.ts";
import { clientFor, dataOf, LIBRARY } from "./library.ts";

const service = serviceForTests();
let db: string;

beforeAll(async () => {
  db = await service.create(LIBRARY);
  expect((await service.call("PUT", `${db}/policies/books`, { using: "author_id = auth('author')" })).status).toBe(200);
});

async function clientWith(grant: object) {
  const { body } = await service.call("POST", `${db}/tokens`, { claims: { author: 1 }, ...grant });
  return clientFor(service, db, { authorization: `Bearer ${body.token}` });
}

test("a policy holds in views, embeddings, counts and aggregates", async () => {
  const client = await clientWith({ access: "read" });
  expect(await dataOf(client.from("cheap_books").select("title, authors(id)"))).toEqual([
    { title: "Emma", authors: { id: 1 } },
  ]);
  expect(await dataOf(client.from("authors").select("id, books!inner(count)"))).toEqual([
    { id: 1, books: [{ count: 2 }] },
  ]);
  expect(await dataOf(client.from("tags").select("...books(title)").eq("id", 1))).toEqual([{ title: ["Emma"] }]);
  expect(await client.from("books").select("*", { count: "exact", head: true })).toMatchObject({ count: 2 });
});

test("a policy holds in writes and in what they return", async () => {
  const client = await clientWith({ access: "write" });
  const books = () => client.from("books");
  const restocked = books().update({ stock: 4 }).gt("id", 0).order("id", { ascending: false }).limit(1);
  expect(await dataOf(restocked.select("id, authors(name)"))).toEqual([{ id: 2, authors: { name: "Austen" } }]);
  expect(await dataOf(books().delete().eq("id", 3).select())).toEqual([]);
  expect(
    await books().insert([
      { title: "a", author_id: 1 },
      { title: "b", author_id: 2 },
    ]),
  ).toMatchObject({ status: 403 });
  expect(await books().upsert({ id: 3, title: "mine", author_id: 1 }).select()).toMatchObject({ data: null });
  expect(await service.rows(db, "SELECT count(*), sum(title = 'mine') FROM books")).toEqual([[5, 0]]);
});

test("a read token neither writes nor sees plans", async () => {
  const client = await clientWith({ access: "read" });
  expect(await client.from("tags").insert([])).toMatchObject({ status: 403 });
  expect(await client.from("tags").select().explain()).toMatchObject({ status: 406 });
});

test("a table outside a token's list is answered as one that does not exist", async () => {
  const client = await clientWith({ access: "read", tables: ["books", "tags", "cheap_books"] });
  const answer = async (table: string, columns: string, name: string) => {
    const { status, error } = await client.from(table).select(columns);
    return [status, JSON.stringify(error).replaceAll(name, "NAME")];
  };
  expect(await answer("authors", "*", "authors")).toEqual(await answer("authorz", "*", "authorz"));
  expect(await answer("books", "authors(*)", "authors")).toEqual(await answer("books", "authorz(*)", "authorz"));
  expect((await answer("authors", "*", "authors"))[0]).toBe(403);
  for (const columns of ["author(*)", "author_id(*)", "tags(*)", "copy(*)", "books_author_id_fkey(*)"]) {
    const [status, error] = await answer("books", columns, columns.slice(0, -3));
    expect([status, error]).toEqual([400, expect.not.stringMatching(/authors|book_tags|copies|shelves/)]);
  }
});

test("a caller with no key embeds only what is public", async () => {
  await service.call("PATCH", db, { public: ["authors", "biographies"] });
  const authors = () => clientFor(service, db, {}).from("authors");
  expect(await dataOf(authors().select("...biographies(story)").eq("id", 1))).toEqual([{ story: "Quiet" }]);
  expect(await authors().select("letters(*)")).toMatchObject({
    status: 400,
    error: { hint: '"authors" can embed authors, biographies.' },
  });
  expect(await authors().insert({ name: "a" })).toMatchObject({ status: 401 });
});
