import { releaseBuffer } from "../../engine/bytes.ts";
import type { Patch } from "./patch.ts";

/** For all the stores in the isolate together. One store has at most about 3 MiB. */
export const RESIDENT_PATCH_BUDGET: number = 4 * 1024 * 1024;
/** What an entry costs beyond its words, so that even empty ones are bounded. */
const ENTRY_BYTES = 256;

/** Least recently used first. */
const resident = new Set<ResidentPatch>();
let residentBytes = 0;

export function residentPatchBytes(): number {
  return residentBytes;
}

/** A copy of patches that storage has too. It may be evicted at any time. */
export class ResidentPatch {
  private buffer: Int32Array | undefined;
  private length: number = 0;

  /** The words last until the next `set` or `append`. */
  get(): Patch | undefined {
    if (!this.buffer) return undefined;
    resident.delete(this);
    resident.add(this);
    return this.buffer.subarray(0, this.length);
  }

  /** Takes over the buffer of `patch`. */
  set(patch: Patch, length: number = patch.length): void {
    const old = this.buffer;
    this.forget();
    if (old) releaseBuffer(old);
    this.buffer = patch;
    this.length = length;
    residentBytes += patch.byteLength + ENTRY_BYTES;
    for (const other of resident) {
      if (residentBytes <= RESIDENT_PATCH_BUDGET) break;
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

  /** The buffer is freed a moment later, since its owner may be in the middle of reading it. */
  evict(): void {
    const { buffer } = this;
    if (!buffer) return;
    this.forget();
    queueMicrotask(() => releaseBuffer(buffer));
  }

  private forget(): void {
    if (!this.buffer) return;
    residentBytes -= this.buffer.byteLength + ENTRY_BYTES;
    resident.delete(this);
    this.buffer = undefined;
  }
}
