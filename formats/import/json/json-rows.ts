import { codeAt, isSpace } from "../../../engine/bytes.ts";
import { isSurelyStrict, skipSpaces, type Value } from "../../../engine/values.ts";
import { FormatError } from "../../format-error.ts";
import { runToEnd } from "../../run-to-end.ts";
import { fromWire } from "../../wire-value.ts";
import { exactNumber } from "../cells/number-cell.ts";
import { badLine, shown } from "../line-error.ts";
import { type Cell, cleanName, headerKey, type RowReader } from "../rows.ts";
import type { TextWindow } from "../text/text-window.ts";
import { JsonCursor, parseJson, QUOTE, stringEnd, valueEnd } from "./json-cursor.ts";
import { type JsonLayout, WHOLE_OBJECT } from "./json-layout.ts";

const MAX_KEYS = 2000;
const TAGGED = /^\{"(?:blob|int|real)":"[^"]*"\}$/;
/** By their first letters. */
const WORDS: ReadonlyMap<string, Value> = new Map([
  ["n", null],
  ["t", 1],
  ["f", 0],
]);
/** It stands before the keys of a GeoJSON feature itself, which keeps its `id` apart from a property of that name. */
const OF_FEATURE = "\0";

/** The objects of a JSON array, of JSON Lines, or of an array inside an object. Numbers keep their digits. */
export class JsonRows implements RowReader {
  readonly names: string[] = [];
  line: number = 1;
  readonly #cursor: JsonCursor;
  readonly #areFeatures: boolean;
  readonly #rows: Iterator<void, void>;
  readonly #wantsText: (name: string) => boolean;
  /** For each column, whether it gets a number as the text that spells it, so that `1.10` keeps its zero. */
  readonly #takesText: boolean[] = [];
  /** By a key's own text, quotes and all, and by its `headerKey`. */
  readonly #bySpelling: Map<string, number> = new Map();
  readonly #byKey: Map<string, number> = new Map();

  constructor(window: TextWindow, { path, areFeatures }: JsonLayout, wantsText: (name: string) => boolean) {
    this.#cursor = new JsonCursor(window);
    this.#areFeatures = areFeatures;
    this.#rows = rowsOfFile(this.#cursor, path === WHOLE_OBJECT ? undefined : path);
    this.#wantsText = wantsText;
  }

  next(): Cell[] | undefined {
    const cursor = this.#cursor;
    if (this.#rows.next().done) return undefined;
    if (cursor.peek() !== "{") throw cursor.unexpected("an object, with a key for each column");
    this.line = cursor.line;
    const object = cursor.readValue();
    // `JSON.parse` is slower, and leaves each short string in the old generation.
    if (!isSurelyStrict(object)) parseJson(object, this.line, "row");
    const cells: Cell[] = [];
    if (this.#areFeatures) this.#readFeature(object, cells);
    else forEachMember(object, (key, source) => this.#setCell(cells, "", key, source));
    return cells;
  }

  /** A feature's properties become columns, and so do its geometry, its id and whatever else it has. */
  #readFeature(feature: string, cells: Cell[]): void {
    const others: [string, string][] = [];
    forEachMember(feature, (key, source) => {
      if (key === '"properties"' && /^[{n]/.test(source)) {
        if (source !== "null") forEachMember(source, (name, value) => this.#setCell(cells, "", name, value));
      } else if (key !== '"type"' || source !== '"Feature"') others.push([key, source]);
    });
    for (const [key, source] of others) this.#setCell(cells, OF_FEATURE, key, source);
  }

  #setCell(cells: Cell[], owner: string, key: string, source: string): void {
    const column = this.#bySpelling.get(owner + key) ?? this.#addSpelling(owner, key);
    if (cells[column] !== undefined) throw badLine(this.line, `the key ${shown(this.names[column])} comes twice.`);
    cells[column] = this.#takesText[column] && /^[-\d]/.test(source) ? source : readValue(source);
  }

  #addSpelling(owner: string, spelling: string): number {
    if (this.#bySpelling.size === MAX_KEYS) throw badLine(this.line, `the rows have more than ${MAX_KEYS} keys.`);
    const name = cleanName(JSON.parse(spelling)).toWellFormed();
    const column = this.#byKey.get(owner + headerKey(name)) ?? this.names.push(name) - 1;
    this.#byKey.set(owner + headerKey(name), column);
    this.#takesText[column] = this.#wantsText(name);
    // A copy, since a slice would keep its whole window in memory.
    this.#bySpelling.set(JSON.parse(JSON.stringify(owner + spelling)), column);
    return column;
  }
}

/** Stops before each row. The first character tells an array from values that simply follow one another. */
function* rowsOfFile(cursor: JsonCursor, path: string | undefined): Generator<void, void> {
  const isArray = cursor.peek() === "[";
  for (const _ of isArray ? cursor.elements() : untilEnd(cursor)) {
    if (path === undefined) yield;
    else yield* rowsAt(cursor, path);
  }
  if (cursor.peek() !== "") throw cursor.unexpected("nothing after the array");
}

function* untilEnd(cursor: JsonCursor): Generator<void, void> {
  while (cursor.peek() !== "") yield;
}

function* rowsAt(cursor: JsonCursor, path: string): Generator<void, void> {
  cursor.peek();
  const { line } = cursor;
  let isFound = false;
  for (const key of cursor.keys()) {
    const leadsOn = path.startsWith(`${key}.`) && cursor.peek() === "{";
    isFound ||= leadsOn || key === path;
    if (leadsOn) yield* rowsAt(cursor, path.slice(key.length + 1));
    else if (key !== path) runToEnd(cursor.skipValue());
    else if (cursor.peek() === "[") yield* cursor.elements();
    else yield;
  }
  if (!isFound)
    throw badLine(line, `the object has no key ${shown(path)}, where the option "path" looks for the rows.`);
}

/** Gives the text of each key, with its quotes, and of each value. The object is known to be valid. */
function forEachMember(object: string, use: (key: string, source: string) => void): void {
  for (let at = skipSpaces(object, 1); codeAt(object, at) === QUOTE; ) {
    const keyEnd = stringEnd(object, at);
    const start = skipSpaces(object, skipSpaces(object, keyEnd) + 1);
    const end = valueEnd(object, start);
    use(object.slice(at, keyEnd), object.slice(start, end));
    at = skipSpaces(object, skipSpaces(object, end) + 1);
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
