import { expect, test } from "vitest";
import { releaseBuffer } from "../../../engine/bytes/release-buffer.ts";

test("a whole buffer is freed, and freeing it again does nothing", () => {
  const bytes = new Uint8Array(4096);
  releaseBuffer(bytes);
  releaseBuffer(bytes);
  expect(bytes.buffer.byteLength).toBe(0);
});

test("a view of part of a buffer leaves the rest alone", () => {
  const bytes = Uint8Array.of(1, 2, 3);
  releaseBuffer(bytes.subarray(1));
  expect([...bytes]).toEqual([1, 2, 3]);
});
