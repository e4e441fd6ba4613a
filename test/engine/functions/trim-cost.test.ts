import { expect, test } from "vitest";
import { Database } from "../../../engine/index.ts";

test("trimming by a long list of few different characters takes steps in proportion to the text", () => {
  const db = new Database(undefined, { limits: { steps: 200_000 } });
  expect(db.prepare("SELECT ltrim(?1 || 'c', ?1)").pluck().get("ab".repeat(10_000))).toBe("c");
});
