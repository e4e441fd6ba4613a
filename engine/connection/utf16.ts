import { rebuildFile } from "../btree/rebuild.ts";
import { corrupt } from "../errors.ts";
import type { FunctionRegistry } from "../functions/registry.ts";
import type { Pager } from "../pager/pager.ts";
import type { KeyColumn } from "../record/key.ts";
import { keyOrder } from "../run/table-reader.ts";
import { loadSchema } from "../schema/load.ts";
import type { Schema } from "../schema/objects.ts";
import { foldName } from "../syntax/quote.ts";

/** Commits a UTF-8 copy of the UTF-16 file that `source` is reading to the empty `target`. */
export function copyAsUtf8(source: Pager, target: Pager, functions: FunctionRegistry): void {
  const schema = loadSchema(source, { temporary: false });
  target.nextPageSize = source.pageSize;
  rebuildFile(source, target, { orderOf: (name) => orderOfTree(schema, foldName(name), functions) });
}

function orderOfTree({ indexes, relations }: Schema, key: string, functions: FunctionRegistry): KeyColumn[] {
  const relation = relations.get(key);
  const index = relation?.kind === "table" ? relation.clusteredIndex : indexes.get(key);
  if (index === undefined) throw corrupt();
  return keyOrder({ functions }, index);
}
