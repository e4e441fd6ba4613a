import { lineageOf, type RebuildDraft } from "../rebuild/draft.ts";
import { MAIN } from "../resolve/context.ts";
import { findTable, tablesOf } from "../schema/lookup.ts";
import type { Schema, Table } from "../schema/objects.ts";
import { foldName } from "../syntax/quote.ts";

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
  const vanished = tablesOf(before).find(({ name }) => findTable(after, name) === undefined);
  for (const table of tablesOf(after)) {
    const old = findTable(before, table.name) ?? vanished;
    if (old === undefined) continue;
    const keepsPlaces = old.columns.length === table.columns.length;
    const columns = new Map(table.columns.map(({ key }, at) => [key, keepsPlaces ? old.columns[at].key : key]));
    moves.set(foldName(table.name), { from: foldName(old.name), columns });
  }
  return moves;
}

/** Among a table and its copies, the heir is the one with its name, or else the table itself, or else any copy. */
export function movesOfRebuild(draft: RebuildDraft, after: Schema): Moves {
  const rank = (table: Table): number => {
    const { holds, isNew } = lineageOf(draft, MAIN, table);
    return holds === foldName(table.name) ? 0 : isNew ? 2 : 1;
  };
  const moves = new Map<string, Move>();
  const inherited = new Set<string>();
  for (const table of tablesOf(after).sort((left, right) => rank(left) - rank(right))) {
    const { holds, columns } = lineageOf(draft, MAIN, table);
    if (!inherited.has(holds)) moves.set(foldName(table.name), { from: holds, columns });
    inherited.add(holds);
  }
  return moves;
}
