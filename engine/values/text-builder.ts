// A JavaScript engine spends tens of bytes on each joined piece and on each match of a replacement. Working in batches
// keeps the memory for a long text near its own size.

const PIECES_PER_BATCH = 512;
const PIECES_PER_FLATTENING = 32;
/** A multiple of 3, for the sake of thousands separators. */
const UNITS_PER_BATCH = 12_288;

export class TextBuilder {
  length = 0;
  private text = "";
  private appended = 0;
  /** Stays unset for a short text, which is quickest to build by plain joining. */
  private batch: string[] | undefined = undefined;

  append(piece: string): void {
    this.length += piece.length;
    if (this.batch === undefined) {
      this.text += piece;
      // Reading from a joined text makes it one piece, which matters where each of many groups builds its own.
      if (++this.appended % PIECES_PER_FLATTENING === 0) this.text.charCodeAt(0);
      if (this.appended === PIECES_PER_BATCH) this.batch = [];
    } else if (this.batch.push(piece) === PIECES_PER_BATCH) {
      this.toString();
    }
  }

  toString(): string {
    if (this.batch !== undefined) {
      this.text += this.batch.join("");
      this.batch.length = 0;
    }
    return this.text;
  }

  dropStart(count: number): void {
    this.text = this.toString().slice(count);
    this.length = this.text.length;
  }
}

/** `replace` with a global pattern whose matches may be cut at any batch's end. */
export function replaceInBatches(text: string, pattern: RegExp, replace: (match: string) => string): string {
  let result = "";
  for (let at = 0; at < text.length; at += UNITS_PER_BATCH) {
    result += text.slice(at, at + UNITS_PER_BATCH).replace(pattern, replace);
  }
  return result;
}
