import { isPromise, misuse, requireType } from "../errors.ts";
import { bindValues } from "../functions/define.ts";
import type { Accumulator, AggregateFunction, Call, FunctionHost, ScalarFunction } from "../functions/definition.ts";
import { foldName } from "../syntax/quote.ts";
import { checkLength, checkText } from "../values/length-limit.ts";
import { type Collation, type TaggedValue, untag, type Value } from "../values/value.ts";
import type { VirtualDefinition } from "../virtual/module.ts";
import type { VirtualRows } from "../virtual/scan.ts";
import { defineTableFunction } from "../virtual/table-function.ts";
import { fromInput, type OutputValue, outputConversion, unsupportedValue } from "./values.ts";

// biome-ignore lint/suspicious/noExplicitAny: a callback declares the types that its own SQL passes to it.
type Arguments = any[];

export type UserFunction = (...args: Arguments) => unknown;

export interface FunctionOptions {
  /** Takes any number of arguments, and not just as many as the callback declares. */
  readonly varargs?: boolean;
  /** Equal arguments always give an equal result, so that an index or a generated column may call it. */
  readonly deterministic?: boolean;
  /** Cannot be called from a view, a trigger or any other part of the schema. */
  readonly directOnly?: boolean;
  /** Gets every INTEGER as a bigint. */
  readonly safeIntegers?: boolean;
}

export interface AggregateDefinition<State> extends Pick<FunctionOptions, "varargs" | "safeIntegers"> {
  /** The state of an empty group, or a function that makes it. The default is null. */
  readonly start?: State | (() => State);
  /** Returns the new state, or nothing if it changed the state in place. */
  readonly step: (state: State, ...args: Arguments) => unknown;
  /** Takes a row back out, which saves a window from starting afresh whenever its frame moves. */
  readonly inverse?: (state: State, ...args: Arguments) => unknown;
  readonly result?: (state: State) => unknown;
}

export interface TableDefinition extends Pick<FunctionOptions, "safeIntegers"> {
  readonly columns: readonly string[];
  /** The default is `$1`, `$2`…, as many as `rows` declares. */
  readonly parameters?: readonly string[];
  /** Gives each row as an array or as an object. An argument that the query leaves out is `undefined`. */
  readonly rows: (...args: Arguments) => Iterable<readonly unknown[] | object>;
}

export function scalarFunction(name: string, options: FunctionOptions, callback: UserFunction): ScalarFunction {
  requireType(callback, "function", "the implementation of a function");
  return {
    kind: "scalar",
    ...signature(name, options, callback.length),
    stability: options.deterministic ? "deterministic" : "volatile",
    directOnly: options.directOnly === true,
    bind(call: Call): () => Value {
      const args = bindArguments(call, options);
      return () => resultValue(callback(...args()), name, call.host);
    },
  };
}

export function aggregateFunction<State>(name: string, definition: AggregateDefinition<State>): AggregateFunction {
  const { start = null, step, inverse, result } = definition;
  requireType(step, "function", "the step of an aggregate");
  if (inverse !== undefined) requireType(inverse, "function", "the inverse of an aggregate");
  if (result !== undefined) requireType(result, "function", "the result of an aggregate");
  return {
    kind: "aggregate",
    ...signature(name, definition, Math.max(step.length, inverse?.length ?? 0, 1) - 1),
    bind(call: Call): () => Accumulator {
      const args = bindArguments(call, definition);
      return () => {
        let state = (typeof start === "function" ? (start as () => State)() : start) as State;
        const mover = (move: typeof step) => (): undefined => {
          const next = move(state, ...args());
          afterCallback(call.host);
          if (next !== undefined) state = next as State;
        };
        const value = (): Value => resultValue(result ? result(state) : state, name, call.host);
        return inverse ? { step: mover(step), inverse: mover(inverse), value } : { step: mover(step), value };
      };
    },
  };
}

export function collation(name: string, compare: (left: string, right: string) => number): Collation {
  requireName(name);
  requireType(compare, "function", "the comparison of a collation");
  return {
    name,
    compare: (left: string, right: string): number => Number(compare(left.toWellFormed(), right.toWellFormed())) || 0,
  };
}

