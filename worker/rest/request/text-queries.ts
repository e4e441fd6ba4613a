// Postgres's four ways to write a full-text query, read into one tree.
import { HttpError } from "../../http/errors.ts";
import type { SearchOperator, TextQuery, Word } from "./query.ts";

/** Other punctuation stays in a word, and the index's tokenizer decides what becomes of it. */
const BETWEEN_WORDS = /[\s\0,;:!?&|()<>"*]+/;
const HAS_LETTER = /[\p{L}\p{N}\p{Co}]/u;
/** The keyboard of a phone types these for a double quote. */
const CURLY_QUOTE = /[“”„«»]/g;
const WEB_PART = /(-*)(?:"([^"]*)"|([^\s"]+))/g;
const TS_TOKEN =
  /\s*(?:([&|!()]|<(?:-|\d+)>)|(?:'((?:[^']|'')*)'|([^\s&|!()<:*'][^\s&|!()<:*]*))(:?\*|:\w[\w*]*)?)\s*/y;
const MAX_DEPTH = 32;

export function parseTextQuery(operator: SearchOperator, text: string): TextQuery {
  if (operator === "fts") return new TsQueryParser(text).parse();
  if (operator === "wfts") return parseWebQuery(text);
  return operator === "phfts" ? phraseOf(text) : allWords(text);
}

function wordsOf(text: string): Word[] {
  return text.split(BETWEEN_WORDS).flatMap((word) => (HAS_LETTER.test(word) ? { text: word, isPrefix: false } : []));
}

function phraseOf(text: string): TextQuery {
  return { kind: "phrase", words: wordsOf(text) };
}

function allWords(text: string): TextQuery {
  return { kind: "and", operands: wordsOf(text).map((word) => ({ kind: "phrase", words: [word] })) };
}

/** As in a search box: words, "a phrase", `or`, and `-` before what must be absent. Anything else is passed over. */
function parseWebQuery(text: string): TextQuery {
  const alternatives: TextQuery[][] = [[]];
  for (const [, dashes, quoted, bare = ""] of text.replace(CURLY_QUOTE, '"').matchAll(WEB_PART)) {
    // Words are joined by AND anyway, and people write it as they write OR.
    if (dashes === "" && bare === "AND" && alternatives[alternatives.length - 1].length > 0) continue;
    const current = alternatives[alternatives.length - 1];
    if (dashes === "" && /^or$/i.test(bare) && current.length > 0) alternatives.push([]);
    else if (HAS_LETTER.test(quoted ?? bare)) {
      const operand = quoted === undefined ? allWords(bare) : phraseOf(quoted);
      current.push(dashes.length % 2 === 1 ? { kind: "not", operand } : operand);
    }
  }
  return { kind: "or", operands: alternatives.map((operands) => ({ kind: "and", operands })) };
}

/** The language of `to_tsquery`. From the loosest: `|`, `&`, `<->` and `!`. */
class TsQueryParser {
  readonly #text: string;
  #position: number = 0;
  #token: RegExpExecArray | null = null;

  constructor(text: string) {
    this.#text = text.trim();
    this.#advance();
  }

  parse(): TextQuery {
    const query = this.#text === "" ? phraseOf("") : this.#alternatives(0);
    return this.#position === this.#text.length ? query : this.#fail();
  }

  #alternatives(depth: number): TextQuery {
    return {
      kind: "or",
      operands: this.#list("|", () => ({ kind: "and", operands: this.#list("&", () => this.#sequence(depth)) })),
    };
  }

  #sequence(depth: number): TextQuery {
    const parts = this.#list("<->", () => this.#operand(depth));
    if (parts.length === 1) return parts[0];
    const words = parts.flatMap((part) =>
      part.kind === "phrase" ? part.words : unsupported("<-> beside ! or a bracket"),
    );
    return { kind: "phrase", words };
  }

  #operand(depth: number): TextQuery {
    if (depth > MAX_DEPTH) unsupported(`Nesting deeper than ${MAX_DEPTH}`);
    if (this.#take("!")) return { kind: "not", operand: this.#operand(depth + 1) };
    if (this.#take("(")) {
      const query = this.#alternatives(depth + 1);
      return this.#take(")") ? query : this.#fail();
    }
    const [, , quoted, bare, suffix] = this.#token ?? [];
    if ((quoted ?? bare) === undefined) this.#fail();
    if (/\w/.test(suffix ?? "")) unsupported("A weight");
    this.#advance();
    const words = wordsOf(quoted?.replaceAll("''", "'") ?? bare ?? "");
    return { kind: "phrase", words: words.map(({ text }) => ({ text, isPrefix: suffix !== undefined })) };
  }

  #list(sign: string, item: () => TextQuery): TextQuery[] {
    const items = [item()];
    while (this.#take(sign)) items.push(item());
    return items;
  }

  #take(sign: string): boolean {
    const found = this.#token?.[1]?.replace("<1>", "<->");
    if (found?.startsWith("<") && found !== "<->") unsupported(`The distance ${found}`);
    if (found === sign) this.#advance();
    return found === sign;
  }

  #advance(): void {
    this.#position += this.#token?.[0].length ?? 0;
    TS_TOKEN.lastIndex = this.#position;
    this.#token = TS_TOKEN.exec(this.#text);
  }

  #fail(): never {
    throw new HttpError(400, "42601", `Cannot read the query of fts, at character ${this.#position + 1}.`, {
      hint: "Join words with &, |, <-> and !, as in fat & (cat | rat:*). For text that a person typed, use wfts or plfts.",
    });
  }
}

function unsupported(what: string): never {
  throw new HttpError(400, "PGRST127", `${what} is not supported in the query of fts.`);
}
