import { firstRow } from "../../engine/host.ts";
import { quoteName } from "../../engine/sql-text.ts";
import { layoutOf } from "../../formats/sync/layout.ts";
import type { PullStart } from "../../formats/sync/messages.ts";
import { ADMIN } from "../access/caller.ts";
import type { CallerView } from "./caller-view.ts";
import type { SyncHost } from "./host.ts";

/**
 * For the tables whose keys a device cannot tell from its own rows. It would otherwise give a new row the number of a
 * hidden one, and do so again after each refusal.
 */
export function greatestRowids(tenant: SyncHost, view: CallerView): PullStart["rowids"] {
  return tenant.withConnection(ADMIN, (connection) =>
    view.schema.tables.flatMap(({ name }): [string, number][] => {
      const table = view.table(name);
      const layout = layoutOf(table);
      if (!layout?.isKeyedByRowid || !(table.autoincrement || view.hasPolicy(name))) return [];
      const greatest = `SELECT max(${quoteName(layout.names[layout.key[0]])}) FROM main.${quoteName(name)}`;
      const counter = table.autoincrement ? "SELECT seq FROM main.sqlite_sequence WHERE name = ?" : "SELECT 0";
      const found = [firstRow(connection, greatest)?.[0], firstRow(connection, counter, [name])?.[0]];
      const usable = found.filter((value): value is number => Number.isSafeInteger(value));
      const rowid = Math.max(0, ...usable);
      return rowid < Number.MAX_SAFE_INTEGER ? [[name, rowid]] : [];
    }),
  );
}
