import { SqlError } from "../../errors.ts";
import { applyNumericAffinity } from "../../values/convert.ts";
import { isInteger, type Value } from "../../values/value.ts";
import { toInt32 } from "../settings.ts";
import { bm25 } from "./bm25.ts";
import { excerpt, instancesIn } from "./excerpt.ts";
import type { AuxiliaryFunction, MatchedRow } from "./row.ts";
import { outOfRange, requireArguments, snippet } from "./snippet.ts";

export const AUXILIARY_FUNCTIONS: ReadonlyMap<string, AuxiliaryFunction> = new Map([
  ["bm25", bm25],
  ["highlight", highlight],
  ["snippet", snippet],
  ["fts5_get_locale", getLocale],
]);

function highlight(row: MatchedRow, args: readonly Value[]): Value {
  requireArguments("highlight", args, 3);
  const column = toInt32(args[0]);
  if (column < 0 || column >= row.table.columnCount) return "";
  const value = row.value(column);
  return value === null ? null : excerpt(row, value, args.slice(1), instancesIn(row, column));
}

function getLocale(row: MatchedRow, args: readonly Value[]): Value {
  requireArguments("fts5_get_locale", args, 1);
  if (!isInteger(applyNumericAffinity(args[0]))) {
    throw new SqlError("non-integer argument passed to function fts5_get_locale()");
  }
  const column = toInt32(args[0]);
  if (column < 0 || column >= row.table.columnCount) throw outOfRange();
  return row.locale(column);
}
