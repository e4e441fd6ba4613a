import { SqlError } from "../../errors.ts";
import { allocate, charge, STEPS } from "../../meter.ts";
import { sameName, undoubleQuotes } from "../../syntax/quote.ts";
import { encodeUtf8 } from "../../values/utf8.ts";
import type { ColumnSet } from "../index/positions.ts";
import { BAREWORD, type SearchColumn } from "../options.ts";
import type { SearchTable } from "../table.ts";
import { type Combination, type Group, type Phrase, type Query, type Term, withinColumns } from "./tree.ts";

const DEFAULT_DISTANCE = 10;
const MAX_DISTANCE = 2 ** 31 - 1;
const MAX_HEIGHT = 256;
const MAX_NESTING = 97;
/** Roughly what a term takes in the tree, and in the matcher that is made from it. */
const TERM_SIZE = 600;
const SPACE = /[ \t\n\r]*/y;
const WORD = new RegExp(BAREWORD, "y");
/** From the loosest to the tightest. */
const OPERATORS = ["or", "and", "not"] as const;

/** A string, an operator, a punctuation mark, or the empty text for the end. */
type Kind = string;

export function parseQuery(text: string, table: SearchTable): Query {
  const end = text.indexOf("\0");
  return new QueryParser(end < 0 ? text : text.slice(0, end), table).parse();
}

/** The query, kept to some columns. */
export function filterColumns(query: Query, columns: ColumnSet, table: SearchTable): Query {
  if (table.detail === "none") throw new SqlError("fts5: column queries are not supported (detail=none)");
  return withinColumns(query, columns);
}

export function tokenize(text: string, table: SearchTable, into: Term[] = []): Term[] {
  const { tokenizer } = table;
  const bytes = encodeUtf8(text);
  for (tokenizer.reset(bytes, 0, bytes.length); tokenizer.next(); ) {
    charge(STEPS.parsedToken);
    allocate(TERM_SIZE);
    into.push({ token: tokenizer.token.slice(0, tokenizer.length), isPrefix: false });
  }
  return into;
}

function isEmpty(query: Query): boolean {
  return query.kind === "group" && query.phrases[0].terms.length === 0;
}

class QueryParser {
  private readonly text: string;
  private readonly table: SearchTable;
  private kind: Kind = "";
  private token = "";
  private at = 0;
  private nesting = 0;
  /** Of the tree that was last returned, in which a group has the height 0. */
  private height = 0;

  constructor(text: string, table: SearchTable) {
    this.text = text;
    this.table = table;
  }

  parse(): Query {
    this.advance();
    const query = this.combination(0);
    this.expect("");
    return query;
  }

  /** Returns the text of the token that it leaves. */
  private advance(): string {
    const { text, token } = this;
    charge(STEPS.parsedToken);
    allocate(TERM_SIZE >> 2);
    SPACE.lastIndex = this.at;
    SPACE.test(text);
    const start = SPACE.lastIndex;
    const first = text.charAt(start);
    WORD.lastIndex = start;
    const isMark = "(){}:,+*-^".includes(first);
    if (isMark) this.at = start + first.length;
    else if (first === '"') this.at = this.stringEnd(start);
    else if (WORD.test(text)) this.at = WORD.lastIndex;
    else throw syntaxError(first);
    this.token = text.slice(start, this.at);
    const isOperator = this.token === "AND" || this.token === "OR" || this.token === "NOT";
    this.kind = isMark ? first : isOperator ? this.token.toLowerCase() : "string";
    return token;
  }

  private stringEnd(start: number): number {
    for (let at = start + 1; ; at += 2) {
      at = this.text.indexOf('"', at);
      if (at < 0) throw new SqlError("unterminated string");
      if (this.text[at + 1] !== '"') return at + 1;
    }
  }

  private accept(kind: Kind): boolean {
    if (this.kind !== kind) return false;
    this.advance();
    return true;
  }

  private expect(kind: Kind): string {
    if (this.kind !== kind) throw syntaxError(this.token);
    return this.advance();
  }

  private combination(level: number): Query {
    if (level === OPERATORS.length) return this.operand();
    const kind = OPERATORS[level];
    let left = this.combination(level + 1);
    let { height } = this;
    while (this.accept(kind)) {
      const right = this.combination(level + 1);
      const joins = (operand: Query): boolean => kind !== "not" && operand.kind === kind;
      height = Math.max(height + (joins(left) ? 0 : 1), this.height + (joins(right) ? 0 : 1));
      if (height > MAX_HEIGHT) throw new SqlError(`fts5 expression tree is too large (maximum depth ${MAX_HEIGHT})`);
      const operands = joins(left) ? ((left as Combination).operands as Query[]) : [left];
      for (const operand of joins(right) ? (right as Combination).operands : [right]) operands.push(operand);
      left = { kind, operands };
    }
    this.height = height;
    return left;
  }

