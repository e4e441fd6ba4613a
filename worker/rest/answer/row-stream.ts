import type { Execution } from "../../../engine/connection/execution.ts";
import { withDeadline } from "../../http/deadline.ts";
import type { RowFormat } from "./row-format.ts";

const PIECE_LENGTH = 128 * 1024;
const ENCODER = new TextEncoder();

/** The text of a running statement's rows, a piece at a time. */
export class RowPieces {
  /** Of the rows taken so far. */
  count: number = 0;
  done: boolean = false;
  readonly #execution: Execution;
  readonly #format: RowFormat;

  constructor(execution: Execution, format: RowFormat) {
    this.#execution = execution;
    this.#format = format;
  }

  /** Whole rows, until there are `length` characters or no more rows. */
  take(length: number): string {
    const { opening, row, separator, closing } = this.#format;
    let piece = this.count === 0 ? opening : "";
    while (piece.length < length || this.count === 0) {
      const text = this.#execution.next(row);
      this.done = text === undefined;
      if (text === undefined) return piece + closing;
      piece += this.count++ === 0 ? text : separator + text;
    }
    return piece;
  }
}

/**
 * Sends `first` and then the remaining rows, as fast as the client reads them. `release` is called once, when they are
 * all sent, or the statement fails, or the client goes away or stands still for too long.
 */
export function streamRows(
  first: string,
  pieces: RowPieces,
  idleMilliseconds: number,
  release: () => void,
): ReadableStream<Uint8Array> {
  const { readable, writable } = new IdentityTransformStream();
  send(writable.getWriter(), first, pieces, idleMilliseconds).finally(release);
  return readable;
}

/** Never fails. After a fault the response breaks off, so that it cannot pass for a whole one. */
async function send(
  writer: WritableStreamDefaultWriter<Uint8Array>,
  first: string,
  pieces: RowPieces,
  idleMilliseconds: number,
): Promise<void> {
  const stalled = (): Error => new Error("The client stopped reading.");
  try {
    for (let piece = first; ; piece = pieces.take(PIECE_LENGTH)) {
      await withDeadline(writer.write(ENCODER.encode(piece)), idleMilliseconds, stalled);
      if (pieces.done) break;
    }
    await withDeadline(writer.close(), idleMilliseconds, stalled);
  } catch (error) {
    console.warn(`A REST answer ended early: ${error}`);
    writer.abort(error).catch(() => undefined);
  }
}
