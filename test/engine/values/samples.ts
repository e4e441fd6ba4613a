import { doubleToInteger } from "../../../engine/values/convert.ts";
import { decodeUtf8 } from "../../../engine/values/utf8.ts";
import { integer, MAX_INTEGER, MIN_INTEGER, real, type Value } from "../../../engine/values/value.ts";
import type { Random } from "../../support/random.ts";

const EDGE_INTEGERS = [7n, 8n, 31n, 32n, 51n, 52n, 53n, 62n, 63n]
  .flatMap((bits) => [-1n, 0n, 1n].flatMap((step) => [2n ** bits + step, -(2n ** bits) + step]))
  .filter((value) => value >= MIN_INTEGER && value <= MAX_INTEGER)
  .map(integer);

const EDGE_REALS = [0, 0.5, 1, 1.5, 2.5, 0.1, 49.47, 1e-4, 1e-5, 1e15, 1e17, 1e18, 1e100, 5e-324, Infinity]
  .concat([2 ** 51, 2 ** 52, 2 ** 53, 2 ** 63, 2 ** 64, Number.MAX_VALUE, 0.49999999999999994, 999999.9999995])
  .flatMap((value) => [value, -value]);

const NUMBER_PIECES = [..."0011259..eE+- \tx", "00", "9223372036854775807", "9223372036854775808", "e308", "\0"];
const TEXT_PIECES = [..."aabbAB z_%'\"\\$&é€É😀\n\uff5e\ue000\ufeff1"];

export function randomDouble(random: Random): number {
  switch (random.int(0, 4)) {
    case 0:
      return random.pick(EDGE_REALS);
    case 1:
      return random.int(-99999, 99999) / 10 ** random.int(0, 5);
    case 2:
      return Number((random.next() / 3 + random.next()).toPrecision(random.int(1, 17))) * 10 ** random.int(0, 20);
    case 3:
      return Number(`${(random.next() * 10).toPrecision(random.int(1, 17)).split("e")[0]}e${random.int(-25, 25)}`);
    default:
      return new DataView(random.bytes(8).buffer).getFloat64(0) || 0;
  }
}

export function randomInteger(random: Random): Value {
  if (random.chance(0.5)) return random.int(-8, 8);
  if (random.chance(0.4)) return random.pick(EDGE_INTEGERS);
  return doubleToInteger((random.next() - 0.5) * 2 ** random.int(4, 64));
}

export function joinPieces(random: Random, pieces: readonly string[], most: number): string {
  return Array.from({ length: random.int(0, most) }, () => random.pick(pieces)).join("");
}

/** Valid Unicode, now and then with a NUL. */
export function randomText(random: Random): string {
  const text = joinPieces(random, TEXT_PIECES, random.pick([1, 2, 6, 40]));
  return random.chance(0.1) ? `${text}\0${joinPieces(random, TEXT_PIECES, 3)}` : text;
}

/** Mostly bytes that start or continue a UTF-8 sequence. */
export function randomBytes(random: Random, most = 5): Uint8Array {
  const bytes = [0, 0x31, 0x61, 0x80, 0x82, 0x9f, 0xa9, 0xac, 0xbf, 0xc0, 0xc3, 0xe2, 0xed, 0xef, 0xf0, 0xff];
  return Uint8Array.from({ length: random.int(0, most) }, () => random.pick(bytes));
}

export function randomValue(random: Random): Value {
  const kind = random.int(0, 19);
  if (kind === 0) return null;
  if (kind <= 5) return randomInteger(random);
  if (kind <= 9) return real(randomDouble(random));
  if (kind <= 12) return joinPieces(random, NUMBER_PIECES, 5);
  if (kind === 13) return `${random.chance(0.5) ? randomDouble(random) : randomInteger(random)}`;
  if (kind <= 17) return randomText(random);
  const bytes = randomBytes(random);
  return kind === 18 ? bytes : decodeUtf8(bytes, 0, bytes.length);
}
