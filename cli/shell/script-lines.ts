import { isUtf8 } from "node:buffer";
import { decodeUtf8 } from "../../engine/bytes.ts";

const LINE_FEED = 0x0a;
const UTF16_MARKS: Readonly<Record<string, string>> = { fffe: "utf-16le", feff: "utf-16be" };

/** The lines of a script, in batches as they arrive. Bytes that are not UTF-8 reach the database as they are. */
export async function* scriptLines(chunks: AsyncIterable<Buffer>): AsyncGenerator<string[]> {
  let unfinished: Buffer[] = [];
  for await (const chunk of asUtf8(chunks)) {
    const end = chunk.lastIndexOf(LINE_FEED) + 1;
    if (end > 0) {
      yield split(Buffer.concat([...unfinished, chunk.subarray(0, end)]));
      unfinished = [];
    }
    unfinished.push(chunk.subarray(end));
  }
  yield split(Buffer.concat(unfinished));
}

/** PowerShell redirects into UTF-16, with a byte-order mark. */
async function* asUtf8(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let encoding: string | undefined;
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  for await (const chunk of chunks) {
    encoding ??= UTF16_MARKS[chunk.toString("hex", 0, 2)] ?? "utf-8";
    if (encoding !== "utf-8") decoder ??= new TextDecoder(encoding);
    yield decoder === undefined ? chunk : Buffer.from(decoder.decode(chunk, { stream: true }));
  }
}

function split(bytes: Buffer): string[] {
  const text = isUtf8(bytes) ? bytes.toString() : decodeUtf8(bytes, 0, bytes.length);
  const lines = text.split(/\r?\n/);
  if (lines.at(-1) === "") lines.pop();
  return lines;
}
