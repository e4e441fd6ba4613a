import { afterEach, expect, test, vi } from "vitest";
import { WorkRoom } from "../../../worker/limits/work-room.ts";

const MEBIBYTE = 2 ** 20;
afterEach(() => vi.useRealTimers());

test("of the paused work that holds much memory, only the oldest goes on", () => {
  const room = new WorkRoom({ maxStatementBytes: 48 * MEBIBYTE });
  const [first, second, third, light] = [{}, {}, {}, {}];
  expect([first, second].map((work) => room.admits(work, 8 * MEBIBYTE))).toEqual([true, false]);
  expect([room.admits(light, 1000), room.admits(first, 0), room.isFull]).toEqual([true, true, false]);
  expect([room.admits(third, 8 * MEBIBYTE), room.isFull]).toEqual([false, true]);
  room.leave(first);
  expect([room.admits(third, 8 * MEBIBYTE), room.admits(second, 8 * MEBIBYTE), room.isFull]).toEqual([
    false,
    true,
    false,
  ]);
});

test("work whose object was reset loses its place", () => {
  vi.useFakeTimers();
  const room = new WorkRoom({ maxStatementBytes: 48 * MEBIBYTE });
  const waiting = {};
  expect([room.admits({}, MEBIBYTE), room.admits(waiting, MEBIBYTE)]).toEqual([true, false]);
  vi.advanceTimersByTime(5000);
  expect(room.admits(waiting, MEBIBYTE)).toBe(true);
});
