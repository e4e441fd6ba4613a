import { SqlError } from "../errors.ts";
import type { PageNumber } from "../store/page-store.ts";
import type * as ast from "../syntax/ast.ts";
import { foldName } from "../syntax/quote.ts";
import { someExpr } from "../syntax/walk.ts";
import { affinityOfType } from "../values/convert.ts";
import { assembleTable, type ForeignKeyParts, type IndexParts, type Mutable } from "./assemble.ts";
import { columnPosition, MAX_COLUMNS } from "./columns.ts";
import { type FileRules, isTruthWord, keyColumn, keyOperand } from "./define-index.ts";
import { type Check, type Column, EXPRESSION, type IndexColumn, ROWID, type Table } from "./objects.ts";
import { spelling } from "./spelling.ts";
import { TableKeys } from "./table-keys.ts";

const STRICT_TYPES: readonly string[] = ["ANY", "BLOB", "INT", "INTEGER", "REAL", "TEXT"];

/** What only a new table must pass. Each is called where SQLite checks it, so the same fault is reported first. */
export interface CreationChecks {
  collation(name: string): void;
  index?(name: string): void;
  keyTerm?(columns: readonly Column[], operand: ast.Expr): void;
  /** The CHECK constraints and generated columns. */
  expressions?(table: Table): void;
}

export interface TableRules extends FileRules {
  readonly checks?: CreationChecks;
}

interface Stored {
  readonly root: PageNumber;
  readonly sql: string;
}

type Key = Pick<ast.TableKey, "columns" | "conflict" | "autoincrement">;

export function defineTable(node: ast.CreateTable, stored: Stored, rules: TableRules): Table {
  const draft = new TableDraft(node.name.text, rules);
  for (const column of node.columns) draft.addColumn(column);
  for (const constraint of node.constraints) draft.addConstraint(constraint);
  const table = draft.finish(node, stored);
  rules.checks?.expressions?.(table);
  if (table.columns.every((column: Column): boolean => column.generated !== undefined)) {
    throw new SqlError("must have at least one non-generated column");
  }
  return table;
}

class TableDraft {
  private readonly name: string;
  private readonly rules: TableRules;
  private readonly columns: Mutable<Column>[] = [];
  private readonly columnKeys = new Set<string>();
  private readonly checks: Check[] = [];
  private readonly foreignKeys: ForeignKeyParts[] = [];
  private readonly keys: TableKeys;
  private primaryKey: Key | undefined = undefined;
  private rowidColumn: number = ROWID;

  constructor(name: string, rules: TableRules) {
    this.name = name;
    this.rules = rules;
    this.keys = new TableKeys(name);
  }

  addColumn({ name, type, constraints }: ast.ColumnDefinition): void {
    const key = foldName(name.text);
    if (this.columns.length >= MAX_COLUMNS) throw new SqlError(`too many columns on ${this.name}`);
    if (this.columnKeys.has(key)) throw new SqlError(`duplicate column name: ${name.text}`);
    const column: Mutable<Column> = {
      name: name.text,
      key,
      declaredType: type,
      affinity: affinityOfType(type),
      collation: undefined,
      notNull: undefined,
      defaultValue: undefined,
      generated: undefined,
      primaryKeyPosition: 0,
      slot: -1,
    };
    this.columnKeys.add(key);
    this.columns.push(column);
    for (const constraint of constraints) this.constrainColumn(column, name, constraint);
  }

  addConstraint(constraint: ast.TableConstraint): void {
    if (constraint.kind === "check") this.checks.push({ label: constraint.label, expr: constraint.expr });
    else if (constraint.kind === "foreignKey") this.addForeignKey(constraint);
    else if (constraint.kind === "unique") this.addIndex("unique", constraint);
    else this.addPrimaryKey(constraint, true);
  }

