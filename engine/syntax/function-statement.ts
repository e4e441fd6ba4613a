// The statements that define stored functions. SQLite has none, so they are spelled much as in Postgres.
import type { Expr, Name } from "./expression.ts";
import type { QualifiedName, Select } from "./query.ts";
import type { Delete, Insert, Update } from "./statement.ts";

export type FunctionStatement = CreateFunction | DropFunction;

export type FunctionStep = Select | Insert | Update | Delete;

export interface FunctionParameter {
  readonly name: Name;
  /** As it was written. It may be empty. */
  readonly type: string;
  /** A call must give the parameter if this is absent. */
  readonly defaultValue: { readonly expr: Expr; readonly text: string } | undefined;
}

export interface CreateFunction extends QualifiedName {
  readonly kind: "createFunction";
  readonly orReplace: boolean;
  readonly ifNotExists: boolean;
  readonly parameters: readonly FunctionParameter[];
  /** SECURITY DEFINER. */
  readonly runsAsOwner: boolean;
  readonly steps: readonly FunctionStep[];
  /** The steps share one numbering of their variables. For each, this has the position of its parameter. */
  readonly variables: readonly number[];
  /** The text that is stored, which has no OR REPLACE, IF NOT EXISTS or schema. */
  readonly sql: string;
}

export interface DropFunction {
  readonly kind: "dropFunction";
  readonly ifExists: boolean;
  readonly functions: readonly QualifiedName[];
}
