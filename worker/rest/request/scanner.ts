import { HttpError } from "../../http/errors.ts";
import type { Field } from "./query.ts";

const QUOTED_VALUE = /"((?:[^"\\]|\\.)*)"(?=[,)}]|$)/sy;
/** postgrest-js puts quotes round a name without escaping those in it, so only a quote before punctuation ends it. */
const QUOTED_NAME = /"((?:[^\\]|\\.)*?)"(?= *(?:[,.:()!]|->|$))/sy;
const BARE_NAME = /(?!["*])(?:[^,.:()!-]|-(?!>))+/y;
const BARE_KEY = /(?!")(?:[^,.:()-]|-(?!>))+/y;
const INDEX = /-?\d{1,9}(?=[,.:)]|->|$)/y;
const SPACES = /\s+/y;
const QUOTED_LENGTH = 200;

/** Reads the key or the value of one query parameter from left to right. */
export class Scanner {
  readonly #place: string;
  readonly #text: string;
  #depthLeft: number;
  readonly #maxDepth: number;
  #position: number = 0;

  /** `place` is the parameter's key. */
  constructor(place: string, text: string, maxDepth: number) {
    this.#place = place;
    this.#text = text;
    this.#maxDepth = maxDepth;
    this.#depthLeft = maxDepth;
  }

  sees(word: string): boolean {
    return this.#text.startsWith(word, this.#position);
  }

  take(word: string): boolean {
    if (!this.sees(word)) return false;
    this.#position += word.length;
    return true;
  }

  expect(word: string): void {
    if (!this.take(word)) this.fail(`"${word}"`);
  }

  /** Takes what a sticky pattern matches here. */
  match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#position;
    const match = pattern.exec(this.#text);
    if (match) this.#position = pattern.lastIndex;
    return match;
  }

  skipSpaces(): void {
    this.match(SPACES);
  }

  /** One or more items, with commas between them. */
  list<Item>(item: (scanner: Scanner) => Item): Item[] {
    const items = [item(this)];
    while (this.take(",")) items.push(item(this));
    return items;
  }

  /** Reads something between brackets, which may hold more of them. */
  nested<Inside>(inside: (scanner: Scanner) => Inside): Inside {
    if (this.#depthLeft-- === 0) {
      const message = `"${shortened(this.#place)}" is nested deeper than the limit maxRestDepth, ${this.#maxDepth}.`;
      throw new HttpError(400, "over_limit", message);
    }
    this.expect("(");
    const result = inside(this);
    this.expect(")");
    this.skipSpaces();
    this.#depthLeft++;
    return result;
  }

  /** A name with punctuation in it is written in double quotes. */
  name(bare: RegExp = BARE_NAME): string {
    this.skipSpaces();
    const name = this.#unescaped(QUOTED_NAME) ?? this.match(bare)?.[0].trimEnd() ?? this.fail("a name");
    this.skipSpaces();
    return name;
  }

  /** The JSON path, if any, that follows a column's name. */
  field(column: string): Field {
    const path: (string | number)[] = [];
    let asText = false;
    while (this.take("->")) {
      asText = this.take(">");
      const index = this.match(INDEX);
      path.push(index ? Number(index[0]) : this.name(BARE_KEY));
    }
    return { column, path, asText };
  }

  /** A value among others: in quotes, or else whatever `bare` matches. */
  value(bare: RegExp): string {
    return this.#unescaped(QUOTED_VALUE) ?? this.match(bare)?.[0] ?? "";
  }

  rest(): string {
    const rest = this.#text.slice(this.#position);
    this.#position = this.#text.length;
    return rest;
  }

  /** Returns what has been read, if it is all that there was. */
  end<Result>(result: Result): Result {
    if (this.#position === this.#text.length) return result;
    return this.fail(`nothing in place of "${shortened(this.#text.slice(this.#position))}"`);
  }

  fail(expected: string, hint?: string): never {
    const message = `Cannot read "${shortened(this.#text)}" in the parameter "${shortened(this.#place)}": expected ${expected}.`;
    throw new HttpError(400, "PGRST100", message, { details: `At character ${this.#position + 1}.`, hint });
  }

  #unescaped(pattern: RegExp): string | undefined {
    return this.match(pattern)?.[1].replace(/\\(.)/gs, "$1");
  }
}

function shortened(text: string): string {
  return text.length > QUOTED_LENGTH ? `${text.slice(0, QUOTED_LENGTH)}…` : text;
}