  finish({ strict, withoutRowid }: ast.CreateTable, { root, sql }: Stored): Table {
    if (strict) this.makeStrict();
    const indexes = withoutRowid ? this.makeClustered(root) : this.keys.finishWithRowid();
    const { name, columns, checks, foreignKeys, rowidColumn, primaryKey } = this;
    const { primary } = this.keys;
    const clusteredIndex = withoutRowid ? primary : undefined;
    for (let at = (primary?.keyCount ?? 0) - 1; primary !== undefined && at >= 0; at--) {
      const column = columns[primary.columns[at].column];
      column.primaryKeyPosition = at + 1;
      if (withoutRowid) column.slot = at;
    }
    let nextSlot = clusteredIndex?.keyCount ?? 0;
    for (const column of columns) if (column.slot < 0 && column.generated?.stored !== false) column.slot = nextSlot++;
    return assembleTable({
      kind: "table",
      name,
      root,
      sql,
      columns,
      rowidColumn,
      rowidConflict: rowidColumn === ROWID ? undefined : primaryKey?.conflict,
      autoincrement: primaryKey?.autoincrement ?? false,
      strict,
      clusteredIndex,
      indexes,
      checks,
      foreignKeys,
      rowCount: undefined,
    });
  }

  private constrainColumn(column: Mutable<Column>, name: ast.Name, constraint: ast.ColumnConstraint): void {
    switch (constraint.kind) {
      case "notNull":
        column.notNull = { conflict: constraint.conflict };
        break;
      case "unique":
        this.addIndex("unique", { columns: [termFor(name)], conflict: constraint.conflict, autoincrement: false });
        break;
      case "primaryKey": {
        const { direction, conflict, autoincrement } = constraint;
        // `INTEGER PRIMARY KEY DESC` is no rowid, though `PRIMARY KEY (id DESC)` is. Files rely on this old fault.
        this.addPrimaryKey({ columns: [termFor(name, direction)], conflict, autoincrement }, direction !== "desc");
        break;
      }
      case "default":
        this.setDefault(column, constraint);
        break;
      case "collate":
        this.rules.checks?.collation(constraint.collation.text);
        column.collation = constraint.collation.text;
        this.keys.collate(this.columns.length - 1, column.collation);
        break;
      case "generated":
        if (column.defaultValue || column.generated) throw new SqlError(`error in generated column "${column.name}"`);
        if (column.primaryKeyPosition > 0) throw generatedKey();
        column.generated = { expr: constraint.expr, stored: constraint.stored };
        break;
      case "foreignKey":
        if ((constraint.parentColumns?.length ?? 1) !== 1) {
          const parent = spelling(constraint.parent);
          throw new SqlError(`foreign key on ${column.name} should reference only one column of table ${parent}`);
        }
        this.addForeignKey(constraint);
        break;
      case "check":
        this.addConstraint(constraint);
        break;
    }
  }

  private setDefault(column: Mutable<Column>, { expr, text }: ast.DefaultConstraint): void {
    // Old versions of SQLite let a parameter into a default, where it is NULL.
    const isOldParameter = expr.kind === "parameter" && this.rules.checks === undefined;
    if (!isOldParameter && someExpr(expr, needsContext)) {
      throw new SqlError(`default value of column [${column.name}] is not constant`);
    }
    if (column.generated) throw new SqlError("cannot use DEFAULT on a generated column");
    const { start, end } = expr;
    column.defaultValue = { expr: isOldParameter ? { kind: "literal", value: null, start, end } : expr, text };
  }

  private addPrimaryKey(key: Key, mayBeRowid: boolean): void {
    if (this.primaryKey !== undefined) throw new SqlError(`table "${this.name}" has more than one primary key`);
    this.primaryKey = key;
    let position = -1;
    for (const { expr } of key.columns) {
      const operand = keyOperand(expr);
      position = operand.kind === "column" && !operand.table ? columnPosition(this.columns, operand.column.text) : -1;
      if (position < 0) continue;
      if (this.columns[position].generated) throw generatedKey();
      this.columns[position].primaryKeyPosition = 1;
    }
    if (mayBeRowid && key.columns.length === 1 && this.columns[position]?.declaredType === "INTEGER") {
      this.rowidColumn = position;
    } else if (key.autoincrement) {
      throw new SqlError("AUTOINCREMENT is only allowed on an INTEGER PRIMARY KEY");
    } else {
      this.addIndex("primary key", key);
    }
  }

