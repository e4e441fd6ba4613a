import { meter } from "../../meter.ts";
import type { TextView } from "../../values/text-view.ts";
import type { Evaluator, Value } from "../../values/value.ts";
import type { Runtime } from "../runtime.ts";
import { REFUSAL } from "./refusal.ts";
import type { Scope } from "./scope.ts";
import type { Kernel, Selection } from "./selection.ts";
import type { Vector, VectorBuffer } from "./vector.ts";

/** The results for a whole batch are in memory at once, so large ones must be made a row at a time. */
const MOST_RESULT_BYTES = 512 * 1024;

/** Runs a closure of the row path over a batch. Any operator or function works this way, on values of any type. */
export class RowLoop {
  /** They read the operands in the row that the loop is on. */
  readonly readers: readonly Evaluator[];
  readonly buffer: VectorBuffer;
  private readonly runtime: Runtime;
  private readonly operands: readonly Kernel[];
  private readonly vectors: Vector[];
  private row = 0;

  constructor(scope: Scope, operands: readonly Kernel[]) {
    this.runtime = scope.compiler.runtime;
    this.buffer = scope.buffer();
    this.operands = operands;
    this.vectors = operands.map((): Vector => this.buffer.vector);
    this.readers = operands.map(
      (_: Kernel, index: number): Evaluator =>
        (): Value =>
          this.vectors[index].valueAt(this.row),
    );
  }

  kernel(compute: Evaluator): Kernel {
    return (selection: Selection): Vector => {
      this.prepare(selection);
      return this.run(selection, compute);
    };
  }

  /** Computes the operands. */
  prepare(selection: Selection): readonly Vector[] {
    const { operands, vectors } = this;
    for (let index = 0; index < operands.length; index++) vectors[index] = operands[index](selection);
    return vectors;
  }

  locate(operand: number, view: TextView): boolean {
    return this.vectors[operand].locate(this.row, view);
  }

  run(selection: Selection, compute: Evaluator): Vector {
    const { rows, count, size } = selection;
    const { values } = this.buffer.asValues(size);
    let bytes = 0;
    for (let at = 0; at < count; at++) {
      const row = rows[at];
      this.row = row;
      const value = compute();
      values[row] = value;
      if (typeof value === "string" || value instanceof Uint8Array) bytes += value.length;
      if (bytes > MOST_RESULT_BYTES) {
        values.fill(null);
        throw REFUSAL;
      }
      if (meter.fuel < 0) this.runtime.work(0);
    }
    return this.buffer.narrow(selection);
  }
}
