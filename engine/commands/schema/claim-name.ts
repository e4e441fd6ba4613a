import { SqlError } from "../../errors.ts";
import { type CompileContext, type NamedSchema, TEMP } from "../../resolve/context.ts";
import { findIn } from "../../schema/lookup.ts";
import { spelling } from "../../schema/spelling.ts";
import type * as ast from "../../syntax/ast.ts";
import { foldName } from "../../syntax/quote.ts";
import { namedDatabase, refuseInternalName } from "./names.ts";
import { permitsObject, permitsSchemaRow } from "./permission.ts";

type CreateRelation = ast.CreateTable | ast.CreateTableAs | ast.CreateView | ast.CreateVirtualTable;

/** The database in which a table or view is to be made, or nothing if the statement is to do nothing. */
export function claimName(context: CompileContext, node: CreateRelation): NamedSchema | undefined {
  const name = node.name.text;
  let database = namedDatabase(context, node.schema);
  if (node.kind !== "createVirtualTable" && node.temporary) {
    if (node.schema && database.index !== TEMP) throw new SqlError("temporary table name must be unqualified");
    database = context.databases[TEMP];
  }
  refuseInternalName(context, name);
  if (!permitsSchemaRow(context, "insert", database)) return undefined;
  const type = node.kind === "createView" ? "view" : "table";
  if (node.kind !== "createVirtualTable" && !permitsObject(context, "create", database, { type, name })) {
    return undefined;
  }
  const existing = findIn(database.schema, name);
  if (existing !== undefined) {
    if (node.ifNotExists) return undefined;
    throw new SqlError(`${existing.kind === "view" ? "view" : "table"} ${spelling(node.name)} already exists`);
  }
  if (database.schema.indexes.has(foldName(name))) throw new SqlError(`there is already an index named ${name}`);
  return database;
}
