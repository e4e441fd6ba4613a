import { readPlaces } from "../../scripts/places/read-places.ts";
import { Random } from "../../test/support/random.ts";
import { placesDataset } from "../datasets/places.ts";
import { shopDataset } from "../datasets/shop.ts";
import { Contender } from "../harness/contender.ts";
import type { Bench } from "../harness/section.ts";
import { startArena } from "../harness/servers.ts";
import type { Side } from "../protocol.ts";
import { moveOrder } from "../workloads/shop-writes.ts";

const COMMIT = "rows per one-row commit";
const LOAD = "zip-code load, times fewer rows";
const COMMITS_BETWEEN_PRUNINGS = 250;

/** Storage rows written, which is what the platform bills. */
export async function storage(bench: Bench): Promise<void> {
  if (![COMMIT, LOAD].some(bench.isSelected)) return;
  const { url: arena } = await startArena(bench);
  if (bench.isSelected(COMMIT)) {
    const [engine, native] = [await rowsPerCommit(bench, arena, "engine"), await rowsPerCommit(bench, arena, "native")];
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

/** Random updates that each change all three indexes, with history pruned as they go. */
async function rowsPerCommit({ sizes }: Bench, arena: string, side: Side): Promise<number> {
  const contender = new Contender(arena, side, "commits");
  await contender.load(shopDataset(sizes.orders));
  await contender.prune();
  const random = new Random(1);
  const { sql, params } = moveOrder(sizes.orders);
  let rows = 0;
  for (let done = 0; done < sizes.commits; done += COMMITS_BETWEEN_PRUNINGS) {
    const calls = Array.from({ length: COMMITS_BETWEEN_PRUNINGS }, () => ({ sql, params: params(random) }));
    rows += (await contender.request({ calls })).rowsWritten;
    rows += (await contender.prune()).rowsWritten;
  }
  return rows / sizes.commits;
}
