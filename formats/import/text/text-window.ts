import { FormatError } from "../../format-error.ts";
import type { Input } from "../input.ts";
import { badLine } from "../line-error.ts";
import { decodeText } from "./encoding.ts";

const DEFAULT_MAX_RECORD_LENGTH = 500_000_000;
const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;
const LINE_END = /\r\n?|\n/g;
/** DOS ended a text file with this character. */
const END_OF_FILE = "\x1a";

/**
 * The unread part of a file's text, as far as it has been decoded. A reader that runs off its end calls `extend` and
 * starts its record again. The window never ends between a CR and its LF.
 */
export class TextWindow {
  text: string = "";
  /** Where the next record starts. */
  at: number = 0;
  /** The line at `at`, from 1. */
  line: number = 1;
  /** Whether `text` reaches the end of the file. */
  isLast: boolean = false;
  readonly #pieces: Iterator<string | undefined, void>;
  readonly #encoding: string;
  readonly #maxRecordLength: number;

  constructor(input: Input, encoding: string, maxRecordLength: number = DEFAULT_MAX_RECORD_LENGTH) {
    this.#pieces = decodeText(input, encoding);
    this.#encoding = encoding;
    this.#maxRecordLength = maxRecordLength;
  }

  /**
   * Drops what has been read and doubles the rest, so that a long record costs linear time. False at the end.
   * `lengthAside` is how much of the record its reader keeps elsewhere.
   */
  extend(lengthAside: number = 0): boolean {
    if (this.isLast) return false;
    let text = this.text.slice(this.at);
    if (lengthAside + text.length > this.#maxRecordLength) {
      const limit = `the limit of ${this.#maxRecordLength} characters`;
      throw badLine(this.line, `the row or statement is longer than ${limit}. Is a quote left open?`);
    }
    const wanted = Math.min(2 * text.length, this.#maxRecordLength);
    for (let piece = ""; !this.isLast && (text.length <= wanted || endsUndecided(piece)); text += piece) {
      piece = this.#nextPiece(text);
    }
    this.text = this.isLast && text.endsWith(END_OF_FILE) ? text.slice(0, -1) : text;
    this.at = 0;
    return true;
  }

  /** The next characters, which stay unread. There are fewer only at the end of the file. */
  peek(length: number): string {
    const wanted = Math.min(length, this.#maxRecordLength);
    while (this.text.length - this.at < wanted && this.extend());
    return this.text.slice(this.at, this.at + wanted);
  }

  /** Moves on, counting the lines passed. */
  advance(to: number): void {
    this.line += countLineEnds(this.text, this.at, to);
    this.at = to;
  }

  /** The next line without its end, or `undefined` after the last. */
  readLine(): string | undefined {
    for (;;) {
      const { text, at } = this;
      LINE_END.lastIndex = at;
      const end = LINE_END.exec(text);
      if (end === null && this.extend()) continue;
      if (at === text.length) return undefined;
      this.at = end === null ? text.length : LINE_END.lastIndex;
      this.line++;
      return text.slice(at, end?.index);
    }
  }

  skipLines(count: number): this {
    for (let left = count; left > 0 && this.readLine() !== undefined; left--);
    return this;
  }

  #nextPiece(unread: string): string {
    const { done, value } = this.#pieces.next();
    this.isLast = done === true;
    if (done) return "";
    if (value !== undefined) return value;
    const line = this.line + countLineEnds(unread, 0, unread.length);
    throw new FormatError(
      `The text is not valid ${this.#encoding}, at or after line ${line}. Set the option "encoding" to the file's own.`,
    );
  }
}

function endsUndecided(piece: string): boolean {
  return piece === "" || piece.endsWith("\r") || piece.endsWith(END_OF_FILE);
}

export function countLineEnds(text: string, start: number, end: number): number {
  let count = 0;
  for (let at = start; at < end; at++) {
    const code = text.charCodeAt(at);
    if (code === LINE_FEED || (code === CARRIAGE_RETURN && text.charCodeAt(at + 1) !== LINE_FEED)) count++;
  }
  return count;
}
