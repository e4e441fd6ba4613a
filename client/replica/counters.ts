// The columns whose changes travel as differences, so that those of several devices add up.
import type { Change, SoughtCounter, SyncRow, TableShape } from "../../formats/sync/messages.ts";
import { folded } from "../../formats/sync/sql-text.ts";
import { changesNumber, isNumeric } from "../../formats/sync/table-rows.ts";
import { columnCalled, type StoredSchema, tableCalled } from "./former-names.ts";

export type CounterColumns = Readonly<Record<string, readonly string[]>>;

/** What the declared names mean in one schema. */
interface Resolved {
  readonly schema: StoredSchema;
  /** Of the columns that are counters. */
  readonly ids: ReadonlySet<number>;
  /** Of the tables that are declared. */
  readonly tableIds: ReadonlySet<number>;
  /** The names that no column has or had, with the id of their table if that is known. */
  readonly unknown: readonly {
    readonly table: string;
    readonly column: string;
    readonly tableId?: number | undefined;
  }[];
  readonly fault: string | undefined;
}

export class Counters {
  /** All names are folded. */
  readonly #columns: Map<string, readonly string[]> = new Map();
  #resolved: Resolved | undefined;

  constructor(declared: CounterColumns = {}) {
    for (const [table, columns] of Object.entries(declared)) {
      if (!Array.isArray(columns) || columns.some((column) => typeof column !== "string")) {
        throw new TypeError('counters must give each table a list of columns, as in { stock: ["quantity"] }.');
      }
      this.#columns.set(folded(table), columns.map(folded));
    }
  }

  /** How an update counts. One that stores NULL or text in a counter assigns it like any column. */
  countsOf(schema: StoredSchema, shape: TableShape, change: Change): Pick<Change, "adds" | "counters"> {
    const { ids } = this.#resolve(schema);
    const numbers = change.columns.filter((place, at) => !shape.key.includes(place) && changesNumber(change, at));
    const adds = numbers.filter((place) => ids.has(shape.columns[place].id));
    const counters = adds.length < numbers.length ? this.#soughtIn(schema, shape) : [];
    return counters.length > 0 ? { adds, counters } : { adds };
  }

  /** Those of `places` in a row that are counters, or may be one whose name this replica does not know. */
  among(schema: StoredSchema, shape: TableShape, places: readonly number[], row: SyncRow): number[] {
    const { ids } = this.#resolve(schema);
    const isInDoubt = this.#soughtIn(schema, shape).length > 0;
    return places.filter(
      (place) =>
        ids.has(shape.columns[place].id) || (isInDoubt && !shape.key.includes(place) && isNumeric(row[place] ?? 0)),
    );
  }

  /** Says which counter the schema lacks. */
  faultIn(schema: StoredSchema): string | undefined {
    return this.#resolve(schema).fault;
  }

  /** The unknown counters that may be columns of this table. The server's schema may be newer, and have them. */
  #soughtIn(schema: StoredSchema, { id }: TableShape): SoughtCounter[] {
    const { unknown, tableIds } = this.#resolve(schema);
    return unknown.flatMap(({ table, column, tableId }): SoughtCounter[] => {
      if (tableId === id) return [{ table: null, column }];
      return tableId === undefined && !tableIds.has(id) ? [{ table, column }] : [];
    });
  }

  #resolve(schema: StoredSchema): Resolved {
    if (this.#resolved?.schema === schema) return this.#resolved;
    const [ids, tableIds] = [new Set<number>(), new Set<number>()];
    const unknown: Resolved["unknown"][number][] = [];
    let fault: string | undefined;
    for (const [table, declared] of this.#columns) {
      const shape = tableCalled(schema, table);
      if (shape) tableIds.add(shape.id);
      for (const column of declared) {
        const found = shape && columnCalled(schema, shape, column);
        if (!found) unknown.push({ table, column, tableId: shape?.id });
        if (found && !shape.key.includes(shape.columns.indexOf(found))) ids.add(found.id);
        else fault ??= `The counter ${table}.${column} is no synced column, or is part of a key.`;
      }
    }
    this.#resolved = { schema, ids, tableIds, unknown, fault };
    return this.#resolved;
  }
}
