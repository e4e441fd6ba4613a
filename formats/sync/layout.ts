import type { RowHolder } from "../../engine/host.ts";
import { freeRowidName, ROWID, type Table } from "../../engine/schema.ts";
import type { SyncValue } from "./messages.ts";
import { encodeValue } from "./values.ts";

/** How the rows of a table travel. The server and a replica work out the same one from the same SQL. */
export interface Layout {
  readonly names: readonly string[];
  /** For each name, the column's position in the table, or ROWID. */
  readonly positions: readonly number[];
  /** Places in `names`. */
  readonly key: readonly number[];
  readonly isKeyedByRowid: boolean;
  /** A name for the rowid that no column hides, if the table has a rowid. */
  readonly rowidName: string | undefined;
}

const UNSYNCED_TABLE = /^(?:sqlite_|_cf_quire_)/i;
const layouts: WeakMap<Table, Layout | undefined> = new WeakMap();

/** Undefined for the engine's own tables, and for one whose rows nothing can name. */
export function layoutOf(table: Table): Layout | undefined {
  if (!layouts.has(table)) layouts.set(table, UNSYNCED_TABLE.test(table.name) ? undefined : workOutLayout(table));
  return layouts.get(table);
}

function workOutLayout(table: Table): Layout | undefined {
  const { columns, rowidColumn } = table;
  const rowidName = freeRowidName(table);
  const stored = columns.filter(({ generated }) => generated === undefined);
  const names = stored.map(({ name }) => name);
  const positions = stored.map((column) => columns.indexOf(column));
  const key = stored
    .flatMap(({ primaryKeyPosition }, place) => (primaryKeyPosition > 0 ? [place] : []))
    .sort((left, right) => stored[left].primaryKeyPosition - stored[right].primaryKeyPosition);
  if (key.length > 0) return { names, positions, key, isKeyedByRowid: rowidColumn >= 0, rowidName };
  if (rowidName === undefined) return undefined;
  return {
    names: [...names, rowidName],
    positions: [...positions, ROWID],
    key: [names.length],
    isKeyedByRowid: true,
    rowidName,
  };
}

export function valueIn(row: Readonly<RowHolder>, position: number): SyncValue {
  return encodeValue(position === ROWID ? row.rowid : row.values[position]);
}
