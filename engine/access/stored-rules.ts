// The rules that a file holds: what CREATE POLICY, GRANT and the like have said. Each stored row is the statement that
// would say its part again, so reading them is running those statements on no rules at all.

import type { OwnObject, Schema } from "../schema/objects.ts";
import type { OwnRow } from "../schema/own-objects.ts";
import type * as ast from "../syntax/ast.ts";
import { PUBLIC_ROLE } from "../syntax/parse-rules.ts";
import { foldName, quoteName, sameName } from "../syntax/quote.ts";

export interface StoredPolicy extends Omit<ast.PolicyClauses, "roles"> {
  readonly name: string;
  readonly restrictive: boolean;
  readonly command: ast.TableCommand | "all";
  readonly roles: readonly string[];
}

/** One role's leave to do one thing, to one column or else to the whole. */
export interface Permit {
  readonly role: string;
  readonly action: ast.Privilege["action"];
  /** Folded. */
  readonly column: string | undefined;
}

/** The rules of one table, view or function. */
export interface ObjectRules {
  readonly name: string;
  readonly policies: readonly StoredPolicy[];
  /** Whether the policies are in force. Absent until there is one, or ALTER TABLE says. */
  readonly rowSecurity?: boolean | undefined;
  /** Absent until the first GRANT or REVOKE. */
  readonly permits?: readonly Permit[] | undefined;
  /** The table has been dropped, and its rules wait in case that was part of a rebuild. */
  readonly isLeftOver?: boolean | undefined;
}

export interface StoredRules {
  /** These two are by folded name. Views count as tables. */
  readonly tables: ReadonlyMap<string, ObjectRules>;
  readonly functions: ReadonlyMap<string, ObjectRules>;
  /** The kinds of object that are closed unless they have a rule. */
  readonly closedByDefault: ReadonlySet<ast.Grant["on"]>;
  /** A row that cannot be understood. It may have been any rule, so nothing is open to a restricted caller. */
  readonly unreadable: OwnObject | undefined;
}

/** Rules while statements are changing them. */
export class RuleBook implements StoredRules {
  readonly tables: Map<string, ObjectRules>;
  readonly functions: Map<string, ObjectRules>;
  readonly closedByDefault: Set<ast.Grant["on"]>;
  unreadable: OwnObject | undefined;

  constructor(base?: StoredRules) {
    this.tables = new Map(base?.tables);
    this.functions = new Map(base?.functions);
    this.closedByDefault = new Set(base?.closedByDefault);
    this.unreadable = base?.unreadable;
  }

  amend(on: ast.Grant["on"], name: string, change: (rules: ObjectRules) => Partial<ObjectRules>): void {
    const rules = this[on].get(foldName(name)) ?? { name, policies: [] };
    this[on].set(foldName(name), { ...rules, ...change(rules) });
  }

  /** Adds a policy, or replaces the one with its name. */
  setPolicy(table: string, policy: StoredPolicy): void {
    this.amend("tables", table, ({ policies, rowSecurity = true }) => ({
      policies: [...policies.filter(({ name }) => !sameName(name, policy.name)), policy],
      rowSecurity,
    }));
  }

  /** As in Postgres, revoking a privilege on a table revokes it on the columns too, but not the other way round. */
  grant({ revokes, privileges, on, roles }: ast.Grant, name: string): void {
    const named = roles.flatMap((role) =>
      privileges.flatMap(({ action, columns }): Permit[] =>
        (columns?.map(({ text }) => foldName(text)) ?? [undefined]).map((column) => ({ role, action, column })),
      ),
    );
    this.amend(on, name, ({ permits = [] }) => {
      const kept = permits.filter((permit) => !named.some((other) => covers(other, permit)));
      return { permits: revokes ? kept : withoutCovered([...kept, ...named]) };
    });
  }

  setDefault({ on, closes }: ast.DefaultPrivileges): void {
    if (closes) this.closedByDefault.add(on);
    else this.closedByDefault.delete(on);
  }
}

export function covers(wide: Permit, narrow: Permit): boolean {
  return wide.role === narrow.role && wide.action === narrow.action && (wide.column ?? narrow.column) === narrow.column;
}

function withoutCovered(permits: readonly Permit[]): Permit[] {
  const keyOf = ({ role, action }: Permit, column?: string): string => JSON.stringify([role, action, column]);
  const distinct = new Map(permits.map((permit) => [keyOf(permit, permit.column), permit]));
  return [...distinct.values()].filter((permit) => permit.column === undefined || !distinct.has(keyOf(permit)));
}

export function policyOf({ policy, restrictive, command, roles, using, check }: ast.CreatePolicy): StoredPolicy {
  return { name: policy.text, restrictive, command, roles: roles ?? [PUBLIC_ROLE], using, check };
}

const loaded = new WeakMap<Schema["ownObjects"], StoredRules>();

/** It is the same object until the file's own objects are read again. */
export function storedRulesOf({ ownObjects }: Schema): StoredRules {
  let rules = loaded.get(ownObjects);
  if (rules === undefined) {
    const book = new RuleBook();
    for (const object of ownObjects) {
      if (!replay(book, object) && object.type !== "function") book.unreadable ??= object;
    }
    rules = book;
    loaded.set(ownObjects, rules);
  }
  return rules;
}

