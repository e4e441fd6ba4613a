// A tenant that is several times the page cache and has random text keys, over HTTP, beside a bare Worker on the built-in SQL.
import { createHash } from "node:crypto";
import { Random } from "../../test/support/random.ts";
import { requireEqualRows } from "../harness/answers.ts";
import { sendJson } from "../harness/http-client.ts";
import type { Bench } from "../harness/section.ts";
import { startNativePeer, startQuire } from "../harness/servers.ts";
import { geometricMean, median } from "../harness/statistics.ts";
import type { Call } from "../protocol.ts";

const WORST = 3;
const MEAN = 1.5;
const GROWTH = 1.3;
const LOAD = "load, 10,000 rows a request";
const SCAN = "scan with LIKE";
const JOIN = "join on a text key";
const MOST_ROUNDS = 3;
const ROWS_A_REQUEST = 10_000;
/** The built-in SQL takes at most 100 parameters, so many rows travel as one JSON text on both sides. */
const INSERT_USERS = "INSERT INTO users SELECT value ->> 0, value ->> 1, value ->> 2 FROM json_each(?)";
const INSERT_ORDERS = "INSERT INTO orders(user, amount) SELECT value ->> 0, value ->> 1 FROM json_each(?)";
const SCHEMA = [
  "CREATE TABLE users(id TEXT PRIMARY KEY, team INTEGER, note TEXT)",
  "CREATE INDEX by_team ON users(team)",
  "CREATE TABLE orders(id INTEGER PRIMARY KEY, user TEXT, amount INTEGER)",
];
const SOME_KEYS = "id IN (SELECT value FROM json_each(?))";

interface Workload {
  readonly name: string;
  /** Of one round. */
  readonly requests: number;
  /** `turn` differs for each request of the workload. */
  call(random: Random, rows: number, turn: number): Call;
}

const keyOf = (row: number): string => createHash("md5").update(`${row}`).digest("hex");
const userOf = (row: number): [string, number, string] => [keyOf(row), row % 1000, keyOf(-row).repeat(4)];
const someKeys = (random: Random, rows: number): string[] => [
  JSON.stringify(Array.from({ length: 200 }, () => keyOf(random.int(1, rows)))),
];

const WORKLOADS: readonly Workload[] = [
  {
    name: "one row by key",
    requests: 200,
    call: (random, rows) => ({ sql: "SELECT * FROM users WHERE id = ?", params: [keyOf(random.int(1, rows))] }),
  },
  {
    name: "200 rows by key",
    requests: 10,
    call: (random, rows) => ({
      sql: `SELECT * FROM users WHERE ${SOME_KEYS} ORDER BY id`,
      params: someKeys(random, rows),
    }),
  },
  {
    name: "insert one row",
    requests: 100,
    call: (_, rows, turn) => ({ sql: "INSERT INTO users VALUES (?, ?, ?)", params: userOf(rows + 1 + turn) }),
  },
  {
    name: "update 200 rows by key",
    requests: 5,
    call: (random, rows) => ({
      sql: `UPDATE users SET team = team + 1 WHERE ${SOME_KEYS}`,
      params: someKeys(random, rows),
    }),
  },
  {
    name: SCAN,
    requests: 1,
    call: () => ({ sql: "SELECT count(*), sum(team) FROM users WHERE note LIKE '%abc%'", params: [] }),
  },
  {
    name: JOIN,
    requests: 1,
    call: () => ({
      sql: "SELECT count(*), sum(amount * team), max(note) FROM orders JOIN users ON users.id = user",
      params: [],
    }),
  },
];

/** The time of each selected workload on QuireDB and on the peer, in milliseconds. */
type Times = Map<string, readonly number[]>;

