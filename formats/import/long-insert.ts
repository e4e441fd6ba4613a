import { Tokenizer } from "../../engine/syntax/tokenizer.ts";

/** A syntax tree and its program take about a hundred times the memory of their text. */
const PIECE_LENGTH = 32 * 1024;

export interface Piece {
  readonly sql: string;
  /** What to add to a place among its rows to get the place in the whole statement. */
  readonly shift: number;
}

/** Cuts a long `INSERT … VALUES` between its rows, where several statements do what the one would. */
export function* inPieces(sql: string): Generator<Piece, void> {
  const cuts = sql.length > 2 * PIECE_LENGTH ? findCuts(sql) : undefined;
  if (cuts === undefined) {
    yield { sql, shift: 0 };
    return;
  }
  const head = sql.slice(0, cuts[0] + 1);
  const tail = sql.slice(cuts.at(-1));
  for (let index = 1; index < cuts.length; index++) {
    yield { sql: head + sql.slice(cuts[index - 1] + 1, cuts[index]) + tail, shift: cuts[index - 1] - cuts[0] };
  }
}

/** The last character of VALUES, the commas to cut at, and the end of the last row. */
function findCuts(sql: string): number[] | undefined {
  const tokens = new Tokenizer(sql, 0);
  if (tokens.scan() !== "INSERT" && tokens.kind !== "REPLACE") return undefined;
  const cuts: number[] = [];
  let rowsEnd = 0;
  let depth = 0;
  for (let kind = tokens.scan(); kind !== "end"; kind = tokens.scan()) {
    // A query could see the rows of the pieces before it.
    if (kind === "SELECT" || kind === "IN" || (kind === "VALUES" && cuts.length + depth > 0)) return undefined;
    if (kind === "VALUES") cuts.push(tokens.end - 1);
    else if (kind === "(") depth++;
    else if (kind === ")") depth--;
    else if (depth > 0 || cuts.length === 0 || rowsEnd > 0) continue;
    else if (kind !== ",") rowsEnd = tokens.start;
    else if (tokens.start - cuts[cuts.length - 1] >= PIECE_LENGTH) cuts.push(tokens.start);
  }
  return cuts.length > 1 ? [...cuts, rowsEnd || sql.length] : undefined;
}
