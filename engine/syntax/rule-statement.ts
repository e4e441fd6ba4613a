// The statements that say who may do what. SQLite has none of them, so they are spelled as in Postgres.
import type { Name } from "./expression.ts";
import type { QualifiedName } from "./query.ts";

export type RuleStatement = CreatePolicy | AlterPolicy | DropPolicy | RowSecurity | Grant | DefaultPrivileges;

export type TableCommand = "select" | "insert" | "update" | "delete";

/** What a policy says. A role is a text that is compared exactly: the parser has folded those written bare. */
export interface PolicyClauses {
  readonly roles: readonly string[] | undefined;
  /** These two are the texts of expressions, from the first token to the last. */
  readonly using: string | undefined;
  readonly check: string | undefined;
}

interface PolicyName {
  readonly policy: Name;
  readonly table: QualifiedName;
}

export interface CreatePolicy extends PolicyName, PolicyClauses {
  readonly kind: "createPolicy";
  readonly restrictive: boolean;
  readonly command: TableCommand | "all";
}

export interface AlterPolicy extends PolicyName, PolicyClauses {
  readonly kind: "alterPolicy";
  readonly renameTo: Name | undefined;
}

export interface DropPolicy extends PolicyName {
  readonly kind: "dropPolicy";
  readonly ifExists: boolean;
}

/** `ALTER TABLE … ENABLE ROW LEVEL SECURITY`, or `DISABLE`. */
export interface RowSecurity {
  readonly kind: "rowSecurity";
  readonly table: QualifiedName;
  readonly enabled: boolean;
}

export interface Privilege {
  readonly action: TableCommand | "execute";
  readonly columns: readonly Name[] | undefined;
}

/** GRANT or REVOKE. ALL arrives as the privileges that it stands for. */
export interface Grant {
  readonly kind: "grant";
  readonly revokes: boolean;
  readonly privileges: readonly Privilege[];
  readonly on: "tables" | "functions";
  /** Absent for `ALL TABLES IN SCHEMA` and `ALL FUNCTIONS IN SCHEMA`. */
  readonly objects: readonly QualifiedName[] | undefined;
  readonly roles: readonly string[];
}

/** `ALTER DEFAULT PRIVILEGES REVOKE ALL ON TABLES FROM PUBLIC`, the same for functions, and their opposites. */
export interface DefaultPrivileges {
  readonly kind: "defaultPrivileges";
  readonly on: "tables" | "functions";
  readonly closes: boolean;
}
