import { codeAt, isDigit, isHexDigit, isSpace } from "../values/ascii.ts";
import { continuesWord, startsWord } from "./characters.ts";
import { findKeyword, type Keyword, type WordRole } from "./keywords.ts";

type Punctuation = "(" | ")" | "," | ";" | ".";
type Operator = "+" | "-" | "*" | "/" | "%" | "&" | "|" | "~" | "<<" | ">>" | "||" | "->" | "->>";
type Comparison = "=" | "!=" | "<" | "<=" | ">" | ">=";

/** `digits` is a number with nothing but digits; `number` is any other. A keyword's kind is its upper-case text. */
export type TokenKind =
  | Keyword
  | Punctuation
  | Operator
  | Comparison
  | "word"
  | "quoted"
  | "string"
  | "blob"
  | "digits"
  | "number"
  | "parameter"
  | "illegal"
  | "end";

const NEWLINE = 0x0a;
const VERTICAL_TAB = 0x0b;
const APOSTROPHE = 0x27;
const OPEN = 0x28;
const CLOSE = 0x29;
const STAR = 0x2a;
const PLUS = 0x2b;
const MINUS = 0x2d;
const DOT = 0x2e;
const SLASH = 0x2f;
const ZERO = 0x30;
const COLON = 0x3a;
const LESS = 0x3c;
const EQUALS = 0x3d;
const GREATER = 0x3e;
const CLOSE_BRACKET = 0x5d;
const UNDERSCORE = 0x5f;
const LOWER_E = 0x65;
const LOWER_X = 0x78;
const BAR = 0x7c;
const CASE_BIT = 0x20;
const BYTE_ORDER_MARK = 0xfeff;

/** Reads SQL one token at a time. The token is these fields, so reading allocates nothing. */
export class Tokenizer {
  readonly sql: string;
  kind: TokenKind = "end";
  role: WordRole = "none";
  start: number;
  end: number;
  /** Whether the text ended inside a block comment. */
  endedInComment: boolean = false;
  private isLookingAhead: boolean = false;

  constructor(sql: string, offset: number) {
    this.sql = sql;
    this.start = offset;
    this.end = offset;
  }

  /** Moves to the next token, past white space and comments. */
  scan(): TokenKind {
    const start = this.skipBlanks(this.end);
    const code = codeAt(this.sql, start);
    this.start = start;
    this.end = start + 1;
    this.role = "none";
    if (startsWord(code)) this.kind = this.scanWord(code);
    else if (isDigit(code)) this.kind = this.scanNumber();
    else this.kind = this.scanSymbol(code);
    return this.kind;
  }

  text(): string {
    return this.sql.slice(this.start, this.end);
  }

  /** Whether `.` and `*` are the next two tokens. */
  precedesDotStar(): boolean {
    const dot = this.skipBlanks(this.end);
    return codeAt(this.sql, dot) === DOT && codeAt(this.sql, this.skipBlanks(dot + 1)) === STAR;
  }

  private skipBlanks(from: number): number {
    const sql = this.sql;
    let at = from;
    for (;;) {
      let code = codeAt(sql, at);
      if ((isSpace(code) && (code !== VERTICAL_TAB || at > from)) || code === BYTE_ORDER_MARK) {
        at++;
      } else if (code === MINUS && codeAt(sql, at + 1) === MINUS) {
        while (code !== NEWLINE && code !== 0) code = codeAt(sql, ++at);
      } else if (code === SLASH && codeAt(sql, at + 1) === STAR && codeAt(sql, at + 2) !== 0) {
        at = this.skipBlockComment(at + 2);
      } else {
        return at;
      }
    }
  }

  private skipBlockComment(from: number): number {
    for (let at = from; ; at++) {
      const code = codeAt(this.sql, at);
      if (code === STAR && codeAt(this.sql, at + 1) === SLASH) return at + 2;
      if (code === 0) {
        this.endedInComment = true;
        return at;
      }
    }
  }

  private scanWord(first: number): TokenKind {
    if ((first | CASE_BIT) === LOWER_X && this.take(APOSTROPHE)) return this.scanBlob();
    this.skipWord();
    const entry = findKeyword(this.sql, this.start, this.end);
    if (entry !== undefined && (entry.role !== "contextual" || this.isKeywordHere(entry.keyword))) {
      this.role = entry.role;
      return entry.keyword;
    }
    this.role = "identifier";
    return "word";
  }

  /** Tells `WINDOW name AS`, `) OVER name`, `) OVER (` and `) FILTER (` from names. `kind` is still the last token's. */
  private isKeywordHere(keyword: Keyword): boolean {
    if (this.isLookingAhead) return keyword === "FILTER";
    if (keyword !== "WINDOW" && this.kind !== ")") return false;
    const ahead = new Tokenizer(this.sql, this.end);
    ahead.isLookingAhead = true;
    if (ahead.scan() === "(") return keyword !== "WINDOW";
    const isName =
      ahead.kind === "string" || ahead.role === "identifier" || (ahead.role === "name" && ahead.kind !== "INDEXED");
    if (!isName || keyword === "FILTER") return false;
    return keyword === "OVER" || ahead.scan() === "AS";
  }

  private skipWord(): void {
    const sql = this.sql;
    let end = this.end;
    while (continuesWord(codeAt(sql, end))) end++;
    this.end = end;
  }

