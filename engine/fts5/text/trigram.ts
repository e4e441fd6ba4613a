import { Tokenizer } from "./tokenizer.ts";
import { characterAt, characterEnd, fold, writeCharacter } from "./unicode.ts";

/** Makes a token of every three characters in a row. */
export class TrigramTokenizer extends Tokenizer {
  private readonly foldsCase: boolean;
  private readonly removesDiacritics: boolean;
  /** The characters of the next token, and where each starts. A character is 0 past the end of the text. */
  private first = 0;
  private second = 0;
  private third = 0;
  private firstAt = 0;
  private secondAt = 0;
  private thirdAt = 0;

  constructor(foldsCase: boolean, removesDiacritics: boolean) {
    super();
    this.foldsCase = foldsCase;
    this.removesDiacritics = removesDiacritics;
    if (!removesDiacritics) this.patterns = foldsCase ? "like and glob" : "glob";
  }

  override reset(text: Uint8Array, start: number, end: number): void {
    super.reset(text, start, end);
    for (let count = 0; count < 3; count++) this.shift();
  }

  nextWord(): boolean {
    if (this.third === 0) return false;
    const { token } = this;
    if ((this.first | this.second | this.third) >>> 7 === 0) {
      token[0] = this.first;
      token[1] = this.second;
      token[2] = this.third;
      this.length = 3;
    } else {
      const twoEnd = writeCharacter(this.second, token, writeCharacter(this.first, token, 0));
      this.length = writeCharacter(this.third, token, twoEnd);
    }
    this.start = this.firstAt;
    this.shift();
    this.end = this.thirdAt;
    return true;
  }

  /** Takes in one more character. A NUL or a removed diacritic counts as part of the character before it. */
  private shift(): void {
    const { text, textEnd } = this;
    this.first = this.second;
    this.firstAt = this.secondAt;
    this.second = this.third;
    this.secondAt = this.thirdAt;
    let point = 0;
    while (point === 0) {
      const { at } = this;
      this.thirdAt = at;
      if (at >= textEnd) break;
      this.at = characterEnd(text, at, textEnd);
      point = characterAt(text, at, this.at);
      if (this.foldsCase) point = fold(point, this.removesDiacritics ? 2 : 0);
    }
    this.third = point;
  }
}
