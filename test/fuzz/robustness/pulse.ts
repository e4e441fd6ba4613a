const TEXT_BYTES = 2000;
const HEADER_BYTES = 8;

/** What a thread is doing, in memory that another thread can read while the first is stuck. */
export class Pulse {
  readonly memory: SharedArrayBuffer;
  readonly #header: Int32Array;
  readonly #text: Buffer;

  constructor(memory = new SharedArrayBuffer(HEADER_BYTES + TEXT_BYTES)) {
    this.memory = memory;
    this.#header = new Int32Array(memory, 0, 2);
    this.#text = Buffer.from(memory, HEADER_BYTES);
  }

  beat(what: string): void {
    this.#header[1] = this.#text.write(what.slice(0, TEXT_BYTES));
    Atomics.add(this.#header, 0, 1);
  }

  get beats(): number {
    return Atomics.load(this.#header, 0);
  }

  get activity(): string {
    return this.#text.toString("utf8", 0, this.#header[1]);
  }
}
