// The rows to which a transaction's triggers and cascades have given a key. The server's may get other keys, and a
// write that names one would then reach a row that the app has never seen.
import type { Preview, SyncRow } from "../../formats/sync/messages.ts";
import { valuesAt } from "../../formats/sync/table-rows.ts";
import type { TableFacts } from "./table-facts.ts";

export interface LocalPreview extends Preview {
  readonly labels: readonly string[];
}

export interface PreviewedRow {
  readonly after: SyncRow;
  readonly label: string;
  readonly isNumbered: boolean;
}

/** These keep a preview small beside its transaction. */
const MAX_ROWS = 1000;
const MAX_VALUE_LENGTH = 100;
const VARYING_DEFAULT = /\(|current_/i;

/** The rows are all of the table at the place `table`. `needs` has the labels that the transaction itself names. */
export function previewOf(
  table: number,
  facts: TableFacts,
  rows: readonly PreviewedRow[],
  needs: ReadonlySet<string>,
): LocalPreview {
  const labels = rows.map(({ label }) => label);
  const isNumbered = rows.some((row) => row.isNumbered);
  const columns = isNumbered && rows.length > 1 ? tellingColumns(facts, rows) : facts.shape.key;
  const values = rows.length > MAX_ROWS ? null : rows.map(({ after }) => valuesAt(after, columns));
  return { table, columns, rows: values, isNumbered, isNeeded: labels.some((label) => needs.has(label)), labels };
}

/** Several numbered rows may get the same numbers in another order, so their other values must agree too. */
function tellingColumns({ shape, defaults }: TableFacts, rows: readonly PreviewedRow[]): number[] {
  return [...shape.columns.keys()].filter((place) => {
    if (shape.key.includes(place)) return true;
    if (VARYING_DEFAULT.test(defaults[place] ?? "")) return false;
    return rows.every(({ after }) => JSON.stringify(after[place]).length <= MAX_VALUE_LENGTH);
  });
}

/** For rows that upserts inserted, where the server may merge one into a row that has another key. */
export function upsertPreview(table: number, labels: readonly string[], needs: ReadonlySet<string>): LocalPreview {
  const isNeeded = labels.some((label) => needs.has(label));
  return { table, columns: [], rows: [], isNumbered: false, isNeeded, isOwn: true, labels };
}
