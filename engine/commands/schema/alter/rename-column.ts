import type { NamedSchema } from "../../../resolve/context.ts";
import { keyOperand } from "../../../schema/define-index.ts";
import { ROWID } from "../../../schema/objects.ts";
import type { SchemaRow } from "../../../schema/schema-table.ts";
import type * as ast from "../../../syntax/ast.ts";
import { sameName } from "../../../syntax/quote.ts";
import { rename } from "../../../syntax/text-edits.ts";
import type { Alteration, StoredDefinition } from "./alteration.ts";
import { referencesIn } from "./references.ts";
import { foreignKeysOf } from "./stored-syntax.ts";

export function renameColumn(alteration: Alteration, position: number, to: ast.Name): void {
  const { columns, rowidColumn } = alteration.table;
  const isOld = ({ text }: ast.Name): boolean => sameName(text, columns[position].name);
  alteration.fixQuotes();
  alteration.editDefinitions((definition: StoredDefinition): Partial<SchemaRow> => {
    const { home, node, sql } = definition;
    const names = node.kind === "createTable" ? listedColumns(alteration, home, node).filter(isOld) : [];
    for (const reference of referencesIn(definition)) {
      if (reference.kind !== "column" || !alteration.isRowOfTable(reference.source)) continue;
      // As in SQLite, `rowid` takes the new name of an INTEGER PRIMARY KEY too.
      if ((reference.column === ROWID ? rowidColumn : reference.column) === position) names.push(reference.name);
    }
    return { sql: rename(sql, names, to) };
  });
  alteration.reload("rename");
  alteration.verify("rename", true);
}

/** The names outside expressions by which a table's definition means columns of the altered table. */
function listedColumns(alteration: Alteration, home: NamedSchema, node: ast.CreateTable): ast.Name[] {
  const names = foreignKeysOf(node).flatMap((key: ast.ForeignKeyConstraint): readonly ast.Name[] =>
    alteration.isTable(home, key.parent.text) ? (key.parentColumns ?? []) : [],
  );
  if (!alteration.isTable(home, node.name.text)) return names;
  for (const { name } of node.columns) names.push(name);
  for (const constraint of node.constraints) {
    if (constraint.kind === "check") continue;
    if (constraint.kind === "foreignKey") names.push(...constraint.columns);
    else names.push(...constraint.columns.flatMap(keyName));
  }
  return names;
}

function keyName({ expr }: ast.OrderTerm): ast.Name[] {
  const operand = keyOperand(expr);
  return operand.kind === "column" ? [operand.column] : [];
}
