import { releaseBuffer } from "../bytes/release-buffer.ts";
import type { PageStore, Scratch } from "./page-store.ts";
import { SlotStore } from "./slot-store.ts";

const DEFAULT_MEMORY = 256 * 1024;
/** Holds the largest page. A Durable Object writes such a block four times as fast as its pages one by one. */
const MAX_BLOCK_BYTES = 64 * 1024;
const SMALLEST_PAGE = 512;
const PLACES_PER_BLOCK = MAX_BLOCK_BYTES / SMALLEST_PAGE;
const PAGE_SIZES = 8;
/** Enough for a scan and a few searches at once. */
const REMEMBERED_BLOCKS = 4;

/** The bytes themselves, or one number for their block, their place in it and their size. */
type Slot = Uint8Array | number;

interface Block {
  readonly block: number;
  readonly bytes: Uint8Array;
}

/** A store for TEMP databases. Most are small, so it opens its scratch only once it holds `memory` bytes. */
export class ScratchStore extends SlotStore<Slot> {
  readonly copiesPages: boolean = true;
  /** The store whose scratch it uses. */
  private readonly host: PageStore;
  private readonly blockBytes: number;
  private memoryLeft: number;
  private scratch: Scratch | undefined;
  /** By block. */
  private readonly pagesInUse: number[] = [];
  private readonly vacantBlocks: number[] = [];
  /** The block that is being filled, and is not yet in scratch. */
  private filling: Block | undefined;
  private filled = 0;
  private readonly remembered: Block[] = [];

  /** Smaller blocks suit pages that are read in no order. They must hold a page. */
  constructor(host: PageStore, blockBytes: number = MAX_BLOCK_BYTES, memory: number = DEFAULT_MEMORY) {
    super();
    this.blockBytes = blockBytes;
    this.host = host;
    this.memoryLeft = memory;
  }

  openScratch(): Scratch {
    return this.host.openScratch();
  }

  /** Gives back the scratch. The store is of no use afterwards. */
  close(): void {
    this.scratch?.close();
    this.scratch = undefined;
  }

  protected fill(page: Uint8Array): Slot {
    if (page.length <= this.memoryLeft) {
      this.memoryLeft -= page.length;
      return new Uint8Array(page);
    }
    const { block, bytes } = this.blockWithRoom(page.length);
    const place = block * PLACES_PER_BLOCK + this.filled / SMALLEST_PAGE;
    bytes.set(page, this.filled);
    this.filled += page.length;
    this.pagesInUse[block]++;
    return place * PAGE_SIZES + Math.clz32(SMALLEST_PAGE) - Math.clz32(page.length);
  }

  protected contents(slot: Slot): Uint8Array {
    if (typeof slot !== "number") return slot.slice();
    const start = (Math.floor(slot / PAGE_SIZES) % PLACES_PER_BLOCK) * SMALLEST_PAGE;
    return this.bytesOf(blockOf(slot)).slice(start, start + (SMALLEST_PAGE << (slot % PAGE_SIZES)));
  }

  protected vacate(slot: Slot): void {
    if (typeof slot !== "number") {
      this.memoryLeft += slot.length;
      return;
    }
    const block = blockOf(slot);
    if (--this.pagesInUse[block] > 0) return;
    if (block === this.filling?.block) this.filled = 0;
    else this.vacantBlocks.push(block);
  }

  private blockWithRoom(size: number): Block {
    const { filling, remembered } = this;
    if (filling !== undefined && this.filled + size <= filling.bytes.length) return filling;
    if (filling !== undefined) this.blocks().write(filling.block, filling.bytes.subarray(0, this.filled));
    const block = this.vacantBlocks.pop() ?? this.pagesInUse.push(0) - 1;
    const stale = remembered.findIndex((each: Block): boolean => each.block === block);
    if (stale >= 0) remembered.splice(stale, 1);
    this.filling = { block, bytes: filling?.bytes ?? new Uint8Array(this.blockBytes) };
    this.filled = 0;
    return this.filling;
  }

  private bytesOf(block: number): Uint8Array {
    const { filling, remembered } = this;
    const known = filling?.block === block ? filling : remembered.find((each: Block): boolean => each.block === block);
    if (known !== undefined) return known.bytes;
    const read = this.blocks().read(block);
    // Pages are sliced from it, and a Node Buffer would give views where copies are meant.
    const bytes = new Uint8Array(read.buffer, read.byteOffset, read.length);
    if (remembered.push({ block, bytes }) > REMEMBERED_BLOCKS) releaseBuffer((remembered.shift() as Block).bytes);
    return bytes;
  }

  private blocks(): Scratch {
    this.scratch ??= this.openScratch();
    return this.scratch;
  }
}

function blockOf(slot: number): number {
  return Math.floor(slot / (PAGE_SIZES * PLACES_PER_BLOCK));
}
