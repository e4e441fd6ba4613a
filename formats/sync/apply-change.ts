// Carries out a device's change on a schema that may have moved on. The server does so for good, and the device again
// over each pull, to go on showing what it has queued.
import type { Connection } from "../../engine/host.ts";
import { sameName } from "../../engine/sql-text.ts";
import type { Change, ChangeSet, Named, SyncRow, TableShape } from "./messages.ts";
import { type Cells, type ConflictClause, keyCells, TableAccess } from "./table-rows.ts";
import { sameValue, valuesAt } from "./values.ts";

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
  readonly connection: Connection;
  readonly tables: readonly TableShape[];
  readonly clause: ConflictClause;
  readonly reportsConflicts: boolean;
  /** Whether a table's rows may have other rowids than when the changes were made. */
  mayBeRenumbered(table: string): boolean;
}

/** Of an inserted row whose table has lost the column of its key. */
const NO_KEY: Cells = { names: [], values: [] };

/** Returns the current values of an update's columns, and changes nothing, if it has a conflict to report. */
export function applyChange(destination: Destination, set: ChangeSet, change: Change): SyncRow | undefined {
  const { connection, tables, clause, reportsConflicts } = destination;
  const made = set.tables[change.table];
  const table = successor(made, tables, set.newestId);
  if (table === undefined) throw new Misfit("table_missing", `The table "${made.name}" is gone.`);
  const heirs = made.columns.map((column) => successor(column, table.columns, set.newestId)?.name);
  const cells = (places: readonly number[], values: SyncRow): Cells => ({
    names: places.map((place) => heirs[place] ?? columnMissing(made, place)),
    values,
  });
  const rows = new TableAccess(connection, table.name);
  const row = `the key ${JSON.stringify(change.key)} in "${table.name}"`;
  const hasKey = made.key.every((place) => heirs[place] !== undefined);
  const mayHaveMoved = (): boolean => !hasKey || table.id !== made.id || destination.mayBeRenumbered(table.name);
  const key =
    (change.row.length > 0 ? keyByValues(rows, table, heirs, change, mayHaveMoved) : undefined) ??
    (hasKey || change.kind !== "insert" ? cells(made.key, change.key) : NO_KEY);
  const wanted = change.kind === "update" ? cells(change.columns, []).names : key.names;
  const found = key === NO_KEY ? [] : rows.find(wanted, key);
  if (found.length > 1) throw new Misfit("key_ambiguous", `Several rows now have ${row}.`);
  const { totalChanges } = connection.counters;
  if (change.kind === "delete") {
    rows.remove(key);
    return undefined;
  }
  if (change.kind === "insert") {
    if (found.length > 0) throw new Misfit("SQLITE_CONSTRAINT_PRIMARYKEY", `Another row already has ${row}.`);
    const kept = change.columns.flatMap((place, at) =>
      heirs[place] === undefined && (change.after[at] === null || change.defaults.includes(place)) ? [] : [at],
    );
    const places = kept.map((at) => change.columns[at]);
    rows.insert(cells(places, valuesAt(change.after, kept)), clause);
  } else {
    if (found.length === 0) throw new Misfit("row_missing", `The row with ${row} is deleted or out of view.`);
    if (reportsConflicts && found[0].some((value, at) => !sameValue(value, change.before[at]))) return found[0];
    rows.update(key, cells(change.columns, change.after), clause);
  }
  if (connection.counters.totalChanges > totalChanges) return undefined;
  throw new Misfit("ignored", `A trigger or a conflict clause ignored the row with ${row}.`);
}

/**
 * With no primary key, a row has only its rowid, which a rebuild or an upload may give to another. It is then known by
 * its values. Undefined if the rowid still holds.
 */
function keyByValues(
  rows: TableAccess,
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
    items.find(({ id }) => id === old.id) ?? items.find(({ id, name }) => id > newestId && sameName(name, old.name))
  );
}

function columnMissing({ name, columns }: TableShape, place: number): never {
  throw new Misfit("column_missing", `The column "${columns[place].name}" of "${name}" is gone.`);
}
