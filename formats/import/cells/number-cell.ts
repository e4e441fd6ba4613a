// Numbers as people write them: 1234.5, 1234,5, 1,234.5, 1.234,5 and 1 234,5.
import { decimalText, type Numeric, real } from "../../../engine/values.ts";
import { parseInteger, SAFE_DIGITS } from "../../wire-value.ts";
import type { DecimalMark } from "../options.ts";

const MAX_NUMBER_LENGTH = 400;
const GROUP_MARKS = /[^\d+\-eE]/g;

const SHAPES: Readonly<Record<DecimalMark, RegExp>> = { point: shape("\\.", ","), comma: shape(",", "\\.") };

function shape(decimal: string, group: string): RegExp {
  // India groups all but the last three digits in twos.
  const lakhs = group === "," ? "|[1-9]\\d?(?<lakh>(?:,\\d\\d)+),\\d{3}" : "";
  const grouped = `[1-9]\\d{0,2}(?<group>[${group} '’\u00a0\u202f])\\d{3}(?:\\k<group>\\d{3})*`;
  return new RegExp(
    `^(?<whole>[+-]?(?:${grouped}${lakhs}|\\d*))(?:${decimal}(?<fraction>\\d+))?(?<exponent>[eE][+-]?\\d+)?$`,
  );
}

export interface Spelling {
  /** The number as JavaScript and SQL write it. */
  readonly plain: string;
  readonly hasFraction: boolean;
  readonly isGrouped: boolean;
}

/** How a trimmed cell reads with the given decimal mark, if it is a number then. */
export function spell(cell: string, mark: DecimalMark): Spelling | undefined {
  const parts = cell.length <= MAX_NUMBER_LENGTH ? SHAPES[mark].exec(cell.replace("−", "-"))?.groups : undefined;
  if (parts === undefined) return undefined;
  const { whole, lakh, group = lakh, fraction, exponent = "" } = parts;
  if (fraction === undefined && !/\d/.test(whole)) return undefined;
  const digits = group === undefined ? whole : whole.replace(GROUP_MARKS, "");
  const hasFraction = fraction !== undefined;
  return {
    plain: digits + (hasFraction ? `.${fraction}` : "") + exponent,
    hasFraction,
    isGrouped: group !== undefined,
  };
}

export function isNumberLike(cell: string): boolean {
  const trimmed = cell.trim();
  return (spell(trimmed, "point") ?? spell(trimmed, "comma")) !== undefined;
}

/** The value of a plainly written number, unless an INTEGER or a REAL would lose some of its digits. */
export function exactNumber(plain: string): Numeric | undefined {
  if (!/[.eE]/.test(plain)) return parseInteger(plain);
  const value = Number(plain);
  const isShort = plain.length <= SAFE_DIGITS && !/[eE]/.test(plain);
  return isShort || holdsDigits(value, plain) ? (real(value) as Numeric) : undefined;
}

function holdsDigits(value: number, plain: string): boolean {
  const digits = significantDigits(plain);
  if (digits === "") return true;
  if (!Number.isFinite(value) || digits.length > 100) return false;
  // A program may have printed the double in full, or with the fewest digits that tell it from its neighbours.
  return (
    digits === significantDigits(decimalText(value)) || digits === significantDigits(value.toPrecision(digits.length))
  );
}

export function significantDigits(number: string): string {
  const digits = number.replace(/[eE].*|\D/g, "");
  let end = digits.length;
  while (digits[end - 1] === "0") end--;
  return digits.slice(0, end).replace(/^0+/, "");
}
