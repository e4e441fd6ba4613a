// Turns the text of a cell into a value, once its column's kind is decided.
import { real, type Value } from "../../../engine/values.ts";
import { fromHex } from "../../hex.ts";
import type { DecimalMark } from "../options.ts";
import { INFINITY, NULL_WORDS, undress } from "./cell-forms.ts";
import { type ColumnSurvey, SMALL_INTEGER } from "./column-survey.ts";
import type { Conventions } from "./decimal-mark.ts";
import { exactNumber, spell } from "./number-cell.ts";
import { withoutPadding } from "./number-reading.ts";

export type Convert = (cell: string) => Value;

export interface ColumnRule {
  /** The declared type that a new column gets. */
  readonly type: string;
  readonly convert: Convert;
}

const PLAIN_REAL = /^-?\d{1,15}\.\d{1,20}$/;

export function textRule({ emptyText }: Conventions): ColumnRule {
  return { type: "TEXT", convert: (cell) => cell || emptyText };
}

/** What is no blob stays text. */
export function blobRule({ emptyText }: Conventions): ColumnRule {
  const toBlob = (cell: string): Uint8Array | undefined =>
    /^\\x/i.test(cell) ? fromHex(cell.trim().slice(2)) : undefined;
  return { type: "BLOB", convert: (cell) => toBlob(cell) ?? (cell || emptyText) };
}

/** What is no number stays text, as it does in SQLite. */
export function numberConverter({ expected }: ColumnSurvey, mark: DecimalMark): Convert {
  return (cell) => {
    if (SMALL_INTEGER.test(cell)) return Number(cell);
    if (mark === "point" && PLAIN_REAL.test(cell)) return real(Number(cell));
    const trimmed = cell.trim();
    const plain = spell(undress(trimmed, expected.isNumeric), mark)?.plain;
    if (plain !== undefined) return exactNumber(withoutPadding(plain)) ?? real(Number(plain));
    if (trimmed === "" || (expected.readsNullWords && NULL_WORDS.has(trimmed))) return null;
    if (INFINITY.test(trimmed)) return trimmed[0] === "-" ? -Infinity : Infinity;
    return expected.truthValues?.get(trimmed.toLowerCase()) ?? cell;
  };
}