  private take(code: number): boolean {
    if (codeAt(this.sql, this.end) !== code) return false;
    this.end++;
    return true;
  }

  private scanBlob(): TokenKind {
    const first = this.end;
    while (isHexDigit(codeAt(this.sql, this.end))) this.end++;
    if ((this.end - first) % 2 === 0 && this.take(APOSTROPHE)) return "blob";
    this.skipPast(APOSTROPHE);
    return "illegal";
  }

  private scanNumber(): TokenKind {
    const sql = this.sql;
    let end = this.start;
    while (isDigit(codeAt(sql, end))) end++;
    const next = codeAt(sql, end);
    this.end = end;
    return next === DOT || continuesWord(next) ? this.scanLongNumber() : "digits";
  }

  /** A number with a fraction, an exponent, hexadecimal digits or `_` between digits. */
  private scanLongNumber(): TokenKind {
    const { sql, start } = this;
    const isHex =
      codeAt(sql, start) === ZERO &&
      (codeAt(sql, start + 1) | CASE_BIT) === LOWER_X &&
      isHexDigit(codeAt(sql, start + 2));
    this.end = isHex ? start + 2 : start;
    this.skipDigits(isHex);
    if (!isHex && this.take(DOT)) this.skipDigits(false);
    if (!isHex && this.takeExponentMark()) this.skipDigits(false);
    if (!continuesWord(codeAt(sql, this.end))) return "number";
    this.skipWord();
    return "illegal";
  }

  private skipDigits(isHex: boolean): void {
    const belongs = isHex ? isHexDigit : isDigit;
    let code = codeAt(this.sql, this.end);
    while (belongs(code) || code === UNDERSCORE) code = codeAt(this.sql, ++this.end);
  }

  private takeExponentMark(): boolean {
    if ((codeAt(this.sql, this.end) | CASE_BIT) !== LOWER_E) return false;
    const sign = codeAt(this.sql, this.end + 1);
    const digits = this.end + (sign === PLUS || sign === MINUS ? 2 : 1);
    if (!isDigit(codeAt(this.sql, digits))) return false;
    this.end = digits;
    return true;
  }

  /** Returns false, stopping at the end of the text, if the character does not come. */
  private skipPast(wanted: number): boolean {
    const sql = this.sql;
    let end = this.end;
    let code = codeAt(sql, end);
    while (code !== wanted && code !== 0) code = codeAt(sql, ++end);
    this.end = code === 0 ? end : end + 1;
    return code !== 0;
  }

  private scanQuoted(close: number): TokenKind {
    do {
      if (!this.skipPast(close)) return "illegal";
    } while (close !== CLOSE_BRACKET && this.take(close));
    if (close === APOSTROPHE) return "string";
    this.role = "identifier";
    return "quoted";
  }

  /** A name may hold `::` and end in `(suffix)`, as a Tcl variable does. */
  private scanNamedParameter(): TokenKind {
    let named = false;
    for (;;) {
      const code = codeAt(this.sql, this.end);
      if (continuesWord(code)) {
        named = true;
        this.end++;
      } else if (code === COLON && codeAt(this.sql, this.end + 1) === COLON) {
        this.end += 2;
      } else if (code === OPEN && named) {
        return this.scanParameterSuffix();
      } else {
        return named ? "parameter" : "illegal";
      }
    }
  }

  private scanParameterSuffix(): TokenKind {
    while (!this.take(CLOSE)) {
      const code = codeAt(this.sql, this.end);
      if (code === 0 || isSpace(code)) return "illegal";
      this.end++;
    }
    return "parameter";
  }

  // The cases are number literals because only those compile to a jump table.
  private scanSymbol(code: number): TokenKind {
    switch (code) {
      case 0x21:
        return this.take(EQUALS) ? "!=" : "illegal";
      case 0x22: // "
      case 0x27: // '
      case 0x60: // `
        return this.scanQuoted(code);
      case 0x5b: // [
        return this.scanQuoted(CLOSE_BRACKET);
      case 0x23: // #
      case 0x24: // $
      case 0x3a: // :
      case 0x40: // @
        return this.scanNamedParameter();
      case 0x3f: // ?
        while (isDigit(codeAt(this.sql, this.end))) this.end++;
        return "parameter";
      case 0x25:
        return "%";
      case 0x26:
        return "&";
      case 0x28:
        return "(";
      case 0x29:
        return ")";
      case 0x2a:
        return "*";
      case 0x2b:
        return "+";
      case 0x2c:
        return ",";
      case 0x2d:
        if (!this.take(GREATER)) return "-";
        return this.take(GREATER) ? "->>" : "->";
      case 0x2e:
        return isDigit(codeAt(this.sql, this.end)) ? this.scanLongNumber() : ".";
      case 0x2f:
        return "/";
      case 0x3b:
        return ";";
      case 0x3c:
        if (this.take(EQUALS)) return "<=";
        if (this.take(GREATER)) return "!=";
        return this.take(LESS) ? "<<" : "<";
      case 0x3d:
        this.take(EQUALS);
        return "=";
      case 0x3e:
        if (this.take(EQUALS)) return ">=";
        return this.take(GREATER) ? ">>" : ">";
      case 0x7c:
        return this.take(BAR) ? "||" : "|";
      case 0x7e:
        return "~";
      case 0:
        this.end = this.start;
        return "end";
      default:
        return "illegal";
    }
  }
}
