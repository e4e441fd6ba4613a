// Carries out a device's change on a schema that may have moved on. The server does so for good, and the device again
// over each pull, to go on showing what it has queued.
import type { Change, ChangeSet, Named, PlacedValues, SyncRow, SyncValue, TableShape } from "./messages.ts";
import { folded } from "./sql-text.ts";
import {
  type Cells,
  type ConflictClause,
  changesNumber,
  isNumeric,
  KeyedRows,
  keyCells,
  type RowStore,
  sameValue,
  valuesAt,
} from "./table-rows.ts";

/** A change that cannot be made, for a reason that SQL itself would not report. */
export class Misfit extends Error {
  override readonly name: string = "Misfit";
  readonly code: string;

  constructor(code: string, message: string) {
    super(message);
    this.code = code;
  }
}

export interface Destination {
  readonly store: RowStore;
  readonly tables: readonly TableShape[];
  readonly clause: ConflictClause;
  /** Whether a table's rows may have other rowids than when the changes were made. */
  mayBeRenumbered(table: string): boolean;
  /** Whether an inserted value is to be left out, so that the column gets its default. */
  isLeftOut?(table: string, column: string, value: SyncValue, isDefault: boolean): boolean;
}

/** Of an inserted row whose table has lost the column of its key. */
const NO_KEY: Cells = { names: [], values: [] };

/** One change, with the table and the row that it now belongs to. */
export class PlacedChange {
  readonly change: Change;
  readonly table: TableShape;
  readonly rows: KeyedRows;
  readonly key: Cells;
  readonly #destination: Destination;
  readonly #made: TableShape;
  /** For each column that the table had when the change was made, its present name. */
  readonly #heirs: readonly (string | undefined)[];

