// Walks through JSON text of any length. It finds where values start and end, and leaves their grammar to its caller.
import { isSpace } from "../../../engine/bytes.ts";
import { skipSpaces } from "../../../engine/values.ts";
import type { FormatError } from "../../format-error.ts";
import { badLine, shown } from "../line-error.ts";
import type { TextWindow } from "../text/text-window.ts";

export const QUOTE = 0x22;
const COMMA = 0x2c;
const BACKSLASH = 0x5c;
/** Clearing this bit makes braces of brackets' kind: `{` is `[` and `}` is `]`. */
const BRACE_BIT = 0x20;
const OPEN_BRACKET = 0x5b;
const CLOSE_BRACKET = 0x5d;

export class JsonCursor {
  readonly #window: TextWindow;

  constructor(window: TextWindow) {
    this.#window = window;
  }

  get line(): number {
    return this.#window.line;
  }

  /** The next character that is not a blank, or "" at the end. */
  peek(): string {
    const window = this.#window;
    do window.advance(skipSpaces(window.text, window.at));
    while (window.at === window.text.length && window.extend());
    return window.text.charAt(window.at);
  }

  /** The text of the next value, whole. */
  readValue(): string {
    const first = this.peek();
    return this.#readTo(valueEnd, first === "{" ? "object" : "value");
  }

  /** Stops before each element of the array that comes next. The caller must read past it. */
  *elements(): Generator<void, void> {
    this.#require("[", '"["');
    for (let count = 0; !this.#take("]"); count++) {
      if (count > 0) this.#require(",", '"," or "]"');
      yield;
    }
  }

  /** Gives each key of the object that comes next, and stops before its value. The caller must read past that. */
  *keys(): Generator<string, void> {
    this.#require("{", "an object");
    for (let count = 0; !this.#take("}"); count++) {
      if (count > 0) this.#require(",", '"," or "}"');
      if (this.peek() !== '"') throw this.unexpected("a key in quotes");
      const key = parseJson(this.#readTo(stringEnd, "key"), this.line, "key") as string;
      this.#require(":", '":"');
      yield key;
    }
  }

  /** Reads past the next value, and pauses after each of its parts, so that a long one is never held whole. */
  *skipValue(): Generator<void, void> {
    const first = this.peek();
    if (first !== "[" && first !== "{") return void this.readValue();
    for (const _ of first === "[" ? this.elements() : this.keys()) {
      this.readValue();
      yield;
    }
  }

  unexpected(expected: string): FormatError {
    const { text, at, line } = this.#window;
    const found = at < text.length ? shown(text.slice(at, at + 20)) : "the end of the file";
    return badLine(line, `expected ${expected}, but found ${found}.`);
  }

  #readTo(findEnd: typeof valueEnd, what: string): string {
    const window = this.#window;
    let end = findEnd(window.text, window.at);
    while (end < 0 && window.extend()) end = findEnd(window.text, window.at);
    if (end < 0) throw badLine(window.line, `the ${what} is never closed. Is the file cut off?`);
    const text = window.text.slice(window.at, end);
    window.advance(end);
    return text;
  }

  #take(character: string): boolean {
    if (this.peek() !== character) return false;
    this.#window.at++;
    return true;
  }

  #require(character: string, expected: string): void {
    if (!this.#take(character)) throw this.unexpected(expected);
  }
}

export function parseJson(text: string, line: number, what: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw badLine(line, `the ${what} is not valid JSON: ${(error as Error).message.replace(/\s+/g, " ")}`);
  }
}

/** Where the value at `start` ends, or -1 if the text ends first. It does not check the grammar. */
export function valueEnd(text: string, start: number): number {
  let depth = 0;
  for (let at = start; at >= 0 && at < text.length; ) {
    const code = text.charCodeAt(at);
    const closes = (code & ~BRACE_BIT) === CLOSE_BRACKET;
    if (depth === 0 && (closes || code === COMMA || isSpace(code))) return at;
    at = code === QUOTE ? stringEnd(text, at) : at + 1;
    if ((code & ~BRACE_BIT) === OPEN_BRACKET) depth++;
    else if (closes && --depth === 0) return at;
  }
  return -1;
}

export function stringEnd(text: string, start: number): number {
  for (let at = start + 1; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) return at + 1;
    if (code === BACKSLASH) at++;
  }
  return -1;
}
