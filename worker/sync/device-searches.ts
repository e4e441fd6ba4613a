// A device builds its own full-text indexes from the rows that it holds. It is sent only their definitions, in SQLite's
// syntax, so that our engine and a phone's own SQLite can both follow them.

import { type Connection, searchPartsFor } from "../../engine/host.ts";
import { grantedColumns } from "../../engine/rules.ts";
import { textIndexesIn } from "../../engine/schema.ts";
import { sameName } from "../../engine/sql-text.ts";
import type { SearchDefinition, TableShape } from "../../formats/sync/messages.ts";

interface HeldTable {
  readonly shape: TableShape;
  readonly hasAllColumns: boolean;
}

export function searchesFor(connection: Connection, held: readonly HeldTable[]): SearchDefinition[] {
  const schema = connection.schema();
  return textIndexesIn(schema).flatMap((index) => {
    const { name } = index.virtual;
    const found = held.find(({ shape }) => sameName(shape.name, index.table.name));
    const granted = grantedColumns(connection.rights, schema, name, "select");
    if (found === undefined || (granted !== "all" && granted.size === 0)) return [];
    const columns = found.hasAllColumns ? undefined : found.shape.columns.map((column) => column.name);
    const parts = searchPartsFor(index, columns);
    return parts === undefined ? [] : { name, ...parts };
  });
}
