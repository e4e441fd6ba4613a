// A file that is one JSON object is seldom one row. Mostly it is an API's answer, and holds its rows in an array.
import type { Table } from "../../../engine/schema.ts";
import { FormatError } from "../../format-error.ts";
import { wordSet, wordsOf } from "../cells/column-names.ts";
import { badLine, shown } from "../line-error.ts";
import type { ImportOptions } from "../options.ts";
import { findColumn, ROWS_PER_STEP } from "../rows.ts";
import type { TextWindow } from "../text/text-window.ts";
import type { Warnings } from "../warnings.ts";
import { JsonCursor } from "./json-cursor.ts";

export interface JsonLayout {
  /** The keys that lead to the rows, with dots between them. With none, the rows are at the top. */
  readonly path: string | undefined;
  /** Whether the rows are the features of GeoJSON. */
  readonly areFeatures: boolean;
}

/** A member of the file's first object, or of an object inside it. */
interface Member {
  readonly keys: readonly string[];
  readonly line: number;
  /** An array is known by its first element. */
  holds: "scalar" | "object" | "no elements" | "objects" | "arrays" | "scalars";
}

/** The path that makes the object itself the row. */
export const WHOLE_OBJECT = ".";

const MAX_DEPTH = 4;
const MAX_MEMBERS = 2000;
/** The keys under which APIs give their rows. */
const ROWS_KEY =
  /^(?:data|items|results?|rows|records|values?|hits|docs|documents|entries|elements|content|objects|list|nodes|edges|features|payload|response|_embedded|d)$/i;
/** The words in the keys that describe an answer, and are no part of its data. */
const ENVELOPE_WORDS =
  wordSet(`count total page pages paging pagination cursor token offset limit more meta metadata version
  status error errors warnings link links url href request generated found header next prev previous skip start size first
  last ok success code message msg kind object etag took timed score done query timestamp schema fields columns info
  extensions jsonapi help incomplete`);
const AS_ONE_ROW = `Set the option "path" to ${shown(WHOLE_OBJECT)} to import the whole object as one row.`;

/** It reads through the file's first object, and pauses now and then. `table` takes the rows, if it exists. */
export function* findJsonLayout(
  window: TextWindow,
  { format, path, isPartial }: ImportOptions,
  table: Table | undefined,
  warnings: Warnings,
): Generator<"checking", JsonLayout> {
  const cursor = new JsonCursor(window);
  const areFeatures = format === "geojson";
  if (path !== undefined || format === "jsonl" || cursor.peek() !== "{") return { path, areFeatures };
  const outline = new Outline(cursor);
  let isAlone = true;
  try {
    yield* outline.read([]);
    isAlone = cursor.peek() === "";
  } catch (error) {
    if (!(isPartial && error instanceof FormatError)) throw error;
  }
  const { members, isCollection } = outline;
  const top = members.filter(({ keys }) => keys.length === 1);
  const isRow = table !== undefined && top.every(({ keys }) => findColumn(table, keys[0]));
  const hasFeatures = top.some(({ keys }) => keys[0] === "features");
  if (hasFeatures && (areFeatures || (isCollection && !isRow))) return { path: "features", areFeatures: true };
  return { path: isAlone && !isRow && !areFeatures ? findRows(members, top, warnings) : undefined, areFeatures };
}

/** The members of an object, down to a few levels. */
class Outline {
  readonly members: Member[] = [];
  isCollection: boolean = false;
  readonly #cursor: JsonCursor;
  #count: number = 0;

  constructor(cursor: JsonCursor) {
    this.#cursor = cursor;
  }

