import { readPlaces } from "../../scripts/places/read-places.ts";
import { Random } from "../../test/support/random.ts";
import type { Dataset } from "../datasets/dataset.ts";
import { placesDataset } from "../datasets/places.ts";
import { shopDataset } from "../datasets/shop.ts";
import { Contender } from "../harness/contender.ts";
import type { Bench } from "../harness/section.ts";
import { startArena } from "../harness/servers.ts";
import type { Call, Side } from "../protocol.ts";
import { moveOrder } from "../workloads/shop-writes.ts";

const COMMIT = "rows per one-row commit";
const LOAD = "zip-code load, times fewer rows";
const COMMITS_BETWEEN_PRUNINGS = 250;

/** Storage rows written, which is what the platform bills. */
export async function storage(bench: Bench): Promise<void> {
  if (![COMMIT, LOAD].some(bench.isSelected)) return;
  const { url: arena } = await startArena(bench);
  if (bench.isSelected(COMMIT)) {
    // Each of these random updates changes all three indexes.
    const { sql, params } = moveOrder(bench.sizes.orders);
    const update = (random: Random): Call => ({ sql, params: params(random) });
    const measure = (side: Side): Promise<number> =>
      rowsPerCommit(bench, new Contender(arena, side, "commits"), shopDataset(bench.sizes.orders), update);
    const [engine, native] = [await measure("engine"), await measure("native")];
    const figures = { unit: "rows", values: { engine, "built-in": native } };
    bench.report({ name: COMMIT, value: engine, unit: "rows", target: { atMost: 2 }, figures });
  }
  if (bench.isSelected(LOAD)) {
    const dataset = placesDataset(readPlaces());
    const load = async (side: Side): Promise<number> =>
      (await new Contender(arena, side, dataset.name).load(dataset)).rowsWritten;
    const [engine, native] = [await load("engine"), await load("native")];
    const figures = { unit: "rows", values: { engine, "built-in": native } };
    bench.report({ name: LOAD, value: native / engine, unit: "×", target: { atLeast: 50 }, figures });
  }
}

/** The mean over many writes that each commit by themselves, with history pruned as they go. */
export async function rowsPerCommit(
  { sizes }: Bench,
  contender: Contender,
  dataset: Dataset,
  write: (random: Random) => Call,
): Promise<number> {
  await contender.load(dataset);
  await contender.prune();
  const random = new Random(1);
  let rows = 0;
  for (let done = 0; done < sizes.commits; done += COMMITS_BETWEEN_PRUNINGS) {
    const calls = Array.from({ length: COMMITS_BETWEEN_PRUNINGS }, () => write(random));
    rows += (await contender.request({ calls })).rowsWritten;
    rows += (await contender.prune()).rowsWritten;
  }
  return rows / sizes.commits;
}
