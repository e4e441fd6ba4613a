import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { DEFAULT_LIMITS } from "../../worker/limits/limits.ts";
import { WriteQueue } from "../../worker/tenant/write-queue.ts";

test("a lone write needs no promise, and a gathered one waits for a turn that began meanwhile", async () => {
  const queue = new WriteQueue(DEFAULT_LIMITS, () => new Promise(() => undefined));
  const ran: string[] = [];
  expect(queue.inGroup(() => ran.push("lone"))).toBe(1);
  const gathered = ["first", "second"].map((name) => queue.inGroup(() => ran.push(name)));
  await queue.inTurn(async () => {
    await sleep(5);
    ran.push("turn");
  });
  await Promise.all(gathered);
  expect([ran, queue.isFree]).toEqual([["lone", "turn", "first", "second"], true]);
});
