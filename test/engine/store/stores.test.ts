import { expect, test } from "vitest";
import { blankFirstPage } from "../../../engine/store/file-header.ts";
import { MemoryScratch, MemoryStore } from "../../../engine/store/memory-store.ts";
import { ScratchStore } from "../../../engine/store/scratch-store.ts";
import { pageStoreContract } from "./contract.ts";

pageStoreContract("MemoryStore", (run) => run(new MemoryStore()));
pageStoreContract("ScratchStore", (run) => run(new ScratchStore(new MemoryStore(), undefined, 4096)));

test("a memory store copies the file that it is given", () => {
  const file = Buffer.from(blankFirstPage(512));
  const store = new MemoryStore(file);
  file.fill(0);
  expect(store.state()).toMatchObject({ pageSize: 512, pageCount: 1 });
  expect(store.read(1)).toEqual(blankFirstPage(512));
});

test.each([
  ["text", new TextEncoder().encode("name,age\n".repeat(200))],
  ["a few bytes", Uint8Array.of(83, 81)],
  ["a page size that is no power of two", blankFirstPage(1024).fill(3, 16, 17)],
])("a memory store refuses %s", (_, bytes) => {
  expect(() => new MemoryStore(bytes)).toThrow(expect.objectContaining({ code: "SQLITE_NOTADB" }));
});

function watchedHost() {
  const written: number[] = [];
  class Watched extends MemoryScratch {
    override write(block: number, bytes: Uint8Array) {
      written.push(block);
      super.write(block, bytes);
    }
  }
  return { written, host: Object.assign(new MemoryStore(), { openScratch: () => new Watched() }) };
}

test("a scratch store writes pages in blocks, and reuses the blocks of replaced pages", () => {
  const { written, host } = watchedHost();
  const store = new ScratchStore(host, undefined, 0);
  const pageOf = (page: number, round: number) => new Uint8Array(4096).fill(page + round);
  const numbers = Array.from({ length: 32 }, (_, at) => at + 1);
  for (let round = 0; round < 50; round++) {
    store.commit({
      pageSize: 4096,
      pageCount: 32,
      pages: numbers.map((page) => ({ page, bytes: pageOf(page, round) })),
    });
    expect(numbers.map((page) => store.read(page)[4095])).toEqual(numbers.map((page) => page + round));
  }
  expect([written.length, new Set(written).size]).toEqual([99, 4]);
});
