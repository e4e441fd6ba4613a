/** A whole result in memory, with a position that moves both ways. It starts before the first row. */
export class BufferedResult<Row> implements Iterable<Row> {
  readonly #rows: readonly Row[];
  #position: number = -1;

  constructor(rows: readonly Row[]) {
    this.#rows = rows;
  }

  get length(): number {
    return this.#rows.length;
  }

  /** The index of the current row: -1 before the first, and `length` after the last. */
  get position(): number {
    return this.#position;
  }

  get current(): Row | undefined {
    return this.#rows[this.#position];
  }

  next(): Row | undefined {
    return this.seek(this.#position + 1);
  }

  previous(): Row | undefined {
    return this.seek(this.#position - 1);
  }

  /** Moves to the row with this index, counted from 0, and returns it. Past either end it stops just outside. */
  seek(position: number): Row | undefined {
    this.#position = Math.max(-1, Math.min(Math.trunc(position) || 0, this.#rows.length));
    return this.current;
  }

  /** Goes back to before the first row. */
  rewind(): void {
    this.#position = -1;
  }

  /** Gives every row, and leaves the position alone. */
  [Symbol.iterator](): Iterator<Row> {
    return this.#rows[Symbol.iterator]();
  }
}
