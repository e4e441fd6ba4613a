import type { Value } from "../../engine/values.ts";
import { FormatError } from "../../formats/format-error.ts";
import { fromHrana } from "../../formats/hrana-value.ts";
import { HttpError } from "../http/errors.ts";
import type { Statement } from "./messages.ts";

/** The value for each of a statement's parameters. A name may leave out its sign, and wins over a position. */
export function bindArguments(parameters: readonly (string | undefined)[], statement: Statement): Value[] {
  const positional = statement.args ?? [];
  if (positional.length > parameters.length) {
    throw invalid(`The statement takes ${parameters.length} arguments, and was given ${positional.length}.`);
  }
  const named = new Map(statement.named_args?.map(({ name, value }) => [name, value]));
  const unused = new Set(named.keys());
  const values = Array.from(parameters, (name, index) => {
    const key = name === undefined || named.has(name) ? name : name.slice(1);
    if (key !== undefined && named.has(key)) {
      unused.delete(key);
      return decode(named.get(key), key);
    }
    if (index >= positional.length) throw invalid(`Parameter ${name ?? index + 1} has no argument.`);
    return decode(positional[index], index + 1);
  });
  const [extra] = unused;
  if (extra !== undefined) throw invalid(`The statement has no parameter named "${extra}".`);
  return values;
}

function decode(json: unknown, place: string | number): Value {
  try {
    return fromHrana(json, place);
  } catch (error) {
    throw error instanceof FormatError ? invalid(error.message) : error;
  }
}

function invalid(message: string): HttpError {
  return new HttpError(400, "ARGS_INVALID", message);
}
