import { expect, test } from "vitest";
import { DatabaseClient, ServiceClient } from "../../client/index.ts";

const URL_OF_DATABASE = "https://quire.test/db/acme/";
const refusal = (status: number, code: string, headers = {}) =>
  Response.json({ code, message: "no" }, { status, headers });

/** A client whose requests get these answers, in order. */
function scripted(answers: Response[], options = {}) {
  const requests = [];
  const binding = {
    answers,
    async fetch(url: string, init: RequestInit) {
      requests.push(new Request(url, init));
      return this.answers.shift();
    },
  };
  return { requests, db: new DatabaseClient({ url: URL_OF_DATABASE, token: "secret", binding, ...options }) };
}

test("a binding carries the request, with the token and with names escaped", async () => {
  const { db, requests } = scripted([Response.json([])]);
  await db.rest("GET", "a/b c", { query: { n: "eq.1&2", skipped: undefined } });
  expect(requests.map(({ url, headers }) => [url, headers.get("authorization")])).toEqual([
    [`${URL_OF_DATABASE}rest/a%2Fb%20c?n=eq.1%262`, "Bearer secret"],
  ]);
});

test("an overloaded database is not asked again, and the error names the request", async () => {
  const { db, requests } = scripted([refusal(503, "overloaded", { "x-request-id": "r1" }), Response.json({})]);
  await expect(db.facts()).rejects.toMatchObject({ code: "overloaded", requestId: "r1" });
  expect(requests.length).toBe(1);
});

test.each([
  ["a read that finds the server unavailable", 3, 503, (db) => db.facts()],
  ["a write that finds the server unavailable", 1, 503, (db) => db.sql("DELETE FROM t")],
  ["a write with a key", 3, 503, (db) => db.sql("DELETE FROM t", [], { idempotencyKey: "k" })],
  ["a write that is turned away for its rate", 3, 429, (db) => db.sql("DELETE FROM t")],
  ["a write from a stream", 1, 429, (db) => db.request("PUT", "/file", { body: new Blob(["x"]).stream() })],
  ["a transaction's statement", 1, 503, (db) => db.transaction((transaction) => transaction.sql("SELECT 1"))],
  ["a read that is the caller's mistake", 1, 400, (db) => db.facts()],
])("%s is sent %i times", async (_name, times, status, call) => {
  const { db, requests } = scripted(
    [1, 2, 3, 4].map(() => refusal(status, "refused")),
    { retries: 2 },
  );
  await expect(call(db)).rejects.toMatchObject({ status, code: "refused" });
  expect(requests.length).toBe(times);
});

test("a long Retry-After goes to the caller, and an abort ends the retries", async () => {
  const patient = scripted([refusal(429, "slow_down", { "retry-after": "60" })]);
  await expect(patient.db.facts()).rejects.toMatchObject({ code: "slow_down" });
  const aborted = scripted([refusal(503, "unavailable"), Response.json({})]);
  await expect(aborted.db.facts({ signal: AbortSignal.timeout(5) })).rejects.toMatchObject({ name: "TimeoutError" });
  expect([patient.requests.length, aborted.requests.length]).toEqual([1, 1]);
});

test("an answer that is not the service's gives a clear error", async () => {
  const { db } = scripted([new Response("<h1>Blocked</h1>", { status: 403 }), new Response("<html>")]);
  await expect(db.facts()).rejects.toMatchObject({
    code: "bad_answer",
    message: "The server answered 403. <h1>Blocked</h1>",
  });
  await expect(db.facts()).rejects.toMatchObject({ code: "bad_answer" });
});

test("a URL or a name that cannot be a database's is refused at once", () => {
  expect(() => new DatabaseClient({ url: "https://quire.test" })).toThrow("ends in /db/NAME");
  expect(() => new DatabaseClient({ url: "quire.test/db/acme" })).toThrow("must start with http");
  expect(() => new ServiceClient({ url: "https://quire.test" }).database("..")).toThrow("cannot be a name");
});

test("the list of databases follows its pages", async () => {
  const pages = {
    "": { databases: [{ name: "a" }], next: "a" },
    "?after=a": { databases: [{ name: "b" }], next: null },
  };
  const client = new ServiceClient({
    url: "https://quire.test",
    fetch: async (url) => Response.json(pages[new URL(url).search]),
  });
  expect(await Array.fromAsync(client.databases())).toEqual([{ name: "a" }, { name: "b" }]);
});

test("a name that a URL would drop is refused, and never reaches the route above", async () => {
  const { db, requests } = scripted([]);
  await expect(db.revokeToken("")).rejects.toThrow("cannot be a name");
  await expect(db.removePolicy("..")).rejects.toThrow("cannot be a name");
  await expect(db.rest("DELETE", "..")).rejects.toThrow("cannot be a name");
  const service = new ServiceClient({ url: "https://quire.test", fetch: async (url) => requests.push(url) });
  await expect(service.schema("shop").withdraw("..")).rejects.toThrow("cannot be a name");
  expect(() => service.schema("")).toThrow("cannot be a name");
  expect(requests).toEqual([]);
});
