import type { RowList } from "../../connection/program.ts";
import type { SqlFunction } from "../../functions/definition.ts";
import { COMPILE_OPTIONS } from "../../functions/environment.ts";
import { isBuiltIn } from "../../functions/registry.ts";
import type { WindowFunctionName } from "../../resolve/tree.ts";
import type { Value } from "../../values/value.ts";
import type { Pragma, PragmaCall } from "./definition.ts";

// The flags of sqlite3_create_function.
const DETERMINISTIC = 0x800;
const DIRECT_ONLY = 0x80000;
const INNOCUOUS = 0x200000;
const ANY_COUNT = -1;

const WINDOW_ARGUMENT_COUNTS: Readonly<Record<WindowFunctionName, readonly number[]>> = {
  row_number: [0],
  rank: [0],
  dense_rank: [0],
  percent_rank: [0],
  cume_dist: [0],
  ntile: [1],
  lag: [1, 2, 3],
  lead: [1, 2, 3],
  first_value: [1],
  last_value: [1],
  nth_value: [2],
};

/** The PRAGMAs that list what a connection has. */
export const LIST_PRAGMAS: readonly Pragma[] = [
  list("database_list", ["seq", "name", "file"], ({ connection }) =>
    connection.databases.flatMap((database, index) => (database ? [[index, database.name, database.path]] : [])),
  ),
  list("collation_list", ["seq", "name"], ({ connection }) =>
    connection.file.functions
      .listCollations()
      .reverse()
      .map(({ name }, index) => [index, name]),
  ),
  list("function_list", ["name", "builtin", "type", "enc", "narg", "flags"], ({ connection }) => [
    ...connection.file.functions.list().flatMap(functionRows),
    ...Object.entries(WINDOW_ARGUMENT_COUNTS).flatMap(([name, counts]) =>
      counts.map((count) => [name, 1, "w", "utf8", count, INNOCUOUS]),
    ),
  ]),
  list("module_list", ["name"], ({ connection }) => connection.file.functions.listTables().map(({ name }) => [name])),
  list("compile_options", ["compile_options"], () => COMPILE_OPTIONS.map((option) => [option])),
];

function list(name: string, columns: readonly string[], read: (call: PragmaCall) => RowList): Pragma {
  return { name, columns, parameters: [], read };
}

function functionRows(definition: SqlFunction): Value[][] {
  const { name, minArguments, maxArguments } = definition;
  const builtIn = isBuiltIn(definition);
  const scalar = definition.kind === "scalar";
  let flags = scalar && definition.directOnly ? DIRECT_ONLY : builtIn ? INNOCUOUS : 0;
  if (scalar && definition.stability === "deterministic") flags |= DETERMINISTIC;
  const counts =
    maxArguments === Infinity
      ? [ANY_COUNT]
      : Array.from({ length: maxArguments - minArguments + 1 }, (_, extra) => minArguments + extra);
  return counts.map((count) => [name, Number(builtIn), scalar ? "s" : "w", "utf8", count, flags]);
}
