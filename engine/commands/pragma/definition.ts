import type { Connection } from "../../connection/connection.ts";
import type { Execution } from "../../connection/execution.ts";
import type { OpenDatabase } from "../../connection/open-database.ts";
import type { Outcome } from "../../connection/program.ts";
import { MAIN } from "../../resolve/context.ts";
import type { Value } from "../../values/value.ts";

export interface PragmaCall {
  readonly execution: Execution;
  readonly connection: Connection;
  /** The index of the database written before the name, if one was. */
  readonly schema: number | undefined;
  readonly argument: string | undefined;
}

export interface Pragma {
  readonly name: string;
  readonly columns: readonly string[];
  /** The hidden columns of its table function. Without this, it has no such function. */
  readonly parameters?: readonly ("arg" | "schema")[] | undefined;
  read(call: PragmaCall): Outcome;
  /** With this, an argument is a new value. Without, it is for `read`. */
  write?(call: PragmaCall, value: string): void;
  /** It answers with its value also when it is set. */
  readonly echoes?: boolean;
  /** Setting it changes the file. */
  readonly stored?: boolean;
}

export type SettingTraits = Partial<Pick<Pragma, "columns" | "parameters" | "echoes" | "stored">>;

export const PER_DATABASE: SettingTraits = { parameters: ["schema"] };
export const DEFAULT_CACHE_SIZE = -2000;

/** A PRAGMA with one value. */
export function setting(
  name: string,
  get: (call: PragmaCall) => Value,
  set: ((call: PragmaCall, value: string) => void) | undefined,
  traits: SettingTraits = {},
): Pragma {
  return { name, columns: [name], parameters: [], read: (call) => [[get(call)]], write: set, ...traits };
}

export function databaseOf({ execution, schema }: PragmaCall): OpenDatabase {
  return execution.database(schema ?? MAIN);
}
