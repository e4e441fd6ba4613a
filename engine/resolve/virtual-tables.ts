import { SqlError } from "../errors.ts";
import type { VirtualTable } from "../schema/objects.ts";
import { outlineOf } from "../schema/virtual-outline.ts";
import { foldName } from "../syntax/quote.ts";
import type { VirtualColumn, VirtualDefinition } from "../virtual/module.ts";
import { type CompileContext, type NamedSchema, TEMP } from "./context.ts";
import { rowSource } from "./source.ts";
import type { ColumnShape, Source } from "./tree.ts";

const definitions: WeakMap<VirtualTable, VirtualDefinition> = new WeakMap();

/** What the table's module makes of it. Where only names are resolved, its columns will do without the module. */
export function definitionOf(context: CompileContext, database: NamedSchema, table: VirtualTable): VirtualDefinition {
  const module = context.functions.findModule(table.module);
  if (module === undefined) {
    const outline = context.namesOnly ? outlineOf(table) : undefined;
    if (outline === undefined) throw new SqlError(`no such module: ${table.module}`);
    return outline;
  }
  let definition = definitions.get(table);
  if (definition === undefined) {
    definition = module.define({ name: table.name, args: table.args, temporary: database.index === TEMP });
    definitions.set(table, definition);
  }
  return definition;
}

export function virtualColumns({ name: table, columns }: VirtualDefinition, database?: NamedSchema): ColumnShape[] {
  return columns.map(
    ({ name, affinity = "blob", collation, declaredType = "", hidden = false }: VirtualColumn): ColumnShape => {
      const origin = database && { database: database.name, table, column: name, declaredType };
      return { name, key: foldName(name), affinity, collation, hidden, origin };
    },
  );
}

/** One use of a virtual table or of a table-valued function. */
export function virtualSource(
  database: NamedSchema,
  ownName: string,
  columns: readonly ColumnShape[],
  alias: string | undefined,
): Source {
  const aliased = alias !== undefined;
  return { ...rowSource(alias ?? ownName, columns), database, hasRowid: true, ownName, aliased, isVirtual: true };
}
