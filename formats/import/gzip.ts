// A gzipped file is unpacked anew on each pass over it, so its text is never held in memory or in storage.
import { Gunzip } from "fflate";
import { releaseBuffer } from "../../engine/bytes.ts";
import { FormatError } from "../format-error.ts";
import { CHUNK_BYTES, type Input } from "./input.ts";

/**
 * Deflate packs at most about 1,000 bytes into one, so a piece of this size fits the buffer that the library reuses. With
 * larger pieces, a bomb makes it leave megabytes of dead buffers for each.
 */
const PIECE_BYTES = 112;
/** How far back a member's trailer may lie when the next one's header ends. The header holds a file's name. */
const RECENT_BYTES = 2048;
/** Each member of a gzip file ends with the CRC-32 and the length of its text. */
const TRAILER_BYTES = 8;
const CRC_POLYNOMIAL = 0xedb88320;
const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? CRC_POLYNOMIAL : 0);
  return crc;
});

export function isGzipped(input: Input): boolean {
  const start: number[] = [];
  for (const chunk of input.chunks()) if (start.push(...chunk.subarray(0, 2)) >= 2) break;
  return start[0] === 0x1f && start[1] === 0x8b;
}

/**
 * Gives the file that a gzipped input holds, and any other input as it is. It reads a gzipped one through to check it,
 * and yields the count of unpacked bytes as that grows, so that the caller can pause, or stop at a limit.
 */
export function* unpack(input: Input): Generator<number, Input> {
  if (!isGzipped(input)) return input;
  let size = 0;
  for (const chunk of gunzip(input, new TrailerCheck())) {
    size += chunk.length;
    yield size;
  }
  return { size, chunks: () => gunzip(input) };
}

/** Each chunk of the input gives at least one chunk, even an empty one, so that the work between two is bounded. */
export function* gunzip(input: Input, check?: TrailerCheck): Generator<Uint8Array, void> {
  const ready: Uint8Array[] = [];
  const stream = new Gunzip((bytes) => {
    check?.addUnpacked(bytes);
    ready.push(bytes);
  });
  stream.onmember = (start): void => check?.endMember(start);
  const output = new Uint8Array(CHUNK_BYTES);
  let length = 0;
  function* push(piece: Uint8Array, isLast: boolean): Generator<Uint8Array, void> {
    check?.addPacked(piece);
    try {
      stream.push(piece, isLast);
    } catch {
      throw damaged();
    }
    for (const bytes of ready.splice(0)) {
      for (let at = 0; at < bytes.length; ) {
        const part = bytes.subarray(at, at + CHUNK_BYTES - length);
        output.set(part, length);
        at += part.length;
        length = (length + part.length) % CHUNK_BYTES;
        if (length === 0) yield output;
      }
      releaseBuffer(bytes);
    }
  }
  for (const chunk of input.chunks()) {
    // The stream may keep a piece for longer than its chunk lasts, so it gets a copy.
    for (let at = 0; at < chunk.length; at += PIECE_BYTES) {
      yield* push(new Uint8Array(chunk.subarray(at, at + PIECE_BYTES)), false);
    }
    yield output.subarray(0, length);
    length = 0;
  }
  yield* push(new Uint8Array(0), true);
  yield output.subarray(0, length);
  check?.endMember(input.size);
}

/** Compares the unpacked bytes with each member's trailer, which the library passes over. */
class TrailerCheck {
  #crc: number = -1;
  #length: number = 0;
  /** The last packed bytes, which reach back over a member's header to the trailer before it. */
  readonly #recent: Uint8Array = new Uint8Array(RECENT_BYTES);
  #packed: number = 0;

  addPacked(piece: Uint8Array): void {
    this.#recent.copyWithin(0, piece.length).set(piece, this.#recent.length - piece.length);
    this.#packed += piece.length;
  }

  addUnpacked(bytes: Uint8Array): void {
    let crc = this.#crc;
    for (let at = 0; at < bytes.length; at++) crc = (crc >>> 8) ^ CRC_TABLE[(crc ^ bytes[at]) & 0xff];
    this.#crc = crc;
    this.#length = (this.#length + bytes.length) | 0;
  }

  endMember(end: number): void {
    const at = this.#recent.length - (this.#packed - end) - TRAILER_BYTES;
    const view = new DataView(this.#recent.buffer);
    if (at < 0 || view.getInt32(at, true) !== ~this.#crc || view.getInt32(at + 4, true) !== this.#length)
      throw damaged();
    this.#crc = -1;
    this.#length = 0;
  }
}

function damaged(): FormatError {
  return new FormatError("The file is compressed with gzip, and is damaged or cut off.");
}
