import {
  type CreateIndex,
  type Expr,
  parseStatement,
  quoteNameIfNeeded as quoted,
  sameName,
  someExpr,
  Tokenizer,
} from "../../engine/sql-text.ts";
import type { Attachment } from "../schema/load-schema.ts";

export interface IndexDraft {
  readonly name: string;
  readonly isUnique: boolean;
  /** The SQL of each term: a column or an expression, with any COLLATE and DESC. */
  readonly terms: readonly string[];
  /** The condition of a partial index, or empty. */
  readonly where: string;
}

function parseIndex({ sql }: Attachment): CreateIndex {
  return parseStatement(sql)?.statement as CreateIndex;
}

export function indexReads(index: Attachment, column: string): boolean {
  const { columns, where } = parseIndex(index);
  const isColumn = (expr: Expr): boolean => expr.kind === "column" && sameName(expr.column.text, column);
  return [...columns.map(({ expr }) => expr), where].some((expr) => expr && someExpr(expr, isColumn));
}

/** It cuts the text by its tokens, since an expression's span leaves out the parentheses around it. */
export function indexDraft(index: Attachment): IndexDraft {
  const { sql, name } = index;
  const tokens = new Tokenizer(sql, 0);
  while (tokens.scan() !== "(");
  const terms: string[] = [];
  let term: string[] = [];
  for (let depth = 1, end = tokens.end; depth > 0; end = tokens.end) {
    const kind = tokens.scan();
    depth += kind === "(" ? 1 : kind === ")" ? -1 : 0;
    if (depth === 0 || (depth === 1 && kind === ",")) {
      terms.push(term.join("").trim());
      term = [];
    } else term.push(tokens.start > end ? " " : "", tokens.text());
  }
  const where = tokens.scan() === "WHERE" ? sql.slice(tokens.end).trim() : "";
  return { name, terms, where, isUnique: parseIndex(index).unique };
}

/** An index cannot be altered, so an old one is dropped first. */
export function indexSql(
  table: string,
  { name, isUnique, terms, where }: IndexDraft,
  old: Attachment | undefined,
): string {
  const create = `CREATE ${isUnique ? "UNIQUE " : ""}INDEX ${quoted(name)} ON ${quoted(table)} (${terms.join(", ")})`;
  return `${old ? `DROP INDEX ${quoted(old.name)};\n` : ""}${create}${where.trim() && ` WHERE ${where.trim()}`};`;
}
