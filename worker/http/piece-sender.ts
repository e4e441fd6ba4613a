import { describeError, log } from "../observe/log.ts";
import { withDeadline } from "./deadline.ts";

/**
 * Writes pieces as fast as the client reads them, and ends their iterator however that goes. It never fails: the
 * reader of the stream hears of any fault.
 */
export async function sendPieces(
  pieces: Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
  stream: WritableStream<Uint8Array>,
  idleMilliseconds: number,
  database: string,
): Promise<void> {
  const writer = stream.getWriter();
  const stalled = (): Error => new Error("The client stopped reading the download.");
  try {
    for await (const piece of pieces) await withDeadline(writer.write(piece), idleMilliseconds, stalled);
    await writer.close();
  } catch (error) {
    log("warn", "download_ended_early", { database, error: describeError(error) });
    // The runtime logs the reason as it is, and that of a failed statement may quote a value.
    writer.abort(new Error("The download ended early.")).catch(() => undefined);
  }
}
