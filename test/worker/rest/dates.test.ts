import { DatabaseSync } from "node:sqlite";
import { beforeAll, describe, expect, test } from "vitest";
import { Random } from "../../support/random.ts";
import { AUTHORIZATION, serviceForTests } from "../../support/service.ts";

const service = serviceForTests();
const HOUR = 3_600_000;
const START = Date.parse("2025-02-26T00:00:00Z");
const SIGNS = { eq: "=", neq: "<>", lt: "<", lte: "<=", gt: ">", gte: ">=", isdistinct: "IS NOT" };

async function rest(db: string, path: string, method = "GET", body?: unknown, headers = AUTHORIZATION) {
  const init = { headers: { ...headers, prefer: "return=representation" } };
  const response = await service.fetch(method, `${db}/rest/${path}`, body, init);
  return { status: response.status, body: await response.json() };
}

async function ids(...request: Parameters<typeof rest>) {
  const { status, body } = await rest(...request);
  expect(status, `${request[1]}: ${JSON.stringify(body)}`).toBe(200);
  return body.map((row: { id: number }) => row.id);
}

/** The table `t` with the ids 1, 2, 3… for the values of its column `at`. */
const tableOf = (definition: string, ...values: string[]) =>
  service.create(`CREATE TABLE t(id INTEGER PRIMARY KEY, at ${definition}); CREATE INDEX by_at ON t(at);
    INSERT INTO t(at) VALUES ${values.map((value) => `(${value})`)}`);

/** One of the texts that SQLite reads as this instant. */
function spelling(random: Random, instant: number): string {
  const minutes = random.pick([0, 0, 0, 120, -480, 330, 14 * 60, -14 * 60]);
  let text = new Date(instant + minutes * 60_000).toISOString().slice(0, -1);
  for (const end of [".000", ":00"])
    if (text.endsWith(end) && text.length > 16 && random.chance(0.7)) text = text.slice(0, -end.length);
  if (minutes === 0 && text.endsWith("T00:00")) return text.slice(0, 10);
  const offset = (minutes < 0 ? "-" : "+") + new Date(Math.abs(minutes) * 60_000).toISOString().slice(11, 16);
  return text.replace("T", random.pick(["T", " "])) + (minutes === 0 ? random.pick(["", "Z", offset]) : offset);
}

const someInstant = (random: Random) => START + random.int(0, 40) * 6 * HOUR + random.pick([0, 0, 0, 250, 1000]);

test("a DELETE before midnight keeps the rows of that day", async () => {
  const db = await tableOf("TIMESTAMP", "'2025-03-10 08:00:00'", "'2025-03-10 18:00:00'", "'2025-03-11 08:00:00'");
  expect(await ids(db, "t?at=lt.2025-03-10T00:00:00Z", "DELETE")).toEqual([]);
  expect(await ids(db, "t?at=gte.2025-03-10T12:00:00Z")).toEqual([2, 3]);
  expect(await ids(db, "t?at=eq.2025-03-10T20:00:00+02:00", "PATCH", { id: 7 })).toEqual([7]);
  expect(await ids(db, "t?at=gt.2025-03&order=at.desc&limit=1", "DELETE")).toEqual([3]);
  expect(await ids(db, "t?at=like.2025-03-10 0*")).toEqual([1]);
});

