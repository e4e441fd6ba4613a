import { type ErrorCode, SqlError } from "../../../engine/errors.ts";
import type { RowChange, RowHolder } from "../../../engine/host.ts";
import { EngineRows } from "../../../formats/sync/engine-rows.ts";
import { type Layout, valueIn } from "../../../formats/sync/layout.ts";
import type { SyncRow } from "../../../formats/sync/messages.ts";
import type { LocalSql, RecordedRow } from "../local-database.ts";

export class EngineSql extends EngineRows implements LocalSql {
  error(message: string, code: ErrorCode): Error {
    return new SqlError(message, code);
  }
}

export function recordRow(layout: Layout, { table, before, after }: RowChange): RecordedRow {
  const copy = (row: Readonly<RowHolder> | undefined): SyncRow | null =>
    row ? layout.positions.map((at) => valueIn(row, at)) : null;
  return { table: table.name, before: copy(before), after: copy(after) };
}
