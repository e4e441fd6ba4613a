import { withoutOffset } from "../errors.ts";
import type * as ast from "../syntax/ast.ts";
import type { CompileContext } from "./context.ts";
import { resolveExpr } from "./expression.ts";
import { nameError, type SchemaUse, type Scope, type StatementOptions, statementScope, withRow } from "./scope.ts";
import type { Expr, Source } from "./tree.ts";

const PLACES: Readonly<Record<SchemaUse, string>> = {
  check: "CHECK constraints",
  index: "index expressions",
  "partial index": "partial index WHERE clauses",
  generated: "generated columns",
  default: "default values",
};

/** Refuses what no expression in a table's or an index's definition may hold. */
export function prohibit({ use }: Scope, what: string, place: ast.Span): void {
  if (use !== undefined) throw nameError(`${what} prohibited in ${PLACES[use]}`, place);
}

/**
 * An expression from the definition of a table or an index, over a row of that table.
 * `isNew` treats it as part of the caller's statement. One already stored may use double-quoted strings, and its faults
 * have no offset.
 */
export function resolveSchemaExpr(
  context: CompileContext,
  source: Source,
  node: ast.Expr,
  use: SchemaUse,
  observe?: StatementOptions["observe"],
  isNew = false,
): Expr {
  const scope = statementScope(context, { observe, strictQuotes: isNew }, use);
  try {
    return resolveExpr(node, use === "default" ? scope : withRow(scope, source)).expr;
  } catch (error) {
    throw isNew ? error : withoutOffset(error);
  }
}
