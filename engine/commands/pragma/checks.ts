import type { RowList } from "../../connection/program.ts";
import { SqlError } from "../../errors.ts";
import type { Work } from "../../pause.ts";
import { MAIN } from "../../resolve/context.ts";
import type { Found } from "../../resolve/relations.ts";
import { foreignKeyCheckPaced } from "../../run/check/foreign-keys.ts";
import { integrityCheckPaced } from "../../run/check/integrity.ts";
import { parseInt32 } from "../../syntax/pragma-value.ts";
import type { Pragma, PragmaCall } from "./definition.ts";
import { databasesOf, namedRelation } from "./lookup.ts";

const DEFAULT_MAX_ERRORS = 100;
const SOUND: RowList = [["ok"]];
const PARAMETERS: Pragma["parameters"] = ["arg", "schema"];

export const CHECK_PRAGMAS: readonly Pragma[] = [
  {
    name: "integrity_check",
    columns: ["integrity_check"],
    parameters: PARAMETERS,
    read: (call) => faults(call, false),
  },
  { name: "quick_check", columns: ["quick_check"], parameters: PARAMETERS, read: (call) => faults(call, true) },
  { name: "foreign_key_check", columns: ["table", "rowid", "parent", "fkid"], parameters: PARAMETERS, read: orphans },
];

/** The argument is either the most faults to report or the one table to check. */
function* faults(call: PragmaCall, quick: boolean): Work<RowList> {
  const { argument, connection, execution } = call;
  const isCount = argument === undefined || Number(argument || NaN) === parseInt32(argument);
  const found = isCount ? undefined : requireRelation(call);
  const table = found?.relation;
  if (table?.kind === "view") return SOUND;
  const count = isCount ? parseInt32(argument ?? "") : 0;
  const messages = yield* integrityCheckPaced(connection.environment().unauthorized(), execution, {
    databases:
      found === undefined ? databasesOf(call).filter(({ index }) => connection.databases[index]) : [found.database],
    table,
    quick,
    maxErrors: count > 0 ? count : DEFAULT_MAX_ERRORS,
  });
  return messages.length === 0 ? SOUND : messages.map((message) => [message]);
}

function* orphans(call: PragmaCall): Work<RowList> {
  const context = call.connection.environment().unauthorized();
  if (call.argument === undefined)
    return yield* foreignKeyCheckPaced(context, call.execution, context.databases[call.schema ?? MAIN]);
  const { database, relation } = requireRelation(call);
  return relation.kind === "table" ? yield* foreignKeyCheckPaced(context, call.execution, database, relation) : [];
}

function requireRelation(call: PragmaCall): Found {
  const found = namedRelation(call);
  if (found !== undefined) return found;
  const prefix = call.schema === undefined ? "" : `${databasesOf(call)[0].name}.`;
  throw new SqlError(`no such table: ${prefix}${call.argument}`);
}
