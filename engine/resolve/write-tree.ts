import type { ColumnGate } from "../access/privileges.ts";
import type { Index, Relation } from "../schema/objects.ts";
import type * as ast from "../syntax/ast.ts";
import type { CompileContext, NamedSchema } from "./context.ts";
import type { ColumnShape, Expr, Query, Select, Source } from "./tree.ts";

// As everywhere in the resolved tree, an INTEGER PRIMARY KEY column is referred to as ROWID.

/** In place of a column's position: a value that goes nowhere. */
export const UNUSED = -3;

export type Write = InsertWrite | UpdateWrite | DeleteWrite;

export interface WriteTarget {
  readonly database: NamedSchema;
  readonly relation: Relation;
  readonly columns: readonly ColumnShape[];
  /** Under a restricted caller: all the rows of the target that one statement can name share it. */
  readonly gate?: ColumnGate | undefined;
}

export interface Returning {
  /** The row that was written. */
  readonly source: Source;
  readonly columns: readonly ColumnShape[];
  readonly outputs: readonly Expr[];
}

interface WriteBase {
  readonly target: WriteTarget;
  readonly returning: Returning | undefined;
  /** The authorizer answered `ignore`: an INSERT then does nothing, and a DELETE goes row by row. */
  readonly ignored: boolean;
}

export interface InsertWrite extends WriteBase {
  readonly kind: "insert";
  readonly conflict: ast.ConflictAction | undefined;
  /** DEFAULT VALUES is one row of no values. */
  readonly query: Query;
  /** For each column of the query: a column's position, ROWID or UNUSED. */
  readonly destinations: readonly number[];
  readonly upserts: readonly Upsert[];
}

export interface Upsert {
  /** Absent if the clause takes any conflict. */
  readonly constraint: Index | "rowid" | undefined;
  /** Absent for DO NOTHING. */
  readonly update: UpsertUpdate | undefined;
}

export interface UpsertUpdate {
  readonly existing: Source;
  readonly excluded: Source;
  readonly set: Assignments;
  readonly where: Expr | undefined;
}

export interface Assignments {
  /** Each column once, with the last value given to it. */
  readonly columns: readonly number[];
  readonly values: readonly Expr[];
  /** The names as SET has them, folded. They decide which UPDATE OF triggers fire. */
  readonly keys: readonly string[];
}

export interface UpdateWrite extends WriteBase {
  readonly kind: "update";
  readonly conflict: ast.ConflictAction | undefined;
  /** Gives the identity of each chosen row: its rowid, its primary key or, in a view, all its columns. See `identityColumns`. */
  readonly select: Select;
  /**
   * The row that the values of `set` read, each just before it is changed. With FROM there is none: `select` then
   * gives those values after the identity.
   */
  readonly row: Source | undefined;
  readonly set: Assignments;
}

export interface DeleteWrite extends WriteBase {
  readonly kind: "delete";
  /** As for UPDATE. */
  readonly select: Select;
}

/** The body of a trigger, or the action of a foreign key. */
export interface RoutineBody {
  /** What it was resolved in, and is to be compiled in. */
  readonly context: CompileContext;
  readonly oldRow: Source | undefined;
  readonly newRow: Source | undefined;
  readonly when: Expr | undefined;
  readonly steps: readonly (Write | Query)[];
}