describe.each([
  ["TIMESTAMP", "?", true],
  ["DATETIME", "?", false],
  ["TEXT COLLATE NOCASE DEFAULT CURRENT_TIMESTAMP", "?", true],
  ["INTEGER DEFAULT (unixepoch())", "unixepoch(?, 'subsec')", true],
  ["REAL DEFAULT (julianday('now'))", "julianday(?)", true],
  ["DEFAULT (strftime('%s', 'now'))", "'' || unixepoch(?, 'subsec')", true],
])("a column `at %s` agrees with SQLite's julianday", (definition, stored, isIndexed) => {
  const oracle = new DatabaseSync(":memory:");
  const expected = (sql: string) =>
    oracle
      .prepare(`SELECT id FROM t ${sql}`)
      .all()
      .map(({ id }) => id);
  let db: string;

  beforeAll(async () => {
    const random = new Random(1);
    const texts = Array.from({ length: 150 }, () =>
      random.chance(0.05) ? "NULL" : `'${spelling(random, someInstant(random))}'`,
    );
    oracle.exec(
      `CREATE TABLE t(id INTEGER PRIMARY KEY, at); INSERT INTO t(at) VALUES ${texts.map((text) => `(julianday(${text}))`)}`,
    );
    db = await tableOf(definition, ...texts.map((text) => (random.chance(0.8) ? stored.replace("?", text) : text)));
    await service.rows(db, `CREATE VIEW v AS SELECT id, at FROM t; ${isIndexed ? "" : "DROP INDEX by_at"}`);
  });

  /** A filter as it is written in a tree, and the same in SQL. Plus signs are left to arrive as spaces. */
  function filter(random: Random, depth: number): [string, string] {
    const [not, NOT] = random.chance(0.25) ? ["not.", "NOT "] : ["", ""];
    if (depth > 0 && random.chance(0.5)) {
      const [kind, parts] = [random.pick(["and", "or"]), [filter(random, depth - 1), filter(random, depth - 1)]];
      return [
        `${not}${kind}(${parts.map(([url]) => url)})`,
        `${NOT}(${parts.map(([, sql]) => sql).join(` ${kind} `)})`,
      ];
    }
    if (random.chance(0.15))
      return random.pick<[string, string]>([
        ["id.lt.40", "id < 40"],
        ["at.is.null", "at IS NULL"],
      ]);
    const [name, sign] = random.pick(Object.entries(SIGNS));
    const values = Array.from({ length: random.pick([1, 1, 2, 12]) }, () => spelling(random, someInstant(random)));
    const tests = values.map((value) => `at ${sign} julianday('${value}')`);
    if (values.length === 1) return [`at.${not}${name}.${values}`, `${NOT}(${tests})`];
    if (name === "eq") return [`at.${not}in.(${values})`, `${NOT}(${tests.join(" OR ")})`];
    const [word, joiner] = random.pick([
      ["any", " OR "],
      ["all", " AND "],
    ]);
    return [`at.${not}${name}(${word}).{${values}}`, `${NOT}(${tests.join(joiner)})`];
  }

  test("in filters, orders and pages", async () => {
    const random = new Random(2);
    for (let round = 0; round < 120; round++) {
      const filters = Array.from({ length: random.int(0, 2) }, () => filter(random, 2));
      const order = random.pick(["at.asc", "at.desc", "at.asc.nullslast", "at.desc.nullsfirst"]);
      const [limit, offset] = [random.pick([1, 5, 20, 200]), random.pick([0, 0, 7])];
      const query = `${filters.map(([url]) => `or=(${url})&`).join("")}order=${order},id&limit=${limit}&offset=${offset}`;
      const where = filters.map(([, sql]) => sql).join(" AND ") || "1";
      const sorted = order.replace("nulls", "nulls ").replaceAll(".", " ");
      const rows = expected(`WHERE ${where} ORDER BY ${sorted}, id LIMIT ${limit} OFFSET ${offset}`);
      expect(await ids(db, `${random.pick(["t", "v"])}?${query}`), query).toEqual(rows);
    }
  });

  test("when each page starts after the last row of the one before", async () => {
    const seen: number[] = [];
    for (let after = "at=not.is.null"; ; ) {
      const { body } = await rest(db, `t?${after}&order=at,id&limit=17`);
      if (body.length === 0) break;
      seen.push(...body.map((row: { id: number }) => row.id));
      const { at, id } = body.at(-1);
      after = `or=(at.gt.${at},and(at.eq.${at},id.gt.${id}))`;
    }
    expect(seen).toEqual(expected("WHERE at NOT NULL ORDER BY at, id"));
  });
});

