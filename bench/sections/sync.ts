import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { Replica } from "../../client/index.ts";
import { ADMIN_KEY, query, sendJson } from "../harness/http-client.ts";
import type { Bench } from "../harness/section.ts";
import { startQuire } from "../harness/servers.ts";
import { alternate } from "../harness/statistics.ts";

const ONE_CHANGE = "syncing one change, at ten times the rows";
const CHANGES_PER_ROUND = 20;

interface Synced {
  readonly rows: number;
  readonly replica: Replica;
}

export async function sync(bench: Bench): Promise<void> {
  if (!bench.isSelected(ONE_CHANGE)) return;
  const { url } = await startQuire(bench, "sync");
  const { orders, rounds } = bench.sizes;
  const entrants = [await synced(bench, url, orders / 10), await synced(bench, url, orders)];
  const [small, large] = await alternate(entrants, rounds * CHANGES_PER_ROUND, timeOneChange);
  const figures = { unit: "ms", values: { [`${orders / 10} rows`]: small, [`${orders} rows`]: large } };
  bench.report({ name: ONE_CHANGE, value: large / small, unit: "×", target: { atMost: 1.5 }, figures });
  bench.note(`The browser bundle of Replica, engine included, is ${await bundleKibibytes()} KiB minified and gzipped.`);
}

async function synced(bench: Bench, server: string, rows: number): Promise<Synced> {
  const url = `${server}/db/rows-${rows}`;
  await sendJson("PUT", url, {});
  await query(
    url,
    `CREATE TABLE notes(id INTEGER PRIMARY KEY, title TEXT, edits INTEGER);
     WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${rows})
     INSERT INTO notes SELECT i, 'note ' || i, 0 FROM n`,
  );
  const replica = await Replica.open({ url, token: ADMIN_KEY });
  bench.onEnd(() => replica.close());
  await replica.sync();
  return { rows, replica };
}

/** A local update, its push, and the pull that brings it back. */
async function timeOneChange({ rows, replica }: Synced, round: number): Promise<number> {
  const started = performance.now();
  replica.db.prepare("UPDATE notes SET edits = edits + 1 WHERE id = ?").run(1 + ((round * 7919) % rows));
  const { pushed } = await replica.sync();
  if (pushed !== 1) throw new Error(`${pushed} transactions were applied in place of 1`);
  return performance.now() - started;
}

async function bundleKibibytes(): Promise<number> {
  const resolveDir = fileURLToPath(new URL("../../client", import.meta.url));
  const stdin = { contents: 'export { opfsStore, Replica } from "./index.ts";', resolveDir };
  const { outputFiles } = await build({ stdin, bundle: true, minify: true, format: "esm", write: false });
  return Math.round(gzipSync(outputFiles[0].contents).length / 1024);
}
