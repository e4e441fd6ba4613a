// A value while it is being edited.
import type { Value } from "../../engine/values.ts";
import type { ColumnFacts } from "../schema/load-schema.ts";
import { isNumber, parseHex, parseNumber, textOf } from "./value-text.ts";

/** A longer blob is replaced from a file, and not shown as digits. */
const MOST_TYPED_BYTES = 4096;

export interface ValueDraft {
  readonly kind: "default" | "null" | "text" | "number" | "blob";
  readonly text: string;
  /** A blob that is too long for `text`. */
  readonly bytes?: Uint8Array | undefined;
}

export function draftOf(value: Value | undefined): ValueDraft {
  if (value === undefined) return { kind: "default", text: "" };
  if (value instanceof Uint8Array) {
    return value.length > MOST_TYPED_BYTES
      ? { kind: "blob", text: "", bytes: value }
      : { kind: "blob", text: textOf(value) };
  }
  return { kind: value === null ? "null" : isNumber(value) ? "number" : "text", text: textOf(value) };
}

/** Typing gives a NULL or a default its column's kind. NUMERIC columns hold dates too, and convert text themselves. */
export function withText({ kind }: ValueDraft, text: string, { affinity, declaredType }: ColumnFacts): ValueDraft {
  if (kind !== "null" && kind !== "default") return { kind, text };
  return {
    kind: /blob/i.test(declaredType) ? "blob" : affinity === "integer" || affinity === "real" ? "number" : "text",
    text,
  };
}

/** Undefined leaves the column to its default. */
export function draftValue({ kind, text, bytes }: ValueDraft, column: string): Value | undefined {
  if (kind === "default") return undefined;
  if (kind === "null") return null;
  if (kind === "text") return text;
  const value = kind === "number" ? parseNumber(text) : (bytes ?? parseHex(text));
  if (value !== undefined) return value;
  throw new Error(`The value of "${column}" is not ${kind === "number" ? "a number" : "pairs of hexadecimal digits"}.`);
}
