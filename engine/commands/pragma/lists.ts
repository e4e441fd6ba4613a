import type { RowList } from "../../connection/program.ts";
import type { SqlFunction } from "../../functions/definition.ts";
import { COMPILE_OPTIONS } from "../../functions/environment.ts";
import { isBuiltIn } from "../../functions/registry.ts";
import { WINDOW_FUNCTIONS } from "../../resolve/windows.ts";
import type { Value } from "../../values/value.ts";
import type { Pragma, PragmaCall } from "./definition.ts";

// The flags of sqlite3_create_function.
const DETERMINISTIC = 0x800;
const DIRECT_ONLY = 0x80000;
const INNOCUOUS = 0x200000;
/** How SQLite writes an open count of arguments, by the fewest that it allows. */
const OPEN_COUNTS: readonly number[] = [-1, -3, -4];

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
    ...Object.entries(WINDOW_FUNCTIONS).flatMap(([name, [fewest, most]]) =>
      argumentCounts(fewest, most).map((count) => [name, 1, "w", "utf8", count, INNOCUOUS]),
    ),
  ]),
  list(
    "module_list",
    ["name"],
    ({
      connection: {
        file: { functions },
      },
    }) => [...functions.listModules(), ...functions.listTables()].map(({ name }) => [name]),
  ),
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
  if (scalar && (definition.stability === "deterministic" || definition.checksPurity)) flags |= DETERMINISTIC;
  const counts = argumentCounts(minArguments, maxArguments);
  return counts.map((count) => [name, Number(builtIn), scalar ? "s" : "w", "utf8", count, flags]);
}

function argumentCounts(fewest: number, most: number): number[] {
  if (most === Infinity) return [OPEN_COUNTS[fewest] ?? OPEN_COUNTS[0]];
  return Array.from({ length: most - fewest + 1 }, (_, extra) => fewest + extra);
}
