import type { Limits } from "./limits.ts";

/** A body up to this size never waits. */
const SMALL_BYTES = 256 * 1024;
/** A slow sender or a queued writer keeps its place, so after this long with no movement one more is let in. */
const STALL_MILLISECONDS = 1000;
const POLL_MILLISECONDS = 50;
/** The room is this fraction of the largest body, since parsing takes several times as much. */
const ROOM_SHARE = 2;

interface Place {
  readonly bytes: number;
  /** An object that is reset gives nothing back. */
  readonly expiresAt: number;
}

/** The length of a body that is large, or else 0. */
export function largeBodyBytes({ headers }: Request): number {
  const bytes = Number(headers.get("content-length"));
  return bytes > SMALL_BYTES ? bytes : 0;
}

/**
 * Paces the large bodies of one isolate: while those in memory fill the room, others wait unread. They poll, because
 * a request may not wait on a promise of another Durable Object, which could be reset.
 */
export class BodyRoom {
  readonly #limits: Pick<Limits, "maxBodyBytes" | "writeWaitMilliseconds">;
  readonly #places: Set<Place> = new Set();
  #movedAt: number = 0;

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  async hold(bytes: number, work: () => Promise<void>): Promise<void> {
    // One that is too large is refused unread.
    if (bytes > this.#limits.maxBodyBytes) return work();
    while (!this.#hasRoom(Date.now())) await pause(2 * POLL_MILLISECONDS * Math.random());
    this.#movedAt = Date.now();
    const place: Place = { bytes, expiresAt: this.#movedAt + this.#limits.writeWaitMilliseconds };
    this.#places.add(place);
    try {
      await work();
    } finally {
      this.#places.delete(place);
      this.#movedAt = Date.now();
    }
  }

  #hasRoom(now: number): boolean {
    let held = 0;
    for (const place of this.#places) {
      if (place.expiresAt <= now) this.#places.delete(place);
      else held += place.bytes;
    }
    return ROOM_SHARE * held < this.#limits.maxBodyBytes || now - this.#movedAt >= STALL_MILLISECONDS;
  }
}

function pause(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
