// The columns whose changes travel as differences, so that those of several devices add up.
import type { Change, ReplicaSchema, TableShape } from "../../formats/sync/messages.ts";
import { folded } from "../../formats/sync/sql-text.ts";
import { isNumeric } from "../../formats/sync/table-rows.ts";

export type CounterColumns = Readonly<Record<string, readonly string[]>>;

export class Counters {
  /** All names are folded. */
  readonly #columns: Map<string, readonly string[]> = new Map();

  constructor(declared: CounterColumns = {}) {
    for (const [table, columns] of Object.entries(declared)) {
      if (!Array.isArray(columns) || columns.some((column) => typeof column !== "string")) {
        throw new TypeError('counters must give each table a list of columns, as in { stock: ["quantity"] }.');
      }
      this.#columns.set(folded(table), columns.map(folded));
    }
  }

  /** The places in which an update adds to a counter. One that stores NULL or text there assigns it like any column. */
  addedBy(shape: TableShape, { columns, before, after }: Pick<Change, "columns" | "before" | "after">): number[] {
    const declared = this.#columns.get(folded(shape.name)) ?? [];
    const isCounter = (place: number): boolean =>
      !shape.key.includes(place) && declared.includes(folded(shape.columns[place].name));
    return columns.filter((place, at) => isCounter(place) && isNumeric(after[at]) && isNumeric(before[at] ?? 0));
  }

  /** Says which counter the schema lacks. A misspelt one would otherwise lose counts in silence. */
  faultIn({ tables }: ReplicaSchema): string | undefined {
    for (const [table, declared] of this.#columns) {
      const shape = tables.find(({ name }) => folded(name) === table);
      const names = shape?.columns.flatMap(({ name }, place) => (shape.key.includes(place) ? [] : folded(name))) ?? [];
      const unknown = declared.find((column) => !names.includes(column));
      if (unknown !== undefined) return `The counter ${table}.${unknown} is no synced column, or is part of a key.`;
    }
    return undefined;
  }
}
