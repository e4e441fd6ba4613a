import { Random } from "../../test/support/random.ts";
import { call } from "../datasets/dataset.ts";
import { ORDER_COLUMNS, ORDER_INDEXES, shopDataset } from "../datasets/shop.ts";
import { Contender, type Timed } from "../harness/contender.ts";
import type { Bench } from "../harness/section.ts";
import { startArena } from "../harness/servers.ts";
import { alternate, median } from "../harness/statistics.ts";
import type { Call } from "../protocol.ts";

const LOAD = "load";
const INDEXED_LOAD = "load into three indexes, in one transaction";
const HOT_KEYS = 1000;
const SCAN: readonly Call[] = [call("SELECT count(*), sum(amount) FROM orders WHERE quantity > 10")];

interface Shop {
  readonly contender: Contender;
  readonly orders: number;
}

interface Measure {
  readonly name: string;
  readonly atMost: number;
  milliseconds(shop: Shop, random: Random): Promise<number>;
}

const MEASURES: readonly Measure[] = [
  {
    name: "lookup by key, 1,000 keys in use",
    atMost: 1.5,
    async milliseconds({ contender, orders }: Shop, random: Random): Promise<number> {
      const hot = Array.from({ length: HOT_KEYS }, () => lookUp(random, orders));
      await contender.request({ calls: hot });
      const calls = Array.from({ length: 20 * HOT_KEYS }, () => random.pick(hot));
      return withRows(await contender.time({ calls }), calls.length) / calls.length;
    },
  },
  {
    // At full size the larger file is several times the page cache, so most of these read storage.
    name: "lookup by key, a request for any key",
    atMost: 1.5,
    milliseconds: ({ contender, orders }: Shop, random: Random): Promise<number> =>
      medianOf(500, async () => withRows(await contender.request({ calls: [lookUp(random, orders)] }), 1)),
  },
  {
    name: "first request after waking",
    atMost: 1.5,
    milliseconds: ({ contender, orders }: Shop, random: Random): Promise<number> =>
      medianOf(9, async () => {
        await contender.sleep();
        return withRows(await contender.request({ calls: [lookUp(random, orders)] }), 1);
      }),
  },
  {
    name: "scan, from storage at both sizes",
    atMost: 13,
    async milliseconds({ contender }: Shop): Promise<number> {
      await contender.sleep();
      return withRows(await contender.time({ calls: SCAN }), 1);
    },
  },
  {
    name: "sort",
    atMost: 20,
    async milliseconds({ contender, orders }: Shop): Promise<number> {
      const calls = [call(`SELECT id, note FROM orders ORDER BY note, id LIMIT -1 OFFSET ${orders - 10}`)];
      return withRows(await contender.time({ calls }), 10);
    },
  },
  {
    name: "index build",
    atMost: 20,
    async milliseconds({ contender }: Shop): Promise<number> {
      const { milliseconds } = await contender.time({ calls: [call("CREATE INDEX built ON orders (note)")] });
      await contender.execute(["DROP INDEX built"]);
      return milliseconds;
    },
  },
];

/** The engine's time at ten times the data, over its time at the usual size. */
export async function scaling(bench: Bench): Promise<void> {
  const measures = MEASURES.filter(({ name }) => bench.isSelected(name));
  if (measures.length === 0 && ![LOAD, INDEXED_LOAD].some(bench.isSelected)) return;
  const { url: arena } = await startArena(bench);
  const { orders, rounds } = bench.sizes;
  const shopsOf = (label: string, smaller: number): Shop[] =>
    [smaller, 10 * smaller].map((size) => ({
      contender: new Contender(arena, "engine", `${label}-${size}`),
      orders: size,
    }));
  const report = (name: string, atMost: number, [small, large]: readonly number[]): void => {
    const values = { [`${orders} rows`]: small * 1000, [`${10 * orders} rows`]: large * 1000 };
    bench.report({ name, value: large / small, unit: "×", target: { atMost }, figures: { unit: "µs", values } });
  };
  const load = (shops: readonly Shop[], indexes: readonly string[]): Promise<number[]> =>
    alternate(shops, 1, async (shop) => (await shop.contender.load(shopDataset(shop.orders, indexes))).milliseconds);
  // Otherwise the smaller load would pay for compiling the engine, and flatter the ratio.
  await new Contender(arena, "engine", "warm-up").load(shopDataset(orders / 5));
  const shops = shopsOf("shop", orders);
  const loads = await load(shops, []);
  if (bench.isSelected(LOAD)) report(LOAD, 13, loads);
  if (bench.isSelected(INDEXED_LOAD)) report(INDEXED_LOAD, 13, await alternate(shops, 3, copyIntoIndexes));
  for (const { contender } of shops) await contender.execute(ORDER_INDEXES);
  for (const { name, atMost, milliseconds } of measures) {
    await bench.attempt(name, async () => {
      await milliseconds(shops[0], new Random(0));
      report(name, atMost, await alternate(shops, rounds, (shop, round) => milliseconds(shop, new Random(round + 1))));
    });
  }
}

async function copyIntoIndexes({ contender }: Shop): Promise<number> {
  const table = `CREATE TABLE copies (id INTEGER PRIMARY KEY, ${ORDER_COLUMNS})`;
  await contender.execute([table, ...ORDER_INDEXES.map((sql) => sql.replaceAll("orders", "copies"))]);
  const { milliseconds } = await contender.time({ calls: [call("INSERT INTO copies SELECT * FROM orders")] });
  await contender.execute(["DROP TABLE copies", "VACUUM"]);
  return milliseconds;
}

function lookUp(random: Random, orders: number): Call {
  return call("SELECT * FROM orders WHERE id = ?", random.int(1, orders));
}

function withRows({ rowCount, milliseconds }: Timed, expected: number): number {
  if (rowCount !== expected) throw new Error(`${rowCount} rows came back instead of ${expected}.`);
  return milliseconds;
}

async function medianOf(count: number, measure: () => Promise<number>): Promise<number> {
  const samples: number[] = [];
  while (samples.length < count) samples.push(await measure());
  return median(samples);
}
