import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readPlaces } from "../../scripts/places/read-places.ts";
import { Random } from "../../test/support/random.ts";
import { CHINOOK_PATH, chinookDataset } from "../datasets/chinook.ts";
import type { Dataset } from "../datasets/dataset.ts";
import { placesDataset } from "../datasets/places.ts";
import { shapesDataset } from "../datasets/shapes.ts";
import { shopDataset } from "../datasets/shop.ts";
import { tpchDataset } from "../datasets/tpch.ts";
import { requireEqualRows } from "../harness/answers.ts";
import { Contender } from "../harness/contender.ts";
import { Inspector } from "../harness/inspector.ts";
import type { Bench } from "../harness/section.ts";
import { startArena } from "../harness/servers.ts";
import { alternate, geometricMean } from "../harness/statistics.ts";
import type { Call, Job, Row } from "../protocol.ts";
import { CHINOOK_WORKLOADS } from "../workloads/chinook.ts";
import { placesWorkloads } from "../workloads/places.ts";
import { SHAPE_WORKLOADS } from "../workloads/shapes.ts";
import { shopReads } from "../workloads/shop-reads.ts";
import { shopWrites } from "../workloads/shop-writes.ts";
import { TPCH_WORKLOADS } from "../workloads/tpch.ts";
import type { Workload } from "../workloads/workload.ts";

const MEAN_RATIO = 0.4;
const WORST_READ = 1;
const WORST_WRITE = 1.5;
const MAX_CHECKED_CALLS = 200;
/** A read that the built-in SQL answers in fewer microseconds meets too few rows for a column to be kept. */
const SHORTEST_SCAN = 100;

export type Pair = readonly [engine: Contender, native: Contender];

/** The engine's time over the built-in SQL's. */
interface Ratios {
  readonly repeated: number;
  /** On pages that are cached but not decoded. */
  readonly first: number;
}

type Suite = readonly [Dataset, readonly Workload[]];

/** The workloads that the engine was tuned on. */
export function queries(bench: Bench): Promise<void> {
  const { orders } = bench.sizes;
  const places = readPlaces();
  const chinook = chinookDataset();
  if (!chinook) bench.note(`Chinook is skipped: there is no ${CHINOOK_PATH}.`);
  const suites: Suite[] = [[placesDataset(places), placesWorkloads(places)]];
  if (chinook) suites.push([chinook, CHINOOK_WORKLOADS]);
  suites.push([shopDataset(orders), [...shopReads(orders), ...shopWrites(orders)]]);
  return runSuites(bench, suites);
}

/** Queries and tables of other shapes. They have their own mean, so that adding one does not move that of `queries`. */
export function shapes(bench: Bench): Promise<void> {
  const { orders } = bench.sizes;
  return runSuites(bench, [
    [tpchDataset(Math.max(orders * 0.15, 3000)), TPCH_WORKLOADS],
    [shapesDataset(orders / 2), SHAPE_WORKLOADS],
  ]);
}

async function runSuites(bench: Bench, suites: readonly Suite[]): Promise<void> {
  const inspector = bench.profiles === undefined ? undefined : await Inspector.onFreePort();
  const { url: arena } = await startArena(bench, inspector?.arguments);
  bench.onEnd(() => inspector?.close());
  const reads: Ratios[] = [];
  const writes: Ratios[] = [];
  for (const [dataset, all] of suites) {
    const workloads = all.filter(({ name }) => bench.isSelected(name));
    if (workloads.length === 0) continue;
    const pair: Pair = [new Contender(arena, "engine", dataset.name), new Contender(arena, "native", dataset.name)];
    for (const contender of pair) await contender.load(dataset);
    for (const workload of workloads) {
      await bench.attempt(workload.name, async () => {
        const worst = workload.write ? WORST_WRITE : WORST_READ;
        (workload.write ? writes : reads).push(await measure(bench, pair, workload, worst, !workload.write));
        if (inspector) await profile(bench, inspector, pair, workload);
      });
    }
  }
  const repeated = (list: readonly Ratios[]): number[] => list.map((ratios) => ratios.repeated);
  const first = (list: readonly Ratios[]): number[] => list.map((ratios) => ratios.first);
  summarize(bench, "geometric mean", geometricMean, repeated([...reads, ...writes]), MEAN_RATIO);
  summarize(bench, "geometric mean, first run", geometricMean, first([...reads, ...writes]), 1);
  summarize(bench, "worst read", largest, repeated(reads), WORST_READ);
  summarize(bench, "worst read, first run", largest, first(reads), WORST_READ);
  summarize(bench, "worst write", largest, repeated(writes), WORST_WRITE);
}

export function reportSummary(bench: Bench, ratios: readonly number[], worstRatio: number): void {
  summarize(bench, "geometric mean", geometricMean, ratios, 1);
  summarize(bench, "worst workload", largest, ratios, worstRatio);
}

function largest(ratios: readonly number[]): number {
  return Math.max(...ratios);
}

function summarize(
  bench: Bench,
  name: string,
  combine: typeof largest,
  ratios: readonly number[],
  atMost: number,
): void {
  if (ratios.length === 0) return;
  bench.report({ name, value: combine(ratios), unit: "×", target: { atMost }, detail: `${ratios.length} workloads` });
}

export async function compare(bench: Bench, pair: Pair, workload: Workload, worstRatio: number): Promise<number> {
  return (await measure(bench, pair, workload, worstRatio, false)).repeated;
}

async function measure(
  bench: Bench,
  pair: Pair,
  workload: Workload,
  worstRatio: number,
  timesFirstRun: boolean,
): Promise<Ratios> {
  const calls = workload.write?.calls ?? (await callsPerRound(bench, pair, workload));
  if (workload.write) await checkWrite(pair, workload);
  else await checkRead(pair, workload, Math.min(calls, MAX_CHECKED_CALLS));
  const rowCounts = new Map<number, number>();
  const time = (undecoded: boolean): Promise<number[]> =>
    alternate(pair, bench.sizes.rounds, async (contender, round) => {
      await contender.execute(workload.write?.before ?? []);
      const { milliseconds, rowCount } = await contender.time({ ...jobOf(workload, calls, round + 1), undecoded });
      await contender.execute(workload.write?.after ?? []);
      if ((rowCounts.get(round) ?? rowCount) !== rowCount)
        throw new Error("The two sides returned unequal row counts.");
      rowCounts.set(round, rowCount);
      return (milliseconds * 1000) / calls;
    });
  const report = (name: string, [engine, native]: readonly number[], isWorkload: boolean): number => {
    const figures = { unit: "µs", values: { engine, "built-in": native } };
    bench.report({ name, value: engine / native, unit: "×", target: { atMost: worstRatio }, figures, isWorkload });
    return engine / native;
  };
  const times = await time(false);
  const repeated = report(workload.name, times, true);
  if (!timesFirstRun || times[1] < SHORTEST_SCAN) return { repeated, first: repeated };
  return { repeated, first: report(`${workload.name}, first run`, await time(true), false) };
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
