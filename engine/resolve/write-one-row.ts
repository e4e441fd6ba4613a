import { type Index, type IndexColumn, ROWID } from "../schema/objects.ts";
import { sameName } from "../syntax/quote.ts";
import type { Expr, Select, Source } from "./tree.ts";

/** Whether WHERE sets a whole unique key of the only table equal to given values, so that at most one row matches. */
export function choosesOneRow({ from, where }: Select): boolean {
  if (from?.kind !== "table") return false;
  const isPinned = (column: number, collation?: string): boolean =>
    where.some((term: Expr): boolean => pins(term, from.source, column, collation));
  if (isPinned(ROWID)) return true;
  return from.table.indexes.some(
    ({ unique, where: partial, columns, keyCount }: Index): boolean =>
      unique &&
      partial === undefined &&
      columns.slice(0, keyCount).every(({ column, collation }: IndexColumn): boolean => isPinned(column, collation)),
  );
}

function pins(term: Expr, source: Source, column: number, collation: string | undefined): boolean {
  if (term.kind !== "compare" || term.operator !== "=") return false;
  if (collation !== undefined && !sameName(term.collation.name, collation)) return false;
  const { left, right } = term;
  const isGiven = right.kind === "literal" || right.kind === "parameter";
  return isGiven && left.kind === "column" && left.source === source && left.column === column;
}
