import { gateFor, requireWriteGrant } from "../access/grants.ts";
import { SqlError } from "../errors.ts";
import { type Column, ROWID, type Table } from "../schema/objects.ts";
import type * as ast from "../syntax/ast.ts";
import { resolveAll } from "./expression.ts";
import { resolveQuery } from "./query.ts";
import { type Found, requireRelation } from "./relations.ts";
import { resolveReturning } from "./results.ts";
import { authorize, nameError, type Scope, withCommonTables, withRow } from "./scope.ts";
import { columnOf, exprsOf } from "./source.ts";
import type { Expr, Query, Source } from "./tree.ts";
import { assignedKeys, resolveAssignments } from "./write-assignments.ts";
import { resolveRowChoice, withChangedRow } from "./write-row-choice.ts";
import {
  findTargetColumn,
  identityColumns,
  placeOf,
  requireWritable,
  shownColumns,
  targetRow,
  writeTarget,
} from "./write-target.ts";
import {
  type DeleteWrite,
  type InsertWrite,
  type Returning,
  UNUSED,
  type UpdateWrite,
  type Write,
  type WriteTarget,
} from "./write-tree.ts";
import { resolveUpserts } from "./write-upsert.ts";

export type WriteStatement = ast.Insert | ast.Update | ast.Delete;

const DEFAULT_VALUES: Query = { kind: "values", columns: [], rows: [[]] };

/** Resolves the statement alone: the triggers and foreign keys that it sets off are found when it is compiled. */
export function resolveWrite(statement: WriteStatement, outer: Scope): Write {
  const scope = withCommonTables(outer, statement.with);
  if (statement.kind === "insert") return resolveInsert(statement, scope);
  return statement.kind === "update" ? resolveUpdate(statement, scope) : resolveDelete(statement, scope);
}

function gatedTarget(scope: Scope, found: Found): WriteTarget {
  const target = writeTarget(scope.context, found);
  const gate = gateFor(scope, found, target.columns);
  return gate === undefined ? target : { ...target, gate };
}

/** ALTER TABLE reads the names in a trigger's steps whether or not they could run. */
function checkWritable(scope: Scope, target: WriteTarget, statement: WriteStatement): void {
  requireWriteGrant(scope, target);
  target.gate?.require(statement.kind);
  if (scope.observe !== undefined) return;
  const keys = statement.kind === "update" ? assignedKeys(statement.set) : undefined;
  requireWritable(scope.context, target, statement.kind, keys);
}

function permits(scope: Scope, action: "insert" | "delete", { database, relation }: WriteTarget): boolean {
  return authorize(scope, { action, first: relation.name, database: database.name });
}

function resolveInsert(statement: ast.Insert, scope: Scope): InsertWrite {
  const target = gatedTarget(scope, requireRelation(scope, statement.target));
  const ignored = !permits(scope, "insert", target);
  checkWritable(scope, target, statement);
  const { columns, source, conflict } = statement;
  const listed = columns && listedColumns(columns, scope, target, statement.target);
  const query = resolveSource(source, scope);
  const destinations = listed ?? (source === undefined ? [] : insertableColumns(target, query));
  target.gate?.require(
    "insert",
    destinations.filter((column: number): boolean => column !== UNUSED),
  );
  const given = query.kind === "values" ? query.rows[0].length : query.columns.length;
  if (given !== destinations.length && scope.observe === undefined) {
    if (listed !== undefined) throw new SqlError(`${given} values for ${listed.length} columns`);
    const table = writtenName(statement.target);
    throw new SqlError(`table ${table} has ${destinations.length} columns but ${given} values were supplied`);
  }
  const upserts = resolveUpserts(statement, scope, target, destinations.includes(ROWID));
  const returning = returningOf(statement, scope, target);
  return { kind: "insert", target, ignored, conflict, query, destinations, upserts, returning };
}

/** One row of VALUES is a list of expressions rather than a query, so it takes no aggregate. */
function resolveSource(source: ast.Select | undefined, scope: Scope): Query {
  if (source === undefined) return DEFAULT_VALUES;
  const [core] = source.cores;
  if (core.kind !== "values" || source.cores.length > 1) return resolveQuery(source, scope);
  // A literal or a parameter is already in its resolved form, so a bulk load needs no second tree.
  if (core.rows.every(isGivenRow)) return { kind: "values", columns: [], rows: core.rows };
  if (core.rows.length > 1) return resolveQuery(source, scope);
  const values = resolveAll(core.rows[0], withCommonTables(scope, source.with));
  return { kind: "values", columns: [], rows: [exprsOf(values)] };
}

export type Given = Extract<Expr, { readonly kind: "literal" | "parameter" }>;

