import type { Execution, RowReader } from "../../engine/connection/execution.ts";

const PIECE_LENGTH = 64 * 1024;

/** A heading and the text of each row, gathered into pieces. It closes the execution however it ends. */
export function* rowTexts(execution: Execution, heading: string, write: RowReader<string>): Generator<string, void> {
  try {
    let piece = heading;
    for (let line = execution.next(write); line !== undefined; line = execution.next(write)) {
      piece += line;
      if (piece.length < PIECE_LENGTH) continue;
      yield piece;
      piece = "";
    }
    if (piece !== "") yield piece;
  } finally {
    execution.close();
  }
}
