import { FormatError } from "../../format-error.ts";
import type { Input } from "../input.ts";
import { badLine } from "../line-error.ts";
import type { Warnings } from "../warnings.ts";
import { WordSample } from "./western-text.ts";

const HEAD_BYTES = 512;
const TAR_MARK_OFFSET = 257;
const LINE_FEED = 0x0a;
/** Western text has few accents in a row. Longer runs are words of another script, in another code page. */
const FOREIGN_RUN = 4;
/** Windows-1252 spells a UTF-8 character by chance far less often than once in this many accents. */
const ACCENTS_PER_CHANCE = 20;
/** Some releases of Node decode Windows-1252 as Latin-1, which has controls in place of these. */
const WINDOWS_1252_FROM_0X80 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

const NOT_TEXT: readonly (readonly [start: string, advice: string])[] = [
  ["SQLite format 3\0", "a SQLite database. Upload it as the database's file"],
  ["PK\x03\x04", "a zip archive or an Excel workbook. Unpack it, or save the sheet as CSV"],
  ["\xd0\xcf\x11\xe0", "an Excel workbook. Save the sheet as CSV"],
  ["\x1f\x8b", "compressed with gzip. Unpack it"],
  ["\x28\xb5\x2f\xfd", "compressed with Zstandard. Unpack it, or compress it with gzip"],
  ["\xfd7zXZ\0", "compressed with xz. Unpack it, or compress it with gzip"],
  ["BZh91AY&SY", "compressed with bzip2. Unpack it, or compress it with gzip"],
  ["PAR1\x15", "in the Parquet format. Save it as CSV or JSON Lines"],
  ["%PDF-", "a PDF document, and not a table of text"],
  [
    "PGDMP",
    'a Postgres archive. Turn it into text with pg_restore, and import that with the option "format" set to copy',
  ],
  ["PGCOPY\n\xff", "in the binary format of COPY. Write it with FORMAT text"],
  ["\xff\xfe\0\0", "in UTF-32. Save it as UTF-8"],
  ["\0\0\xfe\xff", "in UTF-32. Save it as UTF-8"],
];

/** Finds the encoding from a byte-order mark, else from `declared`, else from all the bytes. It pauses at each chunk. */
export function* detectEncoding(
  input: Input,
  declared: string | undefined,
  warnings?: Warnings,
): Generator<"decoding", string> {
  const head = readHead(input);
  const foreign = NOT_TEXT.find(([start]) => head.startsWith(start));
  if (foreign) throw new FormatError(`The file is ${foreign[1]}.`);
  if (head.startsWith("ustar", TAR_MARK_OFFSET)) throw new FormatError("The file is a tar archive. Unpack it.");
  if (head.startsWith("\xef\xbb\xbf")) return "utf-8";
  if (head.startsWith("\xff\xfe")) return "utf-16le";
  if (head.startsWith("\xfe\xff")) return "utf-16be";
  if (declared !== undefined) return standardName(declared);
  const utf16 = unmarkedUtf16(head);
  if (utf16) return utf16;
  const census = new ByteCensus();
  for (const chunk of input.chunks()) {
    census.count(chunk);
    yield "decoding";
  }
  const encoding = census.verdict();
  if (encoding === "utf-8") return encoding;
  const sample = new WordSample();
  for (const chunk of input.chunks()) {
    sample.add(chunk);
    if (sample.isFull) break;
    yield "decoding";
  }
  sample.requireWestern(fromLatin1, warnings);
  return encoding;
}

/** The text in pieces, without its byte-order mark. It ends with `undefined` at bytes that the encoding forbids. */
export function* decodeText(input: Input, encoding: string): Generator<string | undefined, void> {
  const decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: false });
  const decode = (chunk?: Uint8Array): string | undefined => {
    try {
      const text = decoder.decode(chunk, { stream: chunk !== undefined });
      return encoding === "windows-1252" ? fromLatin1(text) : text;
    } catch {
      return undefined;
    }
  };
  for (const chunk of input.chunks()) yield decode(chunk);
  yield decode();
}

/** Gives the text that the same bytes spell in Windows-1252. */
function fromLatin1(text: string): string {
  return text.replace(/[\x80-\x9f]/g, (control) => WINDOWS_1252_FROM_0X80[control.charCodeAt(0) - 0x80]);
}

function standardName(label: string): string {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    throw new FormatError(`There is no encoding "${label}". Some are utf-8, utf-16le, windows-1252 and shift_jis.`);
  }
}

/** The first bytes, one character for each. */
function readHead(input: Input): string {
  let head = "";
  for (const chunk of input.chunks()) {
    head += String.fromCharCode(...chunk.subarray(0, HEAD_BYTES - head.length));
    if (head.length === HEAD_BYTES) break;
  }
  return head;
}

/** Delimiters, digits and line ends have a zero byte in UTF-16, always on the same side. */
function unmarkedUtf16(head: string): string | undefined {
  const zeros = [0, 0];
  for (let index = 0; index < head.length; index++) if (head[index] === "\0") zeros[index % 2]++;
  const [even, odd] = zeros;
  if (Math.abs(even - odd) < Math.max(2, head.length / 16)) return undefined;
  return odd > even ? "utf-16le" : "utf-16be";
}

/** Counts the bytes beyond ASCII that spell UTF-8, and those that do not. */
class ByteCensus {
  #characters: number = 0;
  #strays: number = 0;
  #firstStrayLine: number = 0;
  #line: number = 1;
  /** The bytes that the open sequence still needs. */
  #needed: number = 0;
  #run: number = 0;
  #highBytes: number = 0;
  #bytesInLongRuns: number = 0;

  count(chunk: Uint8Array): void {
    for (let index = 0; index < chunk.length; index++) {
      const byte = chunk[index];
      if (byte >= 0x80) this.#countHigh(byte);
      else if (this.#run > 0) this.#endRun();
      if (byte === LINE_FEED) this.#line++;
    }
  }

  verdict(): string {
    this.#endRun();
    if (this.#strays === 0) return "utf-8";
    const isForeign = this.#bytesInLongRuns * 2 > this.#highBytes;
    const isMixed = this.#characters * ACCENTS_PER_CHANCE > this.#strays;
    if (!isForeign && !isMixed) return "windows-1252";
    const problem = "the text is not valid UTF-8, and the file does not look like Windows-1252 either";
    throw badLine(this.#firstStrayLine, `${problem}. Save it as UTF-8, or set the option "encoding".`);
  }

  #countHigh(byte: number): void {
    this.#run++;
    if (byte < 0xc0 && this.#needed > 0) {
      if (--this.#needed === 0) this.#characters++;
      return;
    }
    if (this.#needed > 0) this.#stray();
    if (byte < 0xc2 || byte > 0xf4) this.#stray();
    else this.#needed = byte < 0xe0 ? 1 : byte < 0xf0 ? 2 : 3;
  }

  #endRun(): void {
    if (this.#needed > 0) this.#stray();
    this.#highBytes += this.#run;
    if (this.#run >= FOREIGN_RUN) this.#bytesInLongRuns += this.#run;
    this.#run = 0;
  }

  #stray(): void {
    this.#needed = 0;
    if (this.#strays++ === 0) this.#firstStrayLine = this.#line;
  }
}
