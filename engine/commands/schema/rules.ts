// CREATE, ALTER and DROP POLICY, row security, GRANT, REVOKE and the default privileges.

import { resolveCondition } from "../../access/policy.ts";
import { policyOf, RuleBook, rowsWithRules, type StoredPolicy, storedRulesOf } from "../../access/stored-rules.ts";
import type { SchemaHost } from "../../connection/schema-host.ts";
import { SqlError, withoutOffset } from "../../errors.ts";
import { type CompileContext, MAIN, type NamedSchema } from "../../resolve/context.ts";
import { type Found, findRelation } from "../../resolve/relations.ts";
import { statementScope } from "../../resolve/scope.ts";
import { findColumn, tableSource } from "../../resolve/source.ts";
import { writeTarget } from "../../resolve/write-target.ts";
import type { Schema, Table } from "../../schema/objects.ts";
import { isShadow } from "../../schema/shadow-tables.ts";
import type * as ast from "../../syntax/ast.ts";
import { foldName, sameName } from "../../syntax/quote.ts";
import { locateRelation, namedDatabase } from "./names.ts";
import { storeOwnObjects } from "./own-objects.ts";
import { permitsSchemaRow } from "./permission.ts";

const ENGINES_TABLE = /^(?:sqlite_|_cf_quire_)/;

export function changeRules(statement: ast.RuleStatement, host: SchemaHost): void {
  const context = host.context();
  if (!permitsSchemaRow(context, "insert", context.databases[MAIN])) return;
  if (statement.kind === "defaultPrivileges") editRules(host, MAIN, (book) => book.setDefault(statement));
  else if (statement.kind === "grant") grant(statement, host);
  else if (statement.kind === "dropPolicy") dropPolicy(statement, host);
  else {
    const found = locateTable(context, statement.table);
    editRules(host, found.database.index, (book) => {
      if (statement.kind === "createPolicy") createPolicy(statement, book, found, host);
      else if (statement.kind === "alterPolicy") alterPolicy(statement, book, found, context);
      else book.amend("tables", found.relation.name, () => ({ rowSecurity: statement.enabled }));
    });
  }
}

export function editRules(host: SchemaHost, index: number, edit: (book: RuleBook) => void): void {
  const database = host.context().databases[index];
  const book = new RuleBook(storedRulesOf(database.schema));
  edit(book);
  // SQLite may have made the table again in a downloaded file.
  for (const [key, { isLeftOver }] of book.tables) {
    if (isLeftOver && database.schema.relations.has(key)) book.amend("tables", key, () => ({ isLeftOver: false }));
  }
  storeOwnObjects(host, database, rowsWithRules(database.schema, book));
}

/** For DROP FUNCTION. */
export function dropFunctionGrants(host: SchemaHost, database: number, name: string): void {
  editRules(host, database, (book) => book.functions.delete(foldName(name)));
}

function canHaveRules(schema: Schema, name: string): boolean {
  return !ENGINES_TABLE.test(foldName(name)) && !isShadow(schema, name);
}

function locate(context: CompileContext, name: ast.QualifiedName): Found {
  const found = locateRelation(context, name);
  if (canHaveRules(found.database.schema, found.relation.name)) return found;
  throw new SqlError(`table ${found.relation.name} is internal, and cannot have a policy or a grant`);
}

function locateTable(context: CompileContext, name: ast.QualifiedName): Found<Table> {
  const { database, relation } = locate(context, name);
  if (relation.kind === "table") return { database, relation };
  const advice = relation.kind === "view" ? "the policies of its tables hold inside it" : "use GRANT";
  throw new SqlError(`${relation.name} is a ${relation.kind}, which cannot have row security: ${advice}`);
}

function findPolicy(book: RuleBook, table: Table, { text }: ast.Name): StoredPolicy | undefined {
  return book.tables.get(foldName(table.name))?.policies.find(({ name }) => sameName(name, text));
}

function policyError(name: ast.Name, table: Table, fact: "already exists" | "does not exist"): SqlError {
  return new SqlError(`policy ${name.text} for table ${table.name} ${fact}`);
}

function createPolicy(node: ast.CreatePolicy, book: RuleBook, found: Found<Table>, host: SchemaHost): void {
  const table = found.relation;
  // A rebuild's script may state again the policies that the new table has inherited.
  const isTaken = findPolicy(book, table, node.policy) !== undefined && !host.isRebuilding?.(table.name);
  if (isTaken) throw policyError(node.policy, table, "already exists");
  const policy = policyOf(node);
  requireSound(host.context(), found, policy);
  if (!book.tables.get(foldName(table.name))?.policies.length) {
    book.amend("tables", table.name, () => ({ rowSecurity: true }));
  }
  book.setPolicy(table.name, policy);
}

