import { type ErrorCode, SqlError } from "../../errors.ts";
import { type Column, EXPRESSION, type Index, type IndexColumn, ROWID, type Table } from "../../schema/objects.ts";
import type * as ast from "../../syntax/ast.ts";
import { exactInteger } from "../../values/convert.ts";
import { type Integer, storageClass, type Value } from "../../values/value.ts";
import { ConstraintError } from "./session.ts";

/** Where IGNORE or REPLACE cannot resolve a violation, it aborts. */
function violation(kind: string, subject: string, code: ErrorCode, action: ast.ConflictAction): ConstraintError {
  const failure = action === "fail" || action === "rollback" ? action : "abort";
  return new ConstraintError(`${kind} constraint failed: ${subject}`, code, failure);
}

function columnName({ name, columns, rowidColumn }: Table, column: number): string {
  return `${name}.${columns[column === ROWID ? rowidColumn : column]?.name ?? "rowid"}`;
}

export function notNullViolation(table: Table, column: number, action: ast.ConflictAction): ConstraintError {
  return violation("NOT NULL", columnName(table, column), "SQLITE_CONSTRAINT_NOTNULL", action);
}

export function checkViolation(label: string, action: ast.ConflictAction): ConstraintError {
  return violation("CHECK", label, "SQLITE_CONSTRAINT_CHECK", action);
}

export function rowidViolation(table: Table, action: ast.ConflictAction): ConstraintError {
  const code = table.rowidColumn === ROWID ? "SQLITE_CONSTRAINT_ROWID" : "SQLITE_CONSTRAINT_PRIMARYKEY";
  return violation("UNIQUE", columnName(table, ROWID), code, action);
}

export function uniqueViolation(index: Index, action: ast.ConflictAction): ConstraintError {
  const columns = index.columns.slice(0, index.keyCount).map(({ column }: IndexColumn): number => column);
  const subject = columns.includes(EXPRESSION)
    ? `index '${index.name.replaceAll("'", "''")}'`
    : columns.map((column: number): string => columnName(index.table, column)).join(", ");
  const code = index.origin === "primary key" ? "SQLITE_CONSTRAINT_PRIMARYKEY" : "SQLITE_CONSTRAINT_UNIQUE";
  return violation("UNIQUE", subject, code, action);
}

export function typeViolation(table: Table, column: Column, value: Value): SqlError {
  const found = storageClass(value);
  const stored = found === "integer" ? "INT" : found.toUpperCase();
  const message = `cannot store ${stored} value in ${column.declaredType.toUpperCase()} column ${table.name}.${column.name}`;
  return new SqlError(message, "SQLITE_CONSTRAINT_DATATYPE");
}

export function requireRowid(value: Value): Integer {
  const rowid = exactInteger(value);
  if (rowid === undefined) throw new SqlError("datatype mismatch", "SQLITE_MISMATCH");
  return rowid;
}