test.each([
  ["DATE", "'2025-03-10'"],
  ["timestamp with time zone", "'2025-03-09 19:00:00-05'"],
  ["DATETIME", "'2025-03-10 01:00:00 +0100 CET m=+0.01'"],
  ["DATETIME", "'2025-03-09T24:00'"],
  ["TEXT DEFAULT CURRENT_DATE", "'2025-03-10'"],
  ["TEXT DEFAULT (datetime('now', '+1 day') || 'Z')", "'2025-03-10 00:00:00Z'"],
  ["TEXT DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))", "'2025-03-10T00:00:00.000Z'"],
  ["TEXT DEFAULT (unixepoch())", "1741564800"],
  ["INTEGER DEFAULT (strftime('%s', 'now') + 3600)", "1741564800"],
  ["INTEGER DEFAULT (CAST(unixepoch('subsec') * 1000 AS INTEGER))", "1741564800000"],
  ["INTEGER DEFAULT (CAST((julianday('now') - 2440587.5) * 86400000 AS INTEGER))", "1741564800000"],
  ["", "'2025-03-10 00:00'"],
])("`at %s` holding %s is at midnight", async (definition, value) => {
  const db = await tableOf(definition, value);
  expect(await ids(db, "t?at=gte.2025-03-10T02:00%2B02:00&at=lte.2025-03-10T00:00:00Z")).toEqual([1]);
  expect(await ids(db, "t?or=(at.lt.2025-03-10T00:00:00Z,at.gt.2025-03-10)")).toEqual([]);
});

test("generated columns, computed columns of views and embedded tables compare instants too", async () => {
  const db = await service.create(`
    CREATE TABLE p(id INTEGER PRIMARY KEY); INSERT INTO p VALUES (1), (2);
    CREATE TABLE t(id INTEGER PRIMARY KEY, p REFERENCES p, at DATETIME, copy TEXT AS (coalesce(at, '')),
      seconds INTEGER AS (unixepoch(at)) STORED);
    INSERT INTO t VALUES (1, 1, '2025-03-10 18:00:00'), (2, 2, '2025-03-10T08:00:00Z'), (3, 1, '2025-03-10T09:00Z');
    CREATE VIEW v AS SELECT id, ifnull(at, copy) AS shown, julianday(at) AS day FROM t;
    CREATE VIEW w AS SELECT * FROM v`);
  for (const column of ["t?copy", "t?seconds", "v?shown", "v?day", "w?shown"]) {
    expect(await ids(db, `${column}=gt.2025-03-10T08:30Z&order=${column.slice(2)}`)).toEqual([3, 1]);
  }
  const { body } = await rest(db, "p?select=id,t!inner(id)&t.at=gt.2025-03-10T08:30Z&t.order=at");
  expect(body).toEqual([{ id: 1, t: [{ id: 3 }, { id: 1 }] }]);
  expect(await ids(db, "t?id=gt.0&order=at", "DELETE")).toEqual([2, 3, 1]);
});

test("every digit of a fraction counts, and so do the first and the last day", async () => {
  const values = ["2025-03-10 08:00:00.1234567", "2025-03-10T08:00:00.123456Z", "9999-12-31 23:00-05:00", "0000-01-01"];
  const db = await tableOf("TIMESTAMP", ...[...values, "infinity"].map((value) => `'${value}'`));
  expect(await ids(db, "t?at=gt.2025-03-10T09:00:00.12345600+01&order=at")).toEqual([1, 3, 5]);
  expect(await ids(db, "t?at=gt.9999-12-31T23:59:59Z&at=lt.infinity")).toEqual([3]);
  expect(await ids(db, "t?at=gt.0000-01-01T00:30+01:00&order=at&limit=2")).toEqual([4, 2]);
});

