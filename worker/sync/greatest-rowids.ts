import { type Connection, firstRow } from "../../engine/host.ts";
import type { Table } from "../../engine/schema.ts";
import { quoteName } from "../../engine/sql-text.ts";
import { type Layout, layoutOf } from "../../formats/sync/layout.ts";
import type { PullStart } from "../../formats/sync/messages.ts";
import { ADMIN } from "../access/caller.ts";
import type { CallerView } from "./caller-view.ts";
import type { DeviceView } from "./device-view.ts";
import type { SyncHost } from "./host.ts";

/** What has been read at the newest version, so that an idle pull runs no query. */
const known: WeakMap<CallerView, { readonly version: number; readonly rowids: Map<Table, number> }> = new WeakMap();

/**
 * For the tables whose keys a device cannot tell from its own rows. It would otherwise give a new row the number of a
 * hidden one, and do so again after each refusal.
 */
export function greatestRowids(tenant: SyncHost, device: DeviceView): PullStart["rowids"] {
  const { view, standpoint } = device;
  const last = known.get(view);
  const rowids = last?.version === standpoint.version ? last.rowids : new Map<Table, number>();
  known.set(view, { version: standpoint.version, rowids });
  return tenant.withConnection(ADMIN, (connection) =>
    view.tables.flatMap(({ key, table }): [string, number][] => {
      if (!layoutOf(table)?.isKeyedByRowid || !(table.autoincrement || device.isPartial(key))) return [];
      const rowid = rowids.get(table) ?? greatestIn(connection, table);
      rowids.set(table, rowid);
      return rowid < Number.MAX_SAFE_INTEGER ? [[table.name, rowid]] : [];
    }),
  );
}

function greatestIn(connection: Connection, table: Table): number {
  const { names, key } = layoutOf(table) as Layout;
  const greatest = `SELECT max(${quoteName(names[key[0]])}) FROM main.${quoteName(table.name)}`;
  const counter = table.autoincrement ? "SELECT seq FROM main.sqlite_sequence WHERE name = ?" : "SELECT 0";
  const found = [firstRow(connection, greatest)?.[0], firstRow(connection, counter, [table.name])?.[0]];
  return Math.max(0, ...found.filter((value): value is number => Number.isSafeInteger(value)));
}
