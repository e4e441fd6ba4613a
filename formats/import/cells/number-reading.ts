import { storageClass } from "../../../engine/values.ts";
import { Sightings } from "../warnings.ts";
import { exactNumber, type Spelling } from "./number-cell.ts";

/** A zero in front marks a code, such as a postcode, and a plus before many digits marks a telephone number. */
const CODE = /^(?:\+\d{7,}$|[+-]?0\d)/;
/** `12E3` is as likely a part number as 12000. */
const BARE_EXPONENT = /^-?\d+[eE]\d+$/;
const IP_ADDRESS = /^(?:(?:1?\d?\d|2[0-4]\d|25[0-5])(?:\.|$)){4}$/;

/** What the numbers of a column are, given one decimal mark. */
export class NumberReading {
  /** The cells that are numbers only with the other mark. */
  readonly misfits: Sightings = new Sightings();
  /** The cells whose leading zero or plus a number would drop. */
  readonly codes: Sightings = new Sightings();
  /** The integers beyond 64 bits, and the other numbers with more digits than a double holds. */
  readonly longIntegers: Sightings = new Sightings();
  readonly longDecimals: Sightings = new Sightings();
  /** The integers that a REAL would round. */
  readonly hugeIntegers: Sightings = new Sightings();
  /** The cells with thousands marks. */
  readonly grouped: Sightings = new Sightings();
  /** Whether some cell has this mark where it can only be the decimal mark. */
  isProven: boolean = false;
  hasFraction: boolean = false;
  hasReal: boolean = false;
  hasBareExponent: boolean = false;
  hasPlusInteger: boolean = false;
  /** Whether some grouped cell starts with one or two digits and is no IP address, unlike most codes in groups. */
  hasShortGroup: boolean = false;
  longestCode: number = 0;

  /** Whether every cell that is a number at all is one with this mark. */
  get fits(): boolean {
    return this.misfits.count === 0;
  }

  /** `other` is the cell's spelling with the other mark. */
  add(cell: string, line: number, spelling: Spelling | undefined, other: Spelling | undefined): void {
    if (spelling === undefined) return void this.misfits.add(line, cell);
    const { plain, hasFraction, isGrouped } = spelling;
    this.isProven ||= hasFraction && other === undefined;
    this.hasFraction ||= hasFraction;
    this.hasPlusInteger ||= plain[0] === "+" && !hasFraction;
    if (isGrouped) this.grouped.add(line, cell);
    if (isGrouped) this.hasShortGroup ||= /^\D?\d\d?\D/.test(cell) && !IP_ADDRESS.test(cell);
    if (CODE.test(plain)) {
      this.codes.add(line, cell);
      this.longestCode = Math.max(this.longestCode, plain.length);
    }
    const value = exactNumber(withoutPadding(plain));
    if (value === undefined) (/[.eE]/.test(plain) ? this.longDecimals : this.longIntegers).add(line, cell);
    else if (typeof value === "bigint") this.addBigInteger(value, line);
    else if (BARE_EXPONENT.test(plain)) this.hasBareExponent = true;
    else this.hasReal ||= storageClass(value) === "real";
  }

  addBigInteger(value: bigint, line: number): void {
    this.hugeIntegers.add(line, `${value}`);
  }

  addPlainReal(): void {
    this.isProven = true;
    this.hasFraction = true;
    this.hasReal = true;
  }

  /** REAL would round an integer beyond 2^53, and NUMERIC keeps it. */
  get type(): "INTEGER" | "REAL" | "NUMERIC" {
    if (!this.hasReal) return "INTEGER";
    return this.hugeIntegers.count > 0 ? "NUMERIC" : "REAL";
  }
}

export function withoutPadding(plain: string): string {
  return plain.replace(/^([+-]?)0+(?=\d)/, "$1");
}
