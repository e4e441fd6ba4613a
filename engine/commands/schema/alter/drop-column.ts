import { IndexCursor } from "../../../btree/index-cursor.ts";
import { TableCursor } from "../../../btree/table-cursor.ts";
import { corrupt, SqlError } from "../../../errors.ts";
import { STEPS } from "../../../meter.ts";
import { isPauseDue, type Work } from "../../../pause.ts";
import { withoutQuotedStrings } from "../../../resolve/context.ts";
import { tableSource } from "../../../resolve/source.ts";
import { defaultExpr } from "../../../resolve/write-table.ts";
import { keyOrder } from "../../../run/table-reader.ts";
import type { Column, Table } from "../../../schema/objects.ts";
import type * as ast from "../../../syntax/ast.ts";
import { Tokenizer } from "../../../syntax/tokenizer.ts";
import { applyAffinity } from "../../../values/convert.ts";
import type { Value } from "../../../values/value.ts";
import { requireNoReaders } from "../drop.ts";
import { firstRowOfQuery } from "../queries.ts";
import type { Alteration } from "./alteration.ts";
import { type Placed, referencesIn } from "./references.ts";
import { parseTable } from "./stored-syntax.ts";

/** Only a UNIQUE on the column itself is refused here. Any other use fails when the schema is loaded again. */
export function requireDroppable(table: Table, position: number, name: string): void {
  if (table.columns[position].primaryKeyPosition > 0) throw new SqlError(`cannot drop PRIMARY KEY column: "${name}"`);
  const { constraints } = parseTable(table.sql).columns[position];
  if (constraints.some((constraint: ast.ColumnConstraint): boolean => constraint.kind === "unique")) {
    throw new SqlError(`cannot drop UNIQUE column: "${name}"`);
  }
  if (table.columns.length === 1) throw new SqlError(`cannot drop column "${name}": no other columns exist`);
}

export function* dropColumnPaced(alteration: Alteration, position: number): Work {
  alteration.fixQuotes();
  alteration.editTableSql((sql: string): string => withoutColumn(sql, position));
  alteration.reload("drop column", (placed: Placed): void => {
    referencesIn({ ...placed, context: withoutQuotedStrings(placed.context) }, true);
  });
  alteration.verify("drop column", true);
  const { slot } = alteration.table.columns[position];
  if (slot >= 0) yield* removeSlot(alteration, slot);
}

function withoutColumn(sql: string, position: number): string {
  const { columns, addColumnOffset } = parseTable(sql);
  if (columns.length === 1 || position >= columns.length) throw corrupt();
  const next = columns[position + 1];
  if (next !== undefined) return sql.slice(0, columns[position].start) + sql.slice(next.start);
  const comma = new Tokenizer(sql, columns[position - 1].end);
  comma.scan();
  return sql.slice(0, comma.start) + sql.slice(addColumnOffset);
}

function* removeSlot(alteration: Alteration, slot: number): Work {
  const { host, table, pager } = alteration;
  requireNoReaders(host);
  let filler: Value | undefined;
  const shorten = (values: readonly Value[]): Value[] | undefined => {
    host.session.spend(1);
    if (values.length <= slot) return undefined;
    if (values.length > 1) return values.toSpliced(slot, 1);
    // A record cannot be empty, so it spells out the default that it stood for.
    filler ??= defaultOf(alteration, slot + 1);
    return [filler];
  };
  const { clusteredIndex } = table;
  const cursor = clusteredIndex ? new IndexCursor(keyOrder(host.context(), clusteredIndex)) : new TableCursor();
  cursor.open(pager, table.root);
  try {
    for (let found = cursor.first(); found; found = cursor.next()) {
      const values = shorten(cursor.values());
      if (values === undefined) continue;
      if (cursor instanceof TableCursor) cursor.put(cursor.rowid(), values);
      else cursor.insert(values);
      if (isPauseDue(STEPS.writtenRow)) yield;
    }
  } finally {
    cursor.close();
  }
}

function defaultOf({ host, database, table }: Alteration, slot: number): Value {
  const column = table.columns.find((each: Column): boolean => each.slot === slot);
  if (column === undefined) return null;
  const context = host.context();
  const rows = [[defaultExpr(context, tableSource(database, table), column)]];
  const row = firstRowOfQuery(host, context, { kind: "values", columns: [column], rows });
  return applyAffinity(row?.[0] ?? null, column.affinity);
}
