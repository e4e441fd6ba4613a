import { SqlError } from "../errors.ts";
import { tooMuchMemory } from "../meter.ts";
import type { Name, QualifiedName, Quote } from "./ast.ts";
import { BYTES_PER_TOKEN, MAX_NESTING, type ParseLimits, tooLong } from "./limits.ts";
import { sameName, undoubleQuotes } from "./quote.ts";
import { Tokenizer, type TokenKind } from "./tokenizer.ts";

const TOKENS_PER_CHECK = 1024;

/** The state of one statement's parse, and the steps that all grammar rules share. */
export class Parser extends Tokenizer {
  readonly limits: ParseLimits;
  /** Where the last consumed token ended. */
  previousEnd: number;
  /** The name of each parameter so far, by its index less one. */
  readonly parameters: (string | undefined)[] = [];
  parameterIndexes: Map<string, number> | undefined = undefined;
  /** Whether the body of a stored function has begun. */
  inFunction: boolean = false;
  /** The height of the tallest operand so far in the expression being read. */
  height: number = 0;
  /** How many tokens of the statement have been consumed, and where the first started. */
  tokens: number = 0;
  private firstStart: number = 0;
  private nesting: number = 0;
  private refusal: SqlError | undefined = undefined;

  constructor(sql: string, offset: number, limits: ParseLimits) {
    super(sql, offset);
    this.limits = limits;
    this.previousEnd = offset;
    this.scan();
  }

  at(kind: TokenKind): boolean {
    return this.kind === kind;
  }

  advance(): void {
    this.throwRefusal();
    this.previousEnd = this.end;
    if (this.tokens++ === 0) this.firstStart = this.start;
    if (this.tokens % TOKENS_PER_CHECK === 0) this.checkSize();
    this.scan();
  }

  private checkSize(): void {
    const { sqlLength, memory } = this.limits;
    if (this.end - this.firstStart > sqlLength) throw tooLong(sqlLength);
    if (this.tokens * BYTES_PER_TOKEN > memory) throw tooMuchMemory(memory);
  }

  accept(kind: TokenKind): boolean {
    if (this.kind !== kind) return false;
    this.advance();
    return true;
  }

  expect(kind: TokenKind): void {
    if (this.kind !== kind) throw this.unexpected();
    this.advance();
  }

  /** For a bare word that is no keyword of SQLite's, and so stays free as a name. */
  atWord(word: string): boolean {
    return this.end - this.start === word.length && sameName(this.text(), word);
  }

  acceptWord(word: string): boolean {
    if (!this.atWord(word)) return false;
    this.advance();
    return true;
  }

  expectWord(word: string): void {
    if (!this.acceptWord(word)) throw this.unexpected();
  }

  /** Consumes the current token if `choices` has it, and returns what it maps to. */
  choose<T>(choices: Partial<Record<TokenKind, T>>): T | undefined {
    const choice = choices[this.kind];
    if (choice !== undefined) this.advance();
    return choice;
  }

  expectChoice<T>(choices: Partial<Record<TokenKind, T>>): T {
    const choice = this.choose(choices);
    if (choice === undefined) throw this.unexpected();
    return choice;
  }

  /** One or more items with commas between them. */
  list<T>(parseItem: (parser: Parser) => T): [T, ...T[]] {
    const items: [T, ...T[]] = [parseItem(this)];
    while (this.accept(",")) items.push(parseItem(this));
    return items;
  }

  parenthesizedList<T>(parseItem: (parser: Parser) => T): [T, ...T[]] {
    this.expect("(");
    const items = this.list(parseItem);
    this.expect(")");
    return items;
  }

  /** The syntax error for the current token. */
  unexpected(): SqlError {
    if (this.kind === "end") return new SqlError("incomplete input");
    const text = this.text();
    const message = this.kind === "illegal" ? `unrecognized token: "${text}"` : `near "${text}": syntax error`;
    return new SqlError(message, "SQLITE_ERROR", this.start);
  }

  /**
   * Rejects something that is grammatical. The error is thrown once the current token proves to fit, because SQLite
   * reports a syntax error at that token in preference.
   */
  refuse(message: string, offset?: number): void {
    this.refusal = new SqlError(message, "SQLITE_ERROR", offset);
  }

  throwRefusal(): void {
    if (this.refusal !== undefined) throw this.refusal;
  }

  descend(cost: number): void {
    this.nesting += cost;
    if (this.nesting > MAX_NESTING) throw new SqlError("Recursion limit", "SQLITE_ERROR", this.start);
  }

  ascend(cost: number): void {
    this.nesting -= cost;
  }

  atName(): boolean {
    return this.role === "identifier" || this.role === "name" || this.kind === "string";
  }

  /** At what can be a word of a type, a collation, or an alias without AS. */
  atIdentifier(): boolean {
    return this.role === "identifier" || this.kind === "string";
  }

  /** The current token's text without its quotes. */
  unquoted(): string {
    if (this.kind !== "string" && this.kind !== "quoted") return this.text();
    const quote = this.sql.charAt(this.start);
    const inner = this.sql.slice(this.start + 1, this.end - 1);
    return quote !== "[" && inner.includes(quote) ? undoubleQuotes(inner, quote) : inner;
  }
}

export function parseName(parser: Parser): Name {
  if (!parser.atName()) throw parser.unexpected();
  const { start, end } = parser;
  const quote = parser.at("string") || parser.at("quoted") ? (parser.sql.charAt(start) as Quote) : "";
  const text = parser.unquoted();
  parser.advance();
  return { text, quote, start, end };
}

export function parseIdentifier(parser: Parser): Name {
  if (!parser.atIdentifier()) throw parser.unexpected();
  return parseName(parser);
}

export function parseQualifiedName(parser: Parser): QualifiedName {
  const first = parseName(parser);
  return parser.accept(".") ? { schema: first, name: parseName(parser) } : { schema: undefined, name: first };
}

/** The columns of a view, a common table or a foreign key, where SQLite reads a sort order only to refuse it. */
export function parseColumnNames(parser: Parser): Name[] {
  return parser.parenthesizedList(parseUnsortedColumn);
}

function parseUnsortedColumn(parser: Parser): Name {
  const name = parseName(parser);
  if (parser.accept("COLLATE")) parseIdentifier(parser);
  if (!parser.accept("ASC")) parser.accept("DESC");
  if (parser.previousEnd !== name.end) {
    parser.refuse(`syntax error after column name "${parser.sql.slice(name.start, name.end)}"`);
  }
  return name;
}
