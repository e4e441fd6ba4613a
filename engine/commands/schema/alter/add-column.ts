import { SqlError } from "../../../errors.ts";
import type { Work } from "../../../pause.ts";
import { findCollation } from "../../../resolve/comparison.ts";
import type { CompileContext } from "../../../resolve/context.ts";
import { defineTable } from "../../../schema/define-table.ts";
import type { Column, Table } from "../../../schema/objects.ts";
import type * as ast from "../../../syntax/ast.ts";
import { quoteValue } from "../../../values/literal.ts";
import { firstValue, qualifiedName } from "../queries.ts";
import type { Alteration } from "./alteration.ts";
import { rebuildTablePaced } from "./rebuild.ts";
import { type Placed, referencesIn } from "./references.ts";
import { parseTable } from "./stored-syntax.ts";

/** The first in which a record may be shorter than its table, and stand for defaults other than NULL. */
const SHORT_RECORDS_FORMAT = 3;

/** No row is rewritten: a record that ends early reads as the defaults of the columns that it lacks. */
export function* addColumnPaced(alteration: Alteration, definition: ast.ColumnDefinition, text: string): Work {
  const { host, database, table, pager } = alteration;
  const context = host.context();
  const alone = defineAlone(context, table, definition);
  const column = alone.columns[table.columns.length];
  if (alone.columns.length > host.session.limits.columns) throw new SqlError(`too many columns on ${table.name}`);
  if (column.primaryKeyPosition > 0) throw new SqlError("Cannot add a PRIMARY KEY column");
  if (alone.indexes.length > 0) throw new SqlError("Cannot add a UNIQUE column");
  const { foreignKeys, postponeForeignKeys } = context.settings;
  const refusal = refusalForRows(column, foreignKeys && !postponeForeignKeys && alone.foreignKeys.length > 0);
  const offset = parseTable(table.sql).addColumnOffset;
  const sql = `${table.sql.slice(0, offset)}, ${text}${table.sql.slice(offset)}`;
  if (refusal && firstValue(host, `SELECT 1 FROM ${qualifiedName(database, table)}`)) {
    if (!host.rebuildsToAddColumns) throw new SqlError(refusal);
    yield* rebuildTablePaced(alteration, sql);
    return;
  }

  alteration.editTableSql((): string => sql);
  const format = pager.header("schemaFormat");
  if (format > 0 && format < SHORT_RECORDS_FORMAT) pager.setHeader("schemaFormat", SHORT_RECORDS_FORMAT);
  const hasExpressions = alone.checks.length > 0 || column.generated !== undefined;
  alteration.reload("add column", (placed: Placed): void => {
    if (hasExpressions && placed.node.kind === "createTable") referencesIn(placed);
  });
  if (alone.checks.length > 0 || (column.notNull && column.generated) || table.strict) checkRows(alteration);
}

/** The table with no constraints but those of the new column. */
function defineAlone(context: CompileContext, table: Table, definition: ast.ColumnDefinition): Table {
  const node = parseTable(table.sql);
  const bare = node.columns.map(
    (column: ast.ColumnDefinition): ast.ColumnDefinition => ({ ...column, constraints: [] }),
  );
  const name = { ...node.name, text: `sqlite_altertab_${table.name}` };
  const collation = (collation: string): void => void findCollation(context, collation);
  return defineTable(
    { ...node, name, columns: [...bare, definition], constraints: [], strict: false, withoutRowid: false },
    table,
    { descendingIndexes: true, checks: { collation } },
  );
}

/** Why rows that are already there could not take the column, if so. */
function refusalForRows({ generated, defaultValue, notNull }: Column, hasParent: boolean): string | undefined {
  if (generated !== undefined) return generated.stored ? "cannot add a STORED column" : undefined;
  const expr = defaultValue?.expr;
  if (expr === undefined || (expr.kind === "literal" && expr.value === null)) {
    return notNull && "Cannot add a NOT NULL column with default value NULL";
  }
  if (hasParent) return "Cannot add a REFERENCES column with non-NULL default value";
  return isLiteral(expr) ? undefined : "Cannot add a column with non-constant default";
}

/** What every reader of the file can work out without running SQL. A column here can only be TRUE or FALSE. */
function isLiteral(expr: ast.Expr): boolean {
  const isSign = expr.kind === "unary" && (expr.operator === "-" || expr.operator === "+");
  return isSign || expr.kind === "cast" ? isLiteral(expr.operand) : expr.kind === "literal" || expr.kind === "column";
}

function checkRows({ host, database, table }: Alteration): void {
  const fault = firstValue(
    host,
    `SELECT CASE
       WHEN quick_check GLOB 'CHECK*' THEN 'CHECK constraint failed'
       WHEN quick_check GLOB 'NULL*' THEN 'NOT NULL constraint failed'
       WHEN quick_check GLOB 'non-* value in*' THEN 'type mismatch on DEFAULT'
     END AS fault
     FROM pragma_quick_check(${quoteValue(table.name)}, ${quoteValue(database.name)}) WHERE fault NOTNULL`,
  );
  if (typeof fault === "string") throw new SqlError(fault);
}
