// PATCH and DELETE on a virtual table, which has no RETURNING for them. A SELECT finds the rows to answer with.
import { readValues, type Work } from "../../../engine/host.ts";
import { findIn } from "../../../engine/schema.ts";
import type { RestCall } from "../call/call.ts";
import { badBody } from "../request/body.ts";
import type { ReturnedRows } from "./returned-rows.ts";

export function isVirtual({ connection, scope }: RestCall): boolean {
  return findIn(connection.schema(), scope.resource.name)?.kind === "virtual table";
}

/** `update` is the statement up to its WHERE. The filter may not hold afterwards, so the rows are found again by rowid. */
export function* updateVirtual(call: RestCall, update: string, where: string, returned: ReturnedRows): Work<void> {
  const { resource, bindings } = call.scope;
  const chosen = call.connection.prepare(`SELECT json_group_array(rowid) FROM ${resource.sql} ${where}`);
  const [rowids = null] = chosen.execute(bindings.values).first(readValues) ?? [];
  const same = `WHERE rowid IN (SELECT value FROM json_each(${bindings.bind(rowids)}))`;
  const changed = yield* change(call, `${update} ${same}`);
  returned.takeRows(`FROM ${resource.sql} ${same}`);
  if (returned.count === changed) return;
  throw badBody("PATCH cannot change the key of a virtual table.", "Delete the row, and post it anew.");
}

/** `rows` is a FROM and a WHERE. */
export function* deleteVirtual(call: RestCall, rows: string, returned: ReturnedRows): Work<void> {
  returned.takeRows(rows);
  yield* change(call, `DELETE ${rows}`);
}

function* change({ connection, scope }: RestCall, sql: string): Work<number> {
  const execution = yield* connection.prepare(sql).executePaced(scope.bindings.values);
  execution.drain();
  return execution.changedRows;
}
