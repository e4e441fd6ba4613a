// The functions that tell something about a document.

import { SqlError } from "../../errors.ts";
import { toBytes, toInteger, toText } from "../../values/convert.ts";
import { beforeNul } from "../../values/literal.ts";
import type { Evaluator, Value } from "../../values/value.ts";
import { spendOnBytes } from "../define.ts";
import type { Call, FunctionHost } from "../definition.ts";
import { isJsonb, toDocument } from "./documents.ts";
import { PathArgument } from "./extract.ts";
import { ARRAY, countElements, typeAt, typeNameAt } from "./jsonb.ts";
import { lookUp, NOT_FOUND } from "./lookup.ts";
import { JsonParser } from "./parse.ts";
import { renderPretty } from "./render.ts";
import { arrayLength, typeName, UNDECIDED } from "./seek.ts";
import { isSurelyStrict } from "./strict-text.ts";
import { findFault, NO_FAULT } from "./validate.ts";

// The flags of json_valid: what it accepts.
const STRICT_TEXT = 1;
const JSON5_TEXT = 2;
const LIKELY_JSONB = 4;
const STRICT_JSONB = 8;
const ALL_FLAGS = 15;

const DEFAULT_INDENT = "    ";

function optionalArgument(call: Call, fallback: Value): Evaluator {
  return call.count > 1 ? call.argument(1) : (): Value => fallback;
}

function bindAtPath(
  call: Call,
  describe: (jsonb: Uint8Array, at: number) => Value,
  describeText: (text: string, at: number) => Value,
): Evaluator {
  const source = call.argument(0);
  const argument = new PathArgument(optionalArgument(call, "$"));
  const host = call.host;
  return (): Value => {
    const value = source();
    const path = argument.read();
    if (value === null) return null;
    if (typeof value === "string") {
      const start = argument.seekIn(value, host);
      if (start !== UNDECIDED) return start === NOT_FOUND ? null : describeText(value, start);
    }
    const jsonb = toDocument(value, host);
    const at = path === null ? NOT_FOUND : lookUp(jsonb, path);
    return at === NOT_FOUND ? null : describe(jsonb, at);
  };
}

export function bindType(call: Call): Evaluator {
  return bindAtPath(call, typeNameAt, typeName);
}

export function bindArrayLength(call: Call): Evaluator {
  const lengthAt = (jsonb: Uint8Array, at: number): number =>
    typeAt(jsonb, at) === ARRAY ? countElements(jsonb, at) : 0;
  return bindAtPath(call, lengthAt, arrayLength);
}

export function bindPretty(call: Call): Evaluator {
  const source = call.argument(0);
  const indent = optionalArgument(call, null);
  const host = call.host;
  return (): Value => {
    const value = source();
    if (value === null) return null;
    const oneLevel = toBytes(beforeNul(toText(indent() ?? DEFAULT_INDENT)));
    const text = renderPretty(toDocument(value, host), oneLevel, host.maxLength());
    spendOnBytes(host, text.length);
    return text;
  };
}

export function bindValid(call: Call): Evaluator {
  const source = call.argument(0);
  const readFlags = optionalArgument(call, STRICT_TEXT);
  const host = call.host;
  return (): Value => {
    const value = source();
    const flags = Number(toInteger(readFlags()));
    if (flags < 1 || flags > ALL_FLAGS) {
      throw new SqlError(`FLAGS parameter to json_valid() must be between 1 and ${ALL_FLAGS}`);
    }
    return value === null ? null : Number(isValid(value, flags, host));
  };
}

function isValid(value: NonNullable<Value>, flags: number, host: FunctionHost): boolean {
  if (isJsonb(value)) {
    spendOnBytes(host, value.length);
    return (flags & LIKELY_JSONB) !== 0 || ((flags & STRICT_JSONB) !== 0 && findFault(value) === NO_FAULT);
  }
  if ((flags & (STRICT_TEXT | JSON5_TEXT)) === 0) return false;
  const text = toText(value);
  spendOnBytes(host, text.length);
  if (isSurelyStrict(text)) return true;
  const parser = new JsonParser(text);
  return parser.parse() && ((flags & JSON5_TEXT) !== 0 || !parser.usedJson5);
}

export function bindErrorPosition(call: Call): Evaluator {
  const source = call.argument(0);
  const host = call.host;
  return (): Value => {
    const value = source();
    if (value === null) return null;
    if (isJsonb(value)) {
      spendOnBytes(host, value.length);
      return findFault(value) + 1;
    }
    const text = toText(value);
    spendOnBytes(host, text.length);
    const parser = new JsonParser(text);
    return parser.parse() ? 0 : parser.faultPosition();
  };
}
