import { corrupt, SqlError } from "../../../errors.ts";
import type * as ast from "../../../syntax/ast.ts";
import { sameName, unquote } from "../../../syntax/quote.ts";
import { Tokenizer, type TokenKind } from "../../../syntax/tokenizer.ts";

// These edits work on tokens, because the syntax tree has no node for a `CONSTRAINT name` that names nothing.

/** A token between the parentheses of CREATE TABLE, or the closing one. A group in parentheses counts as one. */
interface Piece extends ast.Span {
  readonly kind: TokenKind;
  /** Which definition of a column or a constraint it is in, or ends. */
  readonly definition: number;
}

/** Each of these can have a name before it without being the constraint that the name belongs to. */
const NO_CONSTRAINT: readonly TokenKind[] = ["CONSTRAINT", "DEFAULT", "COLLATE", "GENERATED", "AS", ",", ")"];
const BOUNDARIES: readonly TokenKind[] = [
  ...NO_CONSTRAINT,
  "PRIMARY",
  "NOT",
  "UNIQUE",
  "CHECK",
  "REFERENCES",
  "FOREIGN",
];

export function withNotNull(old: string, position: number, text: string): string {
  const sql = withoutNotNull(old, position);
  const last = piecesOf(sql).findLast((piece: Piece): boolean => piece.definition === position);
  if (last === undefined) throw corrupt();
  return `${sql.slice(0, last.start)} ${text}${sql.slice(last.start)}`;
}

export function withConstraint(sql: string, name: string | undefined, text: string): string {
  const pieces = piecesOf(sql);
  if (name !== undefined && findNamed(sql, pieces, name) >= 0) throw new SqlError(`constraint ${name} already exists`);
  const close = pieces[pieces.length - 1].start;
  return `${sql.slice(0, close)}, ${text}${sql.slice(close)}`;
}

/** Nothing unless the name is that of a CHECK, of a NOT NULL or of nothing, which can go with no change to the rows. */
export function withoutNamed(sql: string, name: string): string | undefined {
  const pieces = piecesOf(sql);
  const first = findNamed(sql, pieces, name);
  if (first < 0) return undefined;
  const body = first + 2;
  const { kind } = pieces[body];
  if (NO_CONSTRAINT.includes(kind)) return without(sql, pieces, first, body);
  return kind === "CHECK" || kind === "NOT" ? without(sql, pieces, first, endOf(pieces, body)) : undefined;
}

export function withoutSpan(sql: string, { start, end }: ast.Span): string {
  const pieces = piecesOf(sql);
  const from = (offset: number): number => pieces.findIndex((piece: Piece): boolean => piece.start >= offset);
  return without(sql, pieces, from(start), from(end));
}

function piecesOf(sql: string): Piece[] {
  const tokens = new Tokenizer(sql, 0);
  const next = (): TokenKind => {
    const kind = tokens.scan();
    if (kind === "end" || kind === "illegal") throw corrupt();
    return kind;
  };
  while (next() !== "(");
  const pieces: Piece[] = [];
  for (let definition = 0; ; ) {
    const kind = next();
    const { start } = tokens;
    for (let depth = kind === "(" ? 1 : 0; depth > 0; ) {
      const inner = next();
      if (inner === "(") depth++;
      else if (inner === ")") depth--;
    }
    pieces.push({ kind, start, end: tokens.end, definition });
    if (kind === ")") return pieces;
    if (kind === ",") definition++;
  }
}

/** The place of the word CONSTRAINT before this name, or -1. */
function findNamed(sql: string, pieces: readonly Piece[], name: string): number {
  return pieces.findIndex(
    ({ kind }: Piece, at: number): boolean =>
      kind === "CONSTRAINT" &&
      at + 2 < pieces.length &&
      sameName(unquote(sql.slice(pieces[at + 1].start, pieces[at + 1].end)), name),
  );
}

/** The place of the first piece after the constraint that starts at `first`. */
function endOf(pieces: readonly Piece[], first: number): number {
  return pieces.findIndex(({ kind }: Piece, at: number): boolean => at > first && BOUNDARIES.includes(kind));
}

/** Drops the column's first NOT NULL with its name, if there is one. */
export function withoutNotNull(sql: string, position: number): string {
  const pieces = piecesOf(sql);
  const not = pieces.findIndex(
    ({ kind, definition }: Piece, at: number): boolean =>
      definition === position && kind === "NOT" && pieces[at + 1].kind === "NULL",
  );
  if (not < 0) return sql;
  return without(sql, pieces, pieces[not - 2]?.kind === "CONSTRAINT" ? not - 2 : not, endOf(pieces, not));
}

/** Cuts out pieces with the blanks and comments around them, and their comma if they were a whole definition. */
function without(sql: string, pieces: readonly Piece[], first: number, end: number): string {
  const before = pieces[first - 1];
  const after = pieces[end];
  if (before === undefined) throw corrupt();
  if (after.kind !== "," && after.kind !== ")") return `${sql.slice(0, before.end)} ${sql.slice(after.start)}`;
  return sql.slice(0, before.kind === "," ? before.start : before.end) + sql.slice(after.start);
}
