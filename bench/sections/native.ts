import { execFile } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { ADMIN_KEY, query, sendJson } from "../harness/http-client.ts";
import type { PhoneFigures } from "../harness/phone.ts";
import type { Bench } from "../harness/section.ts";
import { startQuire } from "../harness/servers.ts";

const BUNDLE = "quiredb/native, minified and gzipped";
const BLOCKED = "native first sync, longest block";
const pathOf = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));

export async function native(bench: Bench): Promise<void> {
  if (bench.isSelected(BUNDLE)) {
    const entryPoints = [pathOf("../../client/native/index.ts")];
    const { outputFiles } = await build({ entryPoints, bundle: true, minify: true, format: "esm", write: false });
    bench.report({
      name: BUNDLE,
      value: gzipSync(outputFiles[0].contents).length / 1024,
      unit: "KiB",
      target: { below: 40 },
    });
  }
  if (!bench.isSelected(BLOCKED) && !bench.isSelected("native queries")) return;
  const { orders: rows } = bench.sizes;
  const { longestBlock, syncMilliseconds, queries } = await onPhone(bench, rows);
  const detail = `${rows} rows in ${(syncMilliseconds / 1000).toFixed(1)} s, at most ${longestBlock[1].toFixed(0)} ms of CPU at a stretch`;
  bench.report({ name: BLOCKED, value: longestBlock[0], unit: "ms", target: { atMost: 100 }, detail });
  for (const { name, replica, bare } of queries) {
    const figures = { unit: "ms", values: { "replica.db": replica, "node:sqlite": bare } };
    bench.report({
      name: `native queries: ${name}`,
      value: replica / bare,
      unit: "×",
      target: { atMost: 1.5 },
      figures,
    });
  }
}

/** A phone's JavaScript has no JIT, so the replica runs in a Node that has none either. */
async function onPhone(bench: Bench, rows: number): Promise<PhoneFigures> {
  const url = `${(await startQuire(bench, "native")).url}/db/phone`;
  await sendJson("PUT", url, {});
  await query(
    url,
    `CREATE TABLE items(id INTEGER PRIMARY KEY, list INTEGER, title TEXT, price REAL, note TEXT);
     CREATE INDEX items_by_list ON items(list);
     WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${rows})
     INSERT INTO items SELECT i, i % ${rows / 50}, 'item ' || i, i % 997 / 4.0, hex(randomblob(20)) FROM n`,
  );
  // Without a JIT Node has no WebAssembly, which it needs to read TypeScript.
  const script = join(bench.folder, "phone.mjs");
  await build({
    entryPoints: [pathOf("../harness/phone.ts")],
    bundle: true,
    platform: "node",
    format: "esm",
    outfile: script,
  });
  const terms = { url, token: ADMIN_KEY, path: join(bench.folder, "phone.db"), rows, sizes: bench.sizes };
  const { stdout } = await promisify(execFile)(process.execPath, ["--jitless", script, JSON.stringify(terms)]);
  return JSON.parse(stdout);
}
