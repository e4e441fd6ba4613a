import { bytesOf } from "../values/heap-size.ts";
import type { Value } from "../values/value.ts";
import { Allowance, ARRAY_BYTES } from "./memory.ts";
import type { Resource, Runtime } from "./runtime.ts";
import { SpilledRows } from "./spilled-rows.ts";

const NO_ROWS: Value[][] = [];

/** Keeps rows in the order in which they came, and in scratch those that outgrow memory. */
export class RowBuffer implements Resource {
  private readonly runtime: Runtime;
  private readonly allowance: Allowance;
  private rows: Value[][] = [];
  private spilled: SpilledRows | undefined = undefined;
  private readonly own: RowBufferReader = new RowBufferReader(this);

  constructor(runtime: Runtime) {
    this.runtime = runtime;
    this.allowance = new Allowance(runtime);
    runtime.own(this);
  }

  /** Keeps the array: the caller must not change it. */
  add(row: Value[]): void {
    const { allowance, runtime } = this;
    if (this.spilled === undefined) {
      const bytes = ARRAY_BYTES + bytesOf(row);
      if (allowance.bytes + bytes <= runtime.workMemory) {
        this.rows.push(row);
        allowance.add(bytes);
        return;
      }
      this.spilled = new SpilledRows(runtime.session.openScratch());
    }
    this.spilled.add(row);
  }

  get hasSpilled(): boolean {
    return this.spilled !== undefined;
  }

  rewind(): void {
    this.own.rewind();
  }

  next(): Value[] | undefined {
    return this.own.next();
  }

  close(): void {
    const { spilled } = this;
    if (this.rows.length > 0) this.rows = [];
    this.allowance.clear();
    this.own.rewind();
    this.spilled = undefined;
    spilled?.close();
  }

  /** The rows in memory, then the batches of those that did not fit. */
  batch(index: number): readonly Value[][] | undefined {
    return index === 0 ? this.rows : this.spilled?.batch(index - 1);
  }
}

/** One of several positions in a buffer. Rows may be added only while it has not spilled and no reader is past its end. */
export class RowBufferReader {
  private readonly buffer: RowBuffer;
  private rows: readonly Value[][] = NO_ROWS;
  private batchesRead = 0;
  private position = 0;

  constructor(buffer: RowBuffer) {
    this.buffer = buffer;
  }

  rewind(): void {
    this.rows = NO_ROWS;
    this.batchesRead = this.position = 0;
  }

  next(): Value[] | undefined {
    while (this.position === this.rows.length) {
      const rows = this.buffer.batch(this.batchesRead++);
      if (rows === undefined) return undefined;
      this.rows = rows;
      this.position = 0;
    }
    return this.rows[this.position++];
  }
}
