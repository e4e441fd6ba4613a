// What the grants on columns make of the tables that travel.

import type { Connection } from "../../engine/host.ts";
import { grantedColumns, includesColumn, mayRead } from "../../engine/rules.ts";
import { findTable, ROWID, type Table } from "../../engine/schema.ts";
import { layoutOf } from "../../formats/sync/layout.ts";
import type { TableShape } from "../../formats/sync/messages.ts";

/** Each table with the columns that the caller may read. One whose key is hidden cannot travel, and is left out. */
export function readableShapes(connection: Connection, shapes: readonly TableShape[]): TableShape[] {
  const [rights, schema] = [connection.rights, connection.schema()];
  return shapes.flatMap((shape) => {
    if (!mayRead(rights, schema, shape.name)) return [];
    const granted = grantedColumns(rights, schema, shape.name, "select");
    if (granted === "all") return shape;
    const positions = layoutOf(findTable(schema, shape.name) as Table)?.positions;
    const columns = shape.columns.filter(({ name }, at) => positions?.[at] === ROWID || includesColumn(granted, name));
    const key = shape.key.map((place) => columns.indexOf(shape.columns[place]));
    return key.includes(-1) ? [] : { ...shape, columns, key };
  });
}
