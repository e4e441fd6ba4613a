// One JSON object a line. Nothing that a caller sent is written but its method and path: no header, query or body.
import { SqlError } from "../../engine/errors.ts";

type Level = "info" | "warn" | "error";
type Fields = Readonly<Record<string, unknown>>;

/** Their messages speak of storage. Those of other SQL errors may quote a value. */
const STORAGE_FAILURE = /^SQLITE_(?:IOERR|CORRUPT|CANTOPEN|FULL)/;
/** An apostrophe inside a word opens no quotation. */
const FROM_FIRST_QUOTE = /(?<!\w)['"`].*/;
const STACK_FRAME = /^ {4}at /;
const MAX_MESSAGE_LENGTH = 300;

export function log(level: Level, event: string, fields: Fields): void {
  console[level](JSON.stringify({ time: new Date().toISOString(), level, event, ...fields }));
}

/** What may be logged of an error. Runtimes and libraries put the offending value in quotes, or on a later line. */
export function describeError(error: unknown): Fields {
  if (!(error instanceof Error)) return { name: typeof error };
  const code = "code" in error && typeof error.code === "string" ? error.code : undefined;
  const mayHoldValues = error instanceof SqlError && !STORAGE_FAILURE.test(error.code);
  const message = error.message.split("\n", 1)[0].slice(0, MAX_MESSAGE_LENGTH).replace(FROM_FIRST_QUOTE, "…");
  const frames = error.stack?.replace(error.message, "").split("\n") ?? [];
  const stack = frames.filter((frame) => STACK_FRAME.test(frame)).map((frame) => frame.trim());
  return { name: error.name, code, message: mayHoldValues ? undefined : message, stack };
}
