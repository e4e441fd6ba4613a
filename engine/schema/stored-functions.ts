// The functions that CREATE FUNCTION has stored among a file's own objects.
import type * as ast from "../syntax/ast.ts";
import { foldName } from "../syntax/quote.ts";
import type { Schema } from "./objects.ts";

export const FUNCTION_TYPE = "function";
/** No table can have a name with this prefix. */
const RELATION_PREFIX = "sqlite_function/";

export interface StoredFunction {
  readonly kind: "function";
  readonly name: string;
  readonly sql: string;
  readonly definition: ast.CreateFunction;
  /** Whether any of its statements is an INSERT, an UPDATE or a DELETE. */
  readonly writes: boolean;
}

const loaded: WeakMap<Schema["ownObjects"], ReadonlyMap<string, StoredFunction>> = new WeakMap();

/** By folded name. Of two rows with one name, as a dump that was loaded twice leaves them, the later counts. */
export function functionsOf({ ownObjects }: Schema): ReadonlyMap<string, StoredFunction> {
  const known = loaded.get(ownObjects);
  if (known !== undefined) return known;
  const functions = new Map<string, StoredFunction>();
  for (const { type, sql, statement: definition } of ownObjects) {
    if (type !== FUNCTION_TYPE || definition?.kind !== "createFunction") continue;
    const name = definition.name.text;
    const writes = definition.steps.some(({ kind }) => kind !== "select");
    functions.set(foldName(name), { kind: "function", name, sql, definition, writes });
  }
  loaded.set(ownObjects, functions);
  return functions;
}

/**
 * What a function is called among the tables: in the rules that a host keeps, in a caller's list of tables, and as the
 * table that holds the rows of a call. A function and a table may have the same name, and share no rule.
 */
export function tableNameOf(functionName: string): string {
  return RELATION_PREFIX + functionName;
}

/** The reverse of `tableNameOf`, if the name is of that kind. */
export function functionNameIn(tableName: string): string | undefined {
  return tableName.startsWith(RELATION_PREFIX) ? tableName.slice(RELATION_PREFIX.length) : undefined;
}