test("a row that is no date is neither before nor after one, and is found as it is written", async () => {
  const db = await tableOf("DATE", "'2025-03-10'", "''", "'soon'", "'10/03/2025'", "'2025-02-30'", "x'00'", "NULL");
  for (const filter of ["at=lt.2026-01-01", "at=gt.2000-01-01", "at=not.lt.2000-01-01", "not.or=(at.gt.2026-01-01)"]) {
    expect(await ids(db, `t?${filter}`)).toEqual([1]);
  }
  expect(await ids(db, "t?at=neq.2025-03-10T00:00Z&order=id")).toEqual([2, 3, 4, 5, 6]);
  expect(await ids(db, "t?at=in.(soon,2025-03-10T00:00Z,never)&order=id")).toEqual([1, 3]);
  expect(await ids(db, "t?order=at.desc&limit=3")).toEqual([6, 3, 1]);
});

test("a column of times compares times of day", async () => {
  const db = await tableOf("TIME", "'08:00'", "'08:00:00.5'", "'09:30:00+02:00'", "'25:10:00'");
  expect(await ids(db, "t?at=gte.08:00:00&order=at")).toEqual([1, 2, 4]);
  expect(await ids(db, "t?at=eq.07:30")).toEqual([3]);
  expect(await ids(db, "t?at=eq.1970-01-01T08:00")).toEqual([]);
});

test("a column of plain text still compares text", async () => {
  const db = await tableOf("TEXT", "'2025-03-10 18:00'", "'2025-03-10T08:00'", "'300,000'");
  expect(await ids(db, "t?at=lt.2025-03-10T00:00")).toEqual([1]);
  expect(await ids(db, "t?at=gte.300,000")).toEqual([3]);
});

describe("an ordering that cannot be judged is refused, and deletes nothing", () => {
  test.each([
    ["INTEGER", "5", "lt.2000-01-01", 'must be compared with a number, not "2000-01-01"'],
    ["DECIMAL(9, 2)", "500000", "lt.300,000", 'a number, not "300,000"'],
    ["REAL", "5", "not.gt(any).{1,x}", 'a number, not "x"'],
    ["MONEY", "500000", "lt.300,000", 'a number, not "300,000"'],
    ["", "500000", "lt.300,000", 'a number, not "300,000"'],
    ["BOOLEAN", "1", "lt.maybe", "true or false"],
    ["BLOB", "x'00'", "gt.ff", "bytes such as"],
    ["DATE", "'2025-03-10'", "lt.yesterday", 'a date, not "yesterday"'],
    ["DATE", "'2025-03-10'", "lt.2025-02-30", "a date, not"],
    ["DATE", "'2025-03-10'", "gt.08:00", "a date, not"],
    ["DATE", "'2025-03-10'", "gt.20260101", 'with a number: it holds the date "2025-03-10"'],
    ["TIME", "'08:00'", "lt.2025-03-10", 'with a date: it holds the time "08:00"'],
    ["DATETIME DEFAULT CURRENT_TIMESTAMP", "1741564800000", "gt.2000-01-01", "seconds, milliseconds or days"],
    ["", "1741564800", "lt.2000-01-01", "seconds, milliseconds or days"],
    ["INTEGER DEFAULT (unixepoch())", "1741564800000", "lt.2030-01-01", "no date in Unix seconds"],
    ["INTEGER DEFAULT (unixepoch() - 978307200)", "763257600", "lt.2000-01-01", "a number, not"],
  ])("`at %s` holding %s, with %s", async (definition, value, filter, message) => {
    const db = await tableOf(definition, value);
    const refusal = { status: 400, body: { message: expect.stringContaining(message) } };
    expect(await rest(db, `t?at=${filter}`, "DELETE")).toMatchObject(refusal);
    expect(await rest(db, `t?at=${filter}&order=at&limit=1`)).toMatchObject(refusal);
    expect(await ids(db, "t?order=at")).toEqual([1]);
  });

  test("even after it has deleted other rows", async () => {
    const db = await tableOf("TIMESTAMP", "'2020-01-01'", "1741564800");
    expect(await rest(db, "t?at=lt.2025-01-01", "DELETE")).toMatchObject({ status: 400, body: { code: "22007" } });
    expect(await ids(db, "t?order=id")).toEqual([1, 2]);
  });

  test("while eq and in find nothing, and numbers compare with numbers", async () => {
    const numbers = await tableOf("INTEGER", "5", "7");
    expect(await ids(numbers, "t?or=(at.eq.2000-01-01,at.in.(x,y))")).toEqual([]);
    expect(await ids(numbers, "t?at=gt.+6&at=lt.1e3&at=lt.Infinity&at=gt.true&at=gt..5")).toEqual([2]);
    const stamps = await tableOf("DATETIME", "1741564800000", "1741564800001");
    expect(await ids(stamps, "t?at=gt.1741564800000&order=at")).toEqual([2]);
    expect(await ids(stamps, "t?at=in.(1741564800000,never)")).toEqual([1]);
  });
});

