import type { Direction, Expr, Name, OrderTerm, Span } from "./expression.ts";
import type { FunctionStatement } from "./function-statement.ts";
import type { FromItem, QualifiedName, ResultColumn, Select, With } from "./query.ts";
import type { RuleStatement } from "./rule-statement.ts";

export type Statement =
  | Select
  | Insert
  | Update
  | Delete
  | CreateTable
  | CreateTableAs
  | CreateVirtualTable
  | CreateIndex
  | CreateView
  | CreateTrigger
  | Drop
  | AlterTable
  | Begin
  | Commit
  | Rollback
  | Savepoint
  | Release
  | Pragma
  | Attach
  | Detach
  | Vacuum
  | Analyze
  | Reindex
  | OwnStatement
  | Explain;

/** The statements that SQLite lacks. `parse-own.ts` finds them, and `schema/own-objects.ts` keeps what they define. */
export type OwnStatement = RuleStatement | FunctionStatement;

export type ConflictAction = "rollback" | "abort" | "fail" | "ignore" | "replace";

/** The table that a statement writes. */
export interface Target extends QualifiedName {
  readonly alias: Name | undefined;
  readonly indexedBy: Name | undefined;
  readonly notIndexed: boolean;
}

export interface Insert {
  readonly kind: "insert";
  readonly with: With | undefined;
  /** REPLACE INTO is INSERT OR REPLACE. */
  readonly conflict: ConflictAction | undefined;
  readonly target: Target;
  readonly columns: readonly Name[] | undefined;
  /** Absent for DEFAULT VALUES. VALUES is a select with one `values` core. */
  readonly source: Select | undefined;
  readonly upserts: readonly Upsert[];
  readonly returning: readonly ResultColumn[] | undefined;
}

export interface Upsert {
  readonly target: readonly OrderTerm[] | undefined;
  readonly targetWhere: Expr | undefined;
  /** Absent for DO NOTHING. */
  readonly set: readonly Assignment[] | undefined;
  readonly where: Expr | undefined;
}

/** `(a, b) = (1, 2)` arrives as two assignments, so there are several columns only when `value` is a subquery. */
export interface Assignment {
  readonly columns: readonly [Name, ...Name[]];
  readonly value: Expr;
}

interface RowChoice {
  readonly where: Expr | undefined;
  readonly orderBy: readonly OrderTerm[] | undefined;
  readonly limit: Expr | undefined;
  readonly offset: Expr | undefined;
}

export interface Update extends RowChoice {
  readonly kind: "update";
  readonly with: With | undefined;
  readonly conflict: ConflictAction | undefined;
  readonly target: Target;
  readonly set: readonly Assignment[];
  readonly from: readonly FromItem[] | undefined;
  readonly returning: readonly ResultColumn[] | undefined;
}

export interface Delete extends RowChoice {
  readonly kind: "delete";
  readonly with: With | undefined;
  readonly target: Target;
  readonly returning: readonly ResultColumn[] | undefined;
}

interface Create extends QualifiedName {
  readonly ifNotExists: boolean;
  /** What SQLite keeps in `sqlite_schema.sql`. Offsets in the tree count in the parsed text, not in this one. */
  readonly sql: string;
}

export interface CreateTable extends Create {
  readonly kind: "createTable";
  readonly temporary: boolean;
  readonly columns: readonly ColumnDefinition[];
  readonly constraints: readonly TableConstraint[];
  readonly withoutRowid: boolean;
  readonly strict: boolean;
  /** Where ADD COLUMN inserts `, definition`: at the comma before the table constraints, or else at the `)`. */
  readonly addColumnOffset: number;
  /** Where the `)` that closes the definitions is. */
  readonly closeOffset: number;
}

export interface CreateTableAs extends QualifiedName {
  readonly kind: "createTableAs";
  readonly temporary: boolean;
  readonly ifNotExists: boolean;
  readonly select: Select;
}

export interface ColumnDefinition extends Span {
  readonly name: Name;
  /** As SQLite reports it: as written, but unquoted if it starts with a quote. Empty when there is none. */
  readonly type: string;
  /** Empty, and at the end of the name, when there is no type. */
  readonly typeSpan: Span;
  readonly constraints: readonly ColumnConstraint[];
}

/** The span starts at CONSTRAINT where that is written directly before it. */
interface Constraint extends Span {
  /** As in SQLite, a name also holds for the constraints after it, up to the next name, column or comma. */
  readonly name: Name | undefined;
}

export interface ColumnPrimaryKey extends Constraint {
  readonly kind: "primaryKey";
  readonly direction: Direction | undefined;
  readonly conflict: ConflictAction | undefined;
  readonly autoincrement: boolean;
}

export interface ColumnRule extends Constraint {
  readonly kind: "notNull" | "null" | "unique";
  readonly conflict: ConflictAction | undefined;
}

export interface CheckConstraint extends Constraint {
  readonly kind: "check";
  readonly expr: Expr;
  /** What is between the parentheses, trimmed. */
  readonly text: string;
  /** What SQLite calls it in "CHECK constraint failed". */
  readonly label: string;
}

/** A bare word other than TRUE and FALSE is a text literal here. */
export interface DefaultConstraint extends Constraint {
  readonly kind: "default";
  readonly expr: Expr;
  /** As `PRAGMA table_info` shows it: without the outer parentheses. */
  readonly text: string;
}

export interface CollateConstraint extends Constraint {
  readonly kind: "collate";
  readonly collation: Name;
}

export interface GeneratedConstraint extends Constraint {
  readonly kind: "generated";
  readonly expr: Expr;
  readonly stored: boolean;
}

export type ForeignKeyAction = "no action" | "restrict" | "set null" | "set default" | "cascade";

