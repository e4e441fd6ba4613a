import { SqlError } from "../errors.ts";
import { bindValues, scalar, variadic } from "../functions/define.ts";
import type { Call, FunctionHost, ScalarFunction } from "../functions/definition.ts";
import { formatReal } from "../functions/printf/numbers.ts";
import { PLAIN_STYLE } from "../functions/printf/template.ts";
import { toBytes, toInteger, toText } from "../values/convert.ts";
import { checkText } from "../values/length-limit.ts";
import type { Evaluator, Value } from "../values/value.ts";
import { FEWEST_COLUMNS, RTree } from "./module.ts";
import { type Cell, HEADER_SIZE, MAX_DIMENSIONS, Node } from "./node.ts";

export const RTREE_FUNCTIONS: readonly ScalarFunction[] = [
  scalar("rtreecheck", [1, 2], bindCheck, "volatile"),
  variadic("rtreedepth", 1, ([data]: readonly Value[]): Value => {
    if (!(data instanceof Uint8Array) || data.length < 2) throw new SqlError("Invalid argument to rtreedepth()");
    return (data[0] << 8) | data[1];
  }),
  variadic("rtreenode", 2, describeNode),
];

/** `rtreecheck(table)` looks in `main`, and `rtreecheck(database, table)` in any database. */
function bindCheck(call: Call): Evaluator {
  const [values, tables] = [bindValues(call), call.tables?.()];
  return (): Value => {
    const names = values().map((value: Value): string => toText(value ?? ""));
    const [database, name] = names.length === 1 ? ["main", names[0]] : names;
    const found = tables?.findVirtual(name, database);
    if (found?.definition instanceof RTree) return found.definition.faults(found.host).join("\n") || "ok";
    if ((tables?.countColumns(name, database) ?? Infinity) < FEWEST_COLUMNS) return "Schema corrupt or not an rtree";
    throw new SqlError(`SQL logic error (${database}.${name} is not an R*Tree table)`);
  };
}

/** The cells of a stored node as `{id minimum maximum …}`. As in SQLite, coordinates are always read as floats. */
function describeNode([count, data]: readonly Value[], host: FunctionHost): Value {
  const dimensions = toInteger(count);
  const bytes = toBytes(data ?? "");
  if (dimensions < 1 || dimensions > MAX_DIMENSIONS || bytes.length < HEADER_SIZE) return null;
  const node = new Node(0, bytes, { coordinates: 2 * Number(dimensions), integral: false });
  if (node.count === 0 || node.count > node.capacity) return null;
  host.spend(bytes.length);
  const spell = (value: number): string =>
    Number.isNaN(value) ? "NaN" : formatReal(value, "g", PLAIN_STYLE, host.maxLength());
  const text = node
    .cells()
    .map(({ id, box }: Cell): string => `{${[id, ...box.map(spell)].join(" ")}}`)
    .join(" ");
  checkText(text, host.maxLength());
  return text;
}
