// PATCH and DELETE.

import type { Work } from "../../../engine/host.ts";
import { HttpError } from "../../http/errors.ts";
import type { RestCall } from "../call/call.ts";
import { type Body, badBody } from "../request/body.ts";
import { orderClause } from "../sql/select.ts";
import { storedValue } from "../values/stored-value.ts";
import { ReturnedRows } from "./returned-rows.ts";
import { deleteVirtual, isVirtual, updateVirtual } from "./virtual-change.ts";
import { writtenColumns } from "./written-columns.ts";

export function* updateRows(call: RestCall, { rows, isCsv }: Body): Work<ReturnedRows> {
  const { resource, bindings } = call.scope;
  const where = whereClause(call, "PATCH");
  if (rows.length > 1) throw badBody("PATCH takes one object.", "Give each row its own values with an upsert.");
  const [row = {}] = rows;
  const returned = new ReturnedRows(call, "");
  const assignments = writtenColumns(call, rows).map(({ key, column }) => {
    const isDefault = !Object.hasOwn(row, key) && call.preferences.missing === "default";
    if (isDefault) return `${column.sql} = (${column.source?.column.defaultValue?.text ?? "NULL"}\n)`;
    return `${column.sql} = ${bindings.bind(storedValue(column, Object.hasOwn(row, key) ? row[key] : null, isCsv))}`;
  });
  if (assignments.length === 0 || rows.length === 0) return returned;
  const update = `UPDATE ${resource.sql} SET ${assignments.join(", ")}`;
  yield* isVirtual(call) ? updateVirtual(call, update, where, returned) : run(call, `${update} ${where}`, returned);
  requireFewAffected(call, returned.count);
  return returned;
}

export function* deleteRows(call: RestCall): Work<ReturnedRows> {
  const rows = `FROM ${call.scope.resource.sql} ${whereClause(call, "DELETE")}`;
  const returned = new ReturnedRows(call, "");
  yield* isVirtual(call) ? deleteVirtual(call, rows, returned) : run(call, `DELETE ${rows}`, returned);
  requireFewAffected(call, returned.count);
  return returned;
}

function* run(call: RestCall, sql: string, returned: ReturnedRows): Work<void> {
  returned.take(yield* call.connection.prepare(sql + returned.clause).executePaced(call.scope.bindings.values));
}

export function requireFewAffected({ preferences }: RestCall, count: number): void {
  const most = preferences["max-affected"];
  if (most === undefined || preferences.handling !== "strict" || count <= Number(most)) return;
  throw new HttpError(400, "PGRST124", `The request would change more rows than max-affected, ${most}.`, {
    details: `It would change ${count}.`,
  });
}

function whereClause(call: RestCall, method: string): string {
  const { query, scope } = call;
  if (query.conditions.length === 0) {
    throw new HttpError(400, "21000", `A ${method} with no filter is refused.`, {
      hint: "To reach every row, use a filter that all pass, such as id=not.is.null.",
    });
  }
  const window = scope.window();
  if (window === "") return `WHERE ${scope.condition}`;
  const key = isVirtual(call) ? ["rowid"] : scope.resource.identity;
  const identity = key.map((column) => scope.qualified(column)).join(", ");
  if (identity === "") throw new HttpError(400, "PGRST127", `A ${method} on a view takes no limit or offset.`);
  return `WHERE (${identity}) IN (SELECT ${identity} ${scope.rows}${orderClause(scope, [])}${window})`;
}
