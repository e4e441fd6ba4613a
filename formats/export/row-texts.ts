import type { Execution, RowReader } from "../../engine/host.ts";

export const PIECE_LENGTH: number = 64 * 1024;

/** A long row may come in pieces of its own. */
export type RowText = string | Iterable<string>;

/** A heading and the text of each row, in pieces of about one length. It closes the execution however it ends. */
export function* rowTexts(execution: Execution, heading: string, write: RowReader<RowText>): Generator<string, void> {
  try {
    let piece = heading;
    for (let row = execution.next(write); row !== undefined; row = execution.next(write)) {
      const isShort = typeof row === "string" && row.length <= PIECE_LENGTH;
      if (isShort) piece += row;
      if (isShort && piece.length < PIECE_LENGTH) continue;
      if (piece !== "") yield piece;
      piece = "";
      if (!isShort) yield* typeof row === "string" ? slicesOf(row) : row;
    }
    if (piece !== "") yield piece;
  } finally {
    execution.close();
  }
}

/** No slice ends inside a character. */
export function* slicesOf(text: string): Generator<string, void> {
  for (let start = 0, end = 0; start < text.length; start = end) {
    end = start + PIECE_LENGTH;
    if ((text.codePointAt(end - 1) ?? 0) > 0xffff) end++;
    yield text.slice(start, end);
  }
}
