import type { OutputValue, SqlResult } from "../client/index.ts";
import { driverRows } from "./results.ts";

/** A row whose values go by name and by position. Only the names are enumerable, as in libSQL's client. */
type NamedRow = Readonly<Record<string | number, OutputValue>>;

/** What `run()` answers over HTTP. It also has the names that code written for libSQL or D1 reads. */
export interface RemoteRunResult extends Omit<SqlResult, "rows"> {
  readonly rows: NamedRow[];
  /** libSQL's name for `changes`. */
  readonly rowsAffected: number;
  /** D1's name for `rows`. */
  readonly results: NamedRow[];
  readonly success: true;
  /** D1's names for `changes` and `lastInsertRowid`. */
  readonly meta: { readonly changes: number; readonly last_row_id: number | bigint };
}

export function runResult(result: SqlResult): RemoteRunResult {
  const { columns, changes, lastInsertRowid } = result;
  const rows = driverRows(result.rows).map((values) => {
    const row = Object.fromEntries(columns.map((name, index) => [name, values[index]]));
    for (const [index, value] of values.entries()) {
      if (!Object.hasOwn(row, index)) Object.defineProperty(row, index, { value });
    }
    return row as NamedRow;
  });
  const meta = { changes, last_row_id: lastInsertRowid };
  return { columns, rows, changes, lastInsertRowid, rowsAffected: changes, results: rows, success: true, meta };
}