  *read(above: readonly string[]): Generator<"checking", void> {
    const cursor = this.#cursor;
    for (const key of cursor.keys()) {
      const first = cursor.peek();
      const member: Member = { keys: [...above, key], line: cursor.line, holds: first === "{" ? "object" : "scalar" };
      // An array is listed even in a crowd, since it may be the one that holds the rows.
      if (this.members.length < (first === "[" ? 2 : 1) * MAX_MEMBERS) this.members.push(member);
      if (first === "[") yield* this.#readArray(member);
      else if (first === "{" && member.keys.length < MAX_DEPTH) yield* this.read(member.keys);
      else if (cursor.readValue() === '"FeatureCollection"') this.isCollection ||= member.keys.join() === "type";
      if (++this.#count % ROWS_PER_STEP === 0) yield "checking";
    }
  }

  *#readArray(member: Member): Generator<"checking", void> {
    member.holds = "no elements";
    for (const _ of this.#cursor.elements()) {
      const first = this.#cursor.peek();
      if (member.holds === "no elements")
        member.holds = first === "{" ? "objects" : first === "[" ? "arrays" : "scalars";
      this.#cursor.readValue();
      if (++this.#count % ROWS_PER_STEP === 0) yield "checking";
    }
  }
}

function pathOf({ keys }: Member): string {
  return keys.join(".");
}

function isUsualPlace({ keys }: Member): boolean {
  return ROWS_KEY.test(keys[keys.length - 1]);
}

function isEnvelope({ keys }: Member): boolean {
  return keys.some(
    (key) => !ROWS_KEY.test(key) && (/^[_@$]/.test(key) || wordsOf(key).some((word) => ENVELOPE_WORDS.has(word))),
  );
}

/** The path to the rows, or nothing if the object is itself a row. */
function findRows(members: readonly Member[], top: readonly Member[], warnings: Warnings): string | undefined {
  const all = members.filter(({ holds }) => holds === "objects");
  const data = all.filter((member) => !isEnvelope(member));
  const bare = members.filter((it) => isUsualPlace(it) && it.holds === "no elements");
  const arrays = data.length > 0 ? data : bare.length > 0 ? bare : all;
  const usual = arrays.filter(isUsualPlace);
  const [rows, other] = usual.length === 1 ? usual : arrays;
  const grid = members.find((it) => isUsualPlace(it) && it.holds === "arrays");
  if (grid && data.length === 0) {
    throw badLine(
      grid.line,
      `the rows in ${shown(pathOf(grid))} are arrays, and must be objects with a key for each column. ${AS_ONE_ROW}`,
    );
  }
  if (rows === undefined) return void requireRow(top);
  if (other !== undefined) {
    const places = arrays
      .slice(0, 5)
      .map((it) => shown(pathOf(it)))
      .join(", ");
    throw badLine(rows.line, `the object has several arrays of rows: ${places}. Set the option "path" to one of them.`);
  }
  const leftOut = members.filter((it) => isBeside(it, rows) && !isEnvelope(it) && it.holds !== "no elements");
  if (leftOut.length === 0) return pathOf(rows);
  if (rows.holds === "no elements") return undefined;
  if (!isUsualPlace(rows) || leftOut.some(({ keys }) => keys.join().toLowerCase() === "id")) {
    const problem = `the object may be one row, or a wrapper round the rows in ${shown(pathOf(rows))}`;
    throw badLine(
      rows.line,
      `${problem}. Set the option "path" to ${shown(pathOf(rows))} for those, or to "." for one row.`,
    );
  }
  const names = leftOut
    .slice(0, 5)
    .map((it) => shown(pathOf(it)))
    .join(", ");
  const problem = `the rows were taken from ${shown(pathOf(rows))}, which leaves out ${names}`;
  warnings.add("keys_left_out", leftOut[0].line, `${problem}. The option "path" says where the rows are.`);
  return pathOf(rows);
}

/** Whether a member belongs to an object on the way to the rows, and does not itself lead to them. */
function isBeside({ keys }: Member, rows: Member): boolean {
  return keys.length <= rows.keys.length && keys.every((key, at) => (key === rows.keys[at]) === at < keys.length - 1);
}

/** pandas writes a table as an object of columns, and Firebase as an object of rows. Neither is one row. */
function requireRow(top: readonly Member[]): void {
  if (top.length === 0 || top.some(({ holds }) => holds === "scalar")) return;
  const problem = "the object holds nothing but objects or arrays, so its keys may name columns or rows";
  throw badLine(
    top[0].line,
    `${problem}. Write the rows as an array of objects, as pandas does with orient="records". ${AS_ONE_ROW}`,
  );
}
