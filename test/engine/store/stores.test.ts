import { expect, test } from "vitest";
import { blankFirstPage } from "../../../engine/store/file-header.ts";
import { MemoryScratch, MemoryStore } from "../../../engine/store/memory-store.ts";
import { ScratchStore } from "../../../engine/store/scratch-store.ts";
import { pageStoreContract } from "./contract.ts";

pageStoreContract("MemoryStore", (run) => run(new MemoryStore()));
pageStoreContract("ScratchStore", (run) => run(new ScratchStore(() => new MemoryScratch(), 4096)));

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

test("a scratch store reuses the blocks of replaced pages", () => {
  const blocks = new Set<number>();
  class Watched extends MemoryScratch {
    override write(block: number, bytes: Uint8Array) {
      blocks.add(block);
      super.write(block, bytes);
    }
  }
  const store = new ScratchStore(() => new Watched(), 0);
  for (let round = 0; round < 50; round++) {
    const { version } = store.pin();
    store.commit({ pageSize: 512, pageCount: 1, pages: [{ page: 1, bytes: blankFirstPage(512) }] });
    store.unpin(version);
  }
  expect(blocks.size).toBe(2);
});
