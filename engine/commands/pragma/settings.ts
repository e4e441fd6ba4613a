import type { PragmaState } from "../../connection/connection.ts";
import type { CompileSettings } from "../../resolve/context.ts";
import { parseBoolean, parseInt32 } from "../../syntax/pragma-value.ts";
import { type Pragma, type PragmaCall, setting } from "./definition.ts";

/** The PRAGMAs that change what SQL does on this connection. */
export const SETTING_PRAGMAS: readonly Pragma[] = [
  compileFlag("count_changes", "countChanges"),
  compileFlag("ignore_check_constraints", "ignoreCheckConstraints"),
  compileFlag("recursive_triggers", "recursiveTriggers"),
  { ...compileFlag("case_sensitive_like", "caseSensitiveLike"), columns: [], parameters: undefined },
  { ...compileFlag("foreign_keys", "foreignKeys"), write: setForeignKeys },
  { ...compileFlag("writable_schema", "writableSchema"), write: setWritableSchema },
  connectionFlag("legacy_alter_table", "legacyAlterTable"),
  connectionFlag("query_only", "queryOnly"),
  { ...compileFlag("defer_foreign_keys", "deferForeignKeys"), write: setDeferral },
  setting(
    "busy_timeout",
    ({ connection }) => connection.pragmas.busyTimeout,
    ({ connection }, value) => {
      connection.pragmas.busyTimeout = Math.max(0, parseInt32(value));
    },
    { columns: ["timeout"], echoes: true },
  ),
];

function compileFlag(name: string, key: keyof CompileSettings): Pragma {
  return setting(
    name,
    ({ connection }) => Number(connection.settings[key]),
    ({ connection }, value) => connection.changeSettings({ [key]: parseBoolean(value) }),
  );
}

function connectionFlag(name: string, key: keyof PragmaState & ("legacyAlterTable" | "queryOnly")): Pragma {
  return setting(
    name,
    ({ connection }) => Number(connection.pragmas[key]),
    ({ connection }, value) => {
      connection.pragmas[key] = parseBoolean(value);
    },
  );
}

/** Inside a transaction it does nothing: the violations counted so far would lose their meaning. */
function setForeignKeys({ connection }: PragmaCall, value: string): void {
  if (!connection.inTransaction) connection.changeSettings({ foreignKeys: parseBoolean(value) });
}

function setWritableSchema({ connection }: PragmaCall, value: string): void {
  connection.changeSettings({ writableSchema: parseBoolean(value) });
  if (value.toLowerCase() !== "reset") return;
  for (const database of connection.databases) {
    if (database?.pager.writing) connection.transaction.schemaChanged(database);
    else database?.reloadSchema();
  }
}

function setDeferral({ connection }: PragmaCall, value: string): void {
  const deferForeignKeys = parseBoolean(value);
  connection.changeSettings({ deferForeignKeys });
  if (!deferForeignKeys) connection.counters.postponedViolations = 0;
}
