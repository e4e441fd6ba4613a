import { text } from "node:stream/consumers";
import { requireEqualRows } from "../harness/answers.ts";
import { exchange, query, send, sendJson } from "../harness/http-client.ts";
import { Neighbour } from "../harness/neighbour.ts";
import type { Bench } from "../harness/section.ts";
import { startQuire } from "../harness/servers.ts";
import { startWatched } from "../harness/watched-server.ts";
import { ordinaryWork } from "../workloads/ordinary.ts";
import { RUNAWAYS, type Runaway } from "../workloads/runaway.ts";

const MAX_SECONDS = 10;
/** Two thirds of Cloudflare's default allowance of CPU time for one request. */
const LONGEST_SECONDS = 20;
/** A quick run takes one runaway request in so many. */
const QUICK_STRIDE = 12;

/** With the default limits: runaway requests are refused soon, and ordinary work on a million rows is not. */
export async function limits(bench: Bench): Promise<void> {
  const isQuick = bench.sizes.rebuiltRows < 1_000_000;
  for (const [index, runaway] of RUNAWAYS.entries()) {
    const name = `runaway ${runaway.name}`;
    if (isQuick && index % QUICK_STRIDE !== QUICK_STRIDE - 1) continue;
    if (bench.isSelected(name)) await bench.attempt(name, () => refuse(bench, name, runaway, index));
  }
  if (bench.isSelected("ordinary")) await bench.attempt("ordinary", () => ordinary(bench));
}

/** Each has a server of its own. The time includes that of sampling its memory. */
async function refuse(
  bench: Bench,
  name: string,
  { setup, route, body, missesCache }: Runaway,
  index: number,
): Promise<void> {
  const { url, watch, stop } = await startWatched(bench, `runaway-${index}`);
  try {
    const [tenant, neighbour] = [`${url}/db/tenant`, await Neighbour.create(url)];
    await sendJson("PUT", tenant, {});
    if (setup) await query(tenant, setup);
    const version = async (): Promise<number[][]> => [[(await sendJson<{ version: number }>("GET", tenant)).version]];
    const [versionBefore, sent] = [await version(), body?.()];
    const run = async (): Promise<void> => {
      const start = performance.now();
      const response = await exchange(sent === undefined ? "GET" : "POST", `${tenant}/${route}`, sent);
      const seconds = (performance.now() - start) / 1000;
      const answer = await text(response);
      const status = response.statusCode ?? 0;
      if (status < 400 || status >= 500) throw new Error(`It got ${status}: ${answer.slice(0, 200)}`);
      const { message } = JSON.parse(answer) as { message: string };
      const detail = `${status} ${/\bmax[A-Z]\w+/.exec(message)?.[0] ?? message.slice(0, 60)}`;
      bench.report({
        name,
        value: seconds,
        unit: "s",
        target: { below: missesCache ? LONGEST_SECONDS : MAX_SECONDS },
        detail,
      });
    };
    await watch(`${name}: memory`, () => neighbour.during(bench, name, run));
    requireEqualRows("", await version(), versionBefore);
    requireEqualRows("", await query(tenant, "SELECT 1"), [[1]]);
  } finally {
    await stop();
  }
}

async function ordinary(bench: Bench): Promise<void> {
  const { url } = await startQuire(bench, "ordinary");
  const tenant = `${url}/db/people`;
  await sendJson("PUT", tenant, {});
  const neighbour = await Neighbour.create(url);
  const time = (step: string, work: () => Promise<unknown>): Promise<void> => {
    const run = async (): Promise<void> => {
      const start = performance.now();
      await work();
      const value = (performance.now() - start) / 1000;
      const detail = "not refused";
      bench.report({ name: `ordinary ${step}`, value, unit: "s", target: { below: LONGEST_SECONDS }, detail });
    };
    return bench.attempt(`ordinary ${step}`, () => neighbour.during(bench, `ordinary ${step}`, run));
  };
  for (const [step, sql] of Object.entries(ordinaryWork(bench.sizes.rebuiltRows))) {
    await time(step, () => query(tenant, sql));
  }
  await time("download and upload", async () => {
    await sendJson("PUT", `${url}/db/copy`, {});
    await text(await send("PUT", `${url}/db/copy/file`, await send("GET", `${tenant}/file`)));
  });
  await time("dump", async () => {
    let tail = "";
    for await (const piece of await send("GET", `${tenant}/dump`)) tail = (tail + piece.subarray(-16)).slice(-16);
    if (!tail.endsWith("COMMIT;\n")) throw new Error("It was cut off.");
  });
}
