import type { CompileContext } from "../resolve/context.ts";
import type { Found } from "../resolve/relations.ts";
import type { Scope } from "../resolve/scope.ts";
import type { ColumnShape } from "../resolve/tree.ts";
import { findIn } from "../schema/lookup.ts";
import { OWN_TABLE } from "../schema/own-objects.ts";
import { contentOf, ownerOfShadow } from "../schema/shadow-tables.ts";
import type * as ast from "../syntax/ast.ts";
import { foldName, sameName } from "../syntax/quote.ts";
import { reachOf } from "./likeness.ts";
import { ColumnGate, grantedColumns } from "./privileges.ts";
import { isSchemaTable, mayName, noAccess, notAuthorized, type Rights } from "./rights.ts";
import { hasRowSecurity } from "./row-conditions.ts";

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

/**
 * A full-text index of another table's rows does not apply that table's policies and grants, so it would show what they hide.
 * Only triggers may use such an index, since they must keep it current whoever writes.
 */
function requireOpenContent({ context: { rights }, options }: Scope, { database, relation }: Found): void {
  const content = rights && relation.kind === "virtual table" && !options.trigger ? contentOf(relation) : undefined;
  if (rights === undefined || !content) return;
  const { schema } = database;
  const found = findIn(schema, content);
  const isWhole = (key: string): boolean =>
    !hasRowSecurity(rights, schema, key) &&
    !rights.closed?.has(key) &&
    grantedColumns(rights, schema, key, "select") === "all";
  if ((found?.kind === "view" ? [...reachOf(found, schema).keys()] : [foldName(content)]).every(isWhole)) return;
  throw notAuthorized(`${relation.name} would show rows of ${content} that are hidden, so only an owner can use it`);
}

export function requireReadGrant(scope: Scope, found: Found): void {
  const { name } = found.relation;
  requireOpenToCaller(scope.context, found);
  requireOpenContent(scope, found);
  if (!isCallersOwn(scope) || mayName(scope.context.rights, name) || isSchemaTable(name)) return;
  throw noAccess(scope.context.rights, name);
}

export function requireWriteGrant(scope: Scope, found: Found): void {
  const { name } = found.relation;
  requireOpenToCaller(scope.context, found);
  requireOpenContent(scope, found);
  const { rights } = scope.context;
  if (rights === undefined || !isCallersOwn(scope)) return;
  if (!rights.mayWrite) throw notAuthorized(`changing ${name} needs write access`);
  if (BOOKKEEPING_TABLE.test(foldName(name))) throw notAuthorized(`only an owner may change ${name}`);
  if (rights.closed?.has(foldName(name))) throw noAccess(rights, name);
  if (rights.writableTables?.has(foldName(name)) === false) throw notAuthorized(`no write access to ${name}`);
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
