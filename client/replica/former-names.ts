// An app names its counters and subsets in its code, and a migration may rename what they stand for. A replica therefore
// keeps, with its schema, the names under which it has known each column.
import type { Named, ReplicaSchema, TableShape } from "../../formats/sync/messages.ts";
import { folded } from "../../formats/sync/sql-text.ts";

/** Both names are folded. */
type FormerName = readonly [table: string, column: string, columnId: number];

export interface StoredSchema extends ReplicaSchema {
  /** Newest first, and only for columns that are still there. */
  readonly formerNames?: readonly FormerName[];
}

/** The schema to store when `next` follows `old`. */
export function withFormerNames(old: StoredSchema, next: ReplicaSchema): StoredSchema {
  const present = namesIn(next);
  const ids = new Set(present.map(([, , id]) => id));
  const taken = new Set(present.map(([table, column]) => JSON.stringify([table, column])));
  const formerNames = [...namesIn(old), ...(old.formerNames ?? [])].filter(
    ([table, column, id]) => ids.has(id) && !taken.has(JSON.stringify([table, column])),
  );
  return formerNames.length > 0 ? { ...next, formerNames } : next;
}

/** The table that has a folded name, or else the one that had it. */
export function tableCalled({ tables, formerNames = [] }: StoredSchema, name: string): TableShape | undefined {
  const present = tables.find((shape) => folded(shape.name) === name);
  const former = present ? undefined : formerNames.find(([table]) => table === name);
  return former ? tables.find(({ columns }) => columns.some(({ id }) => id === former[2])) : present;
}

/** The column of a table that has a folded name, or else the one that had it. */
export function columnCalled(
  { formerNames = [] }: StoredSchema,
  { columns }: TableShape,
  name: string,
): Named | undefined {
  return (
    columns.find((column) => folded(column.name) === name) ??
    formerNames.flatMap(([, former, id]) => (former === name ? columns.filter((column) => column.id === id) : []))[0]
  );
}

function namesIn({ tables }: ReplicaSchema): FormerName[] {
  return tables.flatMap((table) =>
    table.columns.map(({ id, name }): FormerName => [folded(table.name), folded(name), id]),
  );
}
