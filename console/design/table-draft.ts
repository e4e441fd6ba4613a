// A table as its form shows it. The form leaves alone what it has no field for, such as a CHECK.

import { type Constraint, impliedName, keyOperand, ownName, type Table } from "../../engine/schema.ts";
import { type CreateTable, type ForeignKeyAction, parseStatement, sameName } from "../../engine/sql-text.ts";

export interface Reference {
  readonly table: string;
  /** Absent for the parent's primary key. */
  readonly column: string | undefined;
  readonly onDelete: ForeignKeyAction;
  readonly onUpdate: ForeignKeyAction;
  readonly isDeferred: boolean;
}

export interface ColumnDraft {
  /** It stays through a rename. A stored column has its position. */
  readonly id: number;
  readonly name: string;
  readonly type: string;
  /** An expression, or empty. */
  readonly defaultSql: string;
  readonly isKey: boolean;
  readonly isNotNull: boolean;
  readonly isUnique: boolean;
  readonly isGenerated?: boolean;
  readonly reference?: Reference | undefined;
}

export interface TableDraft {
  readonly name: string;
  readonly columns: readonly ColumnDraft[];
  readonly isStrict: boolean;
  readonly isWithoutRowid: boolean;
}

export interface StoredColumn extends ColumnDraft {
  /** What DROP CONSTRAINT calls its UNIQUE and its foreign key, where those are on it alone. */
  readonly uniqueName: string | undefined;
  readonly referenceName: string | undefined;
}

export interface StoredTable extends TableDraft {
  readonly columns: readonly StoredColumn[];
  readonly keyName: string | undefined;
}

export function blankColumn(id: number): ColumnDraft {
  return { id, name: "", type: "TEXT", defaultSql: "", isKey: false, isNotNull: false, isUnique: false };
}

export const NEW_TABLE: TableDraft = {
  name: "",
  columns: [{ ...blankColumn(0), name: "id", type: "INTEGER", isKey: true }, blankColumn(1)],
  isStrict: false,
  isWithoutRowid: false,
};

export function storedTable(table: Table): StoredTable {
  const node = parseStatement(table.sql)?.statement as CreateTable;
  const nameOf = (constraint: Constraint | undefined): string | undefined =>
    constraint && (ownName(constraint) ?? impliedName(node, constraint));
  const columns = table.columns.map((column, id): StoredColumn => {
    const own = [...node.columns[id].constraints, ...node.constraints.filter((each) => isOnlyOn(each, column.name))];
    const unique = own.find((constraint) => constraint.kind === "unique");
    const key = own.find((constraint) => constraint.kind === "foreignKey");
    return {
      id,
      name: column.name,
      type: column.declaredType,
      defaultSql: column.defaultValue?.text ?? "",
      isKey: column.primaryKeyPosition > 0,
      isNotNull: own.some(({ kind }) => kind === "notNull"),
      isUnique: unique !== undefined,
      isGenerated: column.generated !== undefined,
      reference: key && {
        table: key.parent.text,
        column: key.parentColumns?.[0].text,
        onDelete: key.onDelete,
        onUpdate: key.onUpdate,
        isDeferred: key.deferred,
      },
      uniqueName: nameOf(unique),
      referenceName: nameOf(key),
    };
  });
  const primaryKey = [...node.columns.flatMap(({ constraints }) => constraints), ...node.constraints].find(
    ({ kind }) => kind === "primaryKey",
  );
  return {
    name: table.name,
    columns,
    isStrict: table.strict,
    isWithoutRowid: node.withoutRowid,
    keyName: nameOf(primaryKey),
  };
}

function isOnlyOn(constraint: CreateTable["constraints"][number], name: string): boolean {
  if (constraint.kind === "check" || constraint.columns.length > 1) return false;
  if (constraint.kind === "foreignKey") return sameName(constraint.columns[0].text, name);
  const operand = keyOperand(constraint.columns[0].expr);
  return operand.kind === "column" && sameName(operand.column.text, name);
}
