import { storageClass } from "../../engine/values/value.ts";
import { exactNumber, type Spelling, spell } from "./number-cell.ts";
import type { DecimalMark } from "./options.ts";
import type { Cell } from "./rows.ts";

/** A new column's declared type. With none, it keeps each value as it comes. */
export type ColumnType = "INTEGER" | "REAL" | "NUMERIC" | "TEXT" | "BLOB" | "";

export const SMALL_INTEGER: RegExp = /^(?:0|-?[1-9]\d{0,14})$/;
/** The commonest reals. Three decimals are left out, since they could be a group of thousands. */
const SMALL_REAL = /^-?(?:0|[1-9]\d{0,6})\.(?:\d{1,2}|\d{4,8})$/;
/** A zero or a plus in front marks a code, such as a postcode or a telephone number. */
const CODE = /^(?:\+\d*$|[+-]?0\d)/;
/** `12E3` is as likely a part number as 12000. */
const BARE_EXPONENT = /^-?\d+[eE]\d+$/;

/** What the numbers of a column are, given one decimal mark. */
class NumberReading {
  /** Whether every cell that is a number at all is one with this mark. */
  fits: boolean = true;
  /** Whether some cell has this mark where it can only be the decimal mark. */
  isProven: boolean = false;
  isGrouped: boolean = false;
  hasFraction: boolean = false;
  #hasReal: boolean = false;
  #hasBareExponent: boolean = false;
  #hasHugeInteger: boolean = false;
  #wouldDamage: boolean = false;

  add(spelling: Spelling | undefined, other: Spelling | undefined): void {
    this.fits &&= spelling !== undefined;
    if (spelling === undefined) return;
    const { plain, hasFraction, isGrouped } = spelling;
    const value = CODE.test(plain) ? undefined : exactNumber(plain);
    this.isProven ||= hasFraction && other === undefined;
    this.isGrouped ||= isGrouped;
    this.hasFraction ||= hasFraction;
    if (value === undefined) this.#wouldDamage = true;
    else if (typeof value === "bigint") this.#hasHugeInteger = true;
    else if (BARE_EXPONENT.test(plain)) this.#hasBareExponent = true;
    else this.#hasReal ||= storageClass(value) === "real";
  }

  addSmallReal(): void {
    this.isProven = true;
    this.hasFraction = true;
    this.#hasReal = true;
  }

  get type(): ColumnType {
    if (!this.fits || this.#wouldDamage || (this.#hasBareExponent && !this.#hasReal)) return "TEXT";
    return numberType(this.#hasReal, this.#hasHugeInteger);
  }
}

/** What one column of a file holds, gathered in constant memory. */
export class ColumnSurvey {
  readonly readings: Readonly<Record<DecimalMark, NumberReading>> = {
    point: new NumberReading(),
    comma: new NumberReading(),
  };
  hasText: boolean = false;
  hasNumber: boolean = false;
  /** The first cell, such as `1,234`, whose value depends on the decimal mark. */
  doubt: { readonly line: number; readonly cell: string } | undefined = undefined;
  /** Whether its numbers matter even beside text, as they do in a column that is declared numeric. */
  readonly #isNumeric: boolean;
  #hasBlob: boolean = false;
  #hasReal: boolean = false;
  #hasHugeInteger: boolean = false;

  constructor(isNumeric: boolean) {
    this.#isNumeric = isNumeric;
  }

  get isEmpty(): boolean {
    return !(this.hasText || this.hasNumber || this.#hasBlob);
  }

  /** The type for cells that came with their own. */
  get typeOfValues(): ColumnType {
    if (Number(this.hasText) + Number(this.hasNumber) + Number(this.#hasBlob) > 1) return "";
    if (this.hasNumber) return numberType(this.#hasReal, this.#hasHugeInteger);
    return this.#hasBlob ? "BLOB" : "TEXT";
  }

  addValue(value: Cell): void {
    if (value === null || value === undefined) return;
    const kind = storageClass(value);
    if (kind === "text") this.hasText = true;
    else if (kind === "blob") this.#hasBlob = true;
    else this.hasNumber = true;
    this.#hasReal ||= kind === "real";
    this.#hasHugeInteger ||= typeof value === "bigint";
  }

  addText(text: string, line: number): void {
    if (this.hasText && !this.#isNumeric) return;
    if (SMALL_INTEGER.test(text)) {
      this.hasNumber = true;
    } else if (SMALL_REAL.test(text)) {
      this.hasNumber = true;
      this.readings.point.addSmallReal();
      this.readings.comma.fits = false;
    } else {
      this.#addUnusual(text.trim(), line);
    }
  }

  #addUnusual(cell: string, line: number): void {
    if (cell === "") return;
    const point = spell(cell, "point");
    const comma = spell(cell, "comma");
    if (point === undefined && comma === undefined) {
      this.hasText = true;
      return;
    }
    this.hasNumber = true;
    this.readings.point.add(point, comma);
    this.readings.comma.add(comma, point);
    if (point && comma && point.plain !== comma.plain) this.doubt ??= { line, cell };
  }
}

/** REAL would round an integer beyond 2^53, and NUMERIC keeps it. */
function numberType(hasReal: boolean, hasHugeInteger: boolean): ColumnType {
  if (!hasReal) return "INTEGER";
  return hasHugeInteger ? "NUMERIC" : "REAL";
}