  constructor(destination: Destination, set: ChangeSet, change: Change) {
    const made = set.tables[change.table];
    const table = successor(made, destination.tables, set.newestId);
    if (table === undefined) throw new Misfit("table_missing", `The table "${made.name}" is gone.`);
    const heirs = made.columns.map((column) => successor(column, table.columns, set.newestId)?.name);
    this.change = change;
    this.table = table;
    this.rows = new KeyedRows(destination.store, table.name);
    this.#destination = destination;
    this.#made = made;
    this.#heirs = heirs;
    const hasKey = made.key.every((place) => heirs[place] !== undefined);
    const mayHaveMoved = (): boolean => !hasKey || table.id !== made.id || destination.mayBeRenumbered(table.name);
    this.key =
      (change.row.length > 0 ? keyByValues(this.rows, table, heirs, change, mayHaveMoved) : undefined) ??
      (hasKey || change.kind !== "insert" ? this.#cells(made.key, change.key) : NO_KEY);
  }

  /** Whether each column still has the name by which the device knew it. */
  get keepsNames(): boolean {
    return this.#made.columns.every(({ name }, place) => this.#heirs[place] === name);
  }

  /** Whether the caller can see a row with the key. */
  isPresent(): boolean {
    return this.key !== NO_KEY && this.#find(this.key.names) !== undefined;
  }

  /** Carries it out. A delete of a row that is not there does nothing. */
  apply(): void {
    if (this.change.kind === "insert") this.insert();
    else if (this.change.kind === "update") this.update(false);
    else if (this.isPresent()) this.rows.remove(this.key);
  }

  insert(): void {
    if (this.isPresent()) throw this.keyTaken();
    if (!this.rows.insert(this.inserted(), this.#destination.clause)) throw this.ignored();
  }

  /** The row of an insert, without the lost or forbidden columns in which it holds nothing of its own. */
  inserted(): Cells {
    const { columns, after, defaults } = this.change;
    const isLeftOut = (at: number, place: number = columns[at]): boolean =>
      this.#destination.isLeftOut?.(this.table.name, this.#heirs[place] ?? "", after[at], defaults.includes(place)) ??
      false;
    const kept = this.#kept((place, at) => after[at] === null || defaults.includes(place)).filter(
      (at) => !isLeftOut(at),
    );
    return this.#cells(valuesAt(columns, kept), valuesAt(after, kept));
  }

  /** If it is checked and a column no longer holds `before`, this changes nothing and returns the present values. */
  update(isChecked: boolean): SyncRow | undefined {
    const { columns, before, after } = this.change;
    const { adds, doubts } = this.#counting();
    const kept = this.#kept((_place, at) => sameValue(before[at], after[at]));
    const { names } = this.#cells(valuesAt(columns, kept), []);
    const found = this.#find(names.length > 0 ? names : this.key.names);
    if (found === undefined) throw this.missing();
    const current = [...before];
    for (const [position, at] of kept.entries()) current[at] = found[position];
    const hasMoved = (at: number): boolean => !sameValue(current[at], before[at]);
    const overwritten = kept.filter((at) => hasMoved(at) && !adds.includes(columns[at]));
    for (const at of overwritten.filter((each) => doubts.has(columns[each]))) {
      const problem = `Someone else has changed "${this.#heirs[columns[at]]}" of ${this.label}`;
      const cause = `it may be the app's counter "${doubts.get(columns[at])}", which the schema does not have`;
      throw new Misfit("counter_unknown", `${problem}, and ${cause}.`);
    }
    if (isChecked && overwritten.length > 0)
      return before.map((old, at) => (overwritten.includes(at) ? current[at] : old));
    const values = kept.map((at) =>
      hasMoved(at) && adds.includes(columns[at]) ? this.#sum(current[at], at) : after[at],
    );
    if (names.length === 0 || this.rows.update(this.key, { names, values }, this.#destination.clause)) return undefined;
    throw this.ignored();
  }

  /** Throws if a counter that was read to decide on a delete holds another value here. */
  requireExpected(): void {
    const { columns = [], values = [] } = this.change.expects ?? {};
    for (const [at, place] of columns.entries()) {
      const name = this.#heirs[place];
      const found = name === undefined ? undefined : this.#find([name]);
      if (found === undefined || sameValue(found[0], values[at])) continue;
      const problem = `The delete of the row with ${this.label} read the counter "${name}"`;
      throw new Misfit("counter_changed", `${problem}, which someone else has changed.`);
    }
  }

  /** The row that an upsert offered, without the lost columns in which it holds NULL. */
  proposed({ columns, values }: PlacedValues): Cells {
    const kept = [...columns.keys()].filter((at) => this.#heirs[columns[at]] !== undefined || values[at] !== null);
    return this.#cells(valuesAt(columns, kept), valuesAt(values, kept));
  }

  /** The same words for both causes, so that they tell nothing of a row that a policy hides. */
  missing(): Misfit {
    return new Misfit("row_missing", `The row with ${this.label} is deleted or out of view.`);
  }

  keyTaken(): Misfit {
    return new Misfit("SQLITE_CONSTRAINT_PRIMARYKEY", `Another row already has ${this.label}.`);
  }

  ignored(): Misfit {
    return new Misfit("ignored", `A trigger, a policy or a conflict clause ignored the row with ${this.label}.`);
  }

  /** Names the row in a message. */
  get label(): string {
    return `the key ${JSON.stringify(this.change.key)} in "${this.table.name}"`;
  }

  /**
   * The places of an update that are counters, with those whose declared names only this schema has. `doubts` gives, for
   * each place that may be a counter which this schema lacks too, that counter's name.
   */
  #counting(): { adds: readonly number[]; doubts: ReadonlyMap<number, string> } {
    const { change } = this;
    const adds = [...(change.adds ?? [])];
    const doubts = new Map<number, string>();
    for (const { table, column } of change.counters ?? []) {
      const home = table === null ? this.table : this.#destination.tables.find(({ name }) => folded(name) === table);
      if (home !== undefined && home !== this.table) continue;
      const isKnown = home?.columns.some(({ name }) => folded(name) === column);
      for (const [at, place] of change.columns.entries()) {
        if (this.#made.key.includes(place) || !changesNumber(change, at)) continue;
        const hasName = [this.#heirs[place] ?? "", this.#made.columns[place].name].map(folded);
        if (isKnown && hasName[0] === column) adds.push(place);
        else if (!isKnown && (home !== undefined || hasName.includes(column))) doubts.set(place, column);
      }
    }
    return { adds, doubts };
  }

  /** A counter's present value with the change's difference added, in SQL's arithmetic. NULL counts as zero. */
  #sum(current: SyncValue, at: number): SyncValue {
    const { columns, before, after } = this.change;
    if (sameValue(before[at], after[at])) return current;
    const operands = [current ?? 0, after[at], before[at] ?? 0];
    const sum = operands.every(isNumeric) ? this.#destination.store.select(["? + (? - ?)"], "", operands)[0][0] : null;
    if (sum !== null) return sum;
    throw new Misfit("not_a_number", `The counter "${this.#heirs[columns[at]]}" of ${this.label} holds no number.`);
  }

  /** Positions in the change's `columns`, without those of lost columns that `isIdle` lets go. */
  #kept(isIdle: (place: number, at: number) => boolean): number[] {
    return this.change.columns.flatMap((place, at) =>
      this.#heirs[place] === undefined && isIdle(place, at) ? [] : at,
    );
  }

  #find(names: readonly string[]): SyncRow | undefined {
    const found = this.rows.find(names, this.key);
    if (found.length > 1) throw new Misfit("key_ambiguous", `Several rows now have ${this.label}.`);
    return found[0];
  }

  #cells(places: readonly number[], values: SyncRow): Cells {
    return { names: places.map((place) => this.#heirs[place] ?? columnMissing(this.#made, place)), values };
  }
}

/**
 * With no primary key, a row has only its rowid, which a rebuild or an upload may give to another. It is then known by
 * its values. Undefined if the rowid still holds.
 */
function keyByValues(
  rows: KeyedRows,
  table: TableShape,
  heirs: readonly (string | undefined)[],
  { row }: Change,
  mayHaveMoved: () => boolean,
): Cells | undefined {
  const rowidPlace = row.length - 1;
  const { names } = keyCells(table, []);
  const keysWith = (places: readonly number[]): SyncRow[] =>
    rows.find(names, { names: places.map((place) => heirs[place] as string), values: valuesAt(row, places) });
  const places = [...row.keys()].filter((place) => place !== rowidPlace && heirs[place] !== undefined);
  const isInPlace =
    places.length > 0 && heirs[rowidPlace] !== undefined && keysWith([...places, rowidPlace]).length > 0;
  if (isInPlace || !mayHaveMoved()) return undefined;
  const keys = places.length > 0 ? keysWith(places) : [];
  if (keys.length === 1) return { names, values: keys[0] };
  const problem = `The rows of "${table.name}" may have new rowids, and ${keys.length} have the values of this one.`;
  throw new Misfit(keys.length === 0 ? "row_missing" : "key_ambiguous", problem);
}

/** The one with its id. Failing that, a namesake that the device had never heard of has taken its place. */
export function successor<Item extends Named>(old: Named, items: readonly Item[], newestId: number): Item | undefined {
  return (
    items.find(({ id }) => id === old.id) ??
    items.find(({ id, name }) => id > newestId && folded(name) === folded(old.name))
  );
}

function columnMissing({ name, columns }: TableShape, place: number): never {
  throw new Misfit("column_missing", `The column "${columns[place].name}" of "${name}" is gone.`);
}
