// What a replica tells its app, with names and values as they were when the app wrote them.
import type { SyncRow, TableShape } from "../../formats/sync/messages.ts";
import { type InputValue, type OutputValue, toAppValue } from "./app-values.ts";
import type { StoredRefusal } from "./ledger.ts";

export type ColumnValues = Record<string, OutputValue>;

export interface RefusedChange {
  readonly kind: "insert" | "update" | "delete";
  readonly table: string;
  readonly key: ColumnValues;
  /** The whole row of an insert, the assigned columns of an update, and nothing for a delete. */
  readonly values: ColumnValues;
  /** For an update of counters, what it added to each. */
  readonly differences?: ColumnValues;
}

/** A local transaction that was not applied, and has been undone. */
export interface Refusal {
  readonly id: number;
  readonly code: string;
  readonly message: string;
  readonly changes: readonly RefusedChange[];
}

/** A column that both this device and someone else have changed. */
export interface Conflict {
  readonly table: string;
  readonly column: string;
  readonly key: ColumnValues;
  /** What the device saw before its change. */
  readonly base: OutputValue;
  readonly local: OutputValue;
  readonly remote: OutputValue;
}

/** Gives the value to store. It is asked again if the server's value changes once more. */
export type ConflictRule = (conflict: Conflict) => InputValue;

export interface SyncResult {
  /** How many local transactions the server has applied. */
  readonly pushed: number;
  readonly refused: readonly Refusal[];
}

export function columnValues({ columns }: TableShape, places: readonly number[], row: SyncRow): ColumnValues {
  return Object.fromEntries(places.map((place, at) => [columns[place].name, toAppValue(row[at])]));
}

/** It is exact for whole numbers of any size. */
function difference(after: OutputValue, before: OutputValue): OutputValue {
  const rough = Number(after) - Number(before);
  if (![after, before].every((value) => typeof value === "bigint" || Number.isSafeInteger(value))) return rough;
  const exact = BigInt(after as number) - BigInt(before as number);
  return Number.isSafeInteger(Number(exact)) ? Number(exact) : exact;
}

export function reportRefusal({ number, code, message, transaction }: StoredRefusal): Refusal {
  const changes = transaction.changes
    .filter(({ isPushed }) => isPushed)
    .map(({ kind, table, key, columns, before, after, adds = [] }): RefusedChange => {
      const shape = transaction.tables[table];
      const values = columnValues(shape, columns, after);
      const change = { kind, table: shape.name, key: columnValues(shape, shape.key, key), values };
      const differences = adds.map((place) => {
        const at = columns.indexOf(place);
        return [shape.columns[place].name, difference(toAppValue(after[at]), toAppValue(before[at] ?? 0))];
      });
      return adds.length > 0 ? { ...change, differences: Object.fromEntries(differences) } : change;
    });
  return { id: number, code, message, changes };
}
