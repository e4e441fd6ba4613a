import { beforeNul, quoteValue, toText, type Value } from "../../../engine/values.ts";
import { sqlLiteral } from "../../../formats/export/sql-literal.ts";

/** A value as `sqlite3` shows it: as text, up to its first NUL. */
export function cellText(value: Value, nullValue: string): string {
  return value === null ? nullValue : beforeNul(toText(value));
}

export function quotedText(value: Value): string {
  return value instanceof Uint8Array ? sqlLiteral(value) : quoteValue(value);
}
