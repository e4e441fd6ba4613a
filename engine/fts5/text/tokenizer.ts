import { NO_BYTES } from "../../btree/entry-reader.ts";
import { stem } from "./porter.ts";

/** A longer token is cut to this many bytes, in the index and in queries. */
export const MAX_TOKEN_SIZE = 32768;

/** Steps through the tokens of one UTF-8 text at a time. */
export abstract class Tokenizer {
  /** The current token is its first `length` bytes. */
  token: Uint8Array = new Uint8Array(64);
  length = 0;
  /** Where the current token lies in the text. */
  start = 0;
  end = 0;
  /** Whether `porter` wraps this tokenizer. */
  stems = false;
  /** The operators that the index can serve, since its tokens are all the text's runs of three characters. */
  patterns: "none" | "glob" | "like and glob" = "none";
  protected text: Uint8Array = NO_BYTES;
  protected at = 0;
  protected textEnd = 0;

  /** The bytes must stay as they are until the last token has been read. */
  reset(text: Uint8Array, start: number, end: number): void {
    this.text = text;
    this.at = start;
    this.textEnd = end;
  }

  /** Goes to the next token, without stemming it. Whoever meets a word many times can then stem it once. */
  abstract nextWord(): boolean;

  /** Goes on by so many tokens, at least one. Of the last, only `start` and `end` are known. */
  skip(count: number): boolean {
    for (let left = count; left > 0; left--) if (!this.nextWord()) return false;
    return true;
  }

  next(): boolean {
    if (!this.nextWord()) return false;
    if (this.stems) this.length = stem(this.token, this.length);
    return true;
  }
}
