import { Sightings } from "../warnings.ts";

/** How many values are remembered in the search for twins. A later value may take the slot of an earlier one. */
const SLOTS = 1021;
const FEWEST_CENTS = 5;
const MAX_TWIN_WHOLE = 100_000;
const MAX_TWIN_DIGITS = 3;

/**
 * What the cells of the form `12.5` or `12,5` in one column say about themselves. Such a cell may be a decimal number,
 * a section or version (`1.10`), a list (`3,10`) or a count with a thousands mark (`12.500`).
 */
export class FractionSigns {
  /** Whether some cell makes sense only as a decimal number, as `-1.5` and `3.05` do. */
  isSurelyDecimal: boolean = false;
  /** Whether some cell ends in a zero that a number would drop, as `1.50` does. */
  isPadded: boolean = false;
  /** The cells that would be taken for another one, such as `1.10` beside `1.1`, or right after `1.9`. */
  readonly twins: Sightings = new Sightings();
  #count: number = 0;
  #fewestDigits: number = Infinity;
  #mostDigits: number = 0;
  #hasOtherWidth: boolean = false;
  #lastKey: number = 0;
  #keys: Int32Array | undefined = undefined;

  /** Whether no program that prints numbers would have written these cells, as with `1,2` and `3,10`. */
  get isRagged(): boolean {
    return this.isPadded && this.#fewestDigits < this.#mostDigits;
  }

  /** Whether many cells all have two decimals, whatever stands before them. Pairs of ids are seldom so regular. */
  get areCents(): boolean {
    return this.#count >= FEWEST_CENTS && this.#fewestDigits === 2 && this.#mostDigits === 2 && this.#hasOtherWidth;
  }

  /** `mark` is the place of the cell's point or comma. */
  add(cell: string, mark: number, line: number): void {
    const digits = cell.length - mark - 1;
    this.#count++;
    this.#fewestDigits = Math.min(this.#fewestDigits, digits);
    this.#mostDigits = Math.max(this.#mostDigits, digits);
    this.#hasOtherWidth ||= mark !== 2;
    this.isPadded ||= digits > 1 && cell[cell.length - 1] === "0";
    this.isSurelyDecimal ||= cell[0] === "-" || (digits > 1 && cell[mark + 1] === "0");
    if (this.isSurelyDecimal || digits > MAX_TWIN_DIGITS) return;
    const fraction = Number(cell.slice(mark + 1));
    const whole = Number(cell.slice(0, mark));
    if (fraction > 0 && whole < MAX_TWIN_WHOLE && this.#isTwin(whole, fraction, digits)) this.twins.add(line, cell);
  }

  #isTwin(whole: number, fraction: number, digits: number): boolean {
    // A key is the value in thousandths, with the count of its decimals in the last two bits.
    const value = whole * 1000 + fraction * 10 ** (MAX_TWIN_DIGITS - digits);
    const key = value * 4 + digits;
    this.#keys ??= new Int32Array(SLOTS);
    const earlier = this.#keys[value % SLOTS];
    const followsNine = fraction === 10 && this.#lastKey === (whole * 1000 + 900) * 4 + 1;
    this.#keys[value % SLOTS] = key;
    this.#lastKey = key;
    return followsNine || (earlier >> 2 === value && earlier !== key);
  }
}
