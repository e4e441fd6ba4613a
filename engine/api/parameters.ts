import { SqlError } from "../errors.ts";
import type { Value } from "../values/value.ts";
import { fromInput, type InputValue, unsupportedValue } from "./values.ts";

/** A value, an array of values for `?`, or an object of values for `:name`, `@name` and `$name`. */
export type BindArgument = InputValue | readonly InputValue[] | object;

type ParameterNames = readonly (string | undefined)[];
type NamedValues = Readonly<Record<string, unknown>>;

/** Turns a call's arguments into one value for each parameter of a statement. */
export function bindArguments(names: ParameterNames, args: readonly unknown[]): Value[] {
  if (args.length !== names.length) return bindMixed(names, args);
  // Most calls give plain values, one for each parameter.
  const values = new Array<Value>(args.length);
  for (let index = 0; index < args.length; index++) {
    const value = fromInput(args[index]);
    if (value === undefined) return bindMixed(names, args);
    values[index] = value;
  }
  return values;
}

function bindMixed(names: ParameterNames, args: readonly unknown[]): Value[] {
  const positional: unknown[] = [];
  let named: NamedValues | undefined;
  for (const argument of args) {
    if (Array.isArray(argument)) for (const item of argument) positional.push(item);
    else if (!isNamedValues(argument)) positional.push(argument);
    else if (named === undefined) named = argument;
    else throw rangeError("named parameters must all be in one object");
  }
  const values = new Array<Value>(names.length);
  let used = 0;
  for (let index = 0; index < names.length; index++) {
    const name = names[index];
    const key = named === undefined || name === undefined ? undefined : findKey(named, name);
    if (key === undefined && (used === positional.length || (named !== undefined && isWord(name)))) {
      throw missingParameter(name, index);
    }
    const input = named !== undefined && key !== undefined ? named[key] : positional[used++];
    const value = fromInput(input);
    if (value === undefined) throw unsupportedValue(input, `parameter ${name ?? index + 1}`);
    values[index] = value;
  }
  if (used < positional.length) {
    throw rangeError(`too many parameter values: the statement takes ${used} by position and got ${positional.length}`);
  }
  return values;
}

/** An instance of the application's own class counts; a Date, a Map or a blob does not. */
function isNamedValues(argument: unknown): argument is NamedValues {
  if (typeof argument !== "object" || argument === null) return false;
  return argument.constructor === Object || Object.prototype.toString.call(argument) === "[object Object]";
}

/** A key may be written with its prefix or without. */
function findKey(named: NamedValues, name: string): string | undefined {
  const bare = name.slice(1);
  if (Object.hasOwn(named, bare)) return bare;
  return Object.hasOwn(named, name) ? name : undefined;
}

function isWord(name: string | undefined): name is string {
  return name !== undefined && !name.startsWith("?");
}

function missingParameter(name: string | undefined, index: number): SqlError {
  if (isWord(name)) return rangeError(`missing named parameter "${name.slice(1)}"`);
  return rangeError(`too few parameter values: none was given for parameter ${index + 1}`);
}

function rangeError(message: string): SqlError {
  return new SqlError(message, "SQLITE_RANGE");
}
