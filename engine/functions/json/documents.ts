// How SQL values become JSON documents and parts of them, and back.

import { SqlError } from "../../errors.ts";
import { toText } from "../../values/convert.ts";
import type { LastJson } from "../../values/function-host.ts";
import { checkLength, checkText } from "../../values/length-limit.ts";
import { parseDouble, parseNumeric } from "../../values/number-text.ts";
import { decodeUtf8, utf8Length } from "../../values/utf8.ts";
import { integer, isInteger, JsonText, MAX_INTEGER, real, type TaggedValue, type Value } from "../../values/value.ts";
import { spendOnBytes } from "../define.ts";
import type { FunctionHost } from "../definition.ts";
import { ByteBuffer } from "./byte-buffer.ts";
import { quoteString } from "./escapes.ts";
import {
  appendHeader,
  elementEnd,
  FALSE,
  FLOAT,
  INT,
  INT5,
  isContainerAt,
  isTextType,
  MAX_HEADER_SIZE,
  malformed,
  NULL,
  OBJECT,
  payloadStart,
  TEXTRAW,
  TRUE,
  typeAt,
} from "./jsonb.ts";
import { stringAt } from "./lookup.ts";
import { INFINITY_TEXT, textToJsonb } from "./parse.ts";
import { render } from "./render.ts";
import { isSurelyStrict } from "./strict-text.ts";
import { looksLikeJsonb } from "./validate.ts";

/** The form in which a function returns JSON. It is also how the function's name starts. */
export type Format = "json" | "jsonb";

const MAX_REMEMBERED_LENGTH = 1 << 20;
const JSONB_NULL = Uint8Array.of(NULL);
const HEX_INTEGER = /^-?0x[\da-f]+$/i;
const DECIMAL_INTEGER = /^\s*[+-]?\d+\s*$/;

/** Parsing a text costs about as much as this many seeks in it. */
const SEEKS_PER_PARSE = 16;

/** What the run knows of a text, or nothing for one that is too long to keep. */
function remember(text: string, host: FunctionHost): LastJson | undefined {
  if (text.length > MAX_REMEMBERED_LENGTH) return undefined;
  host.lastJson ??= { text, jsonb: undefined, isStrict: false, seeks: 0 };
  const last = host.lastJson;
  if (text !== last.text) {
    last.text = text;
    last.jsonb = undefined;
    last.seeks = 0;
  }
  return last;
}

/** Whether to read a text with `seek`: it must be strict JSON, and not read so often that parsing pays. */
export function shouldSeek(text: string, host: FunctionHost): boolean {
  const last = remember(text, host);
  if (last === undefined || last.jsonb !== undefined) return false;
  spendOnBytes(host, text.length);
  if (last.seeks++ === 0) last.isStrict = isSurelyStrict(text);
  return last.isStrict && last.seeks <= SEEKS_PER_PARSE;
}

export function isJsonb(value: TaggedValue): value is Uint8Array {
  return value instanceof Uint8Array && looksLikeJsonb(value);
}

/** The JSONB of an argument that must be JSON. Nobody may change the bytes. */
export function toDocument(value: NonNullable<Value>, host: FunctionHost): Uint8Array {
  if (isJsonb(value)) return value;
  const text = toText(value);
  const last = remember(text, host);
  if (last?.jsonb !== undefined) return last.jsonb;
  spendOnBytes(host, text.length);
  const jsonb = textToJsonb(text);
  if (last !== undefined) last.jsonb = jsonb;
  return jsonb;
}

function cannotHoldBlob(): SqlError {
  return new SqlError("JSON cannot hold BLOB values");
}

/** A value as an element: text is a JSON string unless a JSON function made it. */
export function valueToJsonb(value: TaggedValue): Uint8Array {
  if (value === null) return JSONB_NULL;
  if (typeof value === "string") return scalarElement(TEXTRAW, value);
  if (value instanceof JsonText) return textToJsonb(value.text);
  if (isJsonb(value)) return value;
  if (ArrayBuffer.isView(value)) throw cannotHoldBlob();
  return scalarElement(isInteger(value) ? INT : FLOAT, toText(value).replace("Inf", INFINITY_TEXT));
}

function scalarElement(type: number, text: string): Uint8Array {
  const size = utf8Length(text);
  const out = new ByteBuffer(size + MAX_HEADER_SIZE, Number.POSITIVE_INFINITY);
  appendHeader(out, type, size);
  out.appendText(text);
  return out.view();
}

/** A value as JSON text, by the same rule. */
export function valueToJson(value: TaggedValue, host: FunctionHost): string {
  if (typeof value === "string") return quoteString(value, host.maxLength());
  if (value === null) return "null";
  if (value instanceof JsonText) return value.text;
  if (value === Number.POSITIVE_INFINITY) return "9.0e+999";
  if (value === Number.NEGATIVE_INFINITY) return "-9.0e+999";
  if (!(value instanceof Uint8Array)) return toText(value);
  if (!looksLikeJsonb(value)) throw cannotHoldBlob();
  return render(value, 0, host.maxLength());
}

export function joinWithComma(items: string, item: string, host: FunctionHost): string {
  checkLength(items.length + item.length, host.maxLength());
  return items === "" ? item : `${items},${item}`;
}

/** Returns JSON text that a function has built. */
export function textResult(text: string, format: Format, host: FunctionHost): JsonText | Uint8Array {
  if (format === "jsonb") return elementResult(textToJsonb(text), 0, format, host);
  spendOnBytes(host, text.length);
  return new JsonText(checkText(text, host.maxLength()));
}

/** Returns an element as JSON, whatever its type. */
export function elementResult(
  jsonb: Uint8Array,
  at: number,
  format: Format,
  host: FunctionHost,
): JsonText | Uint8Array {
  const end = elementEnd(jsonb, at);
  spendOnBytes(host, end - at);
  if (format === "json") return new JsonText(render(jsonb, at, host.maxLength()));
  checkLength(end - at, host.maxLength());
  return new Uint8Array(jsonb.subarray(at, end));
}

/** Returns an element as a SQL value. Only an array or an object stays JSON. */
export function elementValue(jsonb: Uint8Array, at: number, format: Format, host: FunctionHost): TaggedValue {
  return isContainerAt(jsonb, at) ? elementResult(jsonb, at, format, host) : scalarValue(jsonb, at);
}

export function scalarValue(jsonb: Uint8Array, at: number): Value {
  const type = typeAt(jsonb, at);
  if (isTextType(type)) return stringAt(jsonb, at);
  const end = elementEnd(jsonb, at);
  const start = payloadStart(jsonb, at);
  if (type > OBJECT || type <= FALSE !== (start === end)) throw malformed();
  if (type <= FALSE) return type === NULL ? null : Number(type === TRUE);
  const text = decodeUtf8(jsonb, start, end);
  if (type <= INT5 && HEX_INTEGER.test(text)) return hexValue(text);
  const number = parseNumeric(text);
  if (number === undefined || (type <= INT5 && !DECIMAL_INTEGER.test(text))) throw malformed();
  return type <= INT5 ? number : real(parseDouble(text));
}

/** Unlike in SQL, 64 bits of hexadecimal are never negative by themselves. */
function hexValue(text: string): Value {
  const negative = text.startsWith("-");
  const digits = negative ? text.slice(1) : text;
  if (Number(digits) > 2 ** 64 || BigInt(digits) >= 2n ** 64n) throw malformed();
  const magnitude = BigInt(digits);
  const signed = negative ? -magnitude : magnitude;
  return magnitude > MAX_INTEGER ? real(Number(signed)) : integer(signed);
}
