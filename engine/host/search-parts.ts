import { columnPosition } from "../schema/columns.ts";
import { type Index, ROWID } from "../schema/objects.ts";
import type { TextIndex } from "../schema/search-indexes.ts";
import { declarationOf, keeperSql, searchKey, virtualTableSql } from "../schema/search-sql.ts";
import { shadowNamesOf } from "../schema/shadow-tables.ts";
import { parseStored } from "../schema/stored-sql.ts";
import type * as ast from "../syntax/ast.ts";
import { sameName } from "../syntax/quote.ts";

export interface SearchParts {
  /** In the order in which to create them. The first is the virtual table. */
  readonly objects: readonly {
    readonly kind: "table" | "index" | "trigger";
    readonly name: string;
    readonly sql: string;
  }[];
  readonly shadows: readonly string[];
}

const KINDS = {
  createVirtualTable: "table",
  createTable: "table",
  createIndex: "index",
  createTrigger: "trigger",
} as const;

/**
 * What gives a copy of a table the same index, on any SQLite. With `columns`, the copy has only those. Nothing if none
 * of them is searchable, or if the index does not know its rows by their rowids and sizes, as the triggers need.
 */
export function searchPartsFor(index: TextIndex, columns: readonly string[] | undefined): SearchParts | undefined {
  const { virtual, table, key, options } = index;
  const keyPosition = columnPosition(table.columns, key);
  if (searchKey(table) === undefined || keyPosition !== (keyPosition < 0 ? ROWID : table.rowidColumn)) return undefined;
  if (options.some((option) => /^col\w*\s*=\s*\W?0/i.test(option))) return undefined;
  const has = (name: string | undefined): boolean => columns?.some((own) => sameName(own, name ?? "")) ?? true;
  const isHeld = ({ columns: terms, keyCount, where }: Index): boolean =>
    columns === undefined ||
    (!where && terms.slice(0, keyCount).every(({ column }) => has(table.columns[column]?.name)));
  const isWhole = index.names.every(has);
  const whole = declarationOf(index);
  const declaration = isWhole ? whole : { ...whole, columns: index.searchable.filter(has) };
  if (declaration.columns.length === 0) return undefined;
  const copy = { ...table, indexes: table.indexes.filter((each) => each.unique && isHeld(each)) };
  const objects = [isWhole ? virtual.sql : virtualTableSql(declaration, copy), ...keeperSql(declaration, copy)].map(
    (sql) => {
      const { kind, name } = parseStored(sql) as Extract<ast.Statement, { kind: keyof typeof KINDS }>;
      return { kind: KINDS[kind], name: name.text, sql };
    },
  );
  return { objects, shadows: shadowNamesOf(virtual) };
}
