import { toText } from "../../values/convert.ts";
import {
  type Evaluator,
  isInteger,
  JsonText,
  type TaggedEvaluator,
  type TaggedValue,
  type Value,
} from "../../values/value.ts";
import type { Call, FunctionHost } from "../definition.ts";
import {
  elementResult,
  elementValue,
  type Format,
  isReadOften,
  joinWithComma,
  spendOnBytes,
  textResult,
  toDocument,
} from "./documents.ts";
import { lookUp, NOT_FOUND } from "./lookup.ts";
import { textToJsonb } from "./parse.ts";
import { type Path, parseAbbreviatedPath, parsePath } from "./path.ts";
import { render } from "./render.ts";
import { isScannable, TextScanner } from "./scan.ts";

/** `json` and `jsonb` give a SQL value, with arrays and objects in that format. `->` gives JSON text always. */
type Extraction = Format | "->";

const scanner = new TextScanner();

/** Reads a call's path argument, and parses it only when it changes. */
export class PathArgument {
  /** Whether `TextScanner` can follow the path last read. */
  scannable: boolean = false;
  private readonly argument: Evaluator;
  private readonly abbreviated: boolean;
  private written: Value = null;
  private path: Path | null = null;

  constructor(argument: Evaluator, abbreviated: boolean = false) {
    this.argument = argument;
    this.abbreviated = abbreviated;
  }

  read(): Path | null {
    const value = this.argument();
    if (value === this.written) return this.path;
    this.written = value;
    if (value === null) this.path = null;
    else
      this.path = this.abbreviated ? parseAbbreviatedPath(toText(value), isInteger(value)) : parsePath(toText(value));
    this.scannable = this.path?.steps.every(isScannable) ?? false;
    return this.path;
  }
}

export function pathArguments(call: Call): PathArgument[] {
  return Array.from(
    { length: call.count - 1 },
    (_: unknown, index: number): PathArgument => new PathArgument(call.argument(index + 1)),
  );
}

export function bindExtract(call: Call, format: Format): TaggedEvaluator {
  if (call.count < 2) return (): Value => null;
  const source = call.argument(0);
  const paths = pathArguments(call);
  return paths.length === 1
    ? extractOne(source, paths[0], format, call.host)
    : extractMany(source, paths, format, call.host);
}

export function bindArrow(call: Call, extraction: Extraction): TaggedEvaluator {
  return extractOne(call.argument(0), new PathArgument(call.argument(1), true), extraction, call.host);
}

function extractOne(
  source: Evaluator,
  argument: PathArgument,
  extraction: Extraction,
  host: FunctionHost,
): TaggedEvaluator {
  return (): TaggedValue => {
    const value = source();
    const path = argument.read();
    if (value === null) return null;
    const worthScanning = typeof value === "string" && path !== null && argument.scannable && !isReadOften(value);
    if (worthScanning && scanner.scan(value, path.steps)) return scanned(value, extraction, host);
    const jsonb = toDocument(value, host);
    const at = path === null ? NOT_FOUND : lookUp(jsonb, path);
    return at === NOT_FOUND ? null : extracted(jsonb, at, extraction, host);
  };
}

function extracted(jsonb: Uint8Array, at: number, extraction: Extraction, host: FunctionHost): TaggedValue {
  return extraction === "->" ? elementResult(jsonb, at, "json", host) : elementValue(jsonb, at, extraction, host);
}

function scanned(text: string, extraction: Extraction, host: FunctionHost): TaggedValue {
  spendOnBytes(host, text.length);
  if (scanner.start < 0) return null;
  const scalar = extraction === "->" ? undefined : scanner.scalar(text);
  if (scalar !== undefined) return scalar;
  const part = text.slice(scanner.start, scanner.end);
  const staysText = extraction === "->" || (extraction === "json" && !part.startsWith('"'));
  return staysText && scanner.isCompact() ? new JsonText(part) : extracted(textToJsonb(part), 0, extraction, host);
}

function extractMany(
  source: Evaluator,
  paths: readonly PathArgument[],
  format: Format,
  host: FunctionHost,
): TaggedEvaluator {
  return (): TaggedValue => {
    const value = source();
    if (value === null) return null;
    const jsonb = toDocument(value, host);
    let items = "";
    for (const argument of paths) {
      const path = argument.read();
      if (path === null) return null;
      const at = lookUp(jsonb, path);
      items = joinWithComma(items, at === NOT_FOUND ? "null" : render(jsonb, at, host.maxLength()), host);
    }
    return textResult(`[${items}]`, format, host);
  };
}
