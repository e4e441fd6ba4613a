// Carries out the changes of one pushed transaction, and decides what becomes of one that meets another device's.

import { SqlError } from "../../engine/errors.ts";
import type { Connection, RowChange } from "../../engine/host.ts";
import { hasRowSecurity } from "../../engine/rules.ts";
import { findTable, type Table } from "../../engine/schema.ts";
import { quoteName, sameName } from "../../engine/sql-text.ts";
import { type Destination, Misfit, PlacedChange } from "../../formats/sync/apply-change.ts";
import { EngineRows } from "../../formats/sync/engine-rows.ts";
import { layoutOf, valueIn } from "../../formats/sync/layout.ts";
import type { Conflicted, Merge, ProposedRow, PushedTransaction, SyncRow } from "../../formats/sync/messages.ts";
import { type Cells, KeyedRows, nameList, valuesAt } from "../../formats/sync/table-rows.ts";
import { readableShapes, ungrantedDefaults } from "./granted-shapes.ts";
import { PreviewCheck } from "./preview-check.ts";

const DUPLICATE = /^SQLITE_CONSTRAINT_(?:UNIQUE|PRIMARYKEY|ROWID)/;

export class PushedChanges {
  readonly #connection: Connection;
  readonly #transaction: PushedTransaction;
  readonly #destination: Destination;
  readonly #check: PreviewCheck;
  /** For the rows under a policy that the transaction deletes and the caller could see: whether each has gone yet. */
  readonly #doomed: Map<string, boolean> = new Map();

