import type { Scratch } from "./page-store.ts";
import { SlotStore } from "./slot-store.ts";

const DEFAULT_MEMORY = 256 * 1024;

/** The bytes themselves, or the scratch block that holds them. */
type Slot = Uint8Array | number;

/** A store for TEMP databases. Most are small, so it opens its scratch only once it holds `memory` bytes. */
export class ScratchStore extends SlotStore<Slot> {
  private readonly open: () => Scratch;
  private memoryLeft: number;
  private scratch: Scratch | undefined;
  private blockCount = 0;
  private readonly vacantBlocks: number[] = [];

  constructor(open: () => Scratch, memory: number = DEFAULT_MEMORY) {
    super();
    this.open = open;
    this.memoryLeft = memory;
  }

  openScratch(): Scratch {
    return this.open();
  }

  /** Gives back the scratch. The store is of no use afterwards. */
  close(): void {
    this.scratch?.close();
    this.scratch = undefined;
  }

  protected fill(bytes: Uint8Array): Slot {
    if (bytes.length <= this.memoryLeft) {
      this.memoryLeft -= bytes.length;
      return bytes;
    }
    const block = this.vacantBlocks.pop() ?? this.blockCount++;
    this.blocks().write(block, bytes);
    return block;
  }

  protected contents(slot: Slot): Uint8Array {
    return typeof slot === "number" ? this.blocks().read(slot) : slot;
  }

  protected vacate(slot: Slot): void {
    if (typeof slot === "number") this.vacantBlocks.push(slot);
    else this.memoryLeft += slot.length;
  }

  private blocks(): Scratch {
    this.scratch ??= this.open();
    return this.scratch;
  }
}
