import { charge, STEPS } from "../meter.ts";
import type { PageNumber } from "../store/page-store.ts";

/** A store keeps its last few blocks, so that a scan reads each once. */
const RECENT_BLOCKS = 4;

/** Charges for the pages that are read from a store, by the time that they take. */
export class ReadPrice {
  private readonly blockSize: number | undefined;
  private readonly recent: number[] = [];

  constructor(blockSize: number | undefined) {
    this.blockSize = blockSize;
  }

  charge(page: PageNumber, pageSize: number): void {
    const { blockSize, recent } = this;
    charge(STEPS.loadedPage);
    if (blockSize === undefined) return;
    const block = Math.floor(((page - 1) * pageSize) / blockSize);
    const at = recent.lastIndexOf(block);
    if (at >= 0 && at === recent.length - 1) return;
    if (at >= 0) recent.splice(at, 1);
    else charge(STEPS.loadedBlock + STEPS.loadedKibibyte * (blockSize >> 10));
    if (recent.push(block) > RECENT_BLOCKS) recent.shift();
  }
}