export async function large(bench: Bench): Promise<void> {
  const rows = 5 * bench.sizes.orders;
  const growing = [LOAD, SCAN].filter((name) => bench.isSelected(`growth of ${name}`));
  const workloads = WORKLOADS.filter(({ name }) => bench.isSelected(name) || growing.includes(name));
  const times = await measure(bench, rows, workloads);
  for (const [name, [quire, native]] of times) {
    const figures = { unit: "µs", values: { QuireDB: quire * 1000, "built-in SQL": native * 1000 } } as const;
    bench.report({ name, value: quire / native, unit: "×", target: { atMost: WORST }, figures });
  }
  if (workloads.length === WORKLOADS.length) {
    const value = geometricMean([...times.values()].map(([quire, native]) => quire / native));
    bench.report({ name: "geometric mean", value, unit: "×", target: { atMost: MEAN } });
  }
  if (growing.length === 0) return;
  const larger = await measure(
    bench,
    10 * rows,
    workloads.filter(({ name }) => growing.includes(name)),
  );
  for (const name of growing) {
    const [quire, native] = [0, 1].map((side) => (larger.get(name)?.[side] ?? NaN) / (times.get(name)?.[side] ?? NaN));
    const detail = `${quire.toFixed(1)} times, and the built-in SQL ${native.toFixed(1)} times`;
    bench.report({ name: `growth of ${name}`, value: quire / native, unit: "×", target: { atMost: GROWTH }, detail });
  }
}

async function measure(bench: Bench, rows: number, workloads: readonly Workload[]): Promise<Times> {
  const servers = [await startQuire(bench, `large-${rows}`), await startNativePeer(bench, `large-peer-${rows}`)];
  const sides = [`${servers[0].url}/db/large`, servers[1].url];
  await sendJson("PUT", sides[0], {});
  const [random, times]: [Random, Times] = [new Random(1), new Map()];
  for (const sql of SCHEMA) await timeBoth(sides, [{ sql, params: [] }]);
  times.set(LOAD, await load(sides, INSERT_USERS, rows, userOf));
  if (workloads.some(({ name }) => name === JOIN)) {
    await load(sides, INSERT_ORDERS, rows, (row) => [keyOf(random.int(1, rows)), row % 100]);
  }
  for (const { name, requests, call } of workloads) {
    await bench.attempt(name, async () => {
      const rounds: number[][] = [];
      for (let round = 0; round < Math.min(bench.sizes.rounds, MOST_ROUNDS); round++) {
        const calls = Array.from({ length: requests }, (_, at) => call(random, rows, round * requests + at));
        rounds.push(await timeBoth(sides, calls));
      }
      times.set(
        name,
        [0, 1].map((side) => median(rounds.map((round) => round[side])) / requests),
      );
    });
  }
  await timeBoth(sides, [{ sql: "SELECT count(*), sum(team) FROM users", params: [] }]);
  for (const server of servers) await server.stop();
  return times;
}

async function load(sides: string[], sql: string, rows: number, rowOf: (row: number) => unknown): Promise<number[]> {
  const totals = [0, 0];
  for (let done = 0; done < rows; done += ROWS_A_REQUEST) {
    const part = Array.from({ length: Math.min(ROWS_A_REQUEST, rows - done) }, (_, at) => rowOf(done + at + 1));
    const times = await timeBoth(sides, [{ sql, params: [JSON.stringify(part)] }]);
    for (const side of [0, 1]) totals[side] += times[side];
  }
  return totals;
}

/** Sends the calls to each side in turn, and requires the same answers. */
async function timeBoth(sides: string[], calls: readonly Call[]): Promise<number[]> {
  const answers: unknown[][][] = [[], []];
  const times: number[] = [];
  for (const [side, url] of sides.entries()) {
    const start = performance.now();
    for (const call of calls)
      answers[side].push(...(await sendJson<{ rows: unknown[][] }>("POST", `${url}/sql`, call)).rows);
    times.push(performance.now() - start);
  }
  requireEqualRows("ORDER BY", answers[0], answers[1]);
  return times;
}
