import { executionOf } from "../../connection/execution.ts";
import { rowsOf } from "../../connection/program.ts";
import { SqlError } from "../../errors.ts";
import type { FunctionHost } from "../../functions/definition.ts";
import { charge, STEPS } from "../../meter.ts";
import { foldName } from "../../syntax/quote.ts";
import { toText } from "../../values/convert.ts";
import { quoteValue } from "../../values/literal.ts";
import { type TaggedValue, untag } from "../../values/value.ts";
import type { VirtualDefinition } from "../../virtual/module.ts";
import type { VirtualRows } from "../../virtual/scan.ts";
import { defineTableFunction } from "../../virtual/table-function.ts";
import { authorizeCall, findPragma } from "./index.ts";

const PREFIX = "pragma_";

/** `pragma_table_info` and the like. They only read: an argument never sets anything. */
export function findPragmaFunction(name: string): VirtualDefinition | undefined {
  const key = foldName(name);
  const pragma = key.startsWith(PREFIX) ? findPragma(key.slice(PREFIX.length)) : undefined;
  if (pragma?.parameters === undefined) return undefined;
  const { columns, parameters } = pragma;
  return defineTableFunction({
    name: key,
    columns,
    parameters,
    open(args: readonly (TaggedValue | undefined)[], host: FunctionHost): VirtualRows {
      const texts = parameters.map((_, position) => textOf(args[position]));
      const [database, argument] = [texts[parameters.indexOf("schema")], texts[parameters.indexOf("arg")]];
      const execution = executionOf(host);
      if (database !== undefined && execution.connection.findDatabase(database) < 0) {
        throw new SqlError(`unknown database ${quoteValue(database)}`);
      }
      const call = authorizeCall(execution, pragma.name, database, argument);
      const rows = call === undefined ? [] : rowsOf(pragma.read(call));
      // A join runs it again for each row, whether or not its own rows are then read.
      charge(STEPS.command + rows.length * columns.length + (argument?.length ?? 0));
      let index = -1;
      return {
        next: () => ++index < rows.length,
        column: (column) => (column < columns.length ? rows[index][column] : (texts[column - columns.length] ?? null)),
        rowid: () => index + 1,
      };
    },
  });
}

function textOf(argument: TaggedValue | undefined): string | undefined {
  const value = untag(argument ?? null);
  return value === null ? undefined : toText(value);
}
