import { SqlError } from "../../errors.ts";
import { beforeNul, quoteValue } from "../../values/literal.ts";
import { encodeUtf8 } from "../../values/utf8.ts";
import { unescapeString } from "./escapes.ts";
import { MAX_DEPTH } from "./jsonb.ts";

export interface Key {
  /** With its escapes read. */
  readonly key: string;
  /** The label as it is spelled, in UTF-8. */
  readonly label: Uint8Array;
  readonly hasEscapes: boolean;
}

export interface KeyStep extends Key {
  readonly kind: "key";
  /** Where the step starts in the path. */
  readonly offset: number;
}

export interface IndexStep {
  readonly kind: "index";
  /** From the start, or else back from the place after the last element. */
  readonly index: number;
  readonly fromEnd: boolean;
  readonly offset: number;
}

/** SQLite reports a fault in a path only when a lookup gets that far, and a bad index only on reaching an array. */
export interface BadStep {
  readonly kind: "bad" | "bad index";
  readonly offset: number;
}

export type Step = KeyStep | IndexStep | BadStep;

export interface Path {
  /** As the user wrote it. */
  readonly text: string;
  readonly steps: readonly Step[];
}

const BARE_KEY = /\.[^.[]+/y;
const INDEX = /\[(?:\d+|#|#-\d+)\]/y;
const WORD = /^\w*$/;

export function pathError(problem: string, path: Path): SqlError {
  return new SqlError(`${problem}: ${quoteValue(path.text)}`);
}

export function badPath(path: Path): SqlError {
  return pathError("bad JSON path", path);
}

export function parsePath(written: string): Path {
  const text = beforeNul(written);
  return { text, steps: text.startsWith("$") ? parseSteps(text) : [{ kind: "bad", offset: 0 }] };
}

/** The right side of `->` or `->>`, which may also be a bare label, an index, or an index in brackets. */
export function parseAbbreviatedPath(written: string, isInteger: boolean): Path {
  const text = beforeNul(written);
  return { text, steps: parseSteps(expand(text, isInteger)) };
}

function expand(text: string, isInteger: boolean): string {
  if (text.startsWith("$")) return text;
  if (isInteger) return text.startsWith("-") ? `$[#${text}]` : `$[${text}]`;
  if (WORD.test(text)) return `$.${text}`;
  return text.length >= 3 && text.startsWith("[") && text.endsWith("]") ? `$${text}` : `$."${text}"`;
}

/** One step beyond the greatest depth is enough for a lookup to refuse the path. */
function parseSteps(text: string): Step[] {
  const steps: Step[] = [];
  for (let offset = 1; offset < text.length && steps.length <= MAX_DEPTH; ) {
    const isIndex = text[offset] === "[";
    const end = text.startsWith('."', offset)
      ? quotedKeyEnd(text, offset)
      : matchEnd(isIndex ? INDEX : BARE_KEY, text, offset);
    if (end < 0) {
      steps.push({ kind: isIndex ? "bad index" : "bad", offset });
      break;
    }
    steps.push(
      isIndex ? indexStep(text.slice(offset + 1, end - 1), offset) : keyStep(text.slice(offset + 1, end), offset),
    );
    offset = end;
  }
  return steps;
}

function matchEnd(pattern: RegExp, text: string, offset: number): number {
  pattern.lastIndex = offset;
  return pattern.test(text) ? pattern.lastIndex : -1;
}

function quotedKeyEnd(text: string, offset: number): number {
  for (let at = offset + '."'.length; at < text.length; at += text[at] === "\\" ? 2 : 1) {
    if (text[at] === '"') return at + 1;
  }
  return -1;
}

function indexStep(written: string, offset: number): IndexStep {
  const fromEnd = written.startsWith("#");
  return { kind: "index", index: Number(fromEnd ? written.slice("#-".length) : written), fromEnd, offset };
}

function keyStep(written: string, offset: number): KeyStep {
  const isQuoted = written.startsWith('"');
  const spelled = isQuoted ? written.slice(1, -1) : written;
  const label = encodeUtf8(spelled);
  const hasEscapes = isQuoted && spelled.includes("\\");
  return { kind: "key", key: hasEscapes ? unescapeString(label, 0, label.length) : spelled, label, hasEscapes, offset };
}
