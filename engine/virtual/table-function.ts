import type { FunctionHost } from "../values/function-host.ts";
import type { TaggedValue } from "../values/value.ts";
import type { VirtualColumn, VirtualDefinition, VirtualHost } from "./module.ts";
import type { ScanChoice, ScanConstraint, ScanRequest, UsedConstraint, VirtualRows } from "./scan.ts";

/** How many rows a call is taken to give. */
export const FUNCTION_ROWS = 25;

/** A virtual table whose rows depend on its arguments alone. */
export interface TableFunction {
  readonly name: string;
  readonly columns: readonly string[];
  /** Hidden columns, set by the call's arguments or by equalities in WHERE. They follow `columns`. */
  readonly parameters: readonly string[];
  /** An argument that the query does not give is `undefined`. */
  open(parameters: readonly (TaggedValue | undefined)[], host: FunctionHost): VirtualRows;
}

export function defineTableFunction({ name, columns, parameters, open }: TableFunction): VirtualDefinition {
  return {
    name,
    columns: functionColumns(columns, parameters),
    chooseScan({ constraints }: ScanRequest): ScanChoice | undefined {
      const given = findArguments(constraints, columns.length, parameters.length);
      return given && scanWith(given, [], FUNCTION_ROWS, open);
    },
  };
}

export function functionColumns(columns: readonly string[], parameters: readonly string[]): VirtualColumn[] {
  return [...columns.map((name) => ({ name })), ...parameters.map((name) => ({ name, hidden: true }))];
}

/** The equality that sets each parameter, if any does. There is no answer while one of them must wait for another table. */
export function findArguments(
  constraints: readonly ScanConstraint[],
  firstColumn: number,
  count: number,
): (ScanConstraint | undefined)[] | undefined {
  const given: (ScanConstraint | undefined)[] = [];
  for (let position = 0; position < count; position++) {
    const found = constraints.find(({ column, operator }) => column === firstColumn + position && operator === "=");
    if (found?.usable === false) return undefined;
    given.push(found);
  }
  return given;
}

/** A scan that passes `open` the values of the arguments, and then those of some hints, which the engine still checks. */
export function scanWith(
  args: readonly (ScanConstraint | undefined)[],
  hints: readonly (ScanConstraint | undefined)[],
  cost: number,
  open: TableFunction["open"],
): ScanChoice {
  const uses: UsedConstraint[] = [];
  const slots = [...args, ...hints].map((constraint, position): number =>
    constraint === undefined ? -1 : uses.push({ constraint, settled: position < args.length }) - 1,
  );
  const isLeading = uses.every((_, position): boolean => slots[position] === position);
  return {
    uses,
    cost,
    rows: FUNCTION_ROWS,
    label: `${args.reduce((bits: number, given, position) => (given ? bits | (1 << position) : bits), 0)}:`,
    open: (values: readonly TaggedValue[], { statement }: VirtualHost): VirtualRows =>
      open(isLeading ? values : slots.map((slot) => (slot < 0 ? undefined : values[slot])), statement),
  };
}
