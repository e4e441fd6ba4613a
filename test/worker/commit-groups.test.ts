import { expect, test } from "vitest";
import { CommitGroups } from "../../worker/tenant/commit-groups.ts";

test("a lone write runs at once, and those that meet its flush run in order in one later turn", async () => {
  const flushes: (() => void)[] = [];
  const groups = new CommitGroups(() => new Promise((resolve) => flushes.push(resolve)));
  const ran: string[] = [];
  const write = (name: string) =>
    groups.run(() => {
      if (name === "bad") throw new Error("refused");
      return ran.push(name);
    });
  expect(write("first")).toBe(1);
  const waiting = [write("second"), write("bad")];
  flushes[0]();
  await Promise.resolve();
  waiting.push(write("third"));
  expect(ran).toEqual(["first"]);
  const outcomes = await Promise.allSettled(waiting);
  expect(outcomes.map(({ status }) => status)).toEqual(["fulfilled", "rejected", "fulfilled"]);
  expect([ran, flushes.length]).toEqual([["first", "second", "third"], 2]);
  flushes[1]();
  await Promise.resolve();
  expect(write("last")).toBe(4);
});
