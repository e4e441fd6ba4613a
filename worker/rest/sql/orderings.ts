// `lt`, `lte`, `gt` and `gte`. SQLite puts every number before every text, and every text before every blob, so a
// value of another kind than the rows would choose all of them or none.
import type { HostCall } from "../../../engine/host.ts";
import { type Evaluator, parseNumeric, toText, type Value } from "../../../engine/values.ts";
import { HttpError } from "../../http/errors.ts";
import type { Ordered } from "../request/query.ts";
import type { ResourceColumn } from "../schema/resource.ts";
import { holdsBlobs, holdsNumbers } from "../values/stored-value.ts";
import type { Bindings } from "./bindings.ts";

export const SIGNS: Readonly<Record<Ordered, string>> = { gt: ">", gte: ">=", lt: "<", lte: "<=" };
export const REFUSAL_FUNCTION: string = "quire_rest_refuse";

const NUMBER_HINT = "Write a number with digits and a decimal point alone, as in 300000 or 1.5.";
const STARTS_AS_NUMBER = /^\s*[-+]?\.?\d/;
const QUOTED_LENGTH = 80;

/** `sql` is the column with its table, and `value` is the likeliest reading of the filter's text. */
export function orderingSql(
  sql: string,
  column: ResourceColumn,
  operator: Ordered,
  value: Value,
  bindings: Bindings,
): string {
  const compared = (other: Value): string => `${sql} ${SIGNS[operator]} ${bindings.bind(other)}`;
  if (typeof value !== "string" || column.affinity === "text") return compared(value);
  // A column whose type leaves its kind open is refused only for a row that shows the mistake.
  const refusing = (types: string, wanted: string): string => {
    const refusal = `${REFUSAL_FUNCTION}(${bindings.bind(notComparable(column, wanted, value).message)})`;
    return `CASE WHEN typeof(${sql}) IN (${types}) THEN ${refusal} ELSE ${compared(value)} END`;
  };
  if (holdsBlobs(column)) return refusing("'blob'", "bytes such as \\x00ff");
  const number = parseNumeric(value);
  if (number !== undefined) return compared(number);
  if (column.type === "boolean") throw notComparable(column, "true or false", value);
  if (!holdsNumbers(column)) {
    return STARTS_AS_NUMBER.test(value) ? refusing("'integer', 'real'", "a number") : compared(value);
  }
  if (/^[-+]?infinity$/i.test(value)) return compared(value[0] === "-" ? -Infinity : Infinity);
  throw notComparable(column, "a number", value, NUMBER_HINT);
}

export function notComparable({ name }: ResourceColumn, wanted: string, text: string, hint?: string): HttpError {
  const given = JSON.stringify(text.slice(0, QUOTED_LENGTH));
  return new HttpError(400, "22P02", `The column "${name}" must be compared with ${wanted}, not ${given}.`, { hint });
}

export function bindRefusal(call: HostCall): Evaluator {
  const message = call.args[0];
  return () => {
    throw new HttpError(400, "22P02", toText(message() ?? ""));
  };
}
