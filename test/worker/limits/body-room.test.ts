import { request } from "node:http";
import { afterEach, expect, test, vi } from "vitest";
import { BodyRoom } from "../../../worker/limits/body-room.ts";
import { DEFAULT_LIMITS } from "../../../worker/limits/limits.ts";
import { AUTHORIZATION } from "../../support/service.ts";
import { limitedService } from "./limited-service.ts";

const MEGABYTE = 1_000_000;
const service = limitedService({ maxBodyBytes: MEGABYTE });

afterEach(() => vi.useRealTimers());

function crowd(count: number, bytes: number) {
  vi.useFakeTimers();
  const room = new BodyRoom({ ...DEFAULT_LIMITS, maxBodyBytes: MEGABYTE });
  const admitted: (() => void)[] = [];
  const enter = () => room.hold(bytes, () => new Promise((leave) => admitted.push(leave)));
  for (let each = 0; each < count; each++) enter();
  return { admitted, enter };
}

test("large bodies wait while the room is full, and come in as others leave", async () => {
  const { admitted } = crowd(5, 0.3 * MEGABYTE);
  await vi.advanceTimersByTimeAsync(900);
  expect(admitted).toHaveLength(2);
  admitted[0]();
  await vi.advanceTimersByTimeAsync(900);
  expect(admitted).toHaveLength(3);
});

test("a body that stands still holds each of the others up for a second, and in the end for no time", async () => {
  const { admitted, enter } = crowd(3, MEGABYTE);
  await vi.advanceTimersByTimeAsync(1500);
  expect(admitted).toHaveLength(2);
  await vi.advanceTimersByTimeAsync(1000 + DEFAULT_LIMITS.writeWaitMilliseconds);
  enter();
  admitted[3]();
  await vi.advanceTimersByTimeAsync(0);
  enter();
  expect(admitted).toHaveLength(5);
});

test("many large bodies at once are all applied, beside a sender that has stopped", async () => {
  const [slow, db] = [await service.create(), await service.create("CREATE TABLE t(a)")];
  const headers = { ...AUTHORIZATION, "content-length": MEGABYTE };
  const stopped = request(`${service.url}${slow}/sql`, { method: "POST", headers }).on("error", () => undefined);
  stopped.write("{");
  const row = { a: "x".repeat(0.3 * MEGABYTE) };
  const send = async () => (await service.fetch("POST", `${db}/rest/t`, row)).status;
  expect(await Promise.all([send(), send()])).toEqual([201, 201]);
  stopped.destroy();
  expect(await Promise.all(Array.from({ length: 10 }, send))).toEqual(Array(10).fill(201));
  expect(await service.rows(db, "SELECT count(*), sum(length(a)) FROM t")).toEqual([[12, 12 * row.a.length]]);
});
