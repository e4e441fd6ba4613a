// Requests from the dialect's grammar, some of them damaged. For a longer run, set REST_FUZZ_REQUESTS and REST_FUZZ_SEED.
import { expect, test } from "vitest";
import { Random } from "../../support/random.ts";
import { AUTHORIZATION, serviceForTests } from "../../support/service.ts";
import { LIBRARY } from "./library.ts";

const service = serviceForTests();
const requests = Number(process.env.REST_FUZZ_REQUESTS ?? 800);
const random = new Random(Number(process.env.REST_FUZZ_SEED ?? 1));

const TABLES: Record<string, { columns: string[]; embeds: string[] }> = {
  authors: { columns: ["id", "name", "living", "facts"], embeds: ["books", "authors", "biographies", "cheap_books"] },
  books: { columns: ["id", "title", "price", "author_id"], embeds: ["authors", "tags", "shelves"] },
  cheap_books: { columns: ["id", "title", "writer"], embeds: ["authors", "tags"] },
  biographies: { columns: ["author_id", "story"], embeds: ["authors"] },
  tags: { columns: ["id", "label"], embeds: ["books"] },
  shelves: { columns: ["room", "number", "colour"], embeds: ["books"] },
};
const VALUES = [
  "1",
  "-0",
  "8.5",
  "1e999",
  "99999999999999999999",
  "true",
  "null",
  "",
  "*a*",
  "É_",
  "\\",
  '"a,b"',
  "{}",
  "\0",
];
const PIECES = [..."(),.:!\"\\{}*&=%' \0é", "->", "->>", "::", "...", "not.", "or(", "()", "\u{1F600}"];
const JSON_VALUES = [1, 2, null, "a", true, 1.5, [], { a: [1] }, "\\x00", "\ud800"];
const ACCEPTS = [
  "*/*",
  "*/*",
  "text/csv",
  "application/vnd.pgrst.object+json",
  "application/vnd.pgrst.array+json;nulls=stripped",
];
const PREFERENCES = [
  "count=exact",
  "return=representation",
  "return=headers-only",
  "resolution=merge-duplicates",
  "missing=default",
];

const some = <T>(most: number, make: () => T) => Array.from({ length: random.int(1, most) }, make);
const maybe = (chance: number, ...texts: string[]) => (random.chance(chance) ? random.pick(texts) : "");
const field = (table: string) => random.pick(TABLES[table].columns) + maybe(0.2, "->home", "->>0", '->"a.b"->>-1');

function check(): string {
  const value = () => random.pick(VALUES);
  const operator = random.pick(["eq", "neq", "gt", "lte", "like", "ilike", "isdistinct"]);
  const forms = [
    `${operator}.${value()}`,
    `${operator}(any).{${some(2, value)}}`,
    `in.(${some(3, value)})`,
    "is.null",
    "is.true",
  ];
  return maybe(0.3, "not.") + random.pick(forms);
}

function tree(table: string): string {
  return `(${some(2, () => (random.chance(0.2) ? random.pick(["and", "not.or"]) + tree(table) : `${field(table)}.${check()}`))})`;
}

/** Returns the table's `select`, and adds its other parameters. */
function level(table: string, prefix: string, parameters: string[][]): string {
  if (random.chance(0.4)) parameters.push([prefix + field(table), check()]);
  if (random.chance(0.2)) parameters.push([`${prefix}or`, tree(table)]);
  if (random.chance(0.2)) parameters.push([`${prefix}order`, field(table) + maybe(0.5, ".desc", ".nullslast")]);
  if (random.chance(0.2)) parameters.push([prefix + random.pick(["limit", "offset"]), `${random.int(0, 2)}`]);
  const selection = () => {
    if (random.chance(0.2)) return random.pick(["*", "*", "count()"]);
    if (random.chance(0.6) || prefix.length > 20) {
      return (
        field(table) +
        maybe(0.2, "::text", "::int", "::bool", "::json", "::date", "::blob") +
        maybe(0.1, ".max()", ".avg()::text")
      );
    }
    const target = random.pick(TABLES[table].embeds);
    if (random.chance(0.1)) parameters.push([`${prefix}order`, `${target}(${field(target)})`]);
    return `${maybe(0.3, "...")}${target}${maybe(0.3, "!inner")}(${level(target, `${prefix}${target}.`, parameters)})`;
  };
  return some(3, selection).join();
}

function damaged(text: string): string {
  if (!random.chance(0.08)) return text;
  const at = random.int(0, text.length);
  return text.slice(0, at) + maybe(0.7, ...PIECES) + text.slice(at + random.int(0, 2));
}

test("every request gets well-formed rows or a clean refusal", { timeout: 60_000 + 50 * requests }, async () => {
  const db = await service.create(LIBRARY);
  let answered = 0;
  for (let count = 0; count < requests; count++) {
    const table = random.pick(Object.keys(TABLES));
    const method = random.chance(0.6) ? "GET" : random.pick(["HEAD", "POST", "PUT", "PATCH", "DELETE"]);
    const parameters = method === "GET" ? [] : [[TABLES[table].columns[0], "eq.1"]];
    parameters.push(["select", level(table, "", parameters)]);
    const path = `${db}/rest/${table}?${new URLSearchParams(parameters.map((pair) => pair.map(damaged)))}`;
    const row = Object.fromEntries(some(3, () => [random.pick(TABLES[table].columns), random.pick(JSON_VALUES)]));
    const body = method.startsWith("P") ? damaged(JSON.stringify(random.chance(0.7) ? row : [row, row])) : undefined;
    const accept = random.pick(ACCEPTS);
    const headers = { ...AUTHORIZATION, accept, prefer: `tx=rollback,${some(3, () => random.pick(PREFERENCES))}` };
    const response = await service.fetch(method, path, body, { headers });
    const text = await response.text();
    const story = `${method} ${decodeURIComponent(path)} ${body} ${JSON.stringify(headers)}: ${response.status} ${text}`;
    expect(response.status, story).toBeLessThan(500);
    if (response.ok) answered++;
    if (text === "" || (response.ok && accept === "text/csv")) continue;
    expect(() => JSON.parse(text), story).not.toThrow();
    // Any other plain error of SQL would be a fault in the SQL that was written for the request.
    if (JSON.parse(text).code === "SQLITE_ERROR") expect(text, story).toMatch(/is a view/);
  }
  expect(answered).toBeGreaterThan(requests / 4);
});
