// A Worker whose clock stands still until a request moves it, so that a limit on time can be met to the millisecond.
import { Hono } from "hono";
import { createWorker } from "../../../worker/index.ts";

/** Shorter timers, which no test sets as a limit, stay real. */
const LONG = 100_000;
const timers = new Set<{ due: number; run: () => void }>();
const { setTimeout: setReal, clearTimeout: clearReal } = globalThis;
let now = Date.UTC(2100, 0);

Object.assign(Date, { now: () => now });
Object.assign(globalThis, {
  setTimeout(run: () => void, delay: number) {
    if (!(delay >= LONG)) return setReal(run, delay);
    const timer = { due: now + delay, run };
    timers.add(timer);
    return timer;
  },
  clearTimeout: (timer) => timers.delete(timer) || typeof timer === "object" || clearReal(timer),
});

// These run inside the tenant's object, as its timers must.
const routes = new Hono()
  .get("/timers", () => Response.json([...timers].map(({ due }) => due - now)))
  .delete("/timers", () => Response.json(timers.clear() ?? null))
  .post("/pass/:milliseconds", ({ req }) => {
    now += Number(req.param("milliseconds"));
    for (const timer of [...timers]) if (timer.due <= now && timers.delete(timer)) timer.run();
    return Response.json(null);
  });

const worker = createWorker({ routes });

export const { Tenant, Catalog } = worker;
export default worker.handler;
