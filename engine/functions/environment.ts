import { SqlError } from "../errors.ts";
import { upperAscii } from "../values/ascii-case.ts";
import { toInteger, toText } from "../values/convert.ts";
import { JsonText, storageClass } from "../values/value.ts";
import { type Arity, scalar, unary, variadic } from "./define.ts";
import type { ScalarFunction } from "./definition.ts";

/** The release of SQLite whose answers the engine gives. */
const SQLITE_VERSION = "3.53.4";
const SQLITE_SOURCE_ID = "2026-07-24 19:02:57 bf7c7f30031888f4e796e429ab3978879485813aaca6f641c7b33e4e09459bcc";

/** The options with which SQLite would have to be built to behave as the engine does. */
export const COMPILE_OPTIONS: readonly string[] = [
  "DEFAULT_FOREIGN_KEYS",
  "DQS=0",
  "ENABLE_MATH_FUNCTIONS",
  "ENABLE_PERCENTILE",
  "ENABLE_RTREE",
  "ENABLE_UPDATE_DELETE_LIMIT",
  "OMIT_LOAD_EXTENSION",
];

/** The letter J. */
const JSON_SUBTYPE = 74;

/** The functions that describe a value, the connection or the engine. */
export const ENVIRONMENT_FUNCTIONS: readonly ScalarFunction[] = [
  scalar("typeof", 1, (call) => {
    const argument = call.argument(0);
    return () => storageClass(argument());
  }),
  scalar("subtype", 1, (call) => {
    const argument = call.taggedArgument(0);
    return () => (argument() instanceof JsonText ? JSON_SUBTYPE : 0);
  }),
  scalar("changes", 0, (call) => () => call.host.changes(), "volatile"),
  scalar("total_changes", 0, (call) => () => call.host.totalChanges(), "volatile"),
  scalar("last_insert_rowid", 0, (call) => () => call.host.lastInsertRowid(), "volatile"),
  scalar("sqlite_version", 0, () => () => SQLITE_VERSION, "statement"),
  scalar("sqlite_source_id", 0, () => () => SQLITE_SOURCE_ID, "statement"),
  { ...unary("sqlite_compileoption_used", (name) => (hasOption(toText(name)) ? 1 : 0)), stability: "statement" },
  {
    ...variadic("sqlite_compileoption_get", 1, ([index]) => COMPILE_OPTIONS[Number(toInteger(index))] ?? null),
    stability: "statement",
  },
  // SQLite too drops the message unless the host has set up a log.
  variadic("sqlite_log", 2, () => null),
  { ...refused("load_extension", [1, 2], "not authorized"), directOnly: true },
  // A virtual table answers MATCH in its scan, so the planner may move it like any other condition.
  { ...refused("match", 2, "unable to use function MATCH in the requested context"), stability: "statement" },
];

function hasOption(name: string): boolean {
  const wanted = upperAscii(name).replace(/^SQLITE_/, "");
  return COMPILE_OPTIONS.some((option) => option === wanted || option.startsWith(`${wanted}=`));
}

function refused(name: string, arity: Arity, message: string): ScalarFunction {
  const refuse = (): never => {
    throw new SqlError(message);
  };
  return scalar(name, arity, () => refuse, "volatile");
}