  /** A query in brackets, or groups that stand side by side and must all match. */
  private operand(): Query {
    if (this.kind === "(") return this.bracketed();
    const operands: Query[] = [];
    do {
      let word = this.kind === "string" ? this.advance() : undefined;
      const isFiltered = word === undefined ? this.kind === "-" || this.kind === "{" : this.kind === ":";
      const columns = isFiltered ? this.columnSet(word) : undefined;
      if (columns !== undefined) {
        this.expect(":");
        if (operands.length === 0 && this.kind === "(") return this.filtered(this.bracketed(), columns);
        word = undefined;
      }
      const group = this.group(word);
      const operand = columns === undefined ? group : this.filtered(group, columns);
      // A string without tokens is passed over here, though it matches nothing on its own or beside an AND.
      if (operands.length > 0 && isEmpty(operands[0])) operands.pop();
      if (operands.length === 0 || !isEmpty(operand)) operands.push(operand);
    } while (this.kind === "string" || this.kind === "-" || this.kind === "{" || this.kind === "^");
    this.height = operands.length === 1 ? 0 : 1;
    return operands.length === 1 ? operands[0] : { kind: "and", operands };
  }

  private filtered(query: Query, columns: ColumnSet): Query {
    charge(this.at >> 2);
    return filterColumns(query, columns, this.table);
  }

  private bracketed(): Query {
    if (++this.nesting > MAX_NESTING) throw new SqlError("fts5: parser stack overflow");
    this.advance();
    const query = this.combination(0);
    this.expect(")");
    this.nesting--;
    return query;
  }

  /** `word` is its only name, if that has been read already. */
  private columnSet(word: string | undefined): ColumnSet {
    const { columns } = this.table.options;
    const inverted = word === undefined && this.accept("-");
    const chosen: boolean[] = new Array(columns.length).fill(inverted);
    allocate(8 * columns.length);
    const choose = (token: string): void => {
      const name = stringOf(token);
      const column = columns.findIndex((candidate: SearchColumn): boolean => sameName(candidate.name, name));
      if (column < 0) throw new SqlError(`no such column: ${name}`);
      chosen[column] = !inverted;
    };
    if (word === undefined && this.accept("{")) {
      do choose(this.expect("string"));
      while (!this.accept("}"));
    } else choose(word ?? this.expect("string"));
    return chosen;
  }

  /** `word` is its first string, if that has been read already. */
  private group(word: string | undefined): Group {
    const initial = word === undefined && this.accept("^");
    const first = word ?? this.expect("string");
    const group = !initial && this.accept("(") ? this.near(first) : single(this.phrase(first, initial));
    const [{ terms }, second] = group.phrases;
    if (this.table.detail !== "full" && (second !== undefined || terms.length > (initial ? 0 : 1))) {
      throw new SqlError(`fts5: ${second === undefined ? "phrase" : "NEAR"} queries are not supported (detail!=full)`);
    }
    return group;
  }

  private near(keyword: string): Group {
    const phrases: Phrase[] = [];
    do {
      const phrase = this.phrase(this.expect("string"), false);
      if (phrases[0]?.terms.length === 0) phrases.pop();
      if (phrases.length === 0 || phrase.terms.length > 0) phrases.push(phrase);
    } while (this.kind === "string");
    const digits = this.accept(",") ? this.expect("string") : undefined;
    this.expect(")");
    if (keyword !== "NEAR") throw syntaxError(keyword);
    if (digits !== undefined && !/^\d+$/.test(digits)) throw new SqlError(`expected integer, got "${digits}"`);
    const distance = Math.min(MAX_DISTANCE, Number(digits ?? DEFAULT_DISTANCE));
    return { kind: "group", phrases, distance, columns: undefined };
  }

  private phrase(first: string, initial: boolean): Phrase {
    const terms: Term[] = [];
    for (let word = first; ; word = this.expect("string")) {
      tokenize(stringOf(word), this.table, terms);
      const isPrefix = this.accept("*");
      if (terms.length > 0) terms[terms.length - 1] = { token: terms[terms.length - 1].token, isPrefix };
      if (!this.accept("+")) return { terms, initial };
    }
  }
}

function single(phrase: Phrase): Group {
  return { kind: "group", phrases: [phrase], distance: 0, columns: undefined };
}

function stringOf(token: string): string {
  return token[0] === '"' ? undoubleQuotes(token.slice(1, -1), '"') : token;
}

function syntaxError(near: string): SqlError {
  return new SqlError(`fts5: syntax error near "${near}"`);
}
