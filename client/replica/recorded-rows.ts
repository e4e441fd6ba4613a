import type { RowHolder } from "../../engine/host.ts";
import type { Table } from "../../engine/schema.ts";
import { type Layout, valueIn } from "../../formats/sync/layout.ts";
import type { SyncRow } from "../../formats/sync/messages.ts";
import { valuesAt } from "../../formats/sync/values.ts";

/** A row before and after one change, as it travels. */
export interface RecordedRow {
  readonly table: Table;
  readonly layout: Layout;
  readonly before: SyncRow | null;
  readonly after: SyncRow | null;
}

/** Takes back one change: removes the row of a key, then stores a row. */
export type Undo = readonly [table: string, removed: SyncRow | null, restored: SyncRow | null];

type Holder = Readonly<RowHolder> | undefined;

export function recordRow(table: Table, layout: Layout, before: Holder, after: Holder): RecordedRow {
  const copy = (row: Holder): SyncRow | null => (row ? layout.positions.map((at) => valueIn(row, at)) : null);
  return { table, layout, before: copy(before), after: copy(after) };
}

export function undoOf({ table, layout, before, after }: RecordedRow): Undo {
  return [table.name, after && valuesAt(after, layout.key), before];
}
