import { MemoryStore } from "../../engine/store/memory-store.ts";

/** A store in memory that, like a Durable Object's, has blocks and lets the engine free the pages that it has seen. */
export class BlockStore extends MemoryStore {
  readonly copiesPages = true;
  readonly blockSize: number;

  constructor(file: Uint8Array | undefined, blockSize: number) {
    super(file);
    this.blockSize = blockSize;
  }

  protected override fill(bytes: Uint8Array) {
    return bytes.slice();
  }

  protected override contents(slot: Uint8Array) {
    return slot.slice();
  }
}
