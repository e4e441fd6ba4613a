import { MAIN } from "../resolve/context.ts";
import { tablesOf } from "../schema/lookup.ts";
import type { Move, Moves } from "../schema/moves.ts";
import type { Schema, Table } from "../schema/objects.ts";
import { foldName } from "../syntax/quote.ts";
import { lineageOf, type RebuildDraft } from "./draft.ts";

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
