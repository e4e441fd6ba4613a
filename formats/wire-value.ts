// Values in JSON. Those that JSON would damage are tagged: { "int": "…" }, { "real": "…" }, { "blob": "<base64>" }.
import { decimalText, integer, MAX_INTEGER, MIN_INTEGER, real, type Value, WholeReal } from "../engine/values.ts";
import { fromBase64, toBase64 } from "./base64.ts";
import { FormatError } from "./format-error.ts";

/** A double holds any number of this many digits. */
export const SAFE_DIGITS = 15;
const INTEGER_TEXT = /^[+-]?\d{1,19}$/;
const REAL_TEXT = /^[+-]?(?:Infinity|(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?)$/;

/** The JSON text of a value. */
export function wireText(value: Value): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "number") return Number.isFinite(value) ? decimalText(value) : `{"real":"${value}"}`;
  if (value === null) return "null";
  if (typeof value === "bigint") return `{"int":"${value}"}`;
  return value instanceof WholeReal ? wholeRealText(value) : `{"blob":"${toBase64(value)}"}`;
}

/** `2.0` and not `2`, for the readers of JSON that tell them apart. */
export function wholeRealText({ value }: WholeReal): string {
  if (Object.is(value, -0)) return "-0.0";
  const text = `${value}`;
  return text.includes("e") ? text : `${text}.0`;
}

/** The value for a piece of parsed JSON. `place` names it in an error. */
export function fromWire(json: unknown, place: string | number): Value {
  if (typeof json === "string") return json.toWellFormed();
  if (json === null) return null;
  // Adding zero turns -0 into the INTEGER 0.
  if (typeof json === "number") return Number.isSafeInteger(json) ? json + 0 : real(json);
  if (typeof json === "bigint") return integer(json);
  if (typeof json === "boolean") return Number(json);
  const entries = Array.isArray(json) ? [] : Object.entries(json as object);
  const [tag, text] = entries.length === 1 ? entries[0] : [];
  const refuse = (problem: string): never => {
    throw new FormatError(`Parameter ${JSON.stringify(place)} ${problem}.`);
  };
  if (typeof text === "string") {
    if (tag === "int") return parseInteger(text) ?? refuse("is not an integer of 64 bits");
    if (tag === "real") return REAL_TEXT.test(text) ? real(Number(text)) : refuse("is not a real number");
    if (tag === "blob") return fromBase64(text) ?? refuse("is not base64");
  }
  return refuse('must be null, a boolean, a number, a string, {"int": "…"}, {"real": "…"} or {"blob": "…"}');
}

/** The INTEGER that decimal digits spell, if it fits 64 bits. */
export function parseInteger(text: string): number | bigint | undefined {
  if (!INTEGER_TEXT.test(text)) return undefined;
  // Adding zero turns -0 into 0.
  if (text.length <= SAFE_DIGITS) return Number(text) + 0;
  const value = BigInt(text);
  return value >= MIN_INTEGER && value <= MAX_INTEGER ? integer(value) : undefined;
}
