import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readPlaces } from "../../scripts/places/read-places.ts";
import { Random } from "../../test/support/random.ts";
import { CHINOOK_PATH, chinookDataset } from "../datasets/chinook.ts";
import type { Dataset } from "../datasets/dataset.ts";
import { placesDataset } from "../datasets/places.ts";
import { shopDataset } from "../datasets/shop.ts";
import { requireEqualRows } from "../harness/answers.ts";
import { Contender } from "../harness/contender.ts";
import { Inspector } from "../harness/inspector.ts";
import type { Bench } from "../harness/section.ts";
import { startArena } from "../harness/servers.ts";
import { alternate, geometricMean } from "../harness/statistics.ts";
import type { Call, Job, Row } from "../protocol.ts";
import { CHINOOK_WORKLOADS } from "../workloads/chinook.ts";
import { placesWorkloads } from "../workloads/places.ts";
import { shopReads } from "../workloads/shop-reads.ts";
import { shopWrites } from "../workloads/shop-writes.ts";
import type { Workload } from "../workloads/workload.ts";

const WORST_RATIO = 2.5;
const MEAN_RATIO = 1;
const MAX_CHECKED_CALLS = 200;

export type Pair = readonly [engine: Contender, native: Contender];

/** The engine's time over the built-in SQL's, on each workload. */
export async function queries(bench: Bench): Promise<void> {
  const inspector = bench.profiles === undefined ? undefined : await Inspector.onFreePort();
  const { url: arena } = await startArena(bench, inspector?.arguments);
  bench.onEnd(() => inspector?.close());
  const ratios: number[] = [];
  for (const [dataset, all] of suites(bench)) {
    const workloads = all.filter(({ name }) => bench.isSelected(name));
    if (workloads.length === 0) continue;
    const pair: Pair = [new Contender(arena, "engine", dataset.name), new Contender(arena, "native", dataset.name)];
    for (const contender of pair) await contender.load(dataset);
    for (const workload of workloads) {
      await bench.attempt(workload.name, async () => {
        ratios.push(await compare(bench, pair, workload, WORST_RATIO));
        if (inspector) await profile(bench, inspector, pair, workload);
      });
    }
  }
  reportSummary(bench, ratios, WORST_RATIO);
}

export function reportSummary(bench: Bench, ratios: readonly number[], worstRatio: number): void {
  if (ratios.length === 0) return;
  const detail = `${ratios.length} workloads`;
  bench.report({
    name: "geometric mean",
    value: geometricMean(ratios),
    unit: "×",
    target: { atMost: MEAN_RATIO },
    detail,
  });
  bench.report({
    name: "worst workload",
    value: Math.max(...ratios),
    unit: "×",
    target: { atMost: worstRatio },
    detail,
  });
}

function suites(bench: Bench): [Dataset, readonly Workload[]][] {
  const { orders } = bench.sizes;
  const places = readPlaces();
  const chinook = chinookDataset();
  if (!chinook) bench.note(`Chinook is skipped: there is no ${CHINOOK_PATH}.`);
  const found: [Dataset, readonly Workload[]][] = [[placesDataset(places), placesWorkloads(places)]];
  if (chinook) found.push([chinook, CHINOOK_WORKLOADS]);
  found.push([shopDataset(orders), [...shopReads(orders), ...shopWrites(orders)]]);
  return found;
}

export async function compare(bench: Bench, pair: Pair, workload: Workload, worstRatio: number): Promise<number> {
  const calls = workload.write?.calls ?? (await callsPerRound(bench, pair, workload));
  if (workload.write) await checkWrite(pair, workload);
  else await checkRead(pair, workload, Math.min(calls, MAX_CHECKED_CALLS));
  const rowCounts = new Map<number, number>();
  const [engine, native] = await alternate(pair, bench.sizes.rounds, async (contender, round) => {
    await contender.execute(workload.write?.before ?? []);
    const { milliseconds, rowCount } = await contender.time(jobOf(workload, calls, round + 1));
    await contender.execute(workload.write?.after ?? []);
    if ((rowCounts.get(round) ?? rowCount) !== rowCount) throw new Error("The two sides returned unequal row counts.");
    rowCounts.set(round, rowCount);
    return (milliseconds * 1000) / calls;
  });
  bench.report({
    name: workload.name,
    value: engine / native,
    unit: "×",
    target: { atMost: worstRatio },
    figures: { unit: "µs", values: { engine, "built-in": native } },
    isWorkload: true,
  });
  return engine / native;
}

/** Raises the count until a round is long enough to time, which also warms both sides. */
async function callsPerRound(bench: Bench, pair: Pair, workload: Workload): Promise<number> {
  const wanted = bench.sizes.roundMilliseconds;
  let calls = 1;
  for (let trial = 1, longTrials = 0; longTrials < 2; trial++) {
    let slowest = 0;
    for (const contender of pair) {
      slowest = Math.max(slowest, (await contender.time(jobOf(workload, calls, -trial))).milliseconds);
    }
    if (slowest >= wanted) longTrials++;
    else calls = Math.ceil(calls * Math.min(10, (1.2 * wanted) / slowest));
  }
  return calls;
}

async function checkRead([engine, native]: Pair, workload: Workload, calls: number): Promise<void> {
  const isVaried = workload.params !== undefined || typeof workload.sql !== "string";
  const job = { ...jobOf(workload, isVaried ? calls : 1, 0), answer: true };
  const [actual, expected] = [(await engine.request(job)).answers, (await native.request(job)).answers];
  if (expected.every((rows) => rows.length === 0)) throw new Error("The workload finds no rows, so it checks nothing.");
  for (const [at, { sql }] of job.calls.entries()) requireEqualRows(sql, actual[at], expected[at]);
}

async function checkWrite(pair: Pair, workload: Workload): Promise<void> {
  const { calls, before = [], after = [], check } = workload.write as Required<Workload>["write"];
  const answers: Row[][] = [];
  for (const contender of pair) {
    await contender.execute(before);
    await contender.request(jobOf(workload, calls, 0));
    answers.push(await contender.query(check));
    await contender.execute(after);
  }
  requireEqualRows(check, answers[0], answers[1]);
}

/** Both sides run the extra round, so that their tables stay equal. */
export async function profile(bench: Bench, inspector: Inspector, pair: Pair, workload: Workload): Promise<void> {
  const folder = bench.profiles as string;
  const calls = workload.write?.calls ?? 5 * (await callsPerRound(bench, pair, workload));
  const job = jobOf(workload, calls, bench.sizes.rounds + 1);
  for (const contender of pair) await contender.execute(workload.write?.before ?? []);
  const recorded = await inspector.profile(() => pair[0].time(job));
  await pair[1].time(job);
  for (const contender of pair) await contender.execute(workload.write?.after ?? []);
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, `${workload.name.replace(/\W+/g, "-")}.cpuprofile`), recorded);
}

function jobOf({ sql, params, write }: Workload, length: number, seed: number): Job {
  const random = new Random(seed);
  const next = (): Call => ({ sql: typeof sql === "string" ? sql : sql(random), params: params?.(random) ?? [] });
  return { calls: Array.from({ length }, next), transaction: write !== undefined && !write.commitEach };
}
