import autocannon from "autocannon";
import { Random } from "../../test/support/random.ts";
import { call, type Dataset } from "../datasets/dataset.ts";
import { shopDataset } from "../datasets/shop.ts";
import { requireEqualRows } from "../harness/answers.ts";
import { HEADERS, query, sendJson } from "../harness/http-client.ts";
import type { Bench } from "../harness/section.ts";
import { startD1Peer, startNativePeer, startQuire } from "../harness/servers.ts";
import { alternate } from "../harness/statistics.ts";
import type { Row } from "../protocol.ts";

const CONNECTIONS = 16;
/** Requests are built ahead, so that the load generator takes little of the machine. */
const REQUESTS_PER_CONNECTION = 1000;
const DATABASE = "/db/bench";

interface Traffic {
  readonly name: string;
  /** How much each request adds to the sum of `quantity`. */
  readonly adds: number;
  request(id: number): autocannon.Request;
}

const READ: Traffic = {
  name: "REST read by key",
  adds: 0,
  request: (id: number): autocannon.Request => ({ method: "GET", path: `${DATABASE}/rest/orders?id=eq.${id}` }),
};

const UPDATE: Traffic = {
  name: "one-row UPDATE",
  adds: 1,
  request: (id: number): autocannon.Request => ({
    method: "POST",
    path: `${DATABASE}/sql`,
    body: JSON.stringify(call("UPDATE orders SET quantity = quantity + 1 WHERE id = ?", id)),
  }),
};

/** A server, and the credential that it is sent. */
interface Target {
  readonly server: string;
  readonly headers: Readonly<Record<string, string>>;
}

/** Every order passes it, so that all sides do the same work, but only after reading a column and a claim. */
const POLICY = { using: "customer_id <> auth('barred')" };

const RULED = "REST read under three policies, over the admin key's";
/** Every order passes these too, but only the second permissive one lets it, so all three are checked on each row. */
const RULES = `
  CREATE POLICY own ON orders USING (customer_id = auth('sub'));
  CREATE POLICY staff ON orders TO clerk USING (customer_id <> auth('barred'));
  CREATE POLICY real ON orders AS RESTRICTIVE USING (quantity > 0);
  GRANT ALL ON orders TO clerk`;

/** Requests a second through `quire serve`, over those of bare Workers on the built-in SQL and on local D1. */
export async function http(bench: Bench): Promise<void> {
  if (bench.isSelected(RULED)) await bench.attempt(RULED, () => underRules(bench));
  const selected = [READ, UPDATE].filter(({ name }) => bench.isSelected(name));
  if (selected.length === 0) return;
  const started = [await startQuire(bench, "quire"), await startNativePeer(bench), await startD1Peer(bench)];
  const servers = started.map(({ url }) => url);
  await sendJson("PUT", servers[0] + DATABASE, {});
  for (const server of servers) await load(server, shopDataset(bench.sizes.orders));
  await checkReads(servers, bench.sizes.orders);
  const [admin, ...peers] = servers.map((server): Target => ({ server, headers: HEADERS }));
  const targets = [admin, await withToken(servers[0], bench.sizes.orders), ...peers];
  for (const traffic of selected) await bench.attempt(traffic.name, () => compare(bench, targets, traffic));
}

/** On a server of its own, since rules in the schema would bind the other measures' token too. */
async function underRules(bench: Bench): Promise<void> {
  const { url: server } = await startQuire(bench, "ruled");
  await sendJson("PUT", server + DATABASE, {});
  await load(server, shopDataset(bench.sizes.orders));
  await sendJson("POST", `${server}${DATABASE}/sql`, { sql: RULES });
  const terms = { access: "read", claims: { sub: -1, barred: -1, role: "clerk" } };
  const targets = [{ server, headers: HEADERS }, await holderOf(server, terms, bench.sizes.orders)];
  for (const target of targets) await rate(bench, target, READ, 0);
  const [admin, token] = await alternate(targets, bench.sizes.rounds, (target, round) =>
    rate(bench, target, READ, round + 1),
  );
  const figures = { unit: "/s", values: { token, "admin key": admin } };
  bench.report({ name: RULED, value: token / admin, unit: "×", target: { atLeast: 0.9 }, figures });
}

