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

  get keepsReadersOut(): boolean {
    return this.pending;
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
    return this.slots.isReservedElsewhere();
  }

  /** A try that fails goes on keeping new readers out, until `stopExcluding`. */
  tryExclusive(): boolean {
    if (this.exclusive) return true;
    this.pending ||= this.slots.pending.take("exclusive");
    return this.pending && this.changeReaders("exclusive");
  }

  stopExcluding(): void {
    if (!this.pending) return;
    if (this.exclusive) this.changeReaders("shared");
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
    this.releaseAll();
    this.slots.close();
  }

  /**
   * Where the mode cannot change in one step, the pending lock keeps our own kind out of the gap. That would not do on
   * Linux, where SQLite takes the exclusive lock without the pending one to recover a file or to close a log.
   */
  private changeReaders(mode: "shared" | "exclusive"): boolean {
    if (this.slots.canChangeMode) return this.takeReaders(mode);
    this.releaseReaders();
    if (this.takeReaders(mode)) return true;
    this.takeReaders("shared");
    return false;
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
  if (!succeedsWithin(timeout, succeeds)) throw new SqlError("database is locked", "SQLITE_BUSY");
}

export function succeedsWithin(timeout: number, succeeds: () => boolean): boolean {
  if (succeeds()) return true;
  const deadline = performance.now() + timeout;
  for (let pause = 0.25; performance.now() < deadline; pause = Math.min(pause * 2, LONGEST_PAUSE)) {
    // The random share keeps processes that wait for each other from staying in step.
    Atomics.wait(sleeper, 0, 0, Math.min(pause * Math.random(), deadline - performance.now()));
    if (succeeds()) return true;
  }
  return false;
}
