import type { RowReader } from "../connection/host-view.ts";
import type { ResultColumn } from "../connection/program.ts";
import type { Evaluator } from "../values/value.ts";
import type { OutputConversion, OutputValue } from "./values.ts";

export type RowShape = "object" | "raw" | "pluck" | "expand";

type RowObject = Record<string, OutputValue>;

/** With `expand`, the key of the columns that come from no table. */
const COMPUTED = "$";
/** V8 turns an object that grows much further by computed names into a slow dictionary. */
const MAX_GROWN_COLUMNS = 12;

export function rowReader(
  shape: RowShape,
  columns: readonly ResultColumn[],
  convert: OutputConversion,
): RowReader<unknown> {
  switch (shape) {
    case "object":
      return objectReader(columns, convert);
    case "raw":
      return arrayReader(convert);
    case "pluck":
      return (row) => convert(row[0]());
    case "expand":
      return expandedReader(columns, convert);
  }
}

function arrayReader(convert: OutputConversion): RowReader<OutputValue[]> {
  return (row) => {
    const values = new Array<OutputValue>(row.length);
    for (let index = 0; index < row.length; index++) values[index] = convert(row[index]());
    return values;
  };
}

function objectReader(columns: readonly ResultColumn[], convert: OutputConversion): RowReader<RowObject> {
  const names = columns.map((column) => column.name);
  if (names.length <= MAX_GROWN_COLUMNS && !names.includes("__proto__")) {
    return (row) => fillObject({}, names, row, convert);
  }
  // A copy of this has each name as its own property, so that assigning to `__proto__` leaves the prototype alone.
  const template: RowObject = Object.fromEntries(names.map((name) => [name, null]));
  return (row) => fillObject({ ...template }, names, row, convert);
}

/** The first columns each have an assignment of their own, which the JIT can specialise for the name it sees. */
function fillObject(
  object: RowObject,
  names: readonly string[],
  row: readonly Evaluator[],
  convert: OutputConversion,
): RowObject {
  const count = names.length;
  object[names[0]] = convert(row[0]());
  if (count > 1) object[names[1]] = convert(row[1]());
  if (count > 2) object[names[2]] = convert(row[2]());
  if (count > 3) object[names[3]] = convert(row[3]());
  if (count > 4) object[names[4]] = convert(row[4]());
  if (count > 5) object[names[5]] = convert(row[5]());
  for (let index = 6; index < count; index++) object[names[index]] = convert(row[index]());
  return object;
}

function expandedReader(columns: readonly ResultColumn[], convert: OutputConversion): RowReader<unknown> {
  const tables = new Map<string, number[]>();
  columns.forEach(({ origin }, index) => {
    const table = origin?.table ?? COMPUTED;
    tables.set(table, [...(tables.get(table) ?? []), index]);
  });
  const readValues = arrayReader(convert);
  return (row) => {
    const values = readValues(row);
    const part = (indexes: readonly number[]): RowObject =>
      Object.fromEntries(indexes.map((index) => [columns[index].name, values[index]]));
    return Object.fromEntries([...tables].map(([table, indexes]) => [table, part(indexes)]));
  };
}
