// The usual Worker, with a gauge of its memory that also works inside a statement, when the inspector cannot answer.
import type { Bindings } from "../../worker/index.ts";
import handler, { Tenant as UsualTenant } from "../../worker/main.ts";
import { GAUGE_PATH, type GaugeReading } from "../protocol.ts";

export { Catalog } from "../../worker/main.ts";

/** V8's `--expose-statistics` adds it. It walks the heap, and collects nothing. */
declare function getV8Statistics(): Record<string, number>;

const PAUSE_MILLISECONDS = 20;
/** A large heap is slow to walk, so a pause also lasts this many times as long as the sample before it. */
const PAUSE_FACTOR = 5;

let peak = 0;
let samples = 0;
let nextTime = Number.POSITIVE_INFINITY;

function usedBytes(): number {
  const parts = Object.entries(getV8Statistics()).filter(([name]) => /_live_bytes$|_external_allocated_/.test(name));
  return parts.reduce((sum, [, bytes]) => sum + bytes, 0);
}

function sample(): void {
  const start = performance.now();
  peak = Math.max(peak, usedBytes());
  samples++;
  const end = performance.now();
  nextTime = end + Math.max(PAUSE_MILLISECONDS, PAUSE_FACTOR * (end - start));
}

/** A statement that handles much data calls storage all the time. */
export class Tenant extends UsualTenant {
  constructor(state: DurableObjectState, bindings: Bindings) {
    const { sql } = state.storage;
    const exec = sql.exec.bind(sql);
    sql.exec = (query, ...values) => {
      if (performance.now() >= nextTime) sample();
      return exec(query, ...values);
    };
    super(state, bindings);
  }
}

/** A PUT starts the gauge, and a DELETE stops it. */
function switchGauge(isOn: boolean): GaugeReading {
  if (isOn) peak = samples = 0;
  sample();
  if (!isOn) nextTime = Number.POSITIVE_INFINITY;
  return { peak, samples };
}

export default {
  fetch(request: Request, bindings: Bindings, context: ExecutionContext): Response | Promise<Response> {
    if (new URL(request.url).pathname === GAUGE_PATH) return Response.json(switchGauge(request.method === "PUT"));
    return handler.fetch(request, bindings, context);
  },
};
