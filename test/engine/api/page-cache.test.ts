import { expect, test } from "vitest";
import { Database, PageCache } from "../../../engine/index.ts";

test("a database takes a cache from new PageCache, and refuses a lookalike", () => {
  const cache = new PageCache(65_536);
  expect(new Database(undefined, { cache }).prepare("SELECT 1").pluck().get()).toBe(1);
  expect(() => new Database(undefined, { cache: { budget: cache.budget } })).toThrow(
    expect.objectContaining({ code: "SQLITE_MISUSE" }),
  );
});