/** As an app's user would call: with a list of tables, a claim and a row policy. */
async function withToken(server: string, orders: number): Promise<Target> {
  await sendJson("PUT", `${server}${DATABASE}/policies/orders`, POLICY);
  return holderOf(server, { access: "write", tables: ["orders"], claims: { barred: -1 } }, orders);
}

async function holderOf(server: string, terms: object, orders: number): Promise<Target> {
  const { token } = await sendJson<{ token: string }>("POST", `${server}${DATABASE}/tokens`, terms);
  const headers = { ...HEADERS, authorization: `Bearer ${token}` };
  const url = server + READ.request(orders).path;
  requireEqualRows("", (await (await fetch(url, { headers })).json()) as Row[], await sendJson<Row[]>("GET", url));
  return { server, headers };
}

async function load(server: string, dataset: Dataset): Promise<void> {
  const url = `${server}${DATABASE}/batch`;
  await sendJson("POST", url, { statements: dataset.schema.map((sql) => call(sql)) });
  for (const statements of dataset.transactions()) await sendJson("POST", url, { statements });
}

async function checkReads([quire, ...peers]: readonly string[], orders: number): Promise<void> {
  for (const id of [1, orders / 2, orders]) {
    const read = (server: string): Promise<Row[]> => sendJson("GET", server + READ.request(id).path);
    for (const peer of peers) requireEqualRows("", await read(quire), await read(peer));
  }
}

async function compare(bench: Bench, targets: readonly Target[], traffic: Traffic): Promise<void> {
  for (const target of targets) await rate(bench, target, traffic, 0);
  const [admin, token, native, d1] = await alternate(targets, bench.sizes.rounds, (target, round) =>
    rate(bench, target, traffic, round + 1),
  );
  report(bench, traffic.name, admin, native, d1);
  report(bench, `${traffic.name} with a token and a policy`, token, native, d1);
}

function report(bench: Bench, name: string, quire: number, native: number, d1: number): void {
  bench.report({
    name: `${name}, over the built-in SQL`,
    value: quire / native,
    unit: "×",
    target: { atLeast: name.startsWith(READ.name) ? 0.9 : 0.7 },
    figures: { unit: "/s", values: { QuireDB: quire, "built-in": native } },
  });
  bench.report({
    name: `${name}, over local D1`,
    value: quire / d1,
    unit: "×",
    target: { above: 1 },
    figures: { unit: "/s", values: { QuireDB: quire, D1: d1 } },
  });
}

async function rate({ sizes }: Bench, { server, headers }: Target, traffic: Traffic, seed: number): Promise<number> {
  const random = new Random(seed);
  const anyRequest = (): autocannon.Request => ({ ...traffic.request(random.int(1, sizes.orders)), headers });
  const before = await totalQuantity(server);
  let first = 0;
  let last = 0;
  const result = await autocannon({
    url: server,
    connections: CONNECTIONS,
    duration: sizes.httpSeconds,
    setupClient(client: autocannon.Client): void {
      client.setRequests(Array.from({ length: REQUESTS_PER_CONNECTION }, anyRequest));
      // autocannon's own duration includes the building of the requests.
      client.on("response", () => {
        last = performance.now();
        first ||= last;
      });
    },
  });
  const answered = result["2xx"];
  if (result.errors + result.non2xx > 0) throw new Error(`${result.errors + result.non2xx} requests failed.`);
  const added = (await totalQuantity(server)) - before;
  // Each connection may have had one request under way when the round ended.
  if (added < answered * traffic.adds || added > (answered + CONNECTIONS) * traffic.adds) {
    throw new Error(`${answered} requests were answered, but ${added} updates were made.`);
  }
  return (1000 * answered) / (last - first);
}

async function totalQuantity(server: string): Promise<number> {
  return Number((await query(server + DATABASE, "SELECT sum(quantity) FROM orders"))[0][0]);
}
