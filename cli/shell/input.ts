import { execSync } from "node:child_process";
import { closeSync, fstatSync, openSync, readFileSync, readSync } from "node:fs";
import { type Input, inputOf } from "../../formats/import/input.ts";

const CHUNK_SIZE = 64 * 1024;

interface OpenInput extends Input {
  close(): void;
}

/** A file, or with `|` before it the output of a command. What cannot be read twice is kept in memory. */
export function openInput(name: string): OpenInput {
  let file: number | undefined;
  const close = (): void => {
    if (file !== undefined) closeSync(file);
    file = undefined;
  };
  try {
    if (name.startsWith("|")) return { ...inputOf(execSync(name.slice(1), { maxBuffer: Infinity })), close };
    const descriptor = openSync(name, "r");
    file = descriptor;
    const facts = fstatSync(descriptor);
    if (!facts.isFile()) return { ...inputOf(readFileSync(descriptor)), close };
    return { size: facts.size, chunks: () => chunksOf(descriptor), close };
  } catch (cause) {
    close();
    throw new Error(`cannot open "${name}"`, { cause });
  }
}

function* chunksOf(descriptor: number): Generator<Uint8Array> {
  for (let position = 0; ; ) {
    const chunk = new Uint8Array(CHUNK_SIZE);
    const length = readSync(descriptor, chunk, 0, CHUNK_SIZE, position);
    if (length === 0) return;
    position += length;
    yield chunk.subarray(0, length);
  }
}
