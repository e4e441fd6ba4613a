import type { View } from "../../../engine/schema.ts";
import { type ExprColumn, sameName } from "../../../engine/sql-text.ts";
import { expressionTimeType, type TimeType, type TypeFinder } from "../time/time-type.ts";
import type { Resource } from "./resource.ts";

/** The type of a column that a view computes, such as `date(at) AS day` or `max(at) AS latest`. */
export function computedTimeType(
  select: View["select"],
  name: string,
  position: number,
  findResource: (name: string) => Resource | undefined,
): TimeType | undefined {
  const [core] = select.cores;
  if (core.kind !== "select") return undefined;
  const find: TypeFinder = (column) => {
    const candidates = (core.from ?? []).flatMap(({ source }) => {
      if (source.kind !== "table") return [];
      const isCommon = select.with?.tables.some((table) => sameName(table.name.text, source.name.text));
      return isCommon ? [] : (findResource(source.name.text)?.find(column) ?? []);
    });
    const type = candidates[0]?.time;
    return candidates.every(({ time }) => time?.kind === type?.kind && time?.unit === type?.unit) ? type : undefined;
  };
  const written = core.columns.filter((column): column is ExprColumn => column.kind === "expr");
  const hasStar = written.length < core.columns.length;
  const column = hasStar ? written.find(({ alias, text }) => (alias?.text ?? text) === name) : written[position];
  return column ? expressionTimeType(column.expr, find) : find(name);
}