function alterPolicy(node: ast.AlterPolicy, book: RuleBook, found: Found<Table>, context: CompileContext): void {
  const table = found.relation;
  const old = findPolicy(book, table, node.policy);
  if (old === undefined) throw policyError(node.policy, table, "does not exist");
  const { renameTo, roles = old.roles, using = old.using, check = old.check } = node;
  if (renameTo && findPolicy(book, table, renameTo)) throw policyError(renameTo, table, "already exists");
  const policy = { ...old, name: renameTo?.text ?? old.name, roles, using, check };
  requireSound(context, found, policy);
  removePolicy(book, table, old);
  book.setPolicy(table.name, policy);
}

/** Row security stays on after the last policy has gone, so the table is then closed. */
function dropPolicy(node: ast.DropPolicy, host: SchemaHost): void {
  if (node.ifExists && findRelation(statementScope(host.context()), node.table) === undefined) return;
  const { database, relation: table } = locateTable(host.context(), node.table);
  editRules(host, database.index, (book) => {
    const policy = findPolicy(book, table, node.policy);
    if (policy !== undefined) removePolicy(book, table, policy);
    else if (!node.ifExists) throw policyError(node.policy, table, "does not exist");
  });
}

function removePolicy(book: RuleBook, table: Table, policy: StoredPolicy): void {
  book.amend("tables", table.name, ({ policies }) => ({ policies: policies.filter((other) => other !== policy) }));
}

function requireSound(context: CompileContext, { database, relation }: Found<Table>, policy: StoredPolicy): void {
  const { command, using, check } = policy;
  if (command === "insert" && using !== undefined) throw new SqlError("a policy for INSERT takes only WITH CHECK");
  if ((command === "select" || command === "delete") && check !== undefined) {
    throw new SqlError(`a policy for ${command.toUpperCase()} takes only USING`);
  }
  try {
    for (const sql of [using, check]) {
      if (sql !== undefined) resolveCondition(context, tableSource(database, relation), sql);
    }
  } catch (error) {
    throw withoutOffset(error);
  }
}

function grant(node: ast.Grant, host: SchemaHost): void {
  const context = host.context();
  const subjects = node.on === "tables" ? grantedTables(node, context) : grantedFunctions(node, context);
  for (const index of new Set(subjects.map(({ database }) => database.index))) {
    editRules(host, index, (book) => {
      for (const { database, name } of subjects) if (database.index === index) book.grant(node, name);
    });
  }
}

interface Subject {
  readonly database: NamedSchema;
  readonly name: string;
}

function grantedTables({ objects, privileges }: ast.Grant, context: CompileContext): Subject[] {
  const main = context.databases[MAIN];
  const all = [...main.schema.relations.values()].filter(({ name }) => canHaveRules(main.schema, name));
  const tables = objects?.map((name) => locate(context, name)) ?? all.map((relation) => ({ database: main, relation }));
  const named = privileges.flatMap(({ columns = [] }) => columns);
  for (const found of named.length > 0 ? tables : []) {
    const { kind, name } = found.relation;
    // A search of one column would tell of the others.
    if (kind === "virtual table") throw new SqlError(`${name} is a virtual table, which can be granted only whole`);
    const { columns } = writeTarget(context, found);
    const missing = named.find(({ text }) => findColumn(columns, foldName(text)) < 0);
    if (missing)
      throw new SqlError(`${kind} ${name} has no column named ${missing.text}`, "SQLITE_ERROR", missing.start);
  }
  return tables.map(({ database, relation }) => ({ database, name: relation.name }));
}

function grantedFunctions({ objects }: ast.Grant, context: CompileContext): Subject[] {
  const functionsOf = (database: NamedSchema): Subject[] =>
    database.schema.ownObjects.flatMap(({ type, name }) => (type === "function" ? { database, name } : []));
  if (objects === undefined) return functionsOf(context.databases[MAIN]);
  return objects.map(({ schema, name: { text, start } }) => {
    const found = functionsOf(namedDatabase(context, schema)).find(({ name }) => sameName(name, text));
    if (found === undefined) throw new SqlError(`no such function: ${text}`, "SQLITE_ERROR", start);
    return found;
  });
}