export function tableFunction(name: string, definition: TableDefinition): VirtualDefinition {
  requireName(name);
  requireType(definition.rows, "function", "the rows of a table function");
  if (!Array.isArray(definition.columns) || definition.columns.length === 0) {
    throw misuse("a table function needs an array of at least one column name");
  }
  const columns: readonly string[] = [...definition.columns];
  const parameters = [
    ...(definition.parameters ?? Array.from({ length: definition.rows.length }, (_, index) => `$${index + 1}`)),
  ];
  const names = [...columns, ...parameters];
  for (const column of names) requireType(column, "string", "the name of a column");
  if (new Set(names.map(foldName)).size < names.length) throw misuse(`the columns of ${name} must have distinct names`);
  const convert = outputConversion(definition.safeIntegers === true);
  return defineTableFunction({
    name,
    columns,
    parameters,
    open(args: readonly (TaggedValue | undefined)[], host: FunctionHost): VirtualRows {
      const rows = definition.rows(
        ...parameters.map((_, at) => (args[at] === undefined ? undefined : convert(untag(args[at])))),
      );
      if (typeof rows?.[Symbol.iterator] !== "function") throw misuse(`the rows of ${name} must be iterable`);
      return tableRows(name, columns, args, rows[Symbol.iterator](), host);
    },
  });
}

function tableRows(
  name: string,
  columns: readonly string[],
  args: readonly (TaggedValue | undefined)[],
  iterator: Iterator<unknown>,
  host: FunctionHost,
): VirtualRows {
  let values: Value[] = [];
  let rowid = 0;
  return {
    next(): boolean {
      const { done, value: row } = iterator.next();
      afterCallback(host);
      if (done) return false;
      values = rowInputs(row, name, columns).map((input) => resultValue(input, name, host));
      rowid++;
      return true;
    },
    column: (index) => (index < columns.length ? values[index] : (args[index - columns.length] ?? null)),
    rowid: () => rowid,
    close: () => void iterator.return?.(),
  };
}

function rowInputs(row: unknown, name: string, columns: readonly string[]): readonly unknown[] {
  if (typeof row !== "object" || row === null) throw misuse(`each row of ${name} must be an array or an object`);
  if (Array.isArray(row)) {
    if (row.length === columns.length) return row;
    throw misuse(`${name} has ${columns.length} columns but gave a row of ${row.length} values`);
  }
  const missing = columns.find((column) => !(column in row));
  if (missing !== undefined) throw misuse(`${name} gave a row without its column "${missing}"`);
  return columns.map((column) => Reflect.get(row, column));
}

function signature(
  name: string,
  { varargs }: FunctionOptions,
  count: number,
): Pick<ScalarFunction, "name" | "minArguments" | "maxArguments"> {
  requireName(name);
  return { name: foldName(name), minArguments: varargs ? 0 : count, maxArguments: varargs ? Infinity : count };
}

function requireName(name: string): void {
  if (typeof name !== "string" || name === "") throw misuse("the name must be a string that is not empty");
}

function bindArguments(call: Call, { safeIntegers }: FunctionOptions): () => OutputValue[] {
  const values = bindValues(call);
  const convert = outputConversion(safeIntegers === true);
  return () => values().map(convert);
}

/** A callback may have rolled back the statement that called it, which learns so when it next spends a step. */
function afterCallback(host: FunctionHost): void {
  host.spend(1);
}

function resultValue(result: unknown, name: string, host: FunctionHost): Value {
  afterCallback(host);
  const value = fromInput(result ?? null);
  if (value === undefined) {
    if (isPromise(result)) throw misuse(`${name}() returned a promise, but SQL cannot wait for one`);
    throw unsupportedValue(result, `the result of ${name}()`);
  }
  if (typeof value === "string") checkText(value, host.maxLength());
  else if (value instanceof Uint8Array) checkLength(value.length, host.maxLength());
  return value;
}
