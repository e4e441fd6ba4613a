import { HttpError } from "../../http/errors.ts";
import type { RestCall } from "../call/call.ts";
import { type BodyRow, badBody } from "../request/body.ts";
import type { ResourceColumn } from "../schema/resource.ts";

export interface WrittenColumn {
  /** As the body spells it. */
  readonly key: string;
  readonly column: ResourceColumn;
}

/** Those that `columns` lists, or else those that the rows have. */
export function writtenColumns({ query, scope, preferences }: RestCall, rows: readonly BodyRow[]): WrittenColumn[] {
  const seen = new Set<ResourceColumn>();
  const written: WrittenColumn[] = [];
  for (const key of new Set(query.columns ?? keysOf(rows, preferences.missing === "default"))) {
    const column = scope.resource.column(key, "PGRST204");
    if (seen.has(column)) throw new HttpError(400, "42701", `The column "${column.name}" is given twice.`);
    seen.add(column);
    written.push({ key, column });
  }
  return written;
}

function keysOf(rows: readonly BodyRow[], mayDiffer: boolean): Set<string> {
  const keys = new Set(Object.keys(rows[0] ?? {}));
  for (let index = 1; index < rows.length; index++) {
    const own = Object.keys(rows[index]);
    if (mayDiffer) for (const key of own) keys.add(key);
    else if (own.length !== keys.size || !own.every((key) => keys.has(key))) {
      const hint = "List the columns in the parameter columns, or send Prefer: missing=default.";
      throw badBody(`All objects must have the same keys, and the one at index ${index} differs from the first.`, hint);
    }
  }
  return keys;
}
