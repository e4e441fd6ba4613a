import { existsSync, readFileSync } from "node:fs";
import { text } from "node:stream/consumers";
import { requireEqualRows } from "../harness/answers.ts";
import { exchange, query, send, sendJson } from "../harness/http-client.ts";
import { Inspector } from "../harness/inspector.ts";
import type { Bench } from "../harness/section.ts";
import { startQuire } from "../harness/servers.ts";
import { ordinaryWork } from "../workloads/ordinary.ts";
import { RUNAWAYS, type Runaway } from "../workloads/runaway.ts";

const MAX_SECONDS = 10;
const MAX_MEGABYTES = 100;
/** Cloudflare's default allowance of CPU time for one request. */
const ORDINARY_SECONDS = 30;
const CLOCK_TICKS_PER_SECOND = 100;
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

/** Each has a server of its own, so that the peak of the process is this request's. */
async function refuse(bench: Bench, name: string, { setup, route, body }: Runaway, index: number): Promise<void> {
  const inspector = await Inspector.onFreePort();
  const { url, pid, stop } = await startQuire(bench, `runaway-${index}`, inspector.arguments);
  try {
    const [tenant, neighbour] = [`${url}/db/tenant`, `${url}/db/neighbour`];
    for (const database of [tenant, neighbour]) await sendJson("PUT", database, {});
    if (setup) await query(tenant, setup);
    const version = async (): Promise<number[][]> => [[(await sendJson<{ version: number }>("GET", tenant)).version]];
    const [versionBefore, sent, before] = [await version(), body?.(), processUsage(pid)];
    const start = performance.now();
    const response = await exchange(sent === undefined ? "GET" : "POST", `${tenant}/${route}`, sent);
    const seconds = (performance.now() - start) / 1000;
    const megabytes = (await inspector.usedBytes()) / 1e6;
    const answer = await text(response);
    const status = response.statusCode ?? 0;
    if (status < 400 || status >= 500) throw new Error(`It got ${status}: ${answer.slice(0, 200)}`);
    const after = processUsage(pid);
    requireEqualRows("", await version(), versionBefore);
    for (const database of [tenant, neighbour]) requireEqualRows("", await query(database, "SELECT 1"), [[1]]);
    const { message } = JSON.parse(answer) as { message: string };
    const detail = `${status} ${/\bmax[A-Z]\w+/.exec(message)?.[0] ?? message.slice(0, 60)}${cpuTime(before, after)}`;
    bench.report({ name, value: seconds, unit: "s", target: { below: MAX_SECONDS }, detail });
    const grown = before && after ? `workerd's peak grew by ${Math.round((after.peak - before.peak) / 1e6)} MB` : "";
    bench.report({
      name: `${name}: memory`,
      value: megabytes,
      unit: "MB",
      target: { below: MAX_MEGABYTES },
      detail: grown,
    });
  } finally {
    await inspector.close();
    await stop();
  }
}

async function ordinary(bench: Bench): Promise<void> {
  const { url, pid } = await startQuire(bench, "ordinary");
  const tenant = `${url}/db/people`;
  await sendJson("PUT", tenant, {});
  const time = (step: string, work: () => Promise<unknown>): Promise<void> =>
    bench.attempt(`ordinary ${step}`, async () => {
      const [start, before] = [performance.now(), processUsage(pid)];
      await work();
      const value = (performance.now() - start) / 1000;
      const detail = `not refused${cpuTime(before, processUsage(pid))}`;
      bench.report({ name: `ordinary ${step}`, value, unit: "s", target: { below: ORDINARY_SECONDS }, detail });
    });
  for (const [step, sql] of Object.entries(ordinaryWork(bench.sizes.rebuiltRows))) {
    await time(step, () => query(tenant, sql));
  }
  await time("dump", async () => {
    if (!(await text(await send("GET", `${tenant}/dump`))).endsWith("COMMIT;\n")) throw new Error("It was cut off.");
  });
}

interface ProcessUsage {
  readonly seconds: number;
  /** Resident bytes. */
  readonly peak: number;
}

/** Only Linux tells. */
function processUsage(pid: number): ProcessUsage | undefined {
  if (!existsSync(`/proc/${pid}/stat`)) return undefined;
  const [user, system] = readFileSync(`/proc/${pid}/stat`, "utf8").split(" ").slice(13, 15).map(Number);
  const kibibytes = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1];
  return { seconds: (user + system) / CLOCK_TICKS_PER_SECOND, peak: Number(kibibytes) * 1024 };
}

function cpuTime(before: ProcessUsage | undefined, after: ProcessUsage | undefined): string {
  return before && after ? `; ${(after.seconds - before.seconds).toFixed(1)} s of CPU` : "";
}
