import { SqlError } from "../../errors.ts";
import { type AuthorizerRequest, type CompileContext, type NamedSchema, TEMP } from "../../resolve/context.ts";
import { schemaTableName } from "./names.ts";

type ObjectType = "table" | "index" | "view" | "trigger";

/** Asks the authorizer, if there is one. False means that it wants the command skipped. */
export function permits({ authorize }: CompileContext, request: AuthorizerRequest): boolean {
  const verdict = authorize?.(request) ?? "allow";
  if (verdict === "deny") throw new SqlError("not authorized", "SQLITE_AUTH");
  return verdict === "allow";
}

export function permitsSchemaRow(context: CompileContext, action: "insert" | "delete", database: NamedSchema): boolean {
  return permits(context, { action, first: schemaTableName(database), database: database.name });
}

/** `table` is that of an index or a trigger. */
export function permitsObject(
  context: CompileContext,
  verb: "create" | "drop",
  database: NamedSchema,
  { type, name, table }: { readonly type: ObjectType; readonly name: string; readonly table?: string },
): boolean {
  const action = `${verb}_${database.index === TEMP ? "temp_" : ""}${type}`;
  return permits(context, { action, first: name, second: table, database: database.name });
}
