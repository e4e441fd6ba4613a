const NO_BYTES = new Uint8Array(0);

/** The UTF-8 bytes of a stored text, where they lie on a page. They last until the cursor moves. */
export class TextView {
  bytes: Uint8Array = NO_BYTES;
  start = 0;
  end = 0;

  /** Orders it against other UTF-8 bytes as BINARY does. */
  compare(other: Uint8Array): number {
    const { bytes, start } = this;
    const length = this.end - start;
    const shared = Math.min(length, other.length);
    for (let index = 0; index < shared; index++) {
      const difference = bytes[start + index] - other[index];
      if (difference !== 0) return difference;
    }
    return length - other.length;
  }

  equals(other: Uint8Array): boolean {
    const { bytes, start } = this;
    if (this.end - start !== other.length) return false;
    // Keys that differ tend to share their start.
    for (let index = other.length - 1; index >= 0; index--) if (bytes[start + index] !== other[index]) return false;
    return true;
  }

  /** Whether each byte before `end` is one character: ASCII, and not the NUL at which SQL's functions stop. */
  isPlainUpTo(end: number): boolean {
    const { bytes } = this;
    let seen = 0;
    for (let at = this.start; at < end; at++) seen |= bytes[at] | (bytes[at] - 1);
    return seen >>> 7 === 0;
  }
}

/**
 * Points a view at a column's text without making a string, which is most of the cost of reading it.
 * False if the value is no text or does not lie whole on its page: the caller then reads it the usual way.
 */
export type TextLocator = (view: TextView) => boolean;
