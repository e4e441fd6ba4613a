import { SqlError } from "../errors.ts";
import { type Index, type IndexColumn, ROWID, type Table } from "../schema/objects.ts";
import type * as ast from "../syntax/ast.ts";
import { sameName } from "../syntax/quote.ts";
import { sameExpr } from "./equality.ts";
import { resolveExpr } from "./expression.ts";
import { ordinal } from "./ordering.ts";
import { resolveSchemaExpr } from "./schema-expression.ts";
import { type Scope, withRow } from "./scope.ts";
import type { Typed } from "./source.ts";
import { columnsOf } from "./traverse.ts";
import type { Expr, Source } from "./tree.ts";
import { resolveAssignments } from "./write-assignments.ts";
import { withChangedRow } from "./write-row-choice.ts";
import { indexedExpr } from "./write-table.ts";
import { targetRow } from "./write-target.ts";
import type { Upsert, UpsertUpdate, WriteTarget } from "./write-tree.ts";

export function resolveUpserts(
  statement: ast.Insert,
  scope: Scope,
  target: WriteTarget,
  givesRowid: boolean,
): Upsert[] {
  const { upserts } = statement;
  const { relation } = target;
  if (upserts.length === 0) return [];
  if (relation.kind === "view") throw new SqlError("cannot UPSERT a view");
  if (relation.kind === "virtual table")
    throw new SqlError(`UPSERT not implemented for virtual table "${relation.name}"`);
  const name = statement.target.alias?.text;
  const constraints = upserts.map((node: ast.Upsert, index: number): Upsert["constraint"] => {
    if (node.target === undefined) return undefined;
    const constraint = findConstraint(node, scope, relation, targetRow(target, name));
    if (constraint !== undefined) return constraint;
    const which = upserts.length > 1 ? `${ordinal(index + 1)} ` : "";
    throw new SqlError(`${which}ON CONFLICT clause does not match any PRIMARY KEY or UNIQUE constraint`);
  });
  const keys: Upsert["constraint"][] = relation.indexes.filter((index: Index): boolean => index.unique);
  if (givesRowid) keys.push("rowid");
  const isLeft = (key: Upsert["constraint"]): boolean => !constraints.includes(key);
  // As in SQLite, the names in a clause that no conflict can reach are not looked up.
  return upserts.flatMap((node: ast.Upsert, index: number): Upsert[] => {
    const constraint = constraints[index];
    const isReached =
      constraint === undefined
        ? keys.some(isLeft)
        : keys.includes(constraint) && constraints.indexOf(constraint) === index;
    if (!isReached && scope.observe === undefined) return [];
    if (constraint === undefined && node.set !== undefined) readKeys(scope, target, keys.filter(isLeft));
    return [{ constraint, update: resolveDoUpdate(node, scope, target, targetRow(target, name)) }];
  });
}

/** A DO UPDATE finds its row by a key, so one that names none reads all that it may meet. */
function readKeys({ context }: Scope, target: WriteTarget, keys: readonly Upsert["constraint"][]): void {
  const { gate } = target;
  if (gate === undefined) return;
  const source = targetRow(target);
  for (const key of keys) {
    if (typeof key !== "object") gate.read(ROWID);
    else {
      const parts = key.columns
        .slice(0, key.keyCount)
        .map((part: IndexColumn): Expr => indexedExpr(context, source, part));
      for (const part of parts) for (const column of columnsOf(part, source)) gate.read(column);
    }
  }
}

function findConstraint(node: ast.Upsert, outer: Scope, table: Table, source: Source): Upsert["constraint"] {
  const scope = withRow(outer, source);
  const terms = (node.target ?? []).map(({ expr }: ast.OrderTerm): Typed => resolveExpr(expr, scope));
  const where = node.targetWhere && resolveExpr(node.targetWhere, scope).expr;
  const [{ expr: first, explicit }] = terms;
  if (terms.length === 1 && !explicit && first.kind === "column" && first.column === ROWID) return "rowid";
  return table.indexes.find((index: Index): boolean => matches(index, terms, where, scope, source));
}

function matches(index: Index, terms: Typed[], where: Expr | undefined, { context }: Scope, source: Source): boolean {
  if (!index.unique || index.keyCount !== terms.length) return false;
  if (index.where !== undefined) {
    if (where === undefined) return false;
    if (!sameExpr(where, resolveSchemaExpr(context, source, index.where, "partial index"))) return false;
  }
  return index.columns.slice(0, index.keyCount).every((column: IndexColumn): boolean => {
    const indexed = indexedExpr(context, source, column);
    return terms.some(
      ({ expr, explicit, collation = "" }: Typed): boolean =>
        sameExpr(expr, indexed) && (!explicit || sameName(collation, column.collation)),
    );
  });
}

function resolveDoUpdate(
  node: ast.Upsert,
  outer: Scope,
  target: WriteTarget,
  existing: Source,
): UpsertUpdate | undefined {
  if (node.set === undefined) return undefined;
  const excluded = { ...targetRow(target, "excluded"), bare: true };
  const scope = withChangedRow(withRow(outer, excluded, { qualifiedOnly: true }), existing);
  const set = resolveAssignments(node.set, scope, target, existing);
  return { existing, excluded, set, where: node.where && resolveExpr(node.where, scope).expr };
}
