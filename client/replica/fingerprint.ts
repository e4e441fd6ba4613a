import { toBase64 } from "../../formats/base64.ts";
import { bytesOf } from "./app-values.ts";

/** A text that is the same for two sets of rows, or of parameters, only if they hold the same values. */
export function fingerprint(values: readonly unknown[]): string {
  return JSON.stringify(values, tagged);
}

function tagged(_name: string, value: unknown): unknown {
  if (typeof value === "bigint" || value === Infinity || value === -Infinity) return { number: `${value}` };
  if (value === undefined) return { missing: true };
  const bytes = bytesOf(value);
  return bytes ? { blob: toBase64(bytes) } : value;
}