export interface ForeignKeyConstraint extends Constraint {
  readonly kind: "foreignKey";
  /** On a column, this is that column's name. */
  readonly columns: readonly Name[];
  readonly parent: Name;
  readonly parentColumns: readonly Name[] | undefined;
  readonly onDelete: ForeignKeyAction;
  readonly onUpdate: ForeignKeyAction;
  /** DEFERRABLE INITIALLY DEFERRED. */
  readonly deferred: boolean;
}

export interface TableKey extends Constraint {
  readonly kind: "primaryKey" | "unique";
  /** As in CREATE INDEX. A text literal here names a column. */
  readonly columns: readonly OrderTerm[];
  readonly conflict: ConflictAction | undefined;
  readonly autoincrement: boolean;
}

export type ColumnConstraint =
  | ColumnPrimaryKey
  | ColumnRule
  | CheckConstraint
  | DefaultConstraint
  | CollateConstraint
  | GeneratedConstraint
  | ForeignKeyConstraint;

export type TableConstraint = TableKey | CheckConstraint | ForeignKeyConstraint;

export interface CreateVirtualTable extends Create {
  readonly kind: "createVirtualTable";
  readonly module: Name;
  readonly args: readonly string[];
}

export interface CreateIndex extends Create {
  readonly kind: "createIndex";
  readonly unique: boolean;
  readonly table: Name;
  /** A text literal here names a column. The parser has refused NULLS FIRST and NULLS LAST. */
  readonly columns: readonly OrderTerm[];
  readonly where: Expr | undefined;
  /** Set by USING, which is our own syntax. */
  readonly using?: IndexMethod;
}

export interface IndexMethod {
  readonly method: Name;
  /** The text of each setting after WITH. */
  readonly options: readonly string[];
}

export interface CreateView extends Create {
  readonly kind: "createView";
  readonly temporary: boolean;
  readonly columns: readonly Name[] | undefined;
  readonly select: Select;
}

export type TriggerStep = Select | Insert | Update | Delete;

export interface CreateTrigger extends Create {
  readonly kind: "createTrigger";
  readonly temporary: boolean;
  readonly timing: "before" | "after" | "instead of";
  readonly event: "insert" | "update" | "delete";
  /** UPDATE OF these. */
  readonly columns: readonly Name[] | undefined;
  readonly table: QualifiedName;
  readonly when: Expr | undefined;
  /** Only a trigger in the TEMP schema may qualify a step's target, which the parser cannot check. */
  readonly steps: readonly TriggerStep[];
}

export interface Drop extends QualifiedName {
  readonly kind: "drop";
  readonly object: "table" | "index" | "view" | "trigger";
  readonly ifExists: boolean;
}

export interface AlterTable {
  readonly kind: "alterTable";
  readonly table: QualifiedName;
  readonly action: AlterAction;
}

/** Each `text` is what SQLite adds to the table's stored SQL. */
export type AlterAction =
  | { readonly kind: "renameTable"; readonly to: Name }
  | { readonly kind: "renameColumn"; readonly column: Name; readonly to: Name }
  | { readonly kind: "addColumn"; readonly column: ColumnDefinition; readonly text: string }
  | { readonly kind: "dropColumn"; readonly column: Name }
  | {
      readonly kind: "setNotNull";
      readonly column: Name;
      readonly conflict: ConflictAction | undefined;
      readonly text: string;
    }
  | { readonly kind: "dropNotNull"; readonly column: Name }
  | { readonly kind: "addConstraint"; readonly constraint: TableConstraint; readonly text: string }
  | {
      readonly kind: "setType";
      readonly column: Name;
      /** These two are as written. */
      readonly type: string;
      readonly collation: string | undefined;
      readonly using: { readonly expr: Expr; readonly text: string } | undefined;
    }
  /** `text` is what follows DEFAULT, and is absent for DROP DEFAULT. */
  | { readonly kind: "setDefault"; readonly column: Name; readonly text: string | undefined }
  /** libSQL's `ALTER COLUMN name TO definition`. `text` is what follows the name in the definition. */
  | {
      readonly kind: "redefineColumn";
      readonly column: Name;
      readonly definition: ColumnDefinition;
      readonly text: string;
    }
  | { readonly kind: "dropConstraint"; readonly name: Name };

export interface Begin {
  readonly kind: "begin";
  readonly mode: "deferred" | "immediate" | "exclusive";
}

export interface Commit {
  readonly kind: "commit";
}

export interface Rollback {
  readonly kind: "rollback";
  readonly savepoint: Name | undefined;
}

export interface Savepoint {
  readonly kind: "savepoint";
  readonly name: Name;
}

export interface Release {
  readonly kind: "release";
  readonly name: Name;
}

export interface Pragma extends QualifiedName {
  readonly kind: "pragma";
  /** After `=` or in parentheses: unquoted, and with its minus sign. */
  readonly value: string | undefined;
}

/** In ATTACH and DETACH, an unqualified word arrives as a text literal. */
export interface Attach {
  readonly kind: "attach";
  readonly file: Expr;
  readonly schema: Expr;
  readonly key: Expr | undefined;
}

export interface Detach {
  readonly kind: "detach";
  readonly schema: Expr;
}

export interface Vacuum {
  readonly kind: "vacuum";
  readonly schema: Name | undefined;
  readonly into: Expr | undefined;
}

export interface Analyze {
  readonly kind: "analyze";
  readonly target: QualifiedName | undefined;
}

export interface Reindex {
  readonly kind: "reindex";
  readonly target: QualifiedName | undefined;
}

export interface Explain {
  readonly kind: "explain";
  readonly queryPlan: boolean;
  readonly statement: Exclude<Statement, Explain>;
}
