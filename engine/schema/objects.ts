import type { PageNumber } from "../store/page-store.ts";
import type * as ast from "../syntax/ast.ts";
import type { Affinity } from "../values/value.ts";

/** In place of a column's position: the rowid. */
export const ROWID = -1;
/** In place of a column's position: an indexed expression. */
export const EXPRESSION = -2;

export interface Column {
  readonly name: string;
  /** The name, folded. */
  readonly key: string;
  readonly declaredType: string;
  readonly affinity: Affinity;
  /** The declared collation's name. It is looked up only when something compares the column. */
  readonly collation: string | undefined;
  /** Set if NULL is refused, by declaration or as part of a key that implies it. */
  readonly notNull: { readonly conflict: ast.ConflictAction | undefined } | undefined;
  readonly defaultValue: { readonly expr: ast.Expr; readonly text: string } | undefined;
  readonly generated: { readonly expr: ast.Expr; readonly stored: boolean } | undefined;
  /** From 1, or 0 outside the primary key. */
  readonly primaryKeyPosition: number;
  /** Its place in the stored record, or -1 for a virtual generated column. */
  readonly slot: number;
}

export interface Check {
  /** The constraint's name, or else its text. */
  readonly label: string;
  readonly expr: ast.Expr;
}

export interface ForeignKey {
  readonly child: Table;
  readonly columns: readonly number[];
  /** The parent is found by name when a statement is compiled: it need not exist before then. */
  readonly parent: string;
  readonly parentColumns: readonly string[] | undefined;
  readonly onDelete: ast.ForeignKeyAction;
  readonly onUpdate: ast.ForeignKeyAction;
  readonly deferred: boolean;
}

export interface Table {
  readonly kind: "table";
  readonly name: string;
  readonly root: PageNumber;
  readonly sql: string;
  readonly columns: readonly Column[];
  /** The INTEGER PRIMARY KEY column, whose slot holds NULL, or else ROWID. */
  readonly rowidColumn: number;
  readonly rowidConflict: ast.ConflictAction | undefined;
  readonly autoincrement: boolean;
  readonly strict: boolean;
  /** For a WITHOUT ROWID table, its primary key: the index that has the table's root and holds its rows. */
  readonly clusteredIndex: Index | undefined;
  /** In SQLite's order, which decides the constraint that fails first. It includes `clusteredIndex`. */
  readonly indexes: readonly Index[];
  readonly checks: readonly Check[];
  /** In the order of declaration. */
  readonly foreignKeys: readonly ForeignKey[];
  /** From ANALYZE. */
  readonly rowCount: number | undefined;
}

export interface IndexColumn {
  /** A column's position, ROWID or EXPRESSION. */
  readonly column: number;
  /** For EXPRESSION, without an outer COLLATE. */
  readonly expr: ast.Expr | undefined;
  readonly collation: string;
  readonly descending: boolean;
}

export interface Index {
  readonly kind: "index";
  readonly name: string;
  readonly table: Table;
  readonly root: PageNumber;
  readonly sql: string | undefined;
  readonly origin: "create index" | "unique" | "primary key";
  /**
   * What orders an entry: the declared columns, then the rowid or the rest of the primary key.
   * A clustered index lists its key alone; the table's other columns follow at their slots.
   */
  readonly columns: readonly IndexColumn[];
  /** How many of `columns` were declared. */
  readonly keyCount: number;
  readonly unique: boolean;
  readonly conflict: ast.ConflictAction | undefined;
  readonly where: ast.Expr | undefined;
  /** From ANALYZE: the number of entries, then how many share a value of the first column, of the first two… */
  readonly statistics: readonly number[] | undefined;
}

export interface View {
  readonly kind: "view";
  readonly name: string;
  readonly sql: string;
  readonly columnNames: readonly string[] | undefined;
  readonly select: ast.Select;
}

/** Its module says what columns it has: see `definitionOf`. Without the module, its data is kept as it is. */
export interface VirtualTable {
  readonly kind: "virtual table";
  readonly name: string;
  readonly sql: string;
  readonly module: string;
  readonly args: readonly string[];
}

export interface Trigger {
  readonly kind: "trigger";
  readonly name: string;
  readonly tableName: string;
  readonly sql: string;
  readonly definition: ast.CreateTrigger;
  /** Whether its table is in the same file. Only a TEMP trigger's can be elsewhere. */
  readonly local: boolean;
}

export type Relation = Table | View | VirtualTable;

/** A row of `_cf_quire_schema`: a policy, a grant or a function. See `own-objects.ts`. */
export interface OwnObject {
  readonly type: string;
  readonly name: string;
  readonly tableName: string;
  /** The statement that would make it again. */
  readonly sql: string;
  /** Absent if `sql` does not parse. An owner can write any row, so it need not fit `type` either. */
  readonly statement: ast.Statement | undefined;
}

/** The objects of one file, by folded name, in the order of `sqlite_schema`, which is itself among the relations. */
export interface Schema {
  readonly relations: ReadonlyMap<string, Relation>;
  readonly indexes: ReadonlyMap<string, Index>;
  readonly triggers: ReadonlyMap<string, Trigger>;
  /** It stays the same array until their table is written or redefined. */
  readonly ownObjects: readonly OwnObject[];
}
