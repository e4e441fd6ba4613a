// What the grants on columns make of the tables that travel.

import type { Connection } from "../../engine/host.ts";
import { grantedColumns, includesColumn, mayRead } from "../../engine/rules.ts";
import { findTable, ROWID, type Table } from "../../engine/schema.ts";
import type { Destination } from "../../formats/sync/apply-change.ts";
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

/** A default that the device cannot have computed as the server would. */
const VARYING_DEFAULT = /random|'now'|'subsec|current_|\(\s*\)/i;

/**
 * A device sends every column of a new row. Where the caller may not give a column a value, and the device's own
 * default has filled it, the server's default takes its place. A key is never left out, since the device relies on it.
 */
export function ungrantedDefaults(connection: Connection): Destination["isLeftOut"] {
  return (table, name, value, isDefault) => {
    const schema = connection.schema();
    if (includesColumn(grantedColumns(connection.rights, schema, table, "insert"), name)) return false;
    const column = findTable(schema, table)?.columns.find((each) => each.name === name);
    if (column === undefined || column.primaryKeyPosition > 0) return false;
    return column.defaultValue ? isDefault || VARYING_DEFAULT.test(column.defaultValue.text) : value === null;
  };
}
