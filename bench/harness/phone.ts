// The process that stands for a phone in the section `native`. It takes its terms as JSON, and prints its figures so.
import { deepStrictEqual, strictEqual } from "node:assert";
import { request } from "node:http";
import { DatabaseSync } from "node:sqlite";
import { nodeDriver, Replica } from "../../client/native/index.ts";
import type { Sizes } from "./section.ts";
import { alternate } from "./statistics.ts";

export interface PhoneFigures {
  readonly longestBlock: readonly [clock: number, cpu: number];
  readonly syncMilliseconds: number;
  /** Milliseconds for one call. */
  readonly queries: { readonly name: string; readonly replica: number; readonly bare: number }[];
}

interface Queryable {
  prepare(sql: string): { get(...values: number[]): unknown; all(...values: number[]): unknown };
}

const { url, token, path, rows, sizes }: { url: string; token: string; path: string; rows: number; sizes: Sizes } =
  JSON.parse(process.argv[2]);
const BY_KEY = "SELECT * FROM items WHERE id = ?";

/** Each makes the function that runs its query for the nth time. */
const QUERIES: Record<string, (db: Queryable) => (n: number) => unknown> = {
  "a row by key":
    (db, statement = db.prepare(BY_KEY)) =>
    (n) =>
      statement.get(1 + ((n * 7919) % rows)),
  "prepare and a row": (db) => (n) => db.prepare(BY_KEY).get(1 + ((n * 7919) % rows)),
  "a list of 50":
    (db, statement = db.prepare("SELECT * FROM items WHERE list = ? ORDER BY title")) =>
    (n) =>
      statement.all(n % (rows / 50)),
  "a sum of all":
    (db, statement = db.prepare("SELECT list % 10, sum(price) FROM items GROUP BY 1")) =>
    () =>
      statement.all(),
};

/** Node's own `fetch` needs WebAssembly. Like a phone's, this one gives the body as one text. */
function plainFetch(address: string, { method, headers, body }: RequestInit): Promise<Response> {
  return new Promise((resolve, reject) => {
    const sent = request(address, { method, headers: Object.fromEntries(headers as Headers) }, async (answer) => {
      const text = Buffer.concat(await answer.toArray()).toString();
      resolve({ status: answer.statusCode, headers: new Map(), text: async () => text } as unknown as Response);
    });
    sent.on("error", reject).end(body);
  });
}

/** The longest time for which a timer that is always due could not run, and the most CPU time that one such wait took. */
async function longestBlockDuring(work: () => Promise<unknown>): Promise<[clock: number, cpu: number]> {
  const readClocks = (): number[] => [performance.now(), (process.cpuUsage().user + process.cpuUsage().system) / 1000];
  const longest: [number, number] = [0, 0];
  let last = readClocks();
  const tick = (): void => {
    const now = readClocks();
    for (const at of [0, 1]) longest[at] = Math.max(longest[at], now[at] - last[at]);
    last = now;
  };
  const timer = setInterval(tick, 1);
  await work().finally(() => clearInterval(timer));
  tick();
  return longest;
}

async function timeOneCall(call: (n: number) => unknown): Promise<number> {
  const started = performance.now();
  let calls = 0;
  for (let batch = 1; performance.now() - started < sizes.roundMilliseconds; batch *= 2) {
    for (const end = calls + batch; calls < end; calls++) call(calls);
  }
  return (performance.now() - started) / calls;
}

const database = new DatabaseSync(path);
database.exec("PRAGMA journal_mode = WAL");
// A `Headers` of Node's would load the same WebAssembly.
Object.defineProperty(globalThis, "Headers", { value: Map });
const replica = await Replica.open({ url, token, driver: nodeDriver(database), fetch: plainFetch });
const started = performance.now();
const longestBlock = await longestBlockDuring(() => replica.sync());
const figures: PhoneFigures = { longestBlock, syncMilliseconds: performance.now() - started, queries: [] };
strictEqual(replica.db.prepare("SELECT count(*) FROM items").pluck().get(), rows);
for (const [name, makeCall] of Object.entries(QUERIES)) {
  const calls = [replica.db, database].map((db) => makeCall(db));
  deepStrictEqual(calls[0](7), calls[1](7));
  const [ours, bare] = await alternate(calls, 2 * sizes.rounds + 1, timeOneCall);
  figures.queries.push({ name, replica: ours, bare });
}
await replica.close();
console.log(JSON.stringify(figures));
