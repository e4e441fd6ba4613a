import { beforeAll, expect, test } from "vitest";
import { Random } from "../../support/random.ts";
import { serviceForTests } from "../../support/service.ts";
import { clientFor, dataOf } from "./library.ts";

const service = serviceForTests();
let db: string;
const client = () => clientFor(service, db);
const ids = async (request) => (await dataOf(request.order("id"))).map(({ id }) => id);
const posts = () => client().from("posts").select("id");

beforeAll(async () => {
  db = await service.create(`
    CREATE TABLE authors(id INTEGER PRIMARY KEY, name TEXT); INSERT INTO authors VALUES (1, 'Ann'), (2, 'Bo');
    CREATE TABLE posts(id INTEGER PRIMARY KEY, author INTEGER REFERENCES authors, title TEXT, body TEXT);
    INSERT INTO posts VALUES (1, 1, 'Dogs', 'The fat cat sat on a mat, by the door'), (2, 1, 'Cats', 'cats, cats, cats'),
      (3, 2, 'Rats', 'A fat rat isn''t a café'), (4, 2, 'Empty', NULL), (5, 2, 'Birds', 'no pets');
    CREATE INDEX posts_search ON posts USING fts5 (title, body) WITH (tokenize = 'porter')`);
});

test.each([
  [undefined, "'fat' & 'cat'", [1]],
  [undefined, "fat & (cat | rat)", [1, 3]],
  [undefined, "cat & !fat", [2]],
  [undefined, "!fat", [2, 5]],
  [undefined, "rat | !fat", [2, 3, 5]],
  [undefined, "fat <-> ra:*", [3]],
  ["plain", "CAT, fat!", [1]],
  ["plain", "isn't cafe", [3]],
  ["plain", "cat OR rat", []],
  ["plain", " ?! ", []],
  ["phrase", "fat cats", [1]],
  ["phrase", "cat fat", []],
  ["websearch", '"fat rat" or cats -mat', [2, 3]],
  ["websearch", '-fat -"no pets"', [2]],
  ["websearch", 'fat "cat (', [1]],
  ["websearch", "dogs", []],
])("textSearch of type %s for %s", async (type, query, expected) => {
  expect(await ids(posts().textSearch("body", query, { type, config: "english" }))).toEqual(expected);
});

test("a search can be negated, be one of several alternatives, and cover the whole index", async () => {
  expect(await ids(posts().not("body", "plfts", "fat"))).toEqual([2, 5]);
  expect(await ids(posts().or("body.wfts(english).fat rat,title.fts.bird,id.eq.4"))).toEqual([3, 4, 5]);
  expect(await ids(posts().textSearch("posts_search", "dogs mat", { type: "plain" }))).toEqual([1]);
});

test("gives ranks and excerpts, with counts and pages", async () => {
  const found = await client()
    .from("posts")
    .select("id, rank, text:body.snippet(), title.highlight()", { count: "exact" })
    .textSearch("posts_search", "cat", { type: "websearch" })
    .order("rank")
    .limit(1);
  const [[rank]] = await service.rows(db, "SELECT rank FROM posts_search('cat') WHERE rowid = 2");
  expect(found).toMatchObject({
    count: 2,
    data: [{ id: 2, rank, text: "<b>cats</b>, <b>cats</b>, <b>cats</b>", highlight: "<b>Cats</b>" }],
  });
});

test("searches and ranks embedded rows", async () => {
  const request = client().from("authors").select("name, posts!inner(id)").textSearch("posts.body", "cat");
  expect(await dataOf(request.order("rank", { referencedTable: "posts" }))).toEqual([
    { name: "Ann", posts: [{ id: 2 }, { id: 1 }] },
  ]);
});

test("ranks many rows in one pass", async () => {
  const big = await service.create(`CREATE TABLE t(id INTEGER PRIMARY KEY, a TEXT);
    INSERT INTO t SELECT value, 'word' || iif(value = 777, '', ' filler') FROM generate_series(1, 5000);
    CREATE INDEX s ON t USING fts5 (a)`);
  const { token } = (await service.call("POST", `${big}/tokens`, { access: "read", limits: { maxSteps: 400_000 } }))
    .body;
  const reader = clientFor(service, big, { authorization: `Bearer ${token}` });
  const request = reader.from("t").select("id, a.snippet()").textSearch("a", "word").order("rank").limit(1);
  expect(await dataOf(request)).toEqual([{ id: 777, snippet: "<b>word</b>" }]);
});

