const DIGIT_BITS = 8;
const DIGITS = 1 << DIGIT_BITS;
/** Below this many, moving keys one by one beats clearing and summing a table of counts. */
const FEW_KEYS = 40;

const counts = new Int32Array(DIGITS);

/** Row numbers, each with a 32-bit key by which any stretch of them can be sorted, stably. */
export class KeyedPositions {
  readonly positions: Int32Array;
  /** Compared as signed integers. */
  readonly keys: Int32Array;
  private readonly sparePositions: Int32Array;
  private readonly spareKeys: Int32Array;

  constructor(count: number) {
    const all = new Int32Array(4 * count);
    this.positions = all.subarray(0, count);
    this.keys = all.subarray(count, 2 * count);
    this.sparePositions = all.subarray(2 * count, 3 * count);
    this.spareKeys = all.subarray(3 * count);
    for (let index = 0; index < count; index++) this.positions[index] = index;
  }

  sort(start: number, end: number): void {
    if (end - start < FEW_KEYS) {
      this.sortByInsertion(start, end);
      return;
    }
    const { keys, positions, spareKeys, sparePositions } = this;
    let differing = 0;
    let sorted = true;
    for (let index = start + 1; index < end; index++) {
      differing |= keys[index] ^ keys[index - 1];
      if (keys[index] < keys[index - 1]) sorted = false;
    }
    if (sorted) return;
    let inSpare = false;
    for (let shift = 0; shift < 32; shift += DIGIT_BITS) {
      if (((differing >> shift) & (DIGITS - 1)) === 0) continue;
      if (inSpare) deal(spareKeys, sparePositions, keys, positions, start, end, shift);
      else deal(keys, positions, spareKeys, sparePositions, start, end, shift);
      inSpare = !inSpare;
    }
    if (!inSpare) return;
    for (let index = start; index < end; index++) {
      keys[index] = spareKeys[index];
      positions[index] = sparePositions[index];
    }
  }

  /** Where the keys stop being equal to the one at `from`. */
  endOfTies(from: number, end: number): number {
    const { keys } = this;
    let to = from + 1;
    while (to < end && keys[to] === keys[from]) to++;
    return to;
  }

  private sortByInsertion(start: number, end: number): void {
    const { keys, positions } = this;
    for (let index = start + 1; index < end; index++) {
      const key = keys[index];
      const position = positions[index];
      let to = index;
      for (; to > start && keys[to - 1] > key; to--) {
        keys[to] = keys[to - 1];
        positions[to] = positions[to - 1];
      }
      keys[to] = key;
      positions[to] = position;
    }
  }
}

/** One pass of a radix sort: copies keys and positions in the order of one digit. */
function deal(
  keys: Int32Array,
  positions: Int32Array,
  toKeys: Int32Array,
  toPositions: Int32Array,
  start: number,
  end: number,
  shift: number,
): void {
  // The top digit holds the sign, and negative keys come first.
  const flip = shift === 32 - DIGIT_BITS ? DIGITS / 2 : 0;
  counts.fill(0);
  for (let index = start; index < end; index++) counts[((keys[index] >> shift) & (DIGITS - 1)) ^ flip]++;
  for (let digit = 0, next = start; digit < DIGITS; digit++) {
    const count = counts[digit];
    counts[digit] = next;
    next += count;
  }
  for (let index = start; index < end; index++) {
    const key = keys[index];
    const to = counts[((key >> shift) & (DIGITS - 1)) ^ flip]++;
    toKeys[to] = key;
    toPositions[to] = positions[index];
  }
}