function tablesNamedBy(statement: ast.Statement | undefined): readonly ast.QualifiedName[] {
  if (statement?.kind === "createPolicy" || statement?.kind === "rowSecurity") return [statement.table];
  return (statement?.kind === "grant" && statement.on === "tables" && statement.objects) || [];
}

/** Returns whether the object is a rule. */
function replay(book: RuleBook, { statement }: OwnObject): boolean {
  // Rules that come after the mark of a drop are those of the next table, as when a dump is loaded.
  for (const { name } of tablesNamedBy(statement)) {
    if (book.tables.get(foldName(name.text))?.isLeftOver) book.tables.delete(foldName(name.text));
  }
  switch (statement?.kind) {
    case "createPolicy":
      book.setPolicy(statement.table.name.text, policyOf(statement));
      return true;
    case "rowSecurity":
      book.amend("tables", statement.table.name.text, () => ({ rowSecurity: statement.enabled }));
      return true;
    case "grant":
      for (const { name } of statement.objects ?? []) book.grant(statement, name.text);
      return statement.objects !== undefined;
    case "defaultPrivileges":
      book.setDefault(statement);
      return true;
    case "drop":
      if (statement.object === "table") book.amend("tables", statement.name.text, () => ({ isLeftOver: true }));
      return statement.object === "table";
    default:
      return false;
  }
}

/** All the own objects of a schema once it has these rules. What is no rule stays as it is. */
export function rowsWithRules({ ownObjects }: Schema, rules: StoredRules): OwnRow[] {
  const scratch = new RuleBook();
  return [
    ...ownObjects.filter((object) => !replay(scratch, object)),
    ...[...rules.closedByDefault].map((on) => {
      const sql = `ALTER DEFAULT PRIVILEGES REVOKE ALL ON ${on.toUpperCase()} FROM PUBLIC`;
      return { type: "default privileges", name: on, tableName: "", sql };
    }),
    ...[...rules.tables.values()].flatMap(rowsOfTable),
    ...[...rules.functions.values()].flatMap((each) => grantRows(each, "FUNCTION")),
  ];
}

/** The statements that give a table its rules. Only the mark of a drop has a place, which is last. */
export function rowsOfTable(rules: ObjectRules): OwnRow[] {
  const { name: tableName, policies, rowSecurity, isLeftOver } = rules;
  const table = quoteName(tableName);
  const rows = policies.map((each) => ({ type: "policy", name: each.name, tableName, sql: policySql(each, table) }));
  if (rowSecurity || policies.length > 0) {
    const sql = `ALTER TABLE ${table} ${rowSecurity ? "ENABLE" : "DISABLE"} ROW LEVEL SECURITY`;
    rows.push({ type: "row security", name: "", tableName, sql });
  }
  rows.push(...grantRows(rules, "TABLE"));
  if (isLeftOver && rows.length > 0) rows.push({ type: "dropped", name: "", tableName, sql: `DROP TABLE ${table}` });
  return rows;
}

function policySql({ name, restrictive, command, roles, using, check }: StoredPolicy, table: string): string {
  const clauses = [
    `CREATE POLICY ${quoteName(name)} ON ${table}`,
    restrictive && "AS RESTRICTIVE",
    `FOR ${command.toUpperCase()} TO ${roles.map(roleSql).join(", ")}`,
    using !== undefined && `USING (${using})`,
    check !== undefined && `WITH CHECK (${check})`,
  ];
  return clauses.filter(Boolean).join(" ");
}

function grantRows({ name, permits }: ObjectRules, kind: "TABLE" | "FUNCTION"): OwnRow[] {
  if (permits === undefined) return [];
  const object = `${kind} ${quoteName(name)}`;
  const row = (role: string, sql: string): OwnRow => ({
    type: kind === "TABLE" ? "grant" : "function grant",
    name: role,
    tableName: name,
    sql,
  });
  if (permits.length === 0) return [row(PUBLIC_ROLE, `REVOKE ALL ON ${object} FROM PUBLIC`)];
  return distinctOf(permits.map(({ role }) => role)).map((role) => {
    const own = permits.filter((permit) => permit.role === role);
    const privileges = distinctOf(own.map(({ action }) => action)).map((action) => {
      const columns = own.flatMap((each) => (each.action === action ? (each.column ?? []) : []));
      const list = columns.length > 0 ? ` (${distinctOf(columns).map(quoteName).join(", ")})` : "";
      return action.toUpperCase() + list;
    });
    return row(role, `GRANT ${privileges.join(", ")} ON ${object} TO ${roleSql(role)}`);
  });
}

/** Sorted, so that equal rules have equal texts. */
function distinctOf(texts: readonly string[]): string[] {
  return [...new Set(texts)].sort();
}

function roleSql(role: string): string {
  return role === PUBLIC_ROLE ? "PUBLIC" : quoteName(role);
}
