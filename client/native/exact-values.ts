// A driver knows JavaScript's numbers and strings, and SQL knows more: 1 and 1.0 differ, an INTEGER has 64 bits, and TEXT
// may hold any bytes. So a value that must stay exact is bound under a CAST, and is read with a letter for its type.
import { fromBase64, toBase64 } from "../../formats/base64.ts";
import type { SyncValue } from "../../formats/sync/messages.ts";
import { wellFormed } from "../../formats/well-formed.ts";
import { integerOf, realOf } from "../replica/app-values.ts";
import type { DriverValue } from "./driver.ts";

/** The SQL for a parameter, by the letter that stands for it in a signature. The plus takes away a CAST's affinity. */
export const PLACEHOLDERS: Readonly<Record<string, string>> = {
  "-": "?",
  i: "(+CAST(? AS INTEGER))",
  r: "(+CAST(? AS REAL))",
  t: "(+CAST(? AS TEXT))",
  b: "CAST(? AS BLOB)",
};

/** In a value that travels, a byte of text that is not valid UTF-8 is the lone surrogate of this plus the byte. */
const ESCAPE_BASE = 0xdc00;
const UNUSUAL_UNIT = /[\0\ud800-\udfff]/;
const HEX_CHARACTER = /[CD].[89AB].|E.(?:[89AB].){2}|F.(?:[89AB].){3}|../g;

/** Appends what to bind for a value, and returns the letter of its placeholder. */
export function bindExactly(value: SyncValue, bound: DriverValue[]): string {
  if (typeof value === "number" || value === null) {
    bound.push(value);
    return Number.isSafeInteger(value) ? "i" : "-";
  }
  if (typeof value === "string") {
    const isPlain = !UNUSUAL_UNIT.test(value) || (!value.includes("\0") && wellFormed(value) === value);
    bound.push(isPlain ? value : bytesOfText(value));
    return isPlain ? "-" : "t";
  }
  if ("blob" in value) {
    // Some drivers bind NULL for no bytes.
    bound.push(value.blob === "" ? "" : (fromBase64(value.blob) as Uint8Array));
    return value.blob === "" ? "b" : "-";
  }
  const real = "real" in value ? Number(value.real) : 0;
  // A driver may turn -0 into the INTEGER 0, and a huge whole number into the greatest INTEGER.
  const isAwkward = Object.is(real, -0) || (Number.isFinite(real) && Math.abs(real) >= 2 ** 63);
  bound.push("int" in value ? value.int : isAwkward ? value.real : real);
  return "int" in value ? "i" : "r";
}

/** The expression that reads a column for `readExactly`. With `asHex`, text keeps bytes that are not valid UTF-8. */
export function exactly(column: string, asHex: boolean): string {
  const hex = `'h' || hex(${column})`;
  const text = asHex ? hex : `CASE WHEN instr(CAST(${column} AS BLOB), x'00') THEN ${hex} ELSE 't' || ${column} END`;
  const blob = `CASE length(${column}) WHEN 0 THEN 'b' ELSE ${column} END`;
  return `CASE typeof(${column}) WHEN 'integer' THEN 'i' || ${column} WHEN 'text' THEN ${text} WHEN 'blob' THEN ${blob} ELSE ${column} END`;
}

export function readExactly(value: DriverValue): SyncValue {
  if (value === null) return null;
  if (typeof value === "number") return realOf(value);
  if (typeof value !== "string") return { blob: toBase64(value) };
  const rest = value.slice(1);
  if (value[0] === "t") return rest;
  if (value[0] === "i") return integerOf(rest);
  return value[0] === "b" ? { blob: "" } : rest.replace(HEX_CHARACTER, characterOf);
}

function characterOf(hex: string): string {
  try {
    return decodeURIComponent(hex.replace(/../g, "%$&"));
  } catch {
    return hex.replace(/../g, (byte) => String.fromCharCode(ESCAPE_BASE + Number.parseInt(byte, 16)));
  }
}

function bytesOfText(text: string): Uint8Array {
  const bytes: number[] = [];
  for (const character of text) {
    const point = character.codePointAt(0) as number;
    if (point < 0x80 || (point >= ESCAPE_BASE + 0x80 && point <= ESCAPE_BASE + 0xff)) bytes.push(point & 0xff);
    else
      for (const byte of encodeURIComponent(wellFormed(character)).split("%").slice(1))
        bytes.push(Number.parseInt(byte, 16));
  }
  return Uint8Array.from(bytes);
}
