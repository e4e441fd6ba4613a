// Values as PostgREST writes them. SQLite's own JSON functions know neither booleans nor blobs, so the subqueries of
// embeddings call these too, through two SQL functions.

import { SqlError, tooBig } from "../../../engine/errors.ts";
import type { HostCall } from "../../../engine/host.ts";
import { type Evaluator, isSurelyStrict, toHex, type Value, WholeReal } from "../../../engine/values.ts";
import { wholeRealText } from "../../../formats/wire-value.ts";
import type { ValueType } from "../schema/resource.ts";

export interface Member {
  readonly key: string;
  readonly type: ValueType;
}

export type RowText = (columns: readonly Evaluator[]) => string;

export const OBJECT_FUNCTION: string = "quire_rest_object";
export const VALUE_FUNCTION: string = "quire_rest_value";

export const JSON_NUMBER: RegExp = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;

const DECODER = new TextDecoder();
const STRING = String.raw`"[^"\\]*(?:\\.[^"\\]*)*"`;
const STRING_OR_NULL_MEMBER = new RegExp(`${STRING}(\\s*:\\s*null\\s*,?)?`, "g");
const STRING_OR_LAST_COMMA = new RegExp(`${STRING}|(,)(?=\\s*\\})`, "g");

/** A value that does not fit its column's type is written as what it is. */
export function jsonText(value: Value, type: ValueType): string {
  if (typeof value === "string") {
    return type !== "plain" && isOwnJson(value, type) ? value : JSON.stringify(value);
  }
  if (typeof value === "number") {
    if (type === "boolean" && (value === 0 || value === 1)) return value === 1 ? "true" : "false";
    return Number.isFinite(value) ? `${value}` : `"${value}"`;
  }
  if (value instanceof WholeReal) return wholeRealText(value);
  if (!(value instanceof Uint8Array)) return `${value}`;
  return longNumber(value, type) ?? `"\\\\x${toHex(value).toLowerCase()}"`;
}

/** A document that is one number with too many digits for a double is stored as the bytes of its text. */
export function longNumber(value: Value, type: ValueType): string | undefined {
  const text = type === "json" && value instanceof Uint8Array ? DECODER.decode(value) : "";
  return JSON_NUMBER.test(text) ? text : undefined;
}

function isOwnJson(text: string, type: ValueType): boolean {
  if (type === "boolean") return text === "true" || text === "false";
  if (type === "rendered" || isSurelyStrict(text)) return true;
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** Calls `tooLong`, which throws, as soon as an object has more than `maxLength` characters. */
export function objectWriter(members: readonly Member[], maxLength: number, tooLong: () => never): RowText {
  const labels = members.map(({ key }, index) => `${index === 0 ? "" : ","}${JSON.stringify(key)}:`);
  return (columns: readonly Evaluator[]): string => {
    let text = "{";
    for (let index = 0; index < labels.length; index++) {
      text += labels[index] + jsonText(columns[index](), members[index].type);
      if (text.length > maxLength) tooLong();
    }
    return `${text}}`;
  };
}

/** Drops the members that are null, at any depth. It works on the text, so that no number is rounded. */
export function withoutNulls(json: string): string {
  const dropMarked = (match: string, mark: string | undefined): string => (mark === undefined ? match : "");
  return json.replace(STRING_OR_NULL_MEMBER, dropMarked).replace(STRING_OR_LAST_COMMA, dropMarked);
}

/** The first argument is the list of members as JSON, and the others are their values. */
export function bindObject(call: HostCall): Evaluator {
  const [shape, ...values] = call.args;
  let lastShape: Value | undefined;
  let write: RowText;
  return () => {
    const current = shape();
    if (current !== lastShape) {
      write = objectWriter(parseMembers(current, values.length), call.maxLength(), () => {
        throw tooBig();
      });
      lastShape = current;
    }
    return call.spendOn(write(values));
  };
}

/** A tenant's own SQL can call the function too, with anything. */
function parseMembers(shape: Value, count: number): Member[] {
  const members: unknown = typeof shape === "string" && isOwnJson(shape, "json") ? JSON.parse(shape) : undefined;
  if (Array.isArray(members) && members.length === count && members.every(Boolean)) return members;
  throw new SqlError(`${OBJECT_FUNCTION}() is for the REST API`);
}

export function bindValue(call: HostCall): Evaluator {
  const [value, type] = call.args;
  return () => call.spendOn(jsonText(value(), type() as ValueType));
}
