import { findCollation } from "../../resolve/comparison.ts";
import type { CompileContext, NamedSchema } from "../../resolve/context.ts";
import { resolveSchemaExpr } from "../../resolve/schema-expression.ts";
import type { SchemaUse, StatementOptions } from "../../resolve/scope.ts";
import { rowSource, tableSource } from "../../resolve/source.ts";
import type { Source } from "../../resolve/tree.ts";
import type { CreationChecks } from "../../schema/define-table.ts";
import type { Column, Table } from "../../schema/objects.ts";
import type * as ast from "../../syntax/ast.ts";
import { permitsObject, permitsSchemaRow } from "./permission.ts";
import { namesOnlyContext } from "./queries.ts";

/** Holds a new expression to the connection's rule on double-quoted strings, from which a stored one is free. */
export function checkExpression(context: CompileContext, source: Source, node: ast.Expr, use: SchemaUse): void {
  resolveSchemaExpr(namesOnlyContext(context), source, node, use, undefined, true);
}

export function creationChecks(context: CompileContext, database: NamedSchema, name: string): CreationChecks {
  return {
    collation(collation: string): void {
      findCollation(context, collation);
    },
    index(index: string): void {
      // A key cannot do without its index, so the authorizer may refuse this but not have it skipped.
      permitsSchemaRow(context, "insert", database);
      permitsObject(context, "create", database, { type: "index", name: index, table: name });
    },
    keyTerm(columns: readonly Column[], operand: ast.Expr): void {
      checkExpression(context, rowSource(name, columns), operand, "index");
    },
    expressions(table: Table): void {
      resolveTableExpressions(namesOnlyContext(context), tableSource(database, table), table, { strictQuotes: true });
    },
  };
}

/** Resolves the CHECK constraints, then the generated columns. */
export function resolveTableExpressions(
  context: CompileContext,
  source: Source,
  { checks, columns }: Table,
  { observe, strictQuotes }: StatementOptions,
): void {
  for (const { expr } of checks) resolveSchemaExpr(context, source, expr, "check", observe, strictQuotes);
  for (const { generated } of columns) {
    if (generated) resolveSchemaExpr(context, source, generated.expr, "generated", observe, strictQuotes);
  }
}
