import type { Connection, Execution, Work } from "../../../engine/host.ts";
import { sendPieces } from "../../http/piece-sender.ts";
import type { RestHost } from "../call/host.ts";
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
  *take(length: number): Work<string> {
    const { opening, row, separator, closing } = this.#format;
    let piece = this.count === 0 ? opening : "";
    this.done = !(yield* this.#execution.each((columns) => {
      piece += this.count++ === 0 ? row(columns) : separator + row(columns);
      return piece.length < length;
    }));
    return this.done ? piece + closing : piece;
  }
}

/**
 * Sends `first` and then the remaining rows, as fast as the client reads them. The connection is closed when they are
 * all sent, or the statement fails, or the client goes away or stands still for too long.
 */
export function streamRows(
  tenant: RestHost,
  first: string,
  pieces: RowPieces,
  connection: Connection,
): ReadableStream<Uint8Array> {
  const { readable, writable } = new IdentityTransformStream();
  sendPieces(
    encoded(tenant, first, pieces, connection),
    writable,
    tenant.limits.transferIdleMilliseconds,
    tenant.usage.database,
  ).finally(() => connection.close());
  return readable;
}

async function* encoded(
  tenant: RestHost,
  first: string,
  pieces: RowPieces,
  connection: Connection,
): AsyncGenerator<Uint8Array, void> {
  yield ENCODER.encode(first);
  while (!pieces.done) {
    // The store may by now hold a later database of the same name.
    tenant.requireExisting();
    yield ENCODER.encode(await tenant.pacer.run(pieces.take(PIECE_LENGTH), { onPause: () => connection.heldBytes }));
  }
}
