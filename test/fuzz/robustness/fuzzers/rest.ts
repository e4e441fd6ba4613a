// Requests from the grammar of the REST dialect, some of them damaged.
import type { Random } from "../../../support/random.ts";
import { LIBRARY } from "../../../worker/rest/library-script.ts";
import { freshDatabase, parseAnswer, sendAndCount } from "../http.ts";
import { depth, jsonText, mutateJson, mutateText, some } from "../mutate.ts";
import { Fault, type Fuzzer } from "../probe.ts";

interface Request {
  readonly method: string;
  readonly table: string;
  readonly parameters: readonly string[][];
  readonly body: string | undefined;
  readonly headers: Record<string, string>;
}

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

const maybe = (random: Random, chance: number, ...texts: string[]) => (random.chance(chance) ? random.pick(texts) : "");
const field = (random: Random, table: string) =>
  random.pick(TABLES[table].columns) + maybe(random, 0.2, "->home", "->>0", '->"a.b"->>-1');

function check(random: Random): string {
  const value = () => random.pick(VALUES);
  const operator = random.pick(["eq", "neq", "gt", "lte", "like", "ilike", "isdistinct"]);
  const forms = [
    `${operator}.${value()}`,
    `${operator}(any).{${some(random, 2, value)}}`,
    `in.(${some(random, 3, value)})`,
    "is.null",
    "is.true",
  ];
  return maybe(random, 0.3, "not.") + random.pick(forms);
}

function tree(random: Random, table: string): string {
  return `(${some(random, 2, () => (random.chance(0.2) ? random.pick(["and", "not.or"]) + tree(random, table) : `${field(random, table)}.${check(random)}`))})`;
}

/** Returns the table's `select`, and adds its other parameters. */
function level(random: Random, table: string, prefix: string, parameters: string[][]): string {
  if (random.chance(0.4)) parameters.push([prefix + field(random, table), check(random)]);
  if (random.chance(0.2)) parameters.push([`${prefix}or`, tree(random, table)]);
  if (random.chance(0.2))
    parameters.push([`${prefix}order`, field(random, table) + maybe(random, 0.5, ".desc", ".nullslast")]);
  if (random.chance(0.2)) parameters.push([prefix + random.pick(["limit", "offset"]), `${random.int(0, 2)}`]);
  const selection = () => {
    if (random.chance(0.2)) return random.pick(["*", "*", "count()"]);
    if (random.chance(0.6) || prefix.length > 20) {
      return (
        field(random, table) +
        maybe(random, 0.2, "::text", "::int", "::bool", "::json", "::date", "::blob") +
        maybe(random, 0.1, ".max()", ".avg()::text")
      );
    }
    const target = random.pick(TABLES[table].embeds);
    if (random.chance(0.1)) parameters.push([`${prefix}order`, `${target}(${field(random, target)})`]);
    return `${maybe(random, 0.3, "...")}${target}${maybe(random, 0.3, "!inner")}(${level(random, target, `${prefix}${target}.`, parameters)})`;
  };
  return some(random, 3, selection).join();
}

/** Nested far past the limit, or very long, yet short enough for a URL. */
function hugeParameter(random: Random, table: string): string[] {
  const [column, count] = [random.pick(TABLES[table].columns), Math.min(depth(random), 1200)];
  const [name, open, core, close] = random.pick([
    ["or", "(or", `(${column}.eq.1)`, ")"],
    ["and", "(not.and", `(${column}.is.null)`, ")"],
    ["select", "authors(", "id", ")"],
    ["select", "", column, "->a"],
    ["select", "", column, `,${column}`],
    ["order", "", column, `,${column}`],
    [column, "not.", "eq.1", ""],
    [column, "", "like.", "*a"],
    [`${column}->a`, "", "eq.", "["],
  ]);
  if (random.chance(0.2)) return ["or", `(${Array(count >> 1).fill(`${column}.eq.1`)})`];
  if (random.chance(0.1)) return [`${column}->a`, `eq.${"[".repeat(count)}${"]".repeat(count)}`];
  return [name, open.repeat(count) + core + close.repeat(count)];
}

function someBody(random: Random, table: string, isCsv: boolean): string {
  const row = Object.fromEntries(some(random, 3, () => [random.pick(TABLES[table].columns), random.pick(JSON_VALUES)]));
  const rows = random.chance(0.7) ? row : [row, row];
  const text = isCsv ? `${Object.keys(row)}\n${Object.values(row)}\n` : JSON.stringify(rows);
  if (!isCsv && random.chance(0.4)) return jsonText(mutateJson(random, rows));
  return random.chance(0.15) ? mutateText(random, text, [...PIECES, "\n"]) : text;
}

function someRequest(random: Random): Request {
  const table = random.pick(Object.keys(TABLES));
  const method = random.chance(0.6) ? "GET" : random.pick(["HEAD", "POST", "POST", "PUT", "PATCH", "DELETE"]);
  const parameters = method === "GET" || method === "POST" ? [] : [[TABLES[table].columns[0], "eq.1"]];
  parameters.push(["select", level(random, table, "", parameters)]);
  if (method === "POST" && random.chance(0.3))
    parameters.push([random.pick(["columns", "on_conflict"]), field(random, table)]);
  const damaged = (text: string, pieces = PIECES) =>
    random.chance(0.05) ? mutateText(random, text, pieces).slice(0, 1000) : text;
  const isCsv = random.chance(0.15);
  const headers = {
    accept: random.pick(ACCEPTS),
    prefer: `tx=rollback,${some(random, 3, () => random.pick(PREFERENCES))}`,
    "content-type": isCsv ? "text/csv" : "application/json",
    ...(random.chance(0.1) ? { range: random.pick(["0-1", "2-", "3-1", "99999999999999999999-"]) } : {}),
  };
  return {
    method,
    table,
    parameters: random.chance(0.03)
      ? [hugeParameter(random, table)]
      : parameters.map((pair) => pair.map((text) => damaged(text))),
    body: method.startsWith("P") ? someBody(random, table, isCsv) : undefined,
    headers: Object.fromEntries(Object.entries(headers).map(([name, text]) => [name, damaged(text, [...'=,;-"* 9'])])),
  };
}

export const fuzzer: Fuzzer<Request[]> = {
  generate: (random) => Array.from({ length: 100 }, () => someRequest(random)),
  async run(requests, probe) {
    await freshDatabase(probe, LIBRARY);
    for (const { table, parameters, ...call } of requests) {
      const path = `/rest/${table}?${new URLSearchParams(parameters as [string, string][])}`;
      const { status, text, type } = await sendAndCount(probe, { ...call, path });
      if (text === "" || (status < 400 && type.startsWith("text/csv"))) continue;
      const { code, message } = Object(parseAnswer(text));
      // Any other plain error of SQL would be a fault in the SQL that was written for the request.
      if (code === "SQLITE_ERROR" && !/is a view|^ON CONFLICT clause does not match/.test(message)) {
        throw new Fault(`the request became faulty SQL (${message.slice(0, 20)})`, text);
      }
    }
  },
};
