import { SqlError } from "../engine/errors.ts";
import type { LockSlots } from "./lock-slots.ts";

const LONGEST_PAUSE = 8;
const sleeper: Int32Array = new Int32Array(new SharedArrayBuffer(4));

/** SQLite's levels of lock on a database file. No method waits. */
export class FileLock {
  private readonly slots: LockSlots;
  private readerMode: "shared" | "exclusive" | undefined;
  private pending = false;
  private reserved = false;

  constructor(slots: LockSlots) {
    this.slots = slots;
  }

  get exclusive(): boolean {
    return this.readerMode === "exclusive";
  }

  tryShared(): boolean {
    if (!this.slots.pending.take("shared")) return false;
    try {
      return this.takeReaders("shared");
    } finally {
      this.slots.pending.release();
    }
  }

  tryReserved(): boolean {
    this.reserved ||= this.slots.reserved.take("exclusive");
    return this.reserved;
  }

  isReservedElsewhere(): boolean {
    if (!this.slots.reserved.take("shared")) return true;
    this.slots.reserved.release();
    return false;
  }

  /** A try that fails goes on keeping new readers out, until `stopExcluding`. */
  tryExclusive(): boolean {
    if (this.exclusive) return true;
    this.pending ||= this.slots.pending.take("exclusive");
    if (!this.pending) return false;
    // Not every system changes a lock's mode in one step. The gap is safe, since nobody passes the pending lock.
    this.releaseReaders();
    if (this.takeReaders("exclusive")) return true;
    this.takeReaders("shared");
    return false;
  }

  stopExcluding(): void {
    if (!this.pending) return;
    this.releaseReaders();
    this.takeReaders("shared");
    this.releasePending();
  }

  releaseReserved(): void {
    if (this.reserved) this.slots.reserved.release();
    this.reserved = false;
  }

  releaseAll(): void {
    this.releaseReserved();
    this.releaseReaders();
    this.releasePending();
  }

  close(): void {
    this.slots.close();
  }

  private takeReaders(mode: "shared" | "exclusive"): boolean {
    if (this.slots.readers.take(mode)) this.readerMode = mode;
    return this.readerMode === mode;
  }

  private releaseReaders(): void {
    if (this.readerMode !== undefined) this.slots.readers.release();
    this.readerMode = undefined;
  }

  private releasePending(): void {
    if (this.pending) this.slots.pending.release();
    this.pending = false;
  }
}

/** Blocks the thread until `succeeds` does, or throws `SQLITE_BUSY` after `timeout` milliseconds. */
export function waitUntil(timeout: number, succeeds: () => boolean): void {
  if (succeeds()) return;
  const deadline = performance.now() + timeout;
  for (let pause = 0.25; performance.now() < deadline; pause = Math.min(pause * 2, LONGEST_PAUSE)) {
    // The random share keeps processes that wait for each other from staying in step.
    Atomics.wait(sleeper, 0, 0, Math.min(pause * Math.random(), deadline - performance.now()));
    if (succeeds()) return;
  }
  throw new SqlError("database is locked", "SQLITE_BUSY");
}
