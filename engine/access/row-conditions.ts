// Which policies bind a caller in one use of a table, and how they combine. The rules are those of Postgres: the
// permissive policies for a command are alternatives, and the restrictive ones must all hold. A policy that a host
// keeps beside the file must hold as well.

import { SqlError } from "../errors.ts";
import type { CompileContext } from "../resolve/context.ts";
import { literal } from "../resolve/source.ts";
import { conjuncts } from "../resolve/traverse.ts";
import type { Expr, Source } from "../resolve/tree.ts";
import type { Schema, Table } from "../schema/objects.ts";
import type * as ast from "../syntax/ast.ts";
import { foldName } from "../syntax/quote.ts";
import { quoteValue } from "../values/literal.ts";
import { type Guarding, resolveCondition, resolveUnderPolicies } from "./policy.ts";
import { grantedColumns, hasRole } from "./privileges.ts";
import { isSchemaTable, mayName, noAccess, notAuthorized, type Policy, type Rights } from "./rights.ts";
import { settled } from "./settled-conditions.ts";
import { type StoredPolicy, storedRulesOf } from "./stored-rules.ts";

/** What a statement wants of a row. */
export interface RowUse {
  /** The commands whose policies must let it have a row that is there. */
  readonly finds: readonly ast.TableCommand[];
  /** The command whose policies must let it store a row. */
  readonly stores?: "insert" | "update" | undefined;
  /** The parts of the host's policy that apply. */
  readonly hosts: readonly (keyof Policy)[];
}

export const READING: RowUse = { finds: ["select"], hosts: ["using"] };

interface Alternative {
  readonly sql: string;
  /** The host's policies read other tables as their owner. One that chooses rows for SELECT reads its own table so. */
  readonly kind: "host's" | "for select" | "for a write";
}

/** At least one of them must hold. */
type Requirement = readonly Alternative[];

function hostPolicyOn(rights: Rights, schema: Schema, { name }: Table): Policy | undefined {
  if (!isSchemaTable(name)) return rights.policies.get(foldName(name));
  if (rights.tables === undefined && schema.ownObjects.length === 0) return undefined;
  // A definition names every column, and shows its default.
  const shown = [...schema.relations.keys()].filter(
    (key) => mayName(rights, key) && grantedColumns(rights, schema, key, "select") === "all",
  );
  return { using: `lower(tbl_name) IN (${shown.map((key) => quoteValue(key)).join(", ")})`, check: "0" };
}

function requirementsOf(rights: Rights, schema: Schema, table: Table, { finds, stores, hosts }: RowUse): Requirement[] {
  const host = hostPolicyOn(rights, schema, table);
  const all: Requirement[] = host ? hosts.map((part) => [{ sql: host[part], kind: "host's" }]) : [];
  const { tables, unreadable } = storedRulesOf(schema);
  if (unreadable && !isSchemaTable(table.name)) return [[]];
  const rules = tables.get(foldName(table.name));
  if (!rules?.rowSecurity) return all;
  const own = rules.policies.filter(({ roles }) => roles.some((role) => hasRole(rights, role)));
  const add = (command: ast.TableCommand, part: keyof Policy): void => {
    const chosen = own.filter((policy) => policy.command === "all" || policy.command === command);
    const alternatives = (restrictive: boolean): Alternative[] =>
      chosen.flatMap((policy) => (policy.restrictive === restrictive ? alternativeOf(policy, part) : []));
    all.push(alternatives(false), ...alternatives(true).map((each) => [each]));
  };
  for (const command of finds) add(command, "using");
  if (stores) add(stores, "check");
  return [...new Map(all.map((requirement) => [JSON.stringify(requirement), requirement])).values()];
}

function alternativeOf({ command, using, check }: StoredPolicy, part: keyof Policy): Alternative[] {
  if (part === "check" && check !== undefined) return [{ sql: check, kind: "for a write" }];
  if (using === undefined) return [];
  return [{ sql: using, kind: command === "all" || command === "select" ? "for select" : "for a write" }];
}

/** Whether any policy binds a caller in a table, for whatever command. */
export function hasRowSecurity(rights: Rights | undefined, schema: Schema, name: string): boolean {
  if (rights === undefined) return false;
  const { tables, unreadable } = storedRulesOf(schema);
  return Boolean(rights.policies.has(foldName(name)) || tables.get(foldName(name))?.rowSecurity || unreadable);
}

/**
 * What the policies ask of the row of `source`, as conditions that must all hold. Nothing if they ask nothing.
 * `guarding` is set where the table is read by another policy.
 */
export function rowConditions(
  context: CompileContext,
  source: Source,
  use: RowUse,
  guarding?: Guarding,
): Expr[] | undefined {
  const { rights } = context;
  const { table, database } = source;
  if (rights === undefined || table === undefined || database === undefined) return undefined;
  // A view or a trigger may name any table, so this is the check that holds inside them.
  if (rights.closed?.has(foldName(table.name))) throw noAccess(rights, table.name);
  const isReadByItself = guarding?.at(-1) === table;
  if (!isReadByItself && guarding?.includes(table)) {
    throw notAuthorized(`the policies of ${table.name} and of ${guarding.at(-1)?.name} read each other's table`);
  }
  const resolve = ({ sql, kind }: Alternative): Expr => {
    if (kind === "host's") return resolveCondition(context, source, sql);
    return resolveUnderPolicies(context, source, sql, [...(guarding ?? []), ...(kind === "for select" ? [table] : [])]);
  };
  try {
    const conditions = requirementsOf(rights, database.schema, table, isReadByItself ? { ...use, finds: [] } : use)
      .map((requirement) => settled(anyOf(requirement.map(resolve)), rights, table))
      .flatMap((condition) => (condition === true ? [] : condition === false ? literal(0) : conjuncts(condition)));
    return conditions.length > 0 ? conditions : undefined;
  } catch (error) {
    if (!(error instanceof SqlError) || !error.code.startsWith("SQLITE_ERROR")) throw error;
    throw notAuthorized(`the row policy of ${table.name} does not compile, so only an owner can use the table`);
  }
}

function anyOf(operands: readonly Expr[]): Expr {
  return operands.length === 1 ? operands[0] : { kind: "or", operands };
}