export function isGivenRow<Node extends { readonly kind: string }>(row: readonly Node[]): row is (Node & Given)[] {
  for (let at = 0; at < row.length; at++) if (row[at].kind !== "literal" && row[at].kind !== "parameter") return false;
  return true;
}

function writtenName({ schema, name, alias }: ast.Target): string {
  return alias?.text ?? (schema === undefined ? name.text : `${schema.text}.${name.text}`);
}

/** Generated columns take no value, except that a whole row may be copied from another table that has the same ones. */
function insertableColumns({ relation, columns }: WriteTarget, query: Query): number[] {
  if (relation.kind !== "table") return shownColumns(columns);
  const positions = relation.columns.map(({ generated }: Column, column: number): number =>
    generated ? UNUSED : placeOf(relation, column),
  );
  if (!positions.includes(UNUSED) || copiesAlike(query, relation)) return positions;
  return positions.filter((column: number): boolean => column !== UNUSED);
}

function copiesAlike(query: Query, table: Table): boolean {
  const { columns } = table;
  if (query.kind !== "select" || query.from?.kind !== "table" || query.where.length > 0) return false;
  if (query.from.table === table) return false;
  const theirs = query.from.table.columns;
  if (theirs.length !== columns.length || query.outputs.length !== columns.length) return false;
  return columns.every(
    ({ generated }: Column, at: number): boolean => generated?.stored === theirs[at].generated?.stored,
  );
}

/** As in SQLite, a column that is listed twice takes its first value, and the rowid its last. */
function listedColumns(names: readonly ast.Name[], scope: Scope, target: WriteTarget, written: ast.Target): number[] {
  const source = targetRow(target);
  const positions = names.map((name: ast.Name): number => {
    const column = findTargetColumn(scope, source, name);
    if (column === undefined) {
      throw nameError(`table ${writtenName(written)} has no column named ${name.text}`, name);
    }
    const definition = column === ROWID ? undefined : source.table?.columns[column];
    if (definition?.generated) throw nameError(`cannot INSERT into generated column "${definition.name}"`, name);
    return column;
  });
  return positions.map((column: number, index: number): number =>
    index === (column === ROWID ? positions.lastIndexOf(column) : positions.indexOf(column)) ? column : UNUSED,
  );
}

function identityOf(target: WriteTarget, source: Source, keepsRow: boolean): Expr[] {
  return identityColumns(target, keepsRow).map((column: number): Expr => columnOf(source, column).expr);
}

/** `resolveRowChoice` reports the name to an observer, so this look-up, which only comes first, does not. */
function findTarget(statement: ast.Update | ast.Delete, scope: Scope): WriteTarget {
  const unobserved = scope.observe === undefined ? scope : { ...scope, observe: undefined };
  const target = gatedTarget(scope, requireRelation(unobserved, statement.target));
  checkWritable(scope, target, statement);
  return target;
}

function resolveUpdate(statement: ast.Update, scope: Scope): UpdateWrite {
  const target = findTarget(statement, scope);
  // A virtual table's new values are all computed during its scan, before the first of them is stored.
  const readsRowAgain = statement.from === undefined && target.relation.kind !== "virtual table";
  const row = readsRowAgain ? targetRow(target, statement.target.alias?.text) : undefined;
  const own = row && resolveAssignments(statement.set, withChangedRow(scope, row), target, row);
  const chosen = resolveRowChoice(scope, statement, target);
  const set = own ?? resolveAssignments(statement.set, chosen.scope, target, chosen.source);
  const identity = identityOf(target, chosen.source, true);
  const returning = returningOf(statement, scope, target);
  const select = chosen.select(row ? identity : [...identity, ...set.values]);
  return { kind: "update", target, ignored: false, conflict: statement.conflict, select, row, set, returning };
}

function resolveDelete(statement: ast.Delete, scope: Scope): DeleteWrite {
  const target = findTarget(statement, scope);
  const ignored = !permits(scope, "delete", target);
  const chosen = resolveRowChoice(scope, statement, target);
  const returning = returningOf(statement, scope, target);
  const select = chosen.select(identityOf(target, chosen.source, false));
  return { kind: "delete", target, ignored, select, returning };
}

/** RETURNING knows the table by its name, never by its alias. */
function returningOf({ kind, returning }: WriteStatement, scope: Scope, target: WriteTarget): Returning | undefined {
  if (returning === undefined) return undefined;
  if (target.relation.kind === "virtual table" && kind !== "insert") {
    throw new SqlError(`${kind.toUpperCase()} RETURNING is not available on virtual tables`);
  }
  const source = targetRow(target);
  return { source, ...resolveReturning(returning, withRow(scope, source)) };
}
