import { holdingPauses, pausePoint } from "../../pause.ts";
import type { SubqueryScan } from "../../plan/plan.ts";
import type { Source } from "../../resolve/tree.ts";
import type { Evaluator, Value } from "../../values/value.ts";
import { emptyRow, NO_VALUES, readRow } from "../binding.ts";
import type { Compiler, Opening } from "../compiler.ts";
import { RowBuffer, RowBufferReader } from "../row-buffer.ts";
import type { Operator, Rows } from "../rows.ts";
import type { Runtime } from "../runtime.ts";
import { asReal } from "../table-reader.ts";
import { compileRows } from "./query.ts";

/** Tells whether something computed earlier still holds: in this run, and for the same outer rows. */
export class Freshness {
  private readonly runtime: Runtime;
  private readonly opening: Opening | undefined;
  private run = 0;
  private openings = 0;
  private restarts = 0;
  /** Set by an owner whose result is whole. Any other may have been left half made by a restart of the query. */
  outlastsRestarts = false;

  constructor(compiler: Compiler, correlated: boolean) {
    this.runtime = compiler.runtime;
    this.opening = correlated ? compiler.opening : undefined;
  }

  /** True when the caller must compute it again. */
  renew(): boolean {
    const openings = this.opening?.count ?? 0;
    const restarts = this.runtime.restarts.count;
    const isWhole = this.restarts === restarts || this.outlastsRestarts;
    if (this.run === this.runtime.run && this.openings === openings && isWhole) return false;
    this.outlastsRestarts = false;
    this.restarts = restarts;
    this.run = this.runtime.run;
    this.openings = openings;
    return true;
  }
}

/** The rows of a subquery, computed when they are first wanted. */
export class KeptRows {
  readonly buffer: RowBuffer;
  readonly rows: Rows;
  private readonly runtime: Runtime;
  private readonly freshness: Freshness;
  private readonly lazy: boolean;
  /** How many rows have been computed, or Infinity once all have. */
  private count = 0;

  constructor(compiler: Compiler, { plan, correlated, lazy = false }: SubqueryScan) {
    this.lazy = lazy;
    this.runtime = compiler.runtime;
    this.freshness = new Freshness(compiler, correlated);
    this.rows = compileRows(compiler, plan);
    this.buffer = new RowBuffer(compiler.runtime);
  }

  open(): void {
    if (!this.freshness.renew()) return;
    this.buffer.close();
    this.rows.open();
    this.count = 0;
  }

  has(wanted: number): boolean {
    return this.count >= (this.lazy && !this.buffer.hasSpilled ? wanted : Infinity);
  }

  /** Computes at least so many rows, if there are as many. A buffer that has spilled can be read only when it is full. */
  reach(wanted: number): void {
    const { rows, buffer, freshness } = this;
    const { restarts } = this.runtime;
    const { isPossible } = restarts;
    // Rows that have been read may be random, so they must not be computed again.
    if (freshness.outlastsRestarts) restarts.isPossible = false;
    try {
      while (!this.has(wanted)) {
        if (rows.next()) {
          buffer.add(readRow(rows.columns));
          this.count++;
        } else this.count = Infinity;
      }
      freshness.outlastsRestarts = true;
    } finally {
      restarts.isPossible = isPossible;
    }
  }
}

export function compileSubqueryScan(compiler: Compiler, scan: SubqueryScan): Operator {
  if (scan.kept === undefined) return compileStreamed(compiler, scan);
  const { runtime } = compiler;
  const make = (): KeptRows => new KeptRows(compiler, scan);
  const kept = scan.correlated ? make() : compiler.share(scan.kept, make);
  const reader = new RowBufferReader(kept.buffer);
  let row = NO_VALUES;
  let position = 0;
  let pauses = false;
  const reach = (): void => kept.reach(position + 1);
  runtime.own({ close: (): void => reader.rewind() });
  bindColumns(
    compiler,
    scan.source,
    (column: number): Evaluator =>
      (): Value =>
        row[column],
  );
  return {
    allowPauses(): void {
      pauses = true;
      kept.rows.allowPauses?.();
    },
    open(): void {
      kept.open();
      position = 0;
      reader.rewind();
    },
    next(): boolean {
      if (!kept.has(position + 1)) {
        // Another scan of the same rows may have allowed them to pause.
        if (pauses) reach();
        else holdingPauses(reach);
      }
      if (pauses) pausePoint();
      runtime.step();
      position++;
      row = reader.next() ?? NO_VALUES;
      return row !== NO_VALUES;
    },
  };
}

/** Computes, once for each row, only the columns that something reads. */
function compileStreamed(compiler: Compiler, { plan, source }: SubqueryScan): Operator {
  const rows = compileRows(compiler, plan);
  const readers: Evaluator[] = [];
  const wanted: number[] = [];
  const row: Value[] = emptyRow();
  bindColumns(compiler, source, (column: number): Evaluator => {
    if (!wanted.includes(column)) {
      wanted.push(column);
      readers.push(rows.columns[column]);
    }
    const slot = wanted.indexOf(column);
    return (): Value => row[slot];
  });
  return {
    allowPauses: (): void => rows.allowPauses?.(),
    open: (): void => rows.open(),
    next(): boolean {
      if (!rows.next()) return false;
      for (let slot = 0; slot < readers.length; slot++) row[slot] = readers[slot]();
      return true;
    },
  };
}

/** A REAL column reads as REAL, also where another part of a compound gave it an integer. */
function bindColumns(compiler: Compiler, source: Source, reader: (column: number) => Evaluator): void {
  compiler.bind(source, {
    column: (column: number): Evaluator => {
      const read = reader(column);
      return source.columns[column].affinity === "real" ? (): Value => asReal(read()) : read;
    },
  });
}
