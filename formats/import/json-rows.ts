import { isSurelyStrict } from "../../engine/functions/json/strict-text.ts";
import { codeAt, isSpace } from "../../engine/values/ascii.ts";
import { skipSpaces } from "../../engine/values/number-text.ts";
import type { Value } from "../../engine/values/value.ts";
import { FormatError } from "../format-error.ts";
import { fromWire } from "../wire-value.ts";
import { badLine, shown } from "./line-error.ts";
import { exactNumber } from "./number-cell.ts";
import { type Cell, cleanName, headerKey, type RowReader } from "./rows.ts";
import type { TextWindow } from "./text-window.ts";

const QUOTE = 0x22;
const COMMA = 0x2c;
const BACKSLASH = 0x5c;
/** Clearing this bit makes braces of brackets' kind: `{` is `[` and `}` is `]`. */
const BRACE_BIT = 0x20;
const OPEN_BRACKET = 0x5b;
const CLOSE_BRACKET = 0x5d;
const MAX_KEYS = 2000;
const TAGGED = /^\{"(?:blob|int|real)":"[^"]*"\}$/;
/** By their first letters. */
const WORDS: ReadonlyMap<string, Value> = new Map([
  ["n", null],
  ["t", 1],
  ["f", 0],
]);

/** The objects of a JSON array, or of JSON Lines: the first character tells which. Numbers keep their digits. */
export class JsonRows implements RowReader {
  readonly names: string[] = [];
  line: number = 1;
  readonly #window: TextWindow;
  readonly #isArray: boolean;
  /** By a key's own text, quotes and all, and by its `headerKey`. */
  readonly #bySpelling: Map<string, number> = new Map();
  readonly #byKey: Map<string, number> = new Map();
  #count: number = 0;

  constructor(window: TextWindow) {
    this.#window = window;
    this.#isArray = this.#take("[");
  }

  next(): Cell[] | undefined {
    const window = this.#window;
    if (!this.#startRow()) return undefined;
    if (this.#peek() !== "{") throw this.#unexpected("an object, with a key for each column");
    this.line = window.line;
    let end = valueEnd(window.text, window.at);
    while (end < 0 && window.extend()) end = valueEnd(window.text, window.at);
    if (end < 0) throw badLine(this.line, "the object is never closed.");
    const object = window.text.slice(window.at, end);
    window.advance(end);
    this.#count++;
    try {
      // `JSON.parse` is slower, and leaves each short string in the old generation.
      if (!isSurelyStrict(object)) JSON.parse(object);
    } catch (error) {
      throw badLine(this.line, `the row is not valid JSON: ${(error as Error).message.replace(/\s+/g, " ")}`);
    }
    return this.#readMembers(object);
  }

  #startRow(): boolean {
    if (!this.#isArray) return this.#peek() !== "";
    if (this.#take("]")) {
      if (this.#peek() !== "") throw this.#unexpected("nothing after the array");
      return false;
    }
    if (this.#count > 0 && !this.#take(",")) throw this.#unexpected('"," or "]"');
    return true;
  }

  /** The object is known to be valid. */
  #readMembers(object: string): Cell[] {
    const cells: Cell[] = [];
    for (let at = skipSpaces(object, 1); codeAt(object, at) === QUOTE; ) {
      const keyEnd = stringEnd(object, at);
      const start = skipSpaces(object, skipSpaces(object, keyEnd) + 1);
      const end = valueEnd(object, start);
      const column = this.#columnOf(object.slice(at, keyEnd));
      if (cells[column] !== undefined) throw badLine(this.line, `the key ${shown(this.names[column])} comes twice.`);
      cells[column] = readValue(object.slice(start, end));
      at = skipSpaces(object, skipSpaces(object, end) + 1);
    }
    return cells;
  }

  #columnOf(spelling: string): number {
    const known = this.#bySpelling.get(spelling);
    if (known !== undefined) return known;
    if (this.#bySpelling.size === MAX_KEYS) throw badLine(this.line, `the rows have more than ${MAX_KEYS} keys.`);
    const name = cleanName(JSON.parse(spelling)).toWellFormed();
    const column = this.#byKey.get(headerKey(name)) ?? this.names.push(name) - 1;
    this.#byKey.set(headerKey(name), column);
    // A copy, since a slice would keep its whole window in memory.
    this.#bySpelling.set(JSON.parse(JSON.stringify(spelling)), column);
    return column;
  }

  /** The next character that is not a blank, or "" at the end. */
  #peek(): string {
    const window = this.#window;
    do window.advance(skipSpaces(window.text, window.at));
    while (window.at === window.text.length && window.extend());
    return window.text.charAt(window.at);
  }

  #take(character: string): boolean {
    if (this.#peek() !== character) return false;
    this.#window.at++;
    return true;
  }

  #unexpected(expected: string): FormatError {
    const { text, at, line } = this.#window;
    const found = at < text.length ? shown(text.slice(at, at + 20)) : "the end of the file";
    return badLine(line, `expected ${expected}, but found ${found}.`);
  }
}

function readValue(source: string): Value {
  const first = source[0];
  if (first === '"') return source.includes("\\") ? JSON.parse(source).toWellFormed() : source.slice(1, -1);
  if (first !== "{" && first !== "[") return WORDS.has(first) ? (WORDS.get(first) as Value) : readNumber(source);
  const nested = withoutSpaces(source);
  try {
    return TAGGED.test(nested) ? fromWire(JSON.parse(nested), "") : nested;
  } catch (error) {
    if (error instanceof FormatError) return nested;
    throw error;
  }
}

function readNumber(source: string): Value {
  return exactNumber(source) ?? source;
}

function withoutSpaces(json: string): string {
  let text = "";
  let start = 0;
  for (let at = 0; at < json.length; ) {
    const code = json.charCodeAt(at);
    if (isSpace(code)) {
      text += json.slice(start, at);
      start = skipSpaces(json, at);
    }
    at = code === QUOTE ? stringEnd(json, at) : Math.max(start, at + 1);
  }
  return text + json.slice(start);
}

/** Where the value at `start` ends, or -1 if the text ends first. It does not check the grammar. */
function valueEnd(text: string, start: number): number {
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

function stringEnd(text: string, start: number): number {
  for (let at = start + 1; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) return at + 1;
    if (code === BACKSLASH) at++;
  }
  return -1;
}
