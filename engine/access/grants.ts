import type { CompileContext, NamedSchema } from "../resolve/context.ts";
import type { Found } from "../resolve/relations.ts";
import type { Scope } from "../resolve/scope.ts";
import type { ColumnShape, Query } from "../resolve/tree.ts";
import type { View } from "../schema/objects.ts";
import { OWN_TABLE } from "../schema/own-objects.ts";
import { contentOf, ownerOfShadow } from "../schema/shadow-tables.ts";
import type * as ast from "../syntax/ast.ts";
import { foldName, sameName } from "../syntax/quote.ts";
import { reachOf } from "./likeness.ts";
import { ColumnGate, grantedColumns } from "./privileges.ts";
import { isSchemaTable, mayName, noAccess, notAuthorized, type Rights } from "./rights.ts";
import { hasRowSecurity } from "./row-conditions.ts";
import { requireChangeableIndex, requireNoGuardedCopy } from "./search-sight.ts";

/** The engine's own tables, and the histories that migration tools keep. */
const BOOKKEEPING_TABLE = /^(?:sqlite_.*|_cf_quire_.*|__drizzle_migrations|d1_migrations)$/s;

/** The owner wrote the views and triggers, so the list of tables binds only the caller's own SQL. */
function isCallersOwn({ options }: Scope): boolean {
  return options.home === undefined;
}

/** Whether GRANT and REVOKE bind this SQL: the caller's own, and that of a view which lends no privileges. */
export function answersToGrants({ options }: Scope): boolean {
  return options.home === undefined || options.asCaller === true;
}

/** What checks the columns that a statement names in one use of a table or view. Nothing for an owner. */
export function gateFor(
  scope: Scope,
  { database, relation }: Found,
  columns: readonly ColumnShape[],
): ColumnGate | undefined {
  const { rights } = scope.context;
  return rights && new ColumnGate(rights, database, relation, columns, answersToGrants(scope));
}

/** Whether a view may leave out rows of a table that the caller cannot read for itself. */
export function showsLentRows({ rights }: CompileContext, { schema }: NamedSchema, view: View, query: Query): boolean {
  if (query.kind === "select" && query.from?.kind === "table" && query.where.length === 0 && !query.grouping)
    return false;
  return [...reachOf(view, schema)].some(
    ([key, { kind }]) =>
      kind !== "view" && !(mayName(rights, key) && grantedColumns(rights, schema, key, "select") === "all"),
  );
}

/** Refuses what no grant, view or trigger opens to a restricted caller, since it would tell of hidden rows. */
export function requireOpenToCaller({ rights, functions }: CompileContext, { database, relation }: Found): void {
  if (rights === undefined) return;
  const { name } = relation;
  if (sameName(name, OWN_TABLE)) throw notAuthorized(`only an owner may use ${name}`);
  const owner = ownerOfShadow(database.schema, name);
  if (owner !== undefined) throw notAuthorized(`only an owner may use ${name}, a shadow table of ${owner.name}`);
  if (relation.kind !== "virtual table") return;
  if (functions.findModule(relation.module)?.ownersOnly) throw notAuthorized(`only an owner may use ${name}`);
  if (hasRowSecurity(rights, database.schema, name)) {
    throw notAuthorized(`a row policy cannot apply to the virtual table ${name}, so only an owner can use it`);
  }
}

/** A list of tables that has a table has its full-text indexes too. */
function mayNameIndex(rights: Rights | undefined, { relation }: Found): boolean {
  const content = relation.kind === "virtual table" ? contentOf(relation) : undefined;
  return Boolean(content && mayName(rights, content) && !rights?.closed?.has(foldName(relation.name)));
}

export function requireReadGrant(scope: Scope, found: Found): void {
  const { database, relation } = found;
  const { rights } = scope.context;
  const { name } = relation;
  requireOpenToCaller(scope.context, found);
  if (isCallersOwn(scope) && !mayName(rights, name) && !isSchemaTable(name) && !mayNameIndex(rights, found)) {
    throw noAccess(rights, name);
  }
  if (rights !== undefined && relation.kind === "virtual table" && answersToGrants(scope)) {
    requireNoGuardedCopy(rights, database.schema, relation);
  }
}

export function requireWriteGrant(scope: Scope, found: Found): void {
  const { name } = found.relation;
  requireOpenToCaller(scope.context, found);
  const { rights } = scope.context;
  if (rights === undefined || !isCallersOwn(scope)) return;
  if (!rights.mayWrite) throw notAuthorized(`changing ${name} needs write access`);
  if (BOOKKEEPING_TABLE.test(foldName(name))) throw notAuthorized(`only an owner may change ${name}`);
  if (rights.closed?.has(foldName(name))) throw noAccess(rights, name);
  if (rights.writableTables?.has(foldName(name)) === false) throw notAuthorized(`no write access to ${name}`);
  if (found.relation.kind !== "virtual table") return;
  requireChangeableIndex(rights, found.database.schema, found.relation);
  requireNoGuardedCopy(rights, found.database.schema, found.relation);
}

/** Whatever is not named here is refused: above all, any change to a schema, that of TEMP included. */
export function requireStatementGrant(rights: Rights, statement: ast.Statement): void {
  switch (statement.kind) {
    case "select":
    case "insert":
    case "update":
    case "delete":
    case "pragma":
    case "commit":
    case "rollback":
    case "savepoint":
    case "release":
      return;
    case "explain":
      requireStatementGrant(rights, statement.statement);
      return;
    case "begin":
      if (rights.mayWrite || statement.mode === "deferred") return;
      throw notAuthorized("taking the write lock needs write access");
    default:
      throw notAuthorized("only an owner may change the schema, create TEMP objects, attach or vacuum");
  }
}
