import { foldName } from "../syntax/quote.ts";
import { findTable } from "./lookup.ts";
import type { Schema } from "./objects.ts";
import { ordinaryTablesOf } from "./shadow-tables.ts";

/** Where a table came from. All names are folded. */
export interface Move {
  readonly from: string;
  /** The old name of each column that is not new, by its name now. */
  readonly columns: ReadonlyMap<string, string>;
}

/** By the folded name that a table has now. A new table has no entry, and no two entries have one origin. */
export type Moves = ReadonlyMap<string, Move>;

/** For a single statement, which can rename one table or one column but cannot copy. */
export function movesOfStatement(before: Schema, after: Schema): Moves {
  const moves = new Map<string, Move>();
  const vanished = ordinaryTablesOf(before).find(({ name }) => findTable(after, name) === undefined);
  for (const table of ordinaryTablesOf(after)) {
    const old = findTable(before, table.name) ?? vanished;
    if (old === undefined) continue;
    const keepsPlaces = old.columns.length === table.columns.length;
    const columns = new Map(table.columns.map(({ key }, at) => [key, keepsPlaces ? old.columns[at].key : key]));
    moves.set(foldName(table.name), { from: foldName(old.name), columns });
  }
  return moves;
}