  /** The connection must be inside a transaction. */
  constructor(connection: Connection, transaction: PushedTransaction, schema: Omit<Destination, "store" | "clause">) {
    this.#connection = connection;
    this.#transaction = transaction;
    this.#destination = {
      ...schema,
      store: new EngineRows(connection),
      clause: "",
      isLeftOut: ungrantedDefaults(connection),
    };
    // Whether a preview came true would tell of a hidden value that a trigger has stored.
    this.#check = new PreviewCheck(transaction, readableShapes(connection, schema.tables));
  }

  /** It stops at a conflict that the device has asked to hear of, and throws if the transaction is to be refused. */
  apply(): Conflicted | undefined {
    const { changes, reportsConflicts } = this.#transaction;
    this.#noteVisibleDeletes();
    for (const [at, change] of changes.entries()) {
      const placed = new PlacedChange(this.#destination, this.#transaction, change);
      if (change.kind === "insert") this.#insert(placed);
      else if (change.kind === "delete") this.#delete(placed, at);
      else if (change.orInsert && !placed.isPresent()) this.#insertInstead(placed, change.orInsert);
      else {
        const current = this.#watched(() => placed.update(reportsConflicts || change.isGuarded === true));
        if (current === undefined) continue;
        if (reportsConflicts) return { kind: "conflict", change: at, current };
        throw new Misfit(
          "conflict",
          `The row with ${placed.label} changed again before the conflict rule could see it.`,
        );
      }
    }
    return undefined;
  }

  /** The places of the previews that did not come true. */
  strayed(): number[] {
    return this.#check.strayed();
  }

  #insert(placed: PlacedChange): void {
    const { merge: place, isNumbered } = placed.change;
    const merge = place === undefined ? undefined : this.#transaction.merges?.[place];
    // After a rename, the names in a clause may mean other columns.
    if (merge === undefined || !placed.keepsNames) {
      this.#watched(() => placed.insert());
      return;
    }
    const whole = placed.inserted();
    const row = isNumbered ? without(whole, placed.key.names) : whole;
    const hasKey = !isNumbered && placed.isPresent();
    if (!hasKey && !this.#meetsOtherRow(placed, row)) {
      this.#watched(() => placed.insert());
      return;
    }
    const replaced = hasKey ? without(row, placed.key.names).names : row.names;
    const sql = upsertSql(placed.table.name, row.names, merge, replaced);
    this.#watched(() => this.#destination.store.write(sql, [...row.values, ...merge.values]));
    const isInPlace = isNumbered ? this.#keyHoldsSameRow(placed, row) : placed.isPresent();
    if (!isInPlace && !this.#check.rowMergedElsewhere(placed.table.name)) throw placed.keyTaken();
  }

  /** For an upsert that found its row on the device, and does not find it here. */
  #insertInstead(placed: PlacedChange, proposed: ProposedRow): void {
    const row = placed.proposed(proposed);
    const merge = proposed.merge === undefined ? undefined : this.#transaction.merges?.[proposed.merge];
    if (merge !== undefined && placed.keepsNames) {
      const sql = upsertSql(placed.table.name, row.names, merge, row.names);
      const values = [...row.values, ...merge.values];
      if (!this.#watched(() => this.#destination.store.write(sql, values))) throw placed.missing();
    } else if (!this.#watched(() => placed.rows.insert(row, ""))) throw placed.ignored();
  }

  #meetsOtherRow(placed: PlacedChange, row: Cells): boolean {
    if (uniqueColumns(this.#definitionOf(placed)).length === 0) return false;
    try {
      this.#tryOut(() => placed.rows.insert(row, "OR ABORT"));
      return false;
    } catch (error) {
      if (error instanceof SqlError && DUPLICATE.test(error.code)) return true;
      throw error;
    }
  }

  /** Whether the row that has the device's number is the one that a unique value makes it the same as. */
  #keyHoldsSameRow(placed: PlacedChange, { names, values }: Cells): boolean {
    return uniqueColumns(this.#definitionOf(placed)).some((unique) => {
      const places = unique.map((name) => names.indexOf(name ?? ""));
      if (places.some((place) => place < 0 || values[place] === null)) return false;
      const { key } = placed;
      const both = {
        names: [...key.names, ...valuesAt(names, places)],
        values: [...key.values, ...valuesAt(values, places)],
      };
      return placed.rows.find(key.names, both).length > 0;
    });
  }

  #delete(placed: PlacedChange, at: number): void {
    const { change, table, key } = placed;
    if (!placed.isPresent()) {
      // Under a policy, a deleted row and a hidden one must get the same answer, and the hidden one is still there.
      const isGone = !this.#hidesRows(table.name) || this.#doomed.get(rowName(table.name, key.values));
      if (isGone || change.isReplaced) return;
      throw placed.missing();
    }
    placed.requireExpected();
    if (change.isReplaced && this.#takesOthersAlong(placed)) {
      const heir = this.#transaction.changes.find((later, place) => place > at && later.kind === "insert");
      const overwrites = heir?.merge !== undefined && this.#transaction.merges?.[heir.merge].clause === null;
      // The insert will find the row still there, and store its values in it.
      if (overwrites && heir.table === change.table && rowName("", heir.key) === rowName("", change.key)) return;
      throw new Misfit(
        "replace_cascades",
        `To replace the row with ${placed.label} would delete or change rows that refer to it.`,
      );
    }
    if (!this.#watched(() => placed.rows.remove(key))) throw placed.ignored();
  }

  /** Whether deleting a row deletes another, or changes one of a table that refers to it. */
  #takesOthersAlong(placed: PlacedChange): boolean {
    let doesSo = false;
    const watcher = ({ table, before, after, depth }: RowChange): void => {
      if (depth === 0 || before === undefined || layoutOf(table) === undefined) return;
      doesSo ||= after === undefined || table.foreignKeys.some(({ parent }) => sameName(parent, placed.table.name));
    };
    this.#tryOut(() => this.#connection.watchRows(watcher, () => placed.rows.remove(placed.key)));
    return doesSo;
  }

  /** A device that cannot cascade may delete a parent and then its children, which by then have gone here. */
  #noteVisibleDeletes(): void {
    if (this.#connection.rights === undefined) return;
    for (const change of this.#transaction.changes.slice(1).filter(({ kind }) => kind === "delete")) {
      try {
        const placed = new PlacedChange(this.#destination, this.#transaction, change);
        const { name } = placed.table;
        if (this.#hidesRows(name) && placed.isPresent()) this.#doomed.set(rowName(name, placed.key.values), false);
      } catch (error) {
        // The change may fit once those before it have been made, and is refused in its turn if not.
        if (!(error instanceof Misfit)) throw error;
      }
    }
  }

  #hidesRows(table: string): boolean {
    return hasRowSecurity(this.#connection.rights, this.#connection.schema(), table);
  }

  #watched<Result>(work: () => Result): Result {
    const result = this.#connection.watchRows(({ table, before, after, depth }) => {
      if (depth > 0 && after) this.#check.rowStored(table, before, after);
      const layout = after === undefined && this.#doomed.size > 0 ? layoutOf(table) : undefined;
      if (layout === undefined || before === undefined) return;
      const name = rowName(
        table.name,
        layout.key.map((place) => valueIn(before, layout.positions[place])),
      );
      if (this.#doomed.has(name)) this.#doomed.set(name, true);
    }, work);
    this.#check.settle((table, key) => this.#isVisible(table, key));
    return result;
  }

  #isVisible(table: string, key: Cells): boolean {
    return !this.#hidesRows(table) || new KeyedRows(this.#destination.store, table).find(key.names, key).length > 0;
  }

  /** Runs `work`, and takes back what it did. */
  #tryOut(work: () => unknown): void {
    this.#connection.exec("SAVEPOINT trial");
    try {
      work();
    } finally {
      if (this.#connection.inTransaction) this.#connection.exec("ROLLBACK TO trial; RELEASE trial");
    }
  }

  #definitionOf({ table }: PlacedChange): Table {
    return findTable(this.#connection.schema(), table.name) as Table;
  }
}

function rowName(table: string, key: SyncRow): string {
  return JSON.stringify([table, key]);
}

function without({ names, values }: Cells, left: readonly string[]): Cells {
  const kept = [...names.keys()].filter((place) => !left.includes(names[place]));
  return { names: valuesAt(names, kept), values: valuesAt(values, kept) };
}

/** The columns of each unique index but the primary key's. An expression has no name. */
function uniqueColumns({ indexes, columns }: Table): (string | undefined)[][] {
  return indexes
    .filter(({ unique, origin }) => unique && origin !== "primary key")
    .map((index) => index.columns.slice(0, index.keyCount).map(({ column }) => columns[column]?.name));
}

/** REPLACE becomes an update of the columns `replaced`, so that the row in the way keeps its children. */
function upsertSql(
  table: string,
  names: readonly string[],
  { clause, alias }: Merge,
  replaced: readonly string[],
): string {
  const assignments = replaced.map(quoteName).map((name) => `${name} = excluded.${name}`);
  const overwrite = assignments.length > 0 ? `ON CONFLICT DO UPDATE SET ${assignments}` : "ON CONFLICT DO NOTHING";
  const target = `main.${quoteName(table)} AS ${quoteName(alias)} (${nameList(names)})`;
  return `INSERT INTO ${target} VALUES (${names.map(() => "?")}) ${clause ?? overwrite}`;
}
