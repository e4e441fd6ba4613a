import { resolveSchemaExpr } from "../../resolve/schema-expression.ts";
import { columnsOf } from "../../resolve/traverse.ts";
import type { Column, Table } from "../../schema/objects.ts";
import type * as ast from "../../syntax/ast.ts";
import { applyAffinity } from "../../values/convert.ts";
import { type Evaluator, type StorageClass, storageClass } from "../../values/value.ts";
import type { Predicate, RowHolder } from "../rows.ts";
import { type Generator, overlaps, type TableExpressions } from "./table-expressions.ts";
import { checkViolation, notNullViolation, typeViolation } from "./violations.ts";

interface NotNullRule {
  readonly column: number;
  readonly action: ast.ConflictAction;
  /** The default, under REPLACE. */
  readonly substitute: Evaluator | undefined;
}

interface CheckRule {
  readonly label: string;
  readonly fails: Predicate;
}

interface TypeRule {
  readonly column: number;
  readonly required: StorageClass;
}

const STRICT_CLASSES: Readonly<Record<string, StorageClass | undefined>> = {
  INT: "integer",
  INTEGER: "integer",
  REAL: "real",
  TEXT: "text",
  BLOB: "blob",
};

/** The only storage class besides NULL that a column may hold, if its table is STRICT and its type is not ANY. */
export function requiredClass(table: Table, column: Column): StorageClass | undefined {
  return table.strict ? STRICT_CLASSES[column.declaredType.toUpperCase()] : undefined;
}

/** The constraints that one row meets or fails alone: NOT NULL, the types of a STRICT table, and CHECK. */
export class RowRules {
  /** The columns that its checks read. */
  readonly columns = new Set<number>();
  private readonly expressions: TableExpressions;
  private readonly action: ast.ConflictAction;
  private readonly generators: readonly Generator[];
  private readonly notNull: NotNullRule[] = [];
  /** Generated columns and substituted defaults are checked once the other columns are settled. */
  private readonly notNullLate: NotNullRule[] = [];
  private readonly types: TypeRule[] = [];
  /** Those of `types` that are not on generated columns. */
  private readonly givenTypes: TypeRule[] = [];
  private readonly checks: CheckRule[] = [];

  /** For an UPDATE, only the constraints on the `changed` columns apply. */
  constructor(expressions: TableExpressions, conflict: ast.ConflictAction | undefined, changed?: ReadonlySet<number>) {
    const { table } = expressions;
    const applies = (column: number): boolean => changed?.has(column) ?? true;
    this.expressions = expressions;
    this.action = conflict ?? "abort";
    this.generators = expressions.generators(applies);
    table.columns.forEach((definition: Column, column: number): void => {
      if (column === table.rowidColumn || !applies(column)) return;
      if (definition.notNull) this.addNotNull(column, conflict ?? definition.notNull.conflict ?? "abort");
      const required = requiredClass(table, definition);
      if (required === undefined) return;
      this.types.push({ column, required });
      if (!definition.generated) this.givenTypes.push({ column, required });
    });
    if (!expressions.compiler.context.settings.ignoreCheckConstraints) this.addChecks(changed);
  }

  private addNotNull(column: number, action: ast.ConflictAction): void {
    const { generated, defaultValue } = this.expressions.table.columns[column];
    const substitute = action === "replace" && defaultValue ? this.expressions.defaultOf(column) : undefined;
    if (!generated) this.notNull.push({ column, action, substitute });
    if (generated || substitute) this.notNullLate.push({ column, action, substitute: undefined });
  }

  private addChecks(changed: ReadonlySet<number> | undefined): void {
    const { compiler, source, table } = this.expressions;
    for (const { label, expr: node } of table.checks) {
      const expr = resolveSchemaExpr(compiler.context, source, node, "check");
      if (changed !== undefined && !overlaps(columnsOf(expr, source), changed)) continue;
      columnsOf(expr, source, this.columns);
      this.checks.push({ label, fails: compiler.negation(expr) });
    }
  }

  /** Whether any expression reads the row before its keys are checked. */
  get computes(): boolean {
    return this.checks.length > 0 || this.generators.length > 0;
  }

  generate(row: RowHolder): void {
    this.expressions.generate(this.generators, row);
  }

  /** Computes the generated columns and enforces NOT NULL. Returns false if the row is to be ignored. */
  complete(row: RowHolder): boolean {
    // What generated columns are computed from must have its type first.
    if (this.expressions.generated.length > 0) this.checkTypes(row, this.givenTypes);
    this.generate(row);
    return this.checkNotNull(this.notNull, row) && this.checkNotNull(this.notNullLate, row);
  }

  /** Enforces types and CHECK on a completed row. Returns false if it is to be ignored. */
  admit(row: RowHolder): boolean {
    this.checkTypes(row);
    const { checks } = this;
    if (checks.length === 0) return true;
    this.expressions.focus(row);
    for (let index = 0; index < checks.length; index++) {
      if (!checks[index].fails()) continue;
      if (this.action === "ignore") return false;
      throw checkViolation(checks[index].label, this.action);
    }
    return true;
  }

  checkTypes({ values }: RowHolder, types: readonly TypeRule[] = this.types): void {
    for (let index = 0; index < types.length; index++) {
      const { column, required } = types[index];
      const value = values[column];
      if (value === null || storageClass(value) === required) continue;
      throw typeViolation(this.expressions.table, this.expressions.table.columns[column], value);
    }
  }

  private checkNotNull(rules: readonly NotNullRule[], row: RowHolder): boolean {
    for (let index = 0; index < rules.length; index++) {
      if (row.values[rules[index].column] !== null) continue;
      const { column, action, substitute } = rules[index];
      const { table } = this.expressions;
      if (action === "ignore") return false;
      if (substitute === undefined) throw notNullViolation(table, column, action);
      row.values[column] = applyAffinity(substitute(), table.columns[column].affinity);
      this.generate(row);
    }
    return true;
  }
}