  private addIndex(origin: "unique" | "primary key", key: Key): void {
    const { checks } = this.rules;
    checks?.index?.(this.keys.nextName);
    if (key.columns.length > MAX_COLUMNS) throw new SqlError("too many columns in index");
    const columns = key.columns.map((term: ast.OrderTerm): IndexColumn => {
      checks?.keyTerm?.(this.columns, keyOperand(term.expr));
      const column = keyColumn(this.columns, term, this.rules);
      if (column.column === EXPRESSION) {
        throw new SqlError("expressions prohibited in PRIMARY KEY and UNIQUE constraints");
      }
      checks?.collation(column.collation);
      return column;
    });
    this.keys.add(origin, columns, key.conflict);
  }

  private addForeignKey(node: ast.ForeignKeyConstraint): void {
    const { parent, onDelete, onUpdate, deferred } = node;
    const parentColumns = node.parentColumns?.map((name: ast.Name): string => name.text);
    if (parentColumns !== undefined && parentColumns.length !== node.columns.length) {
      throw new SqlError(
        "number of columns in foreign key does not match the number of columns in the referenced table",
      );
    }
    const columns = node.columns.map(({ text }: ast.Name): number => {
      const position = columnPosition(this.columns, text);
      if (position < 0) throw new SqlError(`unknown column "${text}" in foreign key definition`);
      return position;
    });
    this.foreignKeys.push({ columns, parent: parent.text, parentColumns, onDelete, onUpdate, deferred });
  }

  private makeStrict(): void {
    this.columns.forEach((column: Mutable<Column>, position: number): void => {
      const { name, declaredType } = column;
      if (declaredType === "") throw new SqlError(`missing datatype for ${this.name}.${name}`);
      if (!STRICT_TYPES.includes(declaredType)) {
        throw new SqlError(`unknown datatype for ${this.name}.${name}: "${declaredType}"`);
      }
      if (declaredType === "ANY") column.affinity = "blob";
      if (column.primaryKeyPosition > 0 && position !== this.rowidColumn) column.notNull ??= { conflict: undefined };
    });
  }

  private makeClustered(root: PageNumber): IndexParts[] {
    const { primaryKey, rowidColumn } = this;
    if (primaryKey?.autoincrement) throw new SqlError("AUTOINCREMENT not allowed on WITHOUT ROWID tables");
    if (primaryKey !== undefined && rowidColumn !== ROWID) {
      // Its index is made only now, so it gets the last number, and it drops any COLLATE that the key had.
      const [{ expr, direction }] = primaryKey.columns;
      this.rowidColumn = ROWID;
      this.addIndex("primary key", {
        ...primaryKey,
        columns: [{ expr: keyOperand(expr), direction, nulls: undefined }],
      });
    }
    const { primary } = this.keys;
    if (primary === undefined) throw new SqlError(`PRIMARY KEY missing on table ${this.name}`);
    for (const column of this.columns) if (column.primaryKeyPosition > 0) column.notNull ??= { conflict: undefined };
    return this.keys.finishClustered(primary, root);
  }
}

function termFor(column: ast.Name, direction?: ast.Direction): ast.OrderTerm {
  const { start, end } = column;
  const expr: ast.Expr = { kind: "column", schema: undefined, table: undefined, column, start, end };
  return { expr, direction, nulls: undefined };
}

function generatedKey(): SqlError {
  return new SqlError("generated columns cannot be part of the PRIMARY KEY");
}

/** Whether the node needs a row, a table or a statement. A default may call any function. */
function needsContext(node: ast.Expr): boolean {
  switch (node.kind) {
    case "column":
      return node.table !== undefined || !isTruthWord(node.column);
    case "function":
      return node.over !== undefined || node.filter !== undefined;
    case "in":
      return node.source.kind !== "list";
    default:
      return ["parameter", "subquery", "exists", "raise"].includes(node.kind);
  }
}
