import type { Cursor } from "../../btree/cursor.ts";
import { STEPS } from "../../meter.ts";
import type { Source } from "../../resolve/tree.ts";
import { randomSeed } from "../../values/hash.ts";
import { type Collation, type Value, WholeReal } from "../../values/value.ts";
import type { Resource, Runtime } from "../runtime.ts";
import type { Batches } from "./batches.ts";
import { areEqual } from "./compare.ts";
import { hashKeys } from "./keys.ts";
import { isRefusal, REFUSAL } from "./refusal.ts";
import { type Kernel, Selection } from "./selection.ts";
import { StoredColumn } from "./stored-column.ts";
import { INTEGERS, NUMBERS, type Vector } from "./vector.ts";
import { type Ints, ints, Workspace } from "./workspace.ts";

export const NO_MATCH = -1;
/** Integer keys are their own hashes if they span no more than this many values for each row. */
const DENSE_SPAN = 4;
/** The least that a row takes for each of its columns, and for its place in the hash table. */
const LEAST_COLUMN_BYTES = 8;
const LEAST_ROW_BYTES = 12;

export interface TableKey {
  /** A column of the source, or what computes the key. */
  readonly value: number | Kernel;
  readonly collation: Collation;
}

export interface TableInput {
  readonly source: Source;
  readonly batches: Batches;
  /** That of `batches`. It is left in the tree, so that a change there parks it. */
  readonly cursor: Cursor;
  readonly keys: readonly TableKey[];
  /** About how many rows there are, or 0 if that is not known. */
  readonly rows: number;
  /** Columns by which the rows of one key are put in ascending order. */
  readonly orderedBy: readonly TableKey[];
}

/** The inner side of a join, in memory and by column. The rows that have one key are linked in the order of the input. */
export class JoinTable implements Resource {
  /** False once something reads a column that batches cannot. */
  isPossible = true;
  /** Whether no two rows have one key. */
  isUnique = true;
  /** By row, the next with the same key. */
  readonly links: Ints;
  private readonly runtime: Runtime;
  private readonly input: TableInput;
  private readonly workspace: Workspace;
  private readonly columns: Map<number | Kernel, { readonly read: Kernel; readonly stored: StoredColumn }> = new Map();
  private readonly keys: readonly Vector[];
  private readonly orderedBy: readonly Vector[];
  private readonly collations: readonly Collation[];
  private readonly taken: Selection;
  /** The first row of each key, plus one: at the key less `least` if the keys are dense, and else by hash. */
  private readonly slots: Ints;
  private readonly hashes: Ints;
  private slotCount = 0;
  private least: number | undefined = undefined;
  private readonly seed = randomSeed();
  private size = 0;
  /** The cursor's count when the table was built. */
  private parkings: number | undefined = undefined;

  constructor(runtime: Runtime, input: TableInput) {
    this.runtime = runtime;
    this.input = input;
    this.workspace = new Workspace(runtime);
    this.links = ints(this.workspace);
    this.slots = ints(this.workspace);
    this.hashes = ints(this.workspace);
    this.taken = new Selection(this.workspace);
    this.keys = input.keys.map(({ value }: TableKey): Vector => this.column(value));
    this.orderedBy = input.orderedBy.map(({ value }: TableKey): Vector => this.column(value));
    this.collations = input.keys.map(({ collation }: TableKey): Collation => collation);
    runtime.own(this);
  }

  get isCurrent(): boolean {
    return this.parkings === this.input.cursor.parkings;
  }

  /** Has the table hold a column. Called while compiling. */
  column(column: number | Kernel): Vector {
    let found = this.columns.get(column);
    if (found === undefined) {
      const read = typeof column === "number" ? this.input.batches.column(this.input.source, column) : column;
      found = { read: read as Kernel, stored: new StoredColumn(this.workspace) };
      this.isPossible &&= read !== undefined;
      this.columns.set(column, found);
    }
    return found.stored.vector;
  }

  /** False if the rows do not fit, or cannot all be read in batches. */
  build(): boolean {
    this.close();
    if (this.input.rows * (LEAST_ROW_BYTES + LEAST_COLUMN_BYTES * this.columns.size) > this.workspace.room)
      return false;
    const { runtime } = this;
    const wasAhead = runtime.isAhead;
    runtime.isAhead = true;
    try {
      this.fill();
      if (!this.linkDensely()) this.linkByHash();
      this.sortLinks();
      this.parkings = this.input.cursor.parkings;
      return true;
    } catch (error) {
      if (!isRefusal(error)) throw error;
      this.close();
      return false;
    } finally {
      runtime.isAhead = wasAhead;
    }
  }

  /** Gives each selected row the first row of the table that has its key. */
  find(probes: readonly Vector[], selection: Selection, firsts: Int32Array): void {
    const { rows, count } = selection;
    const { least, slotCount } = this;
    const slots = this.slots.array;
    if (least === undefined) {
      hashKeys(this.seed, probes, this.collations, selection, firsts);
      for (let at = 0; at < count; at++) firsts[rows[at]] = slots[this.slotOf(probes, rows[at], firsts[rows[at]])] - 1;
      return;
    }
    const [probe] = probes;
    const isNumeric = probe.form <= NUMBERS;
    for (let at = 0; at < count; at++) {
      const row = rows[at];
      const key = isNumeric ? probe.numbers[row] : numberOf(probe.valueAt(row));
      const slot = (key - least) | 0;
      firsts[row] = slot >= 0 && slot < slotCount && slot + least === key ? slots[slot] - 1 : NO_MATCH;
    }
  }

