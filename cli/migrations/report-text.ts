import type { AppliedMigration, ColumnChange, TableChange } from "../../engine/index.ts";

/** What a migration has done, as indented lines. */
export function reportLines({ tables, objects, warnings }: AppliedMigration): string[] {
  const shown = tables.filter(({ action, rowsBefore, rowsAfter }) => action !== "written" || rowsBefore !== rowsAfter);
  return [
    ...shown.flatMap(tableLines),
    ...objects.map(({ type, name, action }) => `${type} ${name}: ${action}`),
    ...warnings.map((warning) => `warning: ${warning}`),
  ].map((line) => `  ${line}`);
}

function tableLines(table: TableChange): string[] {
  const { action, rowsBefore, rowsAfter, columns } = table;
  const changed = action === "created" || action === "dropped" ? [] : columns.filter(({ action }) => action !== "kept");
  return [
    `table ${names(table)}: ${action}, rows ${rowsBefore} -> ${rowsAfter}`,
    ...changed.map((column) => `  column ${names(column)}: ${column.action}`),
  ];
}

function names({ name, previousName }: TableChange | ColumnChange): string {
  return [...new Set([previousName, name])].filter((each) => each !== null).join(" -> ");
}
