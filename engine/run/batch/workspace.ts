import { releaseBuffer } from "../../bytes/release-buffer.ts";
import { Allowance } from "../memory.ts";
import type { Resource, Runtime } from "../runtime.ts";
import { REFUSAL } from "./refusal.ts";

const CHUNK_BYTES = 256 * 1024;
/** A new buffer costs far more than wiping an old one. */
const MOST_SPARE_CHUNKS = 8;
/** However little a sort may hold, a workspace may take this much. */
const LEAST_ROOM = 2 * 1024 * 1024;

/** All zeros. */
const spareChunks: ArrayBuffer[] = [];

interface Lodger {
  /** Forgets the arrays that it was given. */
  vacate(): void;
}

/** The typed arrays of a statement's batches. They are made on first use, and wiped or freed when the run ends. */
export class Workspace implements Resource {
  readonly runtime: Runtime;
  private readonly allowance: Allowance;
  private readonly chunks: Uint8Array[] = [];
  private readonly large: Uint8Array[] = [];
  private readonly lodgers: Lodger[] = [];
  /** How much of the last chunk has been given out. */
  private used = CHUNK_BYTES;

  constructor(runtime: Runtime) {
    this.runtime = runtime;
    this.allowance = new Allowance(runtime);
    runtime.own(this);
  }

  /** The bytes that may still be taken. */
  get room(): number {
    return Math.max(this.runtime.workMemory, LEAST_ROOM) - this.allowance.bytes;
  }

  /** Has `vacate` called at the end of the run. */
  lodge(lodger: Lodger): void {
    this.lodgers.push(lodger);
  }

  /** Counts memory that a lodger has on the heap. */
  count(bytes: number): void {
    if (bytes > this.room || !this.runtime.canSpare(bytes)) throw REFUSAL;
    this.allowance.add(bytes);
  }

  take<T>(kind: ArrayKind<T>, length: number): T {
    const bytes = (length * kind.BYTES_PER_ELEMENT + 7) & ~7;
    this.count(bytes);
    if (bytes > CHUNK_BYTES) {
      const buffer = new ArrayBuffer(bytes);
      this.large.push(new Uint8Array(buffer));
      return new kind(buffer, 0, length);
    }
    if (this.chunks.length === 0 || this.used + bytes > CHUNK_BYTES) {
      this.trimLastChunk();
      this.chunks.push(new Uint8Array(spareChunks.pop() ?? new ArrayBuffer(CHUNK_BYTES)));
      this.used = 0;
    }
    this.used += bytes;
    return new kind(this.chunks[this.chunks.length - 1].buffer as ArrayBuffer, this.used - bytes, length);
  }

  close(): void {
    const { chunks, large, lodgers } = this;
    if (lodgers.length === 0) return;
    for (const lodger of lodgers) lodger.vacate();
    this.trimLastChunk();
    for (const chunk of chunks) {
      if (spareChunks.length < MOST_SPARE_CHUNKS) spareChunks.push(chunk.fill(0).buffer as ArrayBuffer);
      else releaseBuffer(new Uint8Array(chunk.buffer));
    }
    for (const bytes of large) releaseBuffer(bytes);
    chunks.length = large.length = lodgers.length = 0;
    this.allowance.clear();
  }

  /** Leaves only the part that has to be wiped. */
  private trimLastChunk(): void {
    const last = this.chunks.pop();
    if (last !== undefined) this.chunks.push(last.subarray(0, this.used));
  }
}

interface ArrayKind<T> {
  readonly BYTES_PER_ELEMENT: number;
  new (buffer: ArrayBuffer, offset: number, length: number): T;
}

export const NO_FLOATS: Float64Array = new Float64Array(0);
export const NO_INTS: Int32Array = new Int32Array(0);
export const NO_BYTES: Uint8Array = new Uint8Array(0);

/** One array of a workspace, which grows when it must. */
export class Slab<T extends Float64Array | Int32Array | Uint8Array> implements Lodger {
  array: T;
  private readonly workspace: Workspace;
  private readonly empty: T;

  constructor(workspace: Workspace, empty: T) {
    this.workspace = workspace;
    this.array = this.empty = empty;
  }

  /** An array of at least this length. If it is a new one, it starts with the first `kept` items of the old. */
  reserve(length: number, kept: number = 0): T {
    const { array, workspace } = this;
    if (array.length >= length) return array;
    if (array === this.empty) workspace.lodge(this);
    const wanted = Math.max(length + (length >> 3), 2 * array.length);
    this.array = workspace.take(array.constructor as unknown as ArrayKind<T>, wanted);
    if (kept > 0) this.array.set(array.subarray(0, kept));
    return this.array;
  }

  vacate(): void {
    this.array = this.empty;
  }
}

export type Ints = Slab<Int32Array>;

export function ints(workspace: Workspace): Ints {
  return new Slab(workspace, NO_INTS);
}
