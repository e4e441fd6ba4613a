import { grown } from "../bytes.ts";
import { MAX_TOKEN_SIZE, Tokenizer } from "./tokenizer.ts";
import {
  categoryBit,
  characterAt,
  characterEnd,
  type DiacriticRemoval,
  fold,
  isDiacritic,
  writeCharacter,
} from "./unicode.ts";

/** Which characters beyond ASCII belong to tokens. */
export interface UnicodeRules {
  /** A set of `categoryBit`s. */
  readonly categories: number;
  /** The characters for which the opposite of their category holds. */
  readonly exceptions: ReadonlySet<number>;
  readonly removal: DiacriticRemoval;
}

/** The most bytes of one character. */
const CHARACTER_SIZE = 4;

/** `unicode61` and `ascii`, whose tokens are runs of chosen characters, in lower case. */
export class WordTokenizer extends Tokenizer {
  /** For each byte, what it becomes in a token. It is 0 for a separator, and for a byte that `rules` must judge. */
  private readonly folded: Uint8Array = new Uint8Array(256);
  private readonly rules: UnicodeRules | undefined;

  /** Without rules, every byte beyond ASCII is part of a token as it stands. */
  constructor(inToken: readonly boolean[], rules: UnicodeRules | undefined) {
    super();
    this.rules = rules;
    for (let byte = 1; byte < 0x80; byte++) if (inToken[byte]) this.folded[byte] = fold(byte, 0);
    if (rules === undefined) for (let byte = 0x80; byte < 0x100; byte++) this.folded[byte] = byte;
  }

  nextWord(): boolean {
    const { text, textEnd, folded, token } = this;
    let { at } = this;
    for (; at < textEnd && folded[text[at]] === 0; at++) {
      if (text[at] < 0x80) continue;
      const next = characterEnd(text, at, textEnd);
      if (this.startsToken(characterAt(text, at, next))) break;
      at = next - 1;
    }
    this.at = this.start = at;
    if (at >= textEnd) return false;
    let length = 0;
    for (const stop = Math.min(textEnd, at + token.length); at < stop; at++) {
      const byte = folded[text[at]];
      if (byte === 0) break;
      token[length++] = byte;
    }
    this.length = length;
    this.at = this.end = at;
    if (at < textEnd && (text[at] >= 0x80 || length === token.length)) this.finishWord();
    if (this.length > MAX_TOKEN_SIZE) this.length = MAX_TOKEN_SIZE;
    return true;
  }

  override skip(count: number): boolean {
    const { text, textEnd, folded } = this;
    let left = count;
    let passed = this.at;
    // Over ASCII, the ends of words are counted without a branch for each.
    let inWord = 0;
    for (let { at } = this; at < textEnd && left > 1 && text[at] < 0x80; at++) {
      const isToken = (folded[text[at]] + 0xff) >> 8;
      const ends = inWord & (isToken ^ 1);
      left -= ends;
      passed += (at - passed) & -ends;
      inWord = isToken;
    }
    this.at = passed;
    return super.skip(left);
  }

  private startsToken(point: number): boolean {
    const { categories, exceptions } = this.rules as UnicodeRules;
    return ((categoryBit(point) & categories) !== 0) !== (exceptions.size > 0 && exceptions.has(point));
  }

  /** The rest of a word that is long, or not all ASCII. */
  private finishWord(): void {
    const { text, textEnd, folded, rules } = this;
    let { at, length } = this;
    while (at < textEnd) {
      if (length > MAX_TOKEN_SIZE) length = MAX_TOKEN_SIZE;
      if (length + CHARACTER_SIZE > this.token.length) this.token = grown(this.token, length + CHARACTER_SIZE);
      const byte = text[at];
      if (folded[byte] !== 0) {
        this.token[length++] = folded[byte];
        at++;
        continue;
      }
      if (byte < 0x80 || rules === undefined) break;
      const next = characterEnd(text, at, textEnd);
      const point = characterAt(text, at, next);
      if (!this.startsToken(point) && !isDiacritic(point)) break;
      const plain = fold(point, rules.removal);
      if (plain !== 0) length = writeCharacter(plain, this.token, length);
      at = next;
    }
    this.length = length;
    this.at = this.end = at;
  }
}
