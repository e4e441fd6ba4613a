import type { Source } from "../resolve/tree.ts";
import type { TextLocator } from "../values/text-view.ts";
import type { Evaluator, TaggedEvaluator, Value } from "../values/value.ts";
import type { VirtualRows } from "../virtual/scan.ts";
import type { Compiler } from "./compiler.ts";

/** A typed array takes only integers, and the other kind short texts too. */
export type UpcomingList = Float64Array | Value[];
/** Fills the list with the values that a column has from the current row on, and says how many there were. */
export type Upcoming = (values: UpcomingList) => number;

/** How to read the current row of a source. A column costs nothing until something asks for it. */
export interface Binding {
  column(column: number): Evaluator;
  /** For a source whose values may carry a JSON tag. */
  readonly tagged?: ((column: number) => TaggedEvaluator) | undefined;
  /** For a column that may be read as it lies on a page. */
  readonly text?: ((column: number) => TextLocator | undefined) | undefined;
  /** For a column whose scan can look ahead. It may list rows that the scan will not give. */
  readonly upcoming?: ((column: number) => Upcoming | undefined) | undefined;
  /** For a virtual table whose scan is on the current row. */
  readonly virtualRows?: (() => VirtualRows | undefined) | undefined;
}

// V8 keeps arrays of small integers and of doubles in forms of their own. Code that meets all the forms runs several
// times slower, so rows are made here, in the general form from the start.

export function emptyRow(): Value[] {
  const row: Value[] = [null];
  row.pop();
  return row;
}

export function newRow(width: number): Value[] {
  const row = new Array<Value>(width);
  if (width > 0) row[0] = null;
  return row;
}

export const NO_VALUES: Value[] = emptyRow();

/**
 * Keeps rows for an operator that hands them on later. It takes over the sources, and learns which columns to
 * keep as the expressions above the operator are compiled.
 */
export class RowKeeper {
  /** The row being handed on starts at `values[start]`. */
  values: Value[] = NO_VALUES;
  start = 0;
  private readonly readers: Evaluator[] = [];

  constructor(compiler: Compiler, sources: readonly Source[]) {
    for (const source of sources) {
      const inner = compiler.binding(source);
      const slots = new Map<number, number>();
      compiler.bind(source, {
        column: (column: number): Evaluator => {
          const slot = slots.get(column) ?? this.slotFor(inner.column(column));
          slots.set(column, slot);
          return (): Value => this.values[this.start + slot];
        },
      });
    }
  }

  /** Final only once the whole statement is compiled. */
  get width(): number {
    return this.readers.length;
  }

  /** Copies the sources' current row. */
  save(target: Value[], start: number): void {
    const { readers } = this;
    for (let slot = 0; slot < readers.length; slot++) target[start + slot] = readers[slot]();
  }

  private slotFor(reader: Evaluator): number {
    return this.readers.push(reader) - 1;
  }
}

/** Makes sources read as NULL while an outer join has no row for them. */
export function bindNullable(
  compiler: Compiler,
  sources: readonly Source[],
  state: { readonly padded: boolean },
): void {
  for (const source of sources) {
    const inner = compiler.binding(source);
    const guard =
      <T>(read: () => T): (() => T | null) =>
      (): T | null =>
        state.padded ? null : read();
    compiler.bind(source, {
      column: (column: number): Evaluator => guard(inner.column(column)),
      tagged:
        inner.tagged && ((column: number): TaggedEvaluator => guard(inner.tagged?.(column) ?? inner.column(column))),
      virtualRows: inner.virtualRows && (() => (state.padded ? undefined : inner.virtualRows?.())),
    });
  }
}

/** SQLite loses the JSON tag of a column that it sorts, as it does for GROUP BY and for a window. */
export function dropTags(compiler: Compiler, sources: readonly Source[]): void {
  for (const source of sources) compiler.bind(source, { ...compiler.binding(source), tagged: undefined });
}

export function readInto(evaluators: readonly Evaluator[], row: Value[]): Value[] {
  for (let index = 0; index < evaluators.length; index++) row[index] = evaluators[index]();
  return row;
}

export function readRow(evaluators: readonly Evaluator[]): Value[] {
  return readInto(evaluators, newRow(evaluators.length));
}

/** Readers for the first columns of whichever row a holder has. */
export function readersOf(holder: { readonly row: readonly Value[] }, width: number): Evaluator[] {
  const readers: Evaluator[] = [];
  for (let column = 0; column < width; column++) readers.push((): Value => holder.row[column]);
  return readers;
}