  close(): void {
    this.parkings = undefined;
    this.workspace.close();
  }

  private fill(): void {
    const { batches, rows } = this.input;
    const expected = batches.sieves.length === 0 ? rows : 0;
    this.size = 0;
    for (const { stored } of this.columns.values()) stored.clear();
    batches.open();
    batches.hurry();
    while (batches.hasBatch()) {
      const { selection } = batches;
      for (const { read, stored } of this.columns.values()) stored.add(read(selection), selection, expected);
      this.size += selection.count;
      batches.position = selection.count;
    }
    if (!batches.hasEnded) throw REFUSAL;
  }

  private linkDensely(): boolean {
    const { size } = this;
    const [{ form, numbers }] = this.keys;
    if (this.keys.length > 1 || form !== INTEGERS) return false;
    let least = Infinity;
    let most = -Infinity;
    for (let row = 0; row < size; row++) {
      if (numbers[row] < least) least = numbers[row];
      if (numbers[row] > most) most = numbers[row];
    }
    if (!(most >= least && most - least <= DENSE_SPAN * size)) return false;
    const slots = this.emptySlots(most - least + 1);
    const links = this.links.reserve(size);
    this.least = least;
    for (let row = size - 1; row >= 0; row--) {
      links[row] = NO_MATCH;
      if (!Number.isNaN(numbers[row])) this.link(slots, (numbers[row] - least) | 0, row);
    }
    return true;
  }

  private linkByHash(): void {
    const { size, keys } = this;
    const slots = this.emptySlots(2 ** Math.ceil(Math.log2(2 * size + 2)));
    const hashes = this.hashes.reserve(size);
    const links = this.links.reserve(size);
    this.least = undefined;
    hashKeys(this.seed, keys, this.collations, this.taken.span(0, size, size), hashes);
    for (let row = size - 1; row >= 0; row--) {
      let hasNull = false;
      for (let column = 0; column < keys.length; column++) hasNull ||= keys[column].isNullAt(row);
      links[row] = NO_MATCH;
      if (!hasNull) this.link(slots, this.slotOf(keys, row, hashes[row]), row);
    }
  }

  private emptySlots(count: number): Int32Array {
    this.slotCount = count | 0;
    this.isUnique = true;
    return this.slots.reserve(count).fill(0, 0, count);
  }

  /** Puts a row before the others that have its key. */
  private link(slots: Int32Array, slot: number, row: number): void {
    if (slots[slot] !== 0) this.isUnique = false;
    this.links.array[row] = slots[slot] - 1;
    slots[slot] = row + 1;
  }

  /** The slot that has the key, or the empty one where it belongs. */
  private slotOf(probes: readonly Vector[], row: number, hash: number): number {
    const { keys, collations } = this;
    const slots = this.slots.array;
    const hashes = this.hashes.array;
    const mask = this.slotCount - 1;
    for (let slot = hash & mask; ; slot = (slot + 1) & mask) {
      const other = slots[slot] - 1;
      if (other < 0) return slot;
      if (hashes[other] !== hash) continue;
      let column = 0;
      while (column < keys.length && areEqual(probes[column], row, keys[column], other, collations[column])) column++;
      if (column === keys.length) return slot;
    }
  }

  /** Links the rows of each key in the order of `orderedBy`. They mostly have it already. */
  private sortLinks(): void {
    const { orderedBy, input } = this;
    const slots = this.slots.array;
    const links = this.links.array;
    if (orderedBy.length === 0 || this.isUnique) return;
    const compare = (row: number, other: number): number => {
      let order = 0;
      for (let at = 0; at < orderedBy.length && order === 0; at++) {
        order = orderedBy[at].compareAt(row, orderedBy[at].valueAt(other), input.orderedBy[at].collation);
      }
      return order;
    };
    for (let slot = 0; slot < this.slotCount; slot++) {
      let row = slots[slot] - 1;
      if (row === NO_MATCH) continue;
      while (links[row] !== NO_MATCH && compare(row, links[row]) <= 0) row = links[row];
      if (links[row] === NO_MATCH) continue;
      const rows: number[] = [];
      for (row = slots[slot] - 1; row !== NO_MATCH; row = links[row]) rows.push(row);
      this.runtime.work(Math.ceil(rows.length * Math.log2(rows.length) * STEPS.comparison));
      rows.sort(compare);
      slots[slot] = rows[0] + 1;
      for (let at = 0; at < rows.length; at++) links[rows[at]] = at + 1 < rows.length ? rows[at + 1] : NO_MATCH;
    }
  }
}

/** NaN for a value that equals no safe integer. */
function numberOf(value: Value): number {
  return typeof value === "number" ? value : value instanceof WholeReal ? value.value : Number.NaN;
}
