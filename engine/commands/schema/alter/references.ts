import { SqlError } from "../../../errors.ts";
import type { CompileContext, NamedSchema } from "../../../resolve/context.ts";
import { resolveExpr, resolveRow } from "../../../resolve/expression.ts";
import { resolveFunctionBody } from "../../../resolve/function-body.ts";
import { resolveQuery } from "../../../resolve/query.ts";
import { type Found, requireRelation } from "../../../resolve/relations.ts";
import { resolveSchemaExpr } from "../../../resolve/schema-expression.ts";
import { type Reference, type Scope, statementScope, withRow } from "../../../resolve/scope.ts";
import { tableSource } from "../../../resolve/source.ts";
import type { Source } from "../../../resolve/tree.ts";
import { resolveRowChoice } from "../../../resolve/write-row-choice.ts";
import { findTargetColumn, targetRow, triggerRow, writeTarget } from "../../../resolve/write-target.ts";
import { keyOperand } from "../../../schema/define-index.ts";
import { defineTable } from "../../../schema/define-table.ts";
import { databaseOfTable } from "../../../schema/lookup.ts";
import type * as ast from "../../../syntax/ast.ts";
import { foldName } from "../../../syntax/quote.ts";
import { locateRelation } from "../names.ts";
import { resolveTableExpressions } from "../table-checks.ts";
import type { Definition } from "./stored-syntax.ts";

/** A stored definition, and where its names are looked up. */
export interface Placed {
  readonly context: CompileContext;
  readonly home: NamedSchema;
  readonly node: Definition;
}

interface Reading {
  readonly observe: (reference: Reference) => void;
  readonly strictQuotes: boolean;
}

/** Resolves every expression and query of a definition, and lists what their names mean. */
export function referencesIn({ context, home, node }: Placed, strictQuotes: boolean = false): Reference[] {
  const references: Reference[] = [];
  const reading: Reading = { observe: (reference: Reference): void => void references.push(reference), strictQuotes };
  if (node.kind === "createTable") {
    const table = defineTable(node, { root: 0, sql: node.sql }, { descendingIndexes: true });
    resolveTableExpressions(context, tableSource(home, table), table, reading);
  } else if (node.kind === "createIndex") {
    readIndex(context, home, node, reading);
  } else if (node.kind === "createView") {
    resolveQuery(node.select, statementScope(context, { ...reading, home }));
  } else if (node.kind === "createFunction") {
    resolveFunctionBody(context, node, { ...reading, home, observesOrder: true });
  } else {
    const scope = statementScope(context, { ...reading, home, trigger: true });
    readTrigger(node, triggerTable(context, home, node), scope);
  }
  return references;
}

export function triggerTable(context: CompileContext, home: NamedSchema, node: ast.CreateTrigger): Found {
  const trigger = home.schema.triggers.get(foldName(node.name.text));
  const database = trigger && context.databases[databaseOfTable(context.databases, home.index, trigger)];
  const relation = database?.schema.relations.get(foldName(node.table.name.text));
  return database && relation ? { database, relation } : locateRelation(context, node.table, home);
}

function readIndex(context: CompileContext, home: NamedSchema, node: ast.CreateIndex, reading: Reading): void {
  const { observe, strictQuotes } = reading;
  const { relation } = locateRelation(context, { schema: undefined, name: node.table }, home);
  if (relation.kind !== "table") throw new SqlError(`${relation.kind}s may not be indexed`);
  const source = tableSource(home, relation);
  if (node.where) resolveSchemaExpr(context, source, node.where, "partial index", observe, strictQuotes);
  for (const { expr } of node.columns) {
    resolveSchemaExpr(context, source, keyOperand(expr), "index", observe, strictQuotes);
  }
}

/**
 * Only the names in a step must exist, as in SQLite: whether it could run is not asked, and a column that it merely
 * assigns may be missing.
 */
function readTrigger(node: ast.CreateTrigger, table: Found, outer: Scope): void {
  const target = writeTarget(outer.context, table);
  let scope = outer;
  if (node.event !== "insert") scope = withRow(scope, triggerRow(target, "old"), { qualifiedOnly: true });
  if (node.event !== "delete") scope = withRow(scope, triggerRow(target, "new"), { qualifiedOnly: true });
  readColumnList(node.columns, scope, targetRow(target));
  if (node.when) resolveExpr(node.when, scope);
  for (const step of node.steps) {
    if (step.kind === "select") {
      resolveQuery(step, scope);
    } else if (step.kind === "insert") {
      readInsert(step, scope);
    } else {
      const chosen = resolveRowChoice(scope, step);
      if (step.kind === "update") readAssignments(step.set, chosen.scope, chosen.source);
    }
  }
}

function readInsert(step: ast.Insert, outer: Scope): void {
  if (step.source) resolveQuery(step.source, outer);
  const target = writeTarget(outer.context, requireRelation(outer, step.target));
  const { database, relation } = target;
  const name = step.target.alias?.text;
  const row = relation.kind === "table" ? tableSource(database, relation, { name }) : targetRow(target, name);
  readColumnList(step.columns, outer, row);
  const scope = withRow(withRow(outer, targetRow(target, "excluded"), { qualifiedOnly: true }), row);
  for (const { target: terms, targetWhere, set, where } of step.upserts) {
    for (const { expr } of terms ?? []) resolveExpr(expr, scope);
    readAssignments(set ?? [], scope, row);
    for (const condition of [where, targetWhere]) if (condition) resolveExpr(condition, scope);
  }
}

function readAssignments(assignments: readonly ast.Assignment[], scope: Scope, row: Source): void {
  for (const { columns, value } of assignments) {
    resolveRow(value, scope);
    readColumnList(columns, scope, row);
  }
}

function readColumnList(names: readonly ast.Name[] | undefined, scope: Scope, row: Source): void {
  for (const name of names ?? []) findTargetColumn(scope, row, name);
}
