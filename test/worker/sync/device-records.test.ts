import { expect, test } from "vitest";
import type { Records } from "../../../worker/storage/records.ts";
import { DeviceRecord } from "../../../worker/sync/device-records.ts";
import { Random } from "../../support/random.ts";

const SEATS = 8;

function ring() {
  const rows = new Map<string, string>();
  const withCommit = (changes, work) => {
    work();
    for (const [key, value] of changes) value === null ? rows.delete(key) : rows.set(key, value);
  };
  const records = { get: (key) => rows.get(key), withCommit } as Records;
  const open = (name: string) => new DeviceRecord(records, name, SEATS);
  const write = (name: string, pulledAt: number) =>
    open(name).store([{ number: 1, nonce: name, refused: null, strayed: [] }], pulledAt, () => undefined);
  return { rows, open, write };
}

test("records stay bounded, and whatever a device has pushed is remembered or known to be doubtful", () => {
  const { rows, open, write } = ring();
  const random = new Random(1);
  const pushed: [string, number][] = [];
  for (let time = 1; time <= 400; time++) {
    const [name, pulledAt] = [`device-${random.int(1, 30)}`, time - random.int(0, 5)];
    if (open(name).mayHaveForgotten(pulledAt)) continue;
    write(name, pulledAt);
    pushed.push([name, pulledAt]);
    const unguarded = pushed.filter(
      ([other, at]) => open(other).outcomes.length === 0 && !open(other).mayHaveForgotten(at),
    );
    expect(unguarded).toEqual([]);
    expect(rows.size).toBeLessThanOrEqual(2 * SEATS + 1);
  }
  expect(pushed.length).toBeGreaterThan(300);
});

test("a device that goes on writing is kept, and one that has pulled since the forgotten ones is believed", () => {
  const { open, write } = ring();
  for (let time = 1; time <= 50; time++) {
    write(`passing-${time}`, time);
    if (time % (SEATS / 2 - 1) === 1) write("steady", 1);
    expect(open("steady").outcomes).toHaveLength(1);
  }
  expect([open("new").mayHaveForgotten(1), open("new").mayHaveForgotten(50)]).toEqual([true, false]);
});

test("a made-up time does not make later devices doubtful", () => {
  const { open, write } = ring();
  for (let count = 0; count <= SEATS; count++) write(`device-${count}`, Number.MAX_SAFE_INTEGER);
  expect(open("new").mayHaveForgotten(Date.now() + 3_600_000)).toBe(false);
});
