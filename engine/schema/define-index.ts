import { SqlError } from "../errors.ts";
import type { PageNumber } from "../store/page-store.ts";
import type * as ast from "../syntax/ast.ts";
import { sameName } from "../syntax/quote.ts";
import type { IndexParts } from "./assemble.ts";
import { columnPosition, MAX_COLUMNS } from "./columns.ts";
import { type Column, EXPRESSION, type IndexColumn, ROWID, type Table } from "./objects.ts";

export const ROWID_KEY: IndexColumn = { column: ROWID, expr: undefined, collation: "BINARY", descending: false };

/** What a definition means in one file. */
export interface FileRules {
  /** Before schema format 4, DESC in an index is read and has no effect. */
  readonly descendingIndexes: boolean;
}

/** A term of an index or a key without its COLLATE. A lone text literal there is the name of a column. */
export function keyOperand(term: ast.Expr): ast.Expr {
  let operand = term.kind === "collate" ? term.operand : term;
  if (operand.kind === "literal" && typeof operand.value === "string") {
    const { value: text, start, end } = operand;
    return {
      kind: "column",
      schema: undefined,
      table: undefined,
      column: { text, quote: "'", start, end },
      start,
      end,
    };
  }
  while (operand.kind === "collate") operand = operand.operand;
  return operand;
}

export function keyColumn(columns: readonly Column[], term: ast.OrderTerm, rules: FileRules): IndexColumn {
  const operand = keyOperand(term.expr);
  const isName = operand.kind === "column" && operand.table === undefined;
  const column = isName ? columnPosition(columns, operand.column.text) : -1;
  const written = term.expr.kind === "collate" ? term.expr.collation.text : undefined;
  const descending = rules.descendingIndexes && term.direction === "desc";
  if (column >= 0) {
    return { column, expr: undefined, collation: written ?? columns[column].collation ?? "BINARY", descending };
  }
  if (isName && !mayBeConstant(operand.column)) throw new SqlError(`no such column: ${operand.column.text}`);
  return { column: EXPRESSION, expr: operand, collation: written ?? "BINARY", descending };
}

export function isTruthWord({ text, quote }: ast.Name): boolean {
  return quote === "" && (sameName(text, "true") || sameName(text, "false"));
}

function mayBeConstant(name: ast.Name): boolean {
  return name.quote === '"' || isTruthWord(name);
}

export function sameKeyColumn(left: IndexColumn, right: IndexColumn): boolean {
  return left.column === right.column && sameName(left.collation, right.collation);
}

/** The columns of a primary key that an index on a WITHOUT ROWID table adds to its own. */
export function missingKeyColumns(key: readonly IndexColumn[], primary: readonly IndexColumn[]): IndexColumn[] {
  return primary.filter((wanted: IndexColumn): boolean => !key.some(sameKeyColumn.bind(undefined, wanted)));
}

export function defineIndex(
  table: Table,
  node: ast.CreateIndex,
  stored: { readonly root: PageNumber; readonly sql: string },
  rules: FileRules,
): IndexParts {
  if (node.columns.length > MAX_COLUMNS) throw new SqlError("too many columns in index");
  const key = node.columns.map((term: ast.OrderTerm): IndexColumn => keyColumn(table.columns, term, rules));
  const rest = table.clusteredIndex ? missingKeyColumns(key, table.clusteredIndex.columns) : [ROWID_KEY];
  return {
    kind: "index",
    name: node.name.text,
    root: stored.root,
    sql: stored.sql,
    origin: "create index",
    columns: [...key, ...rest],
    keyCount: key.length,
    unique: node.unique,
    conflict: undefined,
    where: node.where,
    statistics: undefined,
  };
}
