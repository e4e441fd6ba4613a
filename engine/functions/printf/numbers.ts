import { checkLength } from "../../values/length-limit.ts";
import { type Decimal, exponentText, toDecimalPlaces, toSignificantDigits } from "../../values/real-text.ts";
import { replaceInBatches } from "../../values/text-builder.ts";
import type { Integer } from "../../values/value.ts";
import type { Style } from "./template.ts";

const DEFAULT_PRECISION = 6;
const MAX_PRECISION = 100_000_000;
/** Digits past this many are written as zeros. The `!` flag raises the limit. */
const DIGIT_LIMIT = 16;
const EXTENDED_DIGIT_LIMIT = 20;
/** What the `0` flag writes for infinity: 9e999, which reads back as infinity. */
const OVERFLOWING: Decimal = { digits: "9", point: 1000 };

const RADIX_PREFIXES: Readonly<Record<string, string>> = { x: "0x", X: "0X", p: "0x", o: "0" };

/** For the conversions `d i u x X p o r`. */
export function formatInteger(value: Integer, conversion: string, style: Style, maxLength: number): string {
  const signed = conversion === "d" || conversion === "i" || conversion === "r";
  const sign = !signed ? "" : value < 0 ? "-" : style.positiveSign;
  const magnitude = value >= 0 ? value : signed ? -value : BigInt.asUintN(64, BigInt(value));
  const length = Math.max(style.precision ?? 0, style.zeroPadded ? style.width - sign.length : 0);
  checkLength(length, maxLength);
  const digits = integerDigits(magnitude, conversion).padStart(length, "0");
  const radixPrefix = RADIX_PREFIXES[conversion];
  if (radixPrefix !== undefined) return style.alternate && value !== 0 ? radixPrefix + digits : digits;
  return sign + (style.grouped && conversion !== "r" ? groupThousands(digits) : digits);
}

function integerDigits(magnitude: Integer, conversion: string): string {
  switch (conversion) {
    case "x":
      return magnitude.toString(16);
    case "X":
    case "p":
      return magnitude.toString(16).toUpperCase();
    case "o":
      return magnitude.toString(8);
    case "r":
      return withOrdinalSuffix(`${magnitude}`);
    default:
      return `${magnitude}`;
  }
}

function withOrdinalSuffix(digits: string): string {
  const suffix = digits.at(-2) === "1" ? undefined : ["th", "st", "nd", "rd"][Number(digits.at(-1))];
  return digits + (suffix ?? "th");
}

function groupThousands(digits: string): string {
  const head = ((digits.length - 1) % 3) + 1;
  return digits.slice(0, head) + replaceInBatches(digits.slice(head), /.../g, (group) => `,${group}`);
}

/** For the conversions `f e E g G`. */
export function formatReal(value: number, conversion: string, style: Style, maxLength: number): string {
  const sign = value < 0 ? "-" : style.positiveSign;
  if (!Number.isFinite(value) && !style.zeroPadded) return `${sign}Inf`;
  const precision = Math.min(style.precision ?? DEFAULT_PRECISION, MAX_PRECISION);
  const decimal = roundFor(Math.abs(value), conversion, precision, style.extended ? EXTENDED_DIGIT_LIMIT : DIGIT_LIMIT);
  const body = layOut(decimal, conversion, precision, style, maxLength);
  // `%#f` drops the minus sign of a number that rounds to zero.
  if (conversion === "f" && decimal.digits === "0" && style.alternate && style.positiveSign === "") {
    return padWithZeros("", body, style);
  }
  return padWithZeros(sign, body, style);
}

function padWithZeros(sign: string, body: string, style: Style): string {
  return sign + (style.zeroPadded && !style.leftJustified ? body.padStart(style.width - sign.length, "0") : body);
}

function roundFor(magnitude: number, conversion: string, precision: number, limit: number): Decimal {
  if (magnitude === Infinity) return OVERFLOWING;
  if (conversion === "f") return toDecimalPlaces(magnitude, precision, limit);
  const isGeneral = conversion === "g" || conversion === "G";
  return toSignificantDigits(magnitude, isGeneral ? Math.max(precision, 1) : precision + 1, limit);
}

function layOut(decimal: Decimal, conversion: string, precision: number, style: Style, maxLength: number): string {
  const isGeneral = conversion === "g" || conversion === "G";
  const exponent = decimal.point - 1;
  const places = isGeneral ? Math.max(precision - 1, 0) : precision;
  const keepsZeros = isGeneral ? style.alternate : !style.extended;
  if (keepsZeros) checkLength(places, maxLength);
  if (conversion === "f" || (isGeneral && exponent >= -4 && exponent <= places)) {
    return positional(decimal, isGeneral ? places - exponent : places, keepsZeros, style);
  }
  const mantissa = positional({ digits: decimal.digits, point: 1 }, places, keepsZeros, style);
  return mantissa + (conversion === "E" || conversion === "G" ? "E" : "e") + exponentText(exponent);
}

function positional({ digits, point }: Decimal, places: number, keepsZeros: boolean, style: Style): string {
  const whole = point > 0 ? digits.slice(0, point).padEnd(point, "0") : "0";
  const head = style.grouped ? groupThousands(whole) : whole;
  const fraction = point > 0 ? digits.slice(point) : "0".repeat(-point) + digits;
  if (keepsZeros)
    return places > 0 || style.alternate || style.extended ? `${head}.${fraction.padEnd(places, "0")}` : head;
  if (fraction !== "") return `${head}.${fraction}`;
  return style.extended ? `${head}.0` : head;
}
