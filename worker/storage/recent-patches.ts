import type { Patch } from "./patch.ts";

/** For all the stores in the isolate together. */
export const RECENT_PATCH_BUDGET: number = 8 * 1024 * 1024;
/** What an entry costs beyond its words, so that even empty ones are bounded. */
const ENTRY_BYTES = 256;

/** Least recently used first. */
const resident = new Set<RecentPatches>();
let residentBytes = 0;

export function recentPatchBytes(): number {
  return residentBytes;
}

/** A store's copy of its carry and its tail's patches. It may be evicted at any time: storage has them too. */
export class RecentPatches {
  private buffer: Int32Array | undefined;
  private length: number = 0;

  get(): Patch | undefined {
    if (!this.buffer) return undefined;
    resident.delete(this);
    resident.add(this);
    return this.buffer.subarray(0, this.length);
  }

  /** Takes over the buffer of `patch`. */
  set(patch: Patch, length: number = patch.length): void {
    this.evict();
    this.buffer = patch;
    this.length = length;
    residentBytes += patch.byteLength + ENTRY_BYTES;
    for (const other of resident) {
      if (residentBytes <= RECENT_PATCH_BUDGET) break;
      other.evict();
    }
    resident.add(this);
  }

  append(patch: Patch): void {
    let buffer = this.buffer;
    if (!buffer) return;
    if (this.length + patch.length > buffer.length) {
      const old = buffer;
      buffer = new Int32Array(Math.ceil((this.length + patch.length) * 1.5));
      buffer.set(old);
      this.set(buffer, this.length);
    }
    buffer.set(patch, this.length);
    this.length += patch.length;
  }

  evict(): void {
    if (!this.buffer) return;
    residentBytes -= this.buffer.byteLength + ENTRY_BYTES;
    resident.delete(this);
    this.buffer = undefined;
  }
}
