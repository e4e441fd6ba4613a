// Any bytes can be read as Windows-1252, so only the words that result can show that a file is in another code page.
import { FormatError } from "../../format-error.ts";
import { shown } from "../line-error.ts";
import { Sightings, type Warnings } from "../warnings.ts";

/** The letters beyond ASCII of each language that Windows-1252 serves. A word takes all of its own from one of them. */
const ALPHABETS = [
  "àâæçéèêëîïôœùûüÿ",
  "äöüßé",
  "áéíóúñüï",
  "áâãàçéêíóôõú",
  "àèéìíòóùúïçü",
  "åæøéòô",
  "åäöéšž",
  "áðéíóúýþæö",
  "äöõüšž",
  "šžáéíú",
];
/** What the words of those languages do not have. */
const ODD_SPELLINGS: readonly RegExp[] = [
  /[\x80-\x9f]/,
  // A capital with an accent in the midst of small letters.
  /\p{Ll}[ŠŒŽŸÀ-Þ](?!\p{Ll}{2})|\p{L}[ŠŒŽŸ]\p{Ll}|^Ÿ\p{Ll}/u,
  // A sign between letters, or one that no word starts or ends with.
  /\p{L}[‚ƒ„†‡ˆ‰‹“”˜›¡¢£¤¥¦§¨¬¯±³¶¸¹¼¾¿]\p{Ll}|\p{Ll}[•™©]\p{Ll}|^[£¥¦¯³]\p{Ll}{3}|\p{L}{2}[‚ƒˆ¤¦¨¯±¶¸¼¾¿]$|\p{L}{3}[‡³¹]$/u,
  // What Mac Roman makes of í, ñ, ó and ö.
  /\p{L}{2}[b-df-hj-km-np-tv-z]’(?:[ao]s?|z|(?:n|[gq]u)ez)$/u,
  /^\p{L}{0,3}[aeiou]–[aeiou]\p{Ll}{0,2}$|^[B-HJ-Z]—\p{Ll}|i—n$/u,
  /[b-df-hj-np-tv-z]š(?:[b-df-hj-np-tv-z]|$)/i,
  // What Polish makes of ń, and Czech of ř.
  /ñ(?:[b-df-hj-np-tv-z]|$)/,
  // A short word of another script.
  /^[À-Þ][à-ÿ]{2,}$/,
];
/** Turkish ğ, ı and ş come out as these Icelandic letters, which Icelandic does not put in these places. */
const TURKISH = /^ð|\p{L}þ(?:[^aeiouáéíóúæöjrv]|$)|ý.*ý|^Ý[sz]|^Þ[ia][şþrhm]/iu;
const OTHER_CODE_PAGES = ["macintosh", "windows-1250", "iso-8859-2", "windows-1254", "windows-1257", "windows-1251"];
const MAX_WORDS = 2000;
const MAX_WORD_BYTES = 60;
/** With one odd word in this many, the file is taken to be in another code page. With fewer, it has a typo. */
const WORDS_PER_ODD_ONE = 5;
const LINE_FEED = 0x0a;

function isOdd(word: string): boolean {
  const accents = word.toLowerCase().match(/[šœžß-öø-ÿ]/g) ?? [];
  const fitsAlphabet = ALPHABETS.some((alphabet) => accents.every((letter) => alphabet.includes(letter)));
  return !fitsAlphabet || TURKISH.test(word) || ODD_SPELLINGS.some((pattern) => pattern.test(word));
}

/** The first distinct words of a file that have a byte beyond ASCII. */
export class WordSample {
  /** Each word has a character for each of its bytes, and maps to its first line. */
  readonly #words: Map<string, number> = new Map();
  readonly #word: number[] = [];
  #hasHighByte: boolean = false;
  #line: number = 1;

  get isFull(): boolean {
    return this.#words.size >= MAX_WORDS;
  }

  add(chunk: Uint8Array): void {
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at];
      const isLetter = byte >= 0x80 ? byte !== 0xa0 : (byte | 0x20) >= 0x61 && (byte | 0x20) <= 0x7a;
      if (!isLetter) this.#endWord();
      else if (this.#word.length < MAX_WORD_BYTES) this.#word.push(byte);
      this.#hasHighByte ||= isLetter && byte >= 0x80;
      if (byte === LINE_FEED) this.#line++;
    }
  }

  /** Refuses the file, or warns, if its words are not those of a Western language. */
  requireWestern(read: (bytes: string) => string, warnings: Warnings | undefined): void {
    this.#endWord();
    const odd = [...this.#words].filter(([bytes]) => isOdd(read(bytes)));
    if (odd.length === 0) return;
    const seen = new Sightings();
    for (const [bytes, line] of odd) seen.add(line, read(bytes));
    const problem = `the file is not UTF-8, and as Windows-1252 it has the unlikely word ${shown(seen.text)}`;
    const advice = `Set the option "encoding" to the file's own${suggestions(odd[0][0], seen.text)}.`;
    if (odd.length * WORDS_PER_ODD_ONE >= this.#words.size)
      throw new FormatError(seen.describe(`${problem}. ${advice}`));
    warnings?.add("encoding", seen, `${problem}. ${advice}`);
  }

  #endWord(): void {
    if (this.#hasHighByte && !this.isFull) {
      const word = String.fromCharCode(...this.#word);
      if (!this.#words.has(word)) this.#words.set(word, this.#line);
    }
    this.#word.length = 0;
    this.#hasHighByte = false;
  }
}

/** The code pages in which the word is made of letters, in the cases that words have. */
function suggestions(bytes: string, western: string): string {
  const readings = OTHER_CODE_PAGES.map((name) => ({
    name,
    word: new TextDecoder(name).decode(Uint8Array.from(bytes, (byte) => byte.charCodeAt(0))),
  })).filter(
    ({ word }) =>
      word !== western && /^(?:\p{Lu}?\p{Ll}*|\p{Lu}*)$/u.test(word) && !/[a-z][а-я]|[а-я][a-z]/i.test(word),
  );
  return readings.length === 0
    ? ""
    : `: ${readings.map(({ name, word }) => `${name} gives ${shown(word)}`).join(", ")}`;
}
