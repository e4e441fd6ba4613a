import { expect, test } from "vitest";
import { Sorter } from "../../../engine/sort/sorter.ts";
import { Spool } from "../../../formats/import/input.ts";
import { ASCENDING } from "../btree/files.ts";

/** Counts the blocks that it has given out and that have not been freed. */
function watchedScratch() {
  const blocks = new Map<number, Uint8Array>();
  const lent: Uint8Array[] = [];
  return {
    write: (block: number, bytes: Uint8Array) => void blocks.set(block, bytes.slice()),
    read: (block: number) => lent[lent.push((blocks.get(block) as Uint8Array).slice()) - 1],
    close() {},
    counts: () => ({ any: lent.length > 0, unfreed: lent.filter((bytes) => bytes.buffer.byteLength > 0).length }),
  };
}

test("a sort frees each block that it has read, and its rows outlive them", () => {
  const scratch = watchedScratch();
  const rowAt = (key: number) => [key, `row ${key}`, new Uint8Array(key % 50 === 0 ? 9000 : 20).fill(key)];
  const sorter = new Sorter([ASCENDING], { memory: 20_000, openScratch: () => scratch });
  for (let index = 0; index < 400; index++) sorter.add(rowAt((index * 37) % 400));
  sorter.finish();
  const rows = Array.from({ length: 401 }, () => sorter.next());
  expect(rows).toEqual([...Array.from({ length: 400 }, (_, key) => rowAt(key)), undefined]);
  expect(scratch.counts()).toEqual({ any: true, unfreed: 0 });
});

test("a spool frees its blocks, and can still be read twice", () => {
  const scratch = watchedScratch();
  const spool = new Spool(scratch);
  const bytes = Buffer.alloc(1_200_000, "0123456");
  spool.write(bytes);
  const read = () => Buffer.concat(Array.from(spool.chunks(), (chunk) => chunk.slice()));
  expect([read().equals(bytes), read().equals(bytes)]).toEqual([true, true]);
  expect(scratch.counts()).toEqual({ any: true, unfreed: 0 });
});
