import { HttpError } from "../http/errors.ts";

const QUOTED = /"((?:[^"\\]|\\.)*)"/sy;
const BARE_NAME = /[^,.:()"*!]+/y;
const BARE_VALUE = /[^,)]*/y;
const DIGITS = /\d+/y;

/** Reads the value of one query parameter from left to right. */
export class Scanner {
  readonly #key: string;
  readonly #text: string;
  #position: number = 0;

  constructor(key: string, text: string) {
    this.#key = key;
    this.#text = text;
  }

  take(word: string): boolean {
    if (!this.#text.startsWith(word, this.#position)) return false;
    this.#position += word.length;
    return true;
  }

  expect(word: string): void {
    if (!this.take(word)) this.fail(`"${word}"`);
  }

  /** One or more items, with commas between them. */
  list<Item>(item: (scanner: Scanner) => Item): Item[] {
    const items = [item(this)];
    while (this.take(",")) items.push(item(this));
    return items;
  }

  /** A name with punctuation in it is written in double quotes. */
  name(): string {
    while (this.take(" "));
    return this.#quoted() ?? this.#match(BARE_NAME)?.[0].trimEnd() ?? this.fail("a column's name");
  }

  listValue(): string {
    return this.#quoted() ?? this.#match(BARE_VALUE)?.[0] ?? "";
  }

  count(): number {
    const digits = this.#match(DIGITS)?.[0] ?? this.fail("a whole number");
    return Math.min(Number(digits), Number.MAX_SAFE_INTEGER);
  }

  rest(): string {
    const rest = this.#text.slice(this.#position);
    this.#position = this.#text.length;
    return rest;
  }

  end(): void {
    if (this.#position < this.#text.length) this.fail(`nothing in place of "${this.#text.slice(this.#position)}"`);
  }

  fail(expected: string): never {
    throw new HttpError(400, "PGRST100", `Cannot read ${this.#key}=${this.#text}: expected ${expected}.`, {
      details: `At character ${this.#position + 1}.`,
    });
  }

  #quoted(): string | undefined {
    return this.#match(QUOTED)?.[1].replace(/\\(.)/gs, "$1");
  }

  #match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#position;
    const match = pattern.exec(this.#text);
    if (match) this.#position = pattern.lastIndex;
    return match;
  }
}
