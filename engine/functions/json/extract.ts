import { toText } from "../../values/convert.ts";
import {
  type Evaluator,
  isInteger,
  JsonText,
  type TaggedEvaluator,
  type TaggedValue,
  type Value,
} from "../../values/value.ts";
import { spendOnBytes } from "../define.ts";
import type { Call, FunctionHost } from "../definition.ts";
import {
  elementResult,
  elementValue,
  type Format,
  joinWithComma,
  shouldSeek,
  textResult,
  toDocument,
} from "./documents.ts";
import { lookUp, NOT_FOUND } from "./lookup.ts";
import { textToJsonb } from "./parse.ts";
import { type Path, parseAbbreviatedPath, parsePath } from "./path.ts";
import { render } from "./render.ts";
import { isCompact, isSeekable, plainScalar, seek, UNDECIDED, valueEnd } from "./seek.ts";
import { StoredSeek } from "./stored-seek.ts";

/** `json` and `jsonb` give a SQL value, with arrays and objects in that format. `->` gives JSON text always. */
type Extraction = Format | "->";

/** Reads a call's path argument, and parses it only when it changes. */
export class PathArgument {
  private readonly argument: Evaluator;
  private readonly abbreviated: boolean;
  private written: Value = null;
  private path: Path | null = null;
  /** Whether `seek` can follow the path last read. */
  seekable: boolean = false;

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
    this.seekable = this.path?.steps.every(isSeekable) ?? false;
    return this.path;
  }

  /** Where the path last read leads in a JSON text, or NOT_FOUND, or UNDECIDED if only JSONB can tell. */
  seekIn(text: string, host: FunctionHost): number {
    return this.path !== null && this.seekable && shouldSeek(text, host) ? seek(text, this.path.steps) : UNDECIDED;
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
    ? extractOne(call, source, paths[0], format)
    : extractMany(source, paths, format, call.host);
}

export function bindArrow(call: Call, extraction: Extraction): TaggedEvaluator {
  return extractOne(call, call.argument(0), new PathArgument(call.argument(1), true), extraction);
}

function extractOne(call: Call, source: Evaluator, argument: PathArgument, extraction: Extraction): TaggedEvaluator {
  const { host } = call;
  const locate = extraction === "->" ? undefined : call.storedText?.(0);
  const stored = locate && new StoredSeek();
  return (): TaggedValue => {
    const given = stored === undefined ? source() : null;
    const path = argument.read();
    if (stored !== undefined && path !== null && argument.seekable && locate?.(stored.view)) {
      spendOnBytes(host, stored.view.end - stored.view.start);
      const scalar = stored.scalar(path.steps);
      if (scalar !== undefined) return scalar;
    }
    const value = stored === undefined ? given : source();
    if (value === null) return null;
    if (typeof value === "string") {
      const start = argument.seekIn(value, host);
      if (start !== UNDECIDED) return start === NOT_FOUND ? null : extractedText(value, start, extraction, host);
    }
    const jsonb = toDocument(value, host);
    const at = path === null ? NOT_FOUND : lookUp(jsonb, path);
    return at === NOT_FOUND ? null : extracted(jsonb, at, extraction, host);
  };
}

function extracted(jsonb: Uint8Array, at: number, extraction: Extraction, host: FunctionHost): TaggedValue {
  return extraction === "->" ? elementResult(jsonb, at, "json", host) : elementValue(jsonb, at, extraction, host);
}

function extractedText(text: string, start: number, extraction: Extraction, host: FunctionHost): TaggedValue {
  const end = valueEnd(text, start);
  const scalar = extraction === "->" ? undefined : plainScalar(text, start, end);
  if (scalar !== undefined) return scalar;
  const part = text.slice(start, end);
  const staysText = extraction === "->" || (extraction === "json" && !part.startsWith('"'));
  return staysText && isCompact(text, start, end)
    ? new JsonText(part)
    : extracted(textToJsonb(part), 0, extraction, host);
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