describe.each([
  ["TIMESTAMP", "iif(value % 2, datetime(?, 'unixepoch'), strftime('%FT%TZ', ?, 'unixepoch'))"],
  ["INTEGER DEFAULT (unixepoch())", "?"],
])("an index on `at %s` spares most of 10,000 rows", (definition, stored) => {
  let db: string;
  const rowsRead = async () => (await service.call("GET", db)).body.usage.rowsRead;

  beforeAll(async () => {
    // Row n is at n hours after the start of 2024.
    db = await service.create(`CREATE TABLE t(id INTEGER PRIMARY KEY, owner TEXT, at ${definition}, note);
      INSERT INTO t SELECT value, 'ann', ${stored.replaceAll("?", "1704067200 + value * 3600")}, ''
      FROM generate_series(1, 10000); CREATE INDEX by_at ON t(at); CREATE VIEW v AS SELECT * FROM t`);
  });

  async function expectNarrow(expected: number[], ...request: Parameters<typeof rest>) {
    const before = await rowsRead();
    expect(await ids(...request)).toEqual(expected);
    const read = (await rowsRead()) - before;
    expect(read).toBeGreaterThan(0);
    expect(read).toBeLessThan(400);
  }

  test.each([
    ["t?at=gte.2024-06-01T00:00Z&at=lt.2024-06-01T02:00Z&order=id", [3648, 3649]],
    ["v?at=eq.2024-06-01", [3648]],
    ["t?at=in.(2024-01-02,2024-06-01)&order=id", [24, 3648]],
    ["t?at=not.gt.2024-01-01T01:00Z", [1]],
    ["t?or=(at.lt.2024-01-01T02:00Z,id.eq.9000)&order=id", [1, 9000]],
    ["t?order=at.desc&limit=2", [10000, 9999]],
    ["v?order=at&limit=2&offset=3", [4, 5]],
    ["t?at=lt.2024-06-01&order=at.desc&limit=2", [3647, 3646]],
    ["t?or=(at.gt.2024-06-01,and(at.eq.2024-06-01,id.gt.3648))&order=at,id&limit=2", [3649, 3650]],
  ])("%s", (path, expected) => expectNarrow(expected, db, path));

  test("in a DELETE, and behind the column of a policy", async () => {
    await expectNarrow([1], db, "t?at=lt.2024-01-01T02:00Z", "DELETE");
    await service.rows(db, "DROP INDEX by_at; CREATE INDEX by_owner ON t(owner, at)");
    await service.call("PUT", `${db}/policies/t`, { using: "owner = auth('sub')" });
    const { body } = await service.call("POST", `${db}/tokens`, { access: "read", claims: { sub: "ann" } });
    const headers = { authorization: `Bearer ${body.token}` };
    await expectNarrow([3648], db, "t?at=eq.2024-06-01", "GET", undefined, headers);
    await expectNarrow([10000], db, "t?order=at.desc&limit=1", "GET", undefined, headers);
  });
});
