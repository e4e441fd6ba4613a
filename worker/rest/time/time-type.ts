// Tells from a column's definition whether it holds dates or times, since SQLite has no type for them.
import type { Column, Table } from "../../../engine/schema.ts";
import { type BinaryExpr, type Expr, type FunctionExpr, foldName } from "../../../engine/sql-text.ts";
import { affinityOfType, toDouble } from "../../../engine/values.ts";
import { type Moment, parseMoment } from "./moment.ts";
import { JULIAN_DAYS, toCount, UNITS, UNIX_DAYS, UNIX_SECONDS, type Unit } from "./units.ts";

export interface TimeType {
  readonly kind: Moment["kind"];
  /** What the column's numbers count, if its definition says so. */
  readonly unit?: Unit | undefined;
  /** Whether those numbers are stored as text, as `strftime('%s')` gives them. */
  readonly countsInText?: boolean | undefined;
}

/** The type of the column that a name in an expression stands for. */
export type TypeFinder = (name: string) => TimeType | undefined;

export const DATE: TimeType = { kind: "date" };
const TIME: TimeType = { kind: "time" };
const DATE_NAME = /(?<![a-z])(?:date|(?:small)?datetime(?:offset)?|timestamp(?:tz)?)(?![a-z])/i;
const TIME_NAME = /(?<![a-z])time(?:tz)?(?![a-z])/i;
const FUNCTION_TYPES: ReadonlyMap<string, TimeType> = new Map([
  ["current_timestamp", DATE],
  ["current_date", DATE],
  ["datetime", DATE],
  ["date", DATE],
  ["current_time", TIME],
  ["time", TIME],
  ["unixepoch", { kind: "date", unit: UNIX_SECONDS }],
  ["julianday", { kind: "date", unit: JULIAN_DAYS }],
]);
/** The result of each of these has the type of its first argument. */
const TYPE_KEEPERS = ["coalesce", "ifnull", "nullif", "min", "max", "round", "floor", "ceil", "trunc", "replace"];
const FORMAT_SAMPLES: Readonly<Record<string, string>> = {
  "%F": "2000-01-01",
  "%T": "00:00:00",
  "%R": "00:00",
  "%Y": "2000",
  "%m": "01",
  "%d": "01",
  "%H": "00",
  "%M": "00",
  "%S": "00",
  "%f": "00.000",
};
/** In microseconds. Adding less than this to the clock makes a deadline, and adding more makes another epoch. */
const LONGEST_SHIFT = 11 * 365 * UNIX_DAYS.length;

export function columnTimeType(table: Table, column: Column, seen: readonly Column[] = []): TimeType | undefined {
  const find: TypeFinder = (name) => {
    const other = table.columns.find(({ key }) => key === foldName(name));
    return other && !seen.includes(other) ? columnTimeType(table, other, [...seen, column]) : undefined;
  };
  const expr = (column.generated ?? column.defaultValue)?.expr;
  const type = expr && expressionTimeType(expr, column.generated ? find : () => undefined);
  if (type?.unit) {
    const countsInText = column.affinity === "text" || (column.affinity === "blob" && type.countsInText);
    return { ...type, countsInText };
  }
  if (DATE_NAME.test(column.declaredType)) return type ?? DATE;
  return TIME_NAME.test(column.declaredType) ? TIME : type;
}

export function expressionTimeType(expr: Expr, find: TypeFinder): TimeType | undefined {
  switch (expr.kind) {
    case "column":
      return find(expr.column.text);
    case "function":
      return callType(expr, find);
    case "binary":
      return operationType(expr, find);
    case "cast": {
      const type = expressionTimeType(expr.operand, find);
      const isText = affinityOfType(expr.type) === "text";
      return type?.unit ? { ...type, countsInText: isText } : isText ? type : undefined;
    }
    default:
      return undefined;
  }
}

function callType({ name, args: [first] }: FunctionExpr, find: TypeFinder): TimeType | undefined {
  const key = foldName(name.text);
  if (TYPE_KEEPERS.includes(key)) return first && expressionTimeType(first, find);
  if (key !== "strftime") return FUNCTION_TYPES.get(key);
  const format = first?.kind === "literal" && typeof first.value === "string" ? first.value : "";
  if (format === "%s" || format === "%J") {
    return { kind: "date", unit: format === "%s" ? UNIX_SECONDS : JULIAN_DAYS, countsInText: true };
  }
  const kind = /%[dFHRT]/.test(format) && parseMoment(format.replace(/%./g, (code) => FORMAT_SAMPLES[code]))?.kind;
  return kind ? { kind } : undefined;
}

/** Follows the usual sums, such as `unixepoch() * 1000` and `(julianday() - 2440587.5) * 86400000`. */
function operationType({ operator, left, right }: BinaryExpr, find: TypeFinder): TimeType | undefined {
  const [operand, constant] = operator === "*" && left.kind === "literal" ? [right, left] : [left, right];
  const type = constant.kind === "literal" && expressionTimeType(operand, find);
  if (!type) return undefined;
  if (!type.unit) return operator === "||" && parseMoment(`00:00${constant.value}`) ? type : undefined;
  const unit = unitAfter(type.unit, operator, toDouble(constant.value));
  return unit && { kind: "date", unit };
}

function unitAfter(unit: Unit, operator: BinaryExpr["operator"], number: number): Unit | undefined {
  if (operator === "*")
    return UNITS.find(({ length, start }) => start === unit.start && length * number === unit.length);
  if (operator === "-" && unit === JULIAN_DAYS && number === toCount(JULIAN_DAYS, 0)) return UNIX_DAYS;
  return (operator === "+" || operator === "-") && number * unit.length < LONGEST_SHIFT ? unit : undefined;
}