test("no typed text is a syntax error", async () => {
  const random = new Random(1);
  const pieces = [
    ..."\"'()*^:{}+-,.\\\0 ",
    " ",
    "AND",
    "OR",
    "or",
    "NOT",
    "NEAR(",
    "cat",
    "title",
    "é",
    "😀",
    "\u0301",
  ];
  for (let count = 0; count < 90; count++) {
    const text = Array.from({ length: 1 + (count % 12) }, () => random.pick(pieces)).join("");
    const { error } = await posts().textSearch("body", text, { type: random.pick(["plain", "phrase", "websearch"]) });
    expect(error, text).toBeNull();
  }
});

test.each([
  ["posts?body=fts.fat%20cat", "42601"],
  ["posts?body=fts.(fat", "42601"],
  ["posts?body=fts.fat<2>cat", "PGRST127"],
  ["posts?order=rank", "42703"],
  ["posts?select=author.snippet()&body=fts.cat", "42703"],
])("refuses %s", async (path, code) => {
  expect(await service.call("GET", `${db}/rest/${path}`)).toMatchObject({ status: 400, body: { code } });
});

test("without an index, the error gives the statement that makes one", async () => {
  const search = () => client().from("authors").select("id").textSearch("name", "bo");
  const { error } = await search();
  expect(error?.hint).toBe("CREATE INDEX authors_name_search ON authors USING fts5 (name)");
  await service.rows(db, error.hint);
  expect(await ids(search())).toEqual([2]);
  expect(await dataOf(client().from("authors").update({ name: "Cy" }).textSearch("name", "bo").select())).toEqual([
    { id: 2, name: "Cy" },
  ]);
  expect(await ids(search())).toEqual([]);
});

test("a public table is searched through its index, under its policy", async () => {
  const shop = await service.create(`CREATE TABLE items(id INTEGER PRIMARY KEY, name TEXT, listed);
    INSERT INTO items VALUES (1, 'red hat', 1), (2, 'red cape', 0); CREATE INDEX s ON items USING fts5 (name);
    CREATE POLICY listed ON items USING (listed)`);
  await service.call("PATCH", shop, { public: ["items"] });
  const answer = await fetch(`${service.url}${shop}/rest/items?name=wfts.red&select=name.snippet()&order=rank`);
  expect(await answer.json()).toEqual([{ snippet: "<b>red</b> hat" }]);
});

test("a hidden column cannot be searched, and matches nothing through the index", async () => {
  const hr = await service.create(`CREATE TABLE staff(id INTEGER PRIMARY KEY, name TEXT, notes TEXT);
    INSERT INTO staff VALUES (1, 'Ann', 'leaving'); CREATE INDEX s ON staff USING fts5 (name, notes);
    GRANT SELECT (id, name) ON staff TO anon`);
  await service.call("PATCH", hr, { public: ["staff"] });
  const ask = async (query: string) => (await fetch(`${service.url}${hr}/rest/staff?${query}`)).json();
  expect(await ask("s=wfts.ann&select=*,s.snippet()")).toEqual([{ id: 1, name: "Ann", snippet: "<b>Ann</b>" }]);
  expect(await ask("s=wfts.leaving")).toEqual([]);
  for (const query of ["notes=wfts.leaving", "s=wfts.ann&select=notes.snippet()"]) {
    expect(await ask(query)).toMatchObject({ code: "SQLITE_AUTH" });
  }
});

test("OpenAPI lists an index as something to read, and none of its parts", async () => {
  const memos = await service.create(`CREATE TABLE t(a); CREATE INDEX s ON t USING fts5 (a);
    CREATE VIRTUAL TABLE f USING fts5(a)`);
  const { paths } = (await service.call("GET", `${memos}/openapi.json`)).body;
  expect(Object.entries(paths).map(([path, methods]) => `${path.split("/").at(-1)} ${Object.keys(methods)}`)).toEqual([
    "t get,head,post,patch,delete",
    "s get,head",
    "f get,head,post,patch,delete",
  ]);
});

test("a search box takes curly quotes and AND, and a row with nothing to mark still shows its text", async () => {
  const box = await service.create(`CREATE TABLE t(id INTEGER PRIMARY KEY, a TEXT);
    INSERT INTO t(a) VALUES ('printer jams'), ('jams printer'), ('login fails'), (printf('%.200c', 'x'));
    CREATE INDEX s ON t USING fts5 (a)`);
  const ask = async (typed, select = "id") =>
    (await service.call("GET", `${box}/rest/t?order=id&select=${select}&a=wfts.${encodeURIComponent(typed)}`)).body;
  expect(await ask("“printer jams”")).toEqual([{ id: 1 }]);
  expect(await ask("printer AND jams")).toEqual([{ id: 1 }, { id: 2 }]);
  expect(await ask("-printer", "a.snippet(),a.highlight()")).toEqual([
    { snippet: "login fails", highlight: "login fails" },
    { snippet: `${"x".repeat(150)}…`, highlight: "x".repeat(200) },
  ]);
});
