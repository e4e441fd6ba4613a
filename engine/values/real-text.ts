/** The magnitude 0.DIGITS × 10^point. There are no trailing zeros, and zero is "0" with its point at 1. */
export interface Decimal {
  readonly digits: string;
  readonly point: number;
}

/** The significant digits of a REAL that is turned into TEXT. */
const TEXT_DIGITS = 17;
/** SQLite derives every rendering from an approximation with at most this many reliable digits. */
const ESTIMATE_DIGITS = 18;
const ZERO: Decimal = { digits: "0", point: 1 };
const CODE_OF_FIVE = 0x35;

const doubleBits = new DataView(new ArrayBuffer(8));
const powersOfTen = new Map<number, bigint>();

export function realToText(value: number): string {
  // In this range, a real with up to 13 digits prints as the shortest text that reads back, as in JavaScript.
  const magnitude = Math.abs(value);
  if (magnitude >= 1e-3 && magnitude < 1e15) {
    const text = decimalText(value);
    if (Number.isInteger(value)) return `${text}.0`;
    if (text.length <= 14) return text;
  }
  return (value < 0 ? "-" : "") + magnitudeToText(magnitude);
}

/** As JavaScript prints a number. Its usual way leaves each text but that of a small integer in V8's old generation. */
export function decimalText(value: number): string {
  return (value << 2) >> 2 === value || !Number.isFinite(value) ? `${value}` : JSON.stringify(value);
}

function magnitudeToText(magnitude: number): string {
  if (magnitude === Infinity) return "Inf";
  const { digits, point } = toSignificantDigits(magnitude, TEXT_DIGITS, TEXT_DIGITS);
  if (point < -3 || point > TEXT_DIGITS) return `${digits[0]}.${digits.slice(1) || "0"}e${exponentText(point - 1)}`;
  if (point <= 0) return `0.${"0".repeat(-point)}${digits}`;
  return `${digits.slice(0, point).padEnd(point, "0")}.${digits.slice(point) || "0"}`;
}

/** A sign and at least two digits. */
export function exponentText(exponent: number): string {
  return (exponent < 0 ? "-" : "+") + `${Math.abs(exponent)}`.padStart(2, "0");
}

/** Rounds a finite magnitude half up to `count` significant digits, but to no more than `limit`. */
export function toSignificantDigits(magnitude: number, count: number, limit: number): Decimal {
  if (magnitude === 0) return ZERO;
  return roundEstimate(magnitude, estimate(magnitude, Math.min(count + 1, ESTIMATE_DIGITS)), Math.min(count, limit));
}

/** Rounds a finite magnitude half up to `places` decimal places, but to no more than `limit` significant digits. */
export function toDecimalPlaces(magnitude: number, places: number, limit: number): Decimal {
  if (magnitude === 0) return ZERO;
  const decimal = estimate(magnitude, ESTIMATE_DIGITS);
  const count = decimal.point + places;
  return count < 0 ? ZERO : roundEstimate(magnitude, decimal, Math.min(count, limit));
}

function roundEstimate(magnitude: number, decimal: Decimal, count: number): Decimal {
  if (count === TEXT_DIGITS && decimal.digits.length > count) {
    const shorter = withoutNoise(decimal);
    if (shorter !== undefined && decimalToDouble(shorter) === magnitude) return shorter;
  }
  return decimal.digits.charCodeAt(count) >= CODE_OF_FIVE ? roundUp(decimal, count) : roundDown(decimal, count);
}

/** The short number that a run of nines or zeros near the 16th digit hints at: 49.47 for 49.469999999999999. */
function withoutNoise(decimal: Decimal): Decimal | undefined {
  const { digits, point } = decimal;
  if (digits.startsWith("99", 14)) return roundUp(decimal, 14);
  return point >= digits.length || digits.startsWith("000", 13) ? roundDown(decimal, 13) : undefined;
}

export function decimalToDouble({ digits, point }: Decimal): number {
  return Number(`${digits}e${point - digits.length}`);
}

function roundDown({ digits, point }: Decimal, count: number): Decimal {
  let end = Math.min(count, digits.length);
  while (end > 0 && digits[end - 1] === "0") end--;
  return end === 0 ? ZERO : { digits: digits.slice(0, end), point };
}

function roundUp({ digits, point }: Decimal, count: number): Decimal {
  let last = count - 1;
  while (last >= 0 && digits[last] === "9") last--;
  if (last < 0) return { digits: "1", point: point + 1 };
  return { digits: digits.slice(0, last) + String.fromCharCode(digits.charCodeAt(last) + 1), point };
}

/**
 * The first `count` or `count + 1` digits of a positive double. SQLite multiplies by only the top 64 bits of a power of
 * ten, and the error shows in the last digit that it prints, so exact arithmetic would not give its answers.
 */
function estimate(magnitude: number, count: number): Decimal {
  const subnormal = magnitude < 2 ** -1022;
  doubleBits.setFloat64(0, subnormal ? magnitude * 2 ** 64 : magnitude);
  const exponent = (doubleBits.getUint16(0) >> 4) - 1023 - (subnormal ? 64 : 0);
  const mantissa = BigInt.asUintN(52, doubleBits.getBigUint64(0)) | (1n << 52n);
  const scale = count - 1 - Math.floor(exponent * Math.log10(2));
  const fractionBits = 52 + 63 - exponent - binaryExponentOfPower(scale);
  const halves = (mantissa * leadingBitsOfPower(scale)) >> BigInt(fractionBits - 1);
  const digits = `${(count === ESTIMATE_DIGITS ? halves + 1n : halves) >> 1n}`;
  return { digits, point: digits.length - scale };
}

function binaryExponentOfPower(power: number): number {
  return Math.floor(power * Math.log2(10));
}

/** The top 64 bits of 10^power, rounded down. */
function leadingBitsOfPower(power: number): bigint {
  let bits = powersOfTen.get(power);
  if (bits === undefined) {
    const shift = BigInt(63 - binaryExponentOfPower(power));
    bits = power >= 0 ? (10n ** BigInt(power)) << shift : (1n << shift) / 10n ** BigInt(-power);
    powersOfTen.set(power, bits);
  }
  return bits;
}
