import type { Limits } from "./limits.ts";

/** Work that holds less than this goes on beside any other. */
const LIGHT_BYTES = 512 * 1024;
/** Those that wait may hold this fraction of what one statement may. */
const WAITING_SHARE = 4;
/** An object that is reset gives nothing back, so a place lapses unless it is renewed. */
const LEASE_MILLISECONDS = 5000;

interface Place {
  readonly bytes: number;
  readonly expiresAt: number;
}

/**
 * Bounds the memory of the paused work in one isolate. Of the work that holds much, only the oldest goes on, and the
 * rest stays paused. Once all of it holds too much, no new work starts. Those that wait poll, because a request may
 * not wait on a promise of another Durable Object.
 */
export class WorkRoom {
  readonly #limits: Pick<Limits, "maxStatementBytes">;
  /** In the order of arrival. */
  readonly #heavy: Map<object, Place> = new Map();

  constructor(limits: Pick<Limits, "maxStatementBytes">) {
    this.#limits = limits;
  }

  /** Whether new work must wait. */
  get isFull(): boolean {
    if (this.#heavy.size < 2) return false;
    this.#dropLapsed();
    const [, ...waiting] = this.#heavy.values();
    return WAITING_SHARE * waiting.reduce((sum, { bytes }) => sum + bytes, 0) > this.#limits.maxStatementBytes;
  }

  /** Notes what paused work holds, and says whether it may go on. Work that has once held much keeps its place. */
  admits(work: object, bytes: number): boolean {
    if (bytes < LIGHT_BYTES && !this.#heavy.has(work)) return true;
    this.#heavy.set(work, { bytes, expiresAt: Date.now() + LEASE_MILLISECONDS });
    this.#dropLapsed();
    const [oldest] = this.#heavy.keys();
    return oldest === work;
  }

  leave(work: object): void {
    this.#heavy.delete(work);
  }

  #dropLapsed(): void {
    const now = Date.now();
    for (const [work, { expiresAt }] of this.#heavy) if (expiresAt <= now) this.#heavy.delete(work);
  }
}
