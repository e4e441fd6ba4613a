import { spawnSync } from "node:child_process";
import { closeSync, openSync, writeSync } from "node:fs";
import { isatty } from "node:tty";
import { encodeUtf8 } from "../../engine/bytes.ts";
import { systemCode } from "../../node/disk.ts";

const BUFFER_LENGTH = 64 * 1024;
const STANDARD_OUTPUT = 1;
const STANDARD_ERROR = 2;
const sleeper: Int32Array = new Int32Array(new SharedArrayBuffer(4));

/** Ends the shell with an exit code. */
export class Exit extends Error {
  /** Without one, the code tells whether anything has failed. */
  readonly code: number | undefined;

  constructor(code?: number) {
    super("exit");
    this.code = code;
  }
}

/** Where text goes. Writing blocks, so a slow reader holds a query back instead of filling memory. */
export class Output {
  readonly name: string;
  readonly isTerminal: boolean;
  private readonly deliver: (bytes: Uint8Array) => void;
  private readonly finish: (() => void) | undefined;
  private buffered = "";

  constructor(name: string, deliver: (bytes: Uint8Array) => void, finish?: () => void, isTerminal: boolean = false) {
    this.name = name;
    this.deliver = deliver;
    this.finish = finish;
    this.isTerminal = isTerminal;
  }

  write(text: string): void {
    this.buffered += text;
    if (this.isTerminal || this.buffered.length >= BUFFER_LENGTH) this.flush();
  }

  flush(): void {
    const text = this.buffered;
    this.buffered = "";
    // The engine keeps bytes that are not UTF-8 as lone surrogates, and only its own encoder gives them back.
    if (text !== "") this.deliver(text.isWellFormed() ? Buffer.from(text) : encodeUtf8(text));
  }

  close(): void {
    try {
      this.flush();
    } finally {
      this.finish?.();
    }
  }
}

export function standardOutput(): Output {
  return new Output("stdout", (bytes) => writeAll(STANDARD_OUTPUT, bytes), undefined, isatty(STANDARD_OUTPUT));
}

export function standardError(): Output {
  return new Output("stderr", (bytes) => writeAll(STANDARD_ERROR, bytes));
}

/** A file, or with `|` before it a command, which gets the text when the output closes. */
export function openOutput(name: string): Output {
  if (name === "off") return new Output(name, () => undefined);
  if (name.startsWith("|")) {
    const pieces: Uint8Array[] = [];
    const run = (): unknown =>
      spawnSync(name.slice(1), { shell: true, input: Buffer.concat(pieces), stdio: ["pipe", "inherit", "inherit"] });
    return new Output(name, (bytes) => pieces.push(bytes), run);
  }
  try {
    const file = openSync(name, "w");
    return new Output(
      name,
      (bytes) => writeAll(file, bytes),
      () => closeSync(file),
    );
  } catch (cause) {
    throw new Error(`cannot write to "${name}"`, { cause });
  }
}

function writeAll(descriptor: number, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length; ) {
    try {
      done += writeSync(descriptor, bytes, done);
    } catch (error) {
      // The reader has had enough, as `head` does.
      if (systemCode(error) === "EPIPE") throw new Exit();
      if (systemCode(error) !== "EAGAIN") throw error;
      Atomics.wait(sleeper, 0, 0, 1);
    }
  }
}
