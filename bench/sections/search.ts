import { createReadStream, createWriteStream } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { text } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { Random } from "../../test/support/random.ts";
import { call } from "../datasets/dataset.ts";
import { type Passage, passagesDataset, readPassages } from "../datasets/speeches.ts";
import { requireEqualRows } from "../harness/answers.ts";
import { Contender } from "../harness/contender.ts";
import { query, send, sendJson } from "../harness/http-client.ts";
import { Inspector } from "../harness/inspector.ts";
import type { Bench } from "../harness/section.ts";
import { startArena } from "../harness/servers.ts";
import { alternate } from "../harness/statistics.ts";
import { startWatched } from "../harness/watched-server.ts";
import type { Call } from "../protocol.ts";
import { type SearchSuite, searchableTable, searchSuites } from "../workloads/search.ts";
import { askSqlite } from "./memory.ts";
import { compare, type Pair, profile, reportSummary } from "./queries.ts";
import { rowsPerCommit } from "./storage.ts";

const WORST_RATIO = 2;
const BILLED = "rows per searchable insert";
const REQUESTS = "indexing: a request for each row";
const REQUESTS_PER_ROUND = 200;
const LARGE = "large text";

/** FTS5 beside the built-in SQL's, on real prose. */
export async function search(bench: Bench): Promise<void> {
  const passages = readPassages(bench.sizes.orders, bench.folder);
  const inspector = bench.profiles === undefined ? undefined : await Inspector.onFreePort();
  const { url: arena, stop } = await startArena(bench, inspector?.arguments);
  const ratios: number[] = [];
  for (const suite of searchSuites(passages)) {
    const workloads = suite.workloads.filter(({ name }) => bench.isSelected(name));
    if (workloads.length === 0 && !bench.isSelected(loadName(suite))) continue;
    const pair = await load(bench, arena, suite, passages);
    for (const workload of workloads) {
      await bench.attempt(workload.name, async () => {
        const ratio = await compare(bench, pair, workload, WORST_RATIO);
        if (workload.write === undefined) ratios.push(ratio);
        if (inspector) await profile(bench, inspector, pair, workload);
      });
    }
  }
  if (bench.isSelected(REQUESTS)) await bench.attempt(REQUESTS, () => singleRows(bench, arena, passages));
  reportSummary(bench, ratios, WORST_RATIO);
  if (bench.isSelected(BILLED)) await bench.attempt(BILLED, () => billedRows(bench, arena, passages));
  await inspector?.close();
  await stop();
  if (bench.isSelected(LARGE)) await bench.attempt(LARGE, () => largeText(bench, passages));
}

function loadName({ name }: SearchSuite): string {
  return `indexing: load, ${name}`;
}

/** The sides take turns, a transaction at a time, so that a slow spell of the machine falls on both. */
async function load(bench: Bench, arena: string, suite: SearchSuite, passages: readonly Passage[]): Promise<Pair> {
  const dataset = passagesDataset(suite.name.replace(/\W+/g, "-"), suite.schema, passages);
  const pair: Pair = [new Contender(arena, "engine", dataset.name), new Contender(arena, "native", dataset.name)];
  const times = [0, 0];
  for (const contender of pair) await contender.execute(dataset.schema);
  for (const calls of dataset.transactions()) {
    for (const [side, contender] of pair.entries()) {
      times[side] += 1000 * (await contender.time({ calls, transaction: true })).milliseconds;
    }
  }
  reportRatio(bench, loadName(suite), times[0], times[1]);
  return pair;
}

function insertOne(random: Random, passages: readonly Passage[]): Call {
  return call("INSERT INTO passages (title, body) VALUES (?, ?)", ...Object.values(random.pick(passages)));
}

