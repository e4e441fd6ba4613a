import { SqlError } from "../../../errors.ts";
import type { Work } from "../../../pause.ts";
import { tableSource } from "../../../resolve/source.ts";
import type * as ast from "../../../syntax/ast.ts";
import { quoteName } from "../../../syntax/quote.ts";
import { firstValue, qualifiedName } from "../queries.ts";
import { checkExpression } from "../table-checks.ts";
import type { Alteration } from "./alteration.ts";
import { withConstraint, withNotNull, withoutNamed, withoutNotNull } from "./constraint-text.ts";
import { dropKeyPaced } from "./redefine.ts";

export function setNotNull(alteration: Alteration, position: number, text: string): void {
  const { columns, sql } = alteration.table;
  requireNoRow(alteration, `${quoteName(columns[position].name)} IS NULL`);
  replaceText(alteration, withNotNull(sql, position, text));
}

export function dropNotNull(alteration: Alteration, position: number): void {
  replaceText(alteration, withoutNotNull(alteration.table.sql, position));
}

export function addCheck(alteration: Alteration, constraint: ast.CheckConstraint, text: string): void {
  const { host, database, table } = alteration;
  checkExpression(host.context(), tableSource(database, table), constraint.expr, "check");
  const sql = withConstraint(table.sql, constraint.name?.text, text);
  requireNoRow(alteration, failsNewCheck(constraint));
  replaceText(alteration, sql);
}

/** SQLite 3.53 refuses a row for which the condition is NULL, though it lets such a row be written afterwards. */
export function failsNewCheck({ text }: ast.CheckConstraint): string {
  return `NOT coalesce((${text}\n), 0)`;
}

export function* dropConstraintPaced(alteration: Alteration, name: string): Work {
  const sql = withoutNamed(alteration.table.sql, name);
  if (sql === undefined) yield* dropKeyPaced(alteration, name);
  else replaceText(alteration, sql);
}

function replaceText(alteration: Alteration, sql: string): void {
  alteration.editTableSql((): string => sql);
  alteration.reload("drop constraint");
}

function requireNoRow({ host, database, table }: Alteration, condition: string): void {
  if (firstValue(host, `SELECT 1 FROM ${qualifiedName(database, table)} WHERE ${condition}`) !== undefined) {
    throw new SqlError("constraint failed", "SQLITE_CONSTRAINT");
  }
}
