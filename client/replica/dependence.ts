// Decides which queued transactions must be handed back along with a refused one, because they may have been computed
// from what it wrote.
import type { SyncRow, TableShape } from "../../formats/sync/messages.ts";
import type { LocalChange, LocalTransaction, Scan } from "./ledger.ts";

/** Names one row. A child may hold as text the number that is its parent's key. */
export function labelOf({ id }: TableShape, key: SyncRow): string {
  return JSON.stringify([id, ...key.map((value) => (typeof value === "number" ? `${value}` : value))]);
}

/** What the refused transactions did, which the server will never see. */
export class LostWrites {
  /** Labels of the rows to which they gave a key. On the server, that key may be another device's. */
  readonly #made: Set<string> = new Set();
  readonly #deleted: Set<string> = new Set();
  /** A row's label with the id of a column that they assigned in it. */
  readonly #cells: Set<string> = new Set();
  /** The ids of those columns, and of the tables that gained or lost a row. No two have one id. */
  readonly #ids: Set<number> = new Set();

  add({ makes, changes, tables }: LocalTransaction): void {
    for (const label of makes) this.#made.add(label);
    for (const { kind, table, key, columns } of changes) {
      const shape = tables[table];
      const label = labelOf(shape, key);
      if (kind === "delete") this.#deleted.add(label);
      if (kind !== "update") this.#ids.add(shape.id);
      for (const place of kind === "update" ? columns : []) {
        this.#cells.add(label + shape.columns[place].id);
        this.#ids.add(shape.columns[place].id);
      }
    }
  }

  /** `answersOtherwise` says whether the query at a place gives other rows now that the lost writes are gone. */
  reaches(transaction: LocalTransaction, answersOtherwise: (place: number) => boolean): boolean {
    const { needs, scans = [], queries = [], changes, tables } = transaction;
    // A transaction may read a counter only to work out its next value.
    const counters = new Set(
      changes.flatMap(({ table, adds = [] }) => adds.map((place) => tables[table].columns[place].id)),
    );
    const meets = (read: readonly Scan[], spared?: ReadonlySet<number>): boolean =>
      read.some(([table, columns]) => [table, ...columns].some((id) => this.#ids.has(id) && !spared?.has(id)));
    return (
      needs.some((label) => this.#made.has(label)) ||
      meets(scans) ||
      queries.some((query, place) => meets(query.scans, counters) && answersOtherwise(place)) ||
      changes.some((change) => change.isPushed && this.#reachesChange(tables[change.table], change))
    );
  }

  /** An assigned column counts as read, since the app may have worked its new value out from the old. */
  #reachesChange(shape: TableShape, { kind, key, columns, reads = [], adds = [] }: LocalChange): boolean {
    const label = labelOf(shape, key);
    if (kind === "insert") return this.#deleted.has(label);
    // A counter's difference is right whatever it was added to.
    return [...columns, ...reads].some(
      (place) => !adds.includes(place) && this.#cells.has(label + shape.columns[place].id),
    );
  }
}