/** The built-in SQL makes one transaction of all the writes of a request, so only separate requests commit separately. */
async function singleRows(bench: Bench, arena: string, passages: readonly Passage[]): Promise<void> {
  const dataset = passagesDataset("single", searchableTable("tokenize=unicode61"), passages);
  const pair: Pair = [new Contender(arena, "engine", dataset.name), new Contender(arena, "native", dataset.name)];
  for (const contender of pair) await contender.load(dataset);
  const [engine, native] = await alternate(pair, bench.sizes.rounds, async (contender, round) => {
    const random = new Random(round);
    let milliseconds = 0;
    for (let done = 0; done < REQUESTS_PER_ROUND; done++) {
      milliseconds += (await contender.time({ calls: [insertOne(random, passages)] })).milliseconds;
    }
    return (1000 * milliseconds) / REQUESTS_PER_ROUND;
  });
  const check = "SELECT count(*) AS n FROM search('the OR people')";
  requireEqualRows(check, await pair[0].query(check), await pair[1].query(check));
  reportRatio(bench, REQUESTS, engine, native);
}

function reportRatio(bench: Bench, name: string, engine: number, native: number): void {
  const figures = { unit: "µs", values: { engine, "built-in": native } };
  bench.report({ name, value: engine / native, unit: "×", target: { atMost: WORST_RATIO }, figures });
}

async function billedRows(bench: Bench, arena: string, passages: readonly Passage[]): Promise<void> {
  const dataset = passagesDataset("billed", searchableTable("tokenize=unicode61"), passages);
  const insert = (random: Random): Call => insertOne(random, passages);
  const engine = await rowsPerCommit(bench, new Contender(arena, "engine", dataset.name), dataset, insert);
  const native = await rowsPerCommit(bench, new Contender(arena, "native", dataset.name), dataset, insert);
  const figures = { unit: "rows", values: { engine, "built-in": native } };
  bench.report({ name: BILLED, value: engine, unit: "rows", target: { atMost: 2 }, figures });
}

/** Indexes the text of an uploaded file in one statement, and then has real SQLite check the index and the answers. */
async function largeText(bench: Bench, passages: readonly Passage[]): Promise<void> {
  const [original, downloaded] = ["text", "indexed"].map((name) => join(bench.folder, `${name}.sqlite`));
  writeText(original, passages, bench.sizes.textBytes);
  const { url, watch } = await startWatched(bench, "text", "maxSteps=2000000000");
  const tenant = `${url}/db/text`;
  await sendJson("PUT", tenant, {});
  await text(await send("PUT", `${tenant}/file`, createReadStream(original)));
  await query(tenant, "CREATE VIRTUAL TABLE search USING fts5(body, content=passages)");
  await watch(`${LARGE}: index`, () => query(tenant, "INSERT INTO search (search) VALUES ('rebuild')"));
  const searches = ["the", "co*"].map((words) => `SELECT rowid, rank FROM search('${words}') ORDER BY rank LIMIT 5`);
  const answers: unknown[][][] = [];
  await watch(`${LARGE}: rank most rows`, async () => {
    for (const sql of searches) answers.push(await query(tenant, sql));
  });
  await pipeline(await send("GET", `${tenant}/file`), createWriteStream(downloaded));
  for (const [at, sql] of searches.entries()) requireEqualRows(sql, answers[at], askSqlite(downloaded, sql));
  const file = new DatabaseSync(downloaded);
  file.exec("INSERT INTO search (search, rank) VALUES ('integrity-check', 1)");
  file.close();
}

/** The passages come round many times. Each also gets a made-up word, so that the vocabulary grows as in real text. */
function writeText(path: string, passages: readonly Passage[], bytes: number): void {
  const file = new DatabaseSync(path);
  const random = new Random(1);
  file.exec("CREATE TABLE passages (body TEXT); BEGIN");
  const insert = file.prepare("INSERT INTO passages VALUES (?)");
  for (let written = 0, at = 0; written < bytes; at++) {
    const body = `${passages[at % passages.length].body} ${random.int(0, 2 ** 30).toString(36)}`;
    insert.run(body);
    written += body.length;
  }
  file.exec("COMMIT");
  file.close();
}
