import { releaseBuffer } from "../bytes/release-buffer.ts";

/** What the heap spends on a part besides its buffer. */
const PART_OVERHEAD = 640;
/** A new part looks at this many others for each one that it may push out. */
const CANDIDATES = 8;

/** Something made from the bytes of cached pages, such as a decoded column. It owns its buffer. */
export interface Part {
  readonly buffer: ArrayBuffer;
}

/** A cached page, as far as this file needs to know it. */
export interface DerivedFrom {
  derivation: Derivation | undefined;
}

interface KeptPart {
  readonly owner: Derivation;
  readonly key: number;
  readonly part: Part;
  readonly bytes: number;
  usedAt: number;
  slot: number;
}

/** The parts that one page cache keeps. Their bytes count against its budget. */
export class DerivedParts {
  bytes = 0;
  /** Counts the visits of all derivations. */
  clock = 0;
  private readonly ring: KeptPart[] = [];
  private hand = 0;

  add(kept: KeptPart): void {
    kept.slot = this.ring.push(kept) - 1;
    this.bytes += kept.bytes;
  }

  remove(kept: KeptPart): void {
    const last = this.ring.pop() as KeptPart;
    if (last !== kept) this.ring[kept.slot] = last;
    last.slot = kept.slot;
    this.bytes -= kept.bytes;
  }

  /**
   * Tries to get down to `most` bytes by dropping parts that were last used before `time`. A repeated scan that is too
   * large to keep whole therefore keeps its first parts, and does not push out each just before it is wanted again.
   */
  shrinkTo(most: number, time: number): boolean {
    for (let tries = CANDIDATES; this.bytes > most && tries > 0 && this.ring.length > 0; tries--) {
      this.hand = (this.hand + 1) % this.ring.length;
      const kept = this.ring[this.hand];
      if (kept.usedAt >= time) continue;
      kept.owner.forget(kept.key);
      tries = CANDIDATES + 1;
    }
    return this.bytes <= most;
  }

  clear(): void {
    this.shrinkTo(0, Infinity);
  }
}

/** The parts that were made from one set of cached pages. All go as soon as one of the pages changes or leaves. */
export class Derivation {
  visits = 0;
  private readonly kept: (KeptPart | undefined)[] = [];
  private store: DerivedParts | undefined = undefined;
  private sources: readonly DerivedFrom[] = [];
  private visitedAt = 0;
  private visitedBefore = 0;
  private visitors = 0;

  attach(store: DerivedParts, sources: readonly DerivedFrom[]): void {
    this.store = store;
    this.sources = sources;
    for (const source of sources) {
      source.derivation?.detach();
      source.derivation = this;
    }
  }

  detach(): void {
    for (let key = 0; key < this.kept.length; key++) this.forget(key);
    for (const source of this.sources) source.derivation = undefined;
    this.sources = [];
    this.store = undefined;
  }

  /** The parts stay readable until `leave`, even if the cache drops them. */
  enter(): void {
    this.visits++;
    this.visitors++;
    this.visitedBefore = this.visitedAt;
    if (this.store !== undefined) this.visitedAt = ++this.store.clock;
  }

  leave(): void {
    this.visitors--;
  }

  part(key: number): Part | undefined {
    const kept = key < this.kept.length ? this.kept[key] : undefined;
    if (kept !== undefined) kept.usedAt = this.visitedAt;
    return kept?.part;
  }

  /** Whether a part of this size can be kept, if all the parts in the cache may take `room` bytes. */
  makeRoom(bytes: number, room: number): boolean {
    const most = room - bytes - PART_OVERHEAD;
    return most >= 0 && this.store?.shrinkTo(most, this.visitedBefore) === true;
  }

  /** Follows a `makeRoom` that has succeeded. */
  keep(key: number, part: Part): void {
    const bytes = part.buffer.byteLength + PART_OVERHEAD;
    const kept: KeptPart = { owner: this, key, part, bytes, usedAt: this.visitedAt, slot: 0 };
    this.forget(key);
    while (this.kept.length <= key) this.kept.push(undefined);
    this.kept[key] = kept;
    this.store?.add(kept);
  }

  forget(key: number): void {
    const kept = key < this.kept.length ? this.kept[key] : undefined;
    if (kept === undefined) return;
    this.kept[key] = undefined;
    this.store?.remove(kept);
    if (this.visitors === 0) releaseBuffer(new Uint8Array(kept.part.buffer));
  }
}
