// Writes a full-text query in FTS5's language. Every word goes in quotes, so none is ever read as syntax.
import type { TextQuery, Word } from "../request/query.ts";

/** FTS5's NOT needs something on its left, so a query that absence alone can meet is kept as its opposite. */
export interface MatchText {
  readonly text: string;
  readonly isOpposite: boolean;
}

/** Nothing for a query without a word, which finds no row. */
export function matchText(query: TextQuery): MatchText | undefined {
  if (query.kind === "phrase") {
    return query.words.length === 0 ? undefined : { text: query.words.map(wordText).join(" + "), isOpposite: false };
  }
  if (query.kind === "not") return opposite(matchText(query.operand));
  const parts = query.operands.flatMap((operand) => matchText(operand) ?? []);
  if (parts.length <= 1) return parts[0];
  return query.kind === "and" ? allOf(parts) : opposite(allOf(parts.flatMap((part) => opposite(part) ?? [])));
}

function wordText({ text, isPrefix }: Word): string {
  return `"${text.toWellFormed()}"${isPrefix ? "*" : ""}`;
}

function opposite(match: MatchText | undefined): MatchText | undefined {
  return match && { text: match.text, isOpposite: !match.isOpposite };
}

function allOf(parts: readonly MatchText[]): MatchText {
  const [wanted, unwanted] = [false, true].map((side) =>
    parts.flatMap(({ text, isOpposite }) => (isOpposite === side ? text : [])),
  );
  const none = `(${unwanted.join(" OR ")})`;
  if (wanted.length === 0) return { text: none, isOpposite: true };
  // Between phrases with no operator, FTS5 passes over one in which its tokenizer finds nothing.
  const phrases = wanted.filter((text) => text.startsWith('"')).join(" ");
  const all = [phrases || [], wanted.filter((text) => text.startsWith("("))].flat().join(" AND ");
  return { text: unwanted.length === 0 ? `(${all})` : `((${all}) NOT ${none})`, isOpposite: false };
}
