// For a host that writes or reads SQL as text. Nothing here needs a database.

// What a statement says.
export type {
  BinaryExpr,
  CreateIndex,
  CreateTable,
  Expr,
  ExprColumn,
  ForeignKeyAction,
  FunctionExpr,
  FunctionParameter,
  Statement,
} from "./syntax/ast.ts";
// Names.
export { KEYWORDS } from "./syntax/keywords.ts";

// Where tokens and statements end.
export { endsLinesWithReturn } from "./syntax/line-ends.ts";
export { parseStatement } from "./syntax/parse.ts";
export { parseBoolean } from "./syntax/pragma-value.ts";
export { foldName, quoteName, quoteNameIfNeeded, sameName, undoubleQuotes, unquote } from "./syntax/quote.ts";
export { complete, skipStatement, splitStatements } from "./syntax/split.ts";
export { Tokenizer, type TokenKind } from "./syntax/tokenizer.ts";
export { someExpr } from "./syntax/walk.ts";
