import { SqlError } from "../errors.ts";
import { SCHEMA_TABLE, TEMP_SCHEMA_TABLE } from "../schema/lookup.ts";
import { ROWID } from "../schema/objects.ts";
import type * as ast from "../syntax/ast.ts";
import { foldName, sameName } from "../syntax/quote.ts";
import { BINARY } from "../values/collation.ts";
import type { OpenWindow } from "./collector.ts";
import { deferFault } from "./faults.ts";
import { type Alias, authorize, type Item, type Level, nameError, type Scope } from "./scope.ts";
import { columnOf, exprsOf, findColumn, literal, NULL, plain, retype, type Typed } from "./source.ts";
import { columnsOf, reads } from "./traverse.ts";
import type { Source } from "./tree.ts";

export interface Place {
  readonly source: Source;
  readonly column: number;
}

/** What a name matches in one FROM clause. After a FULL JOIN … USING it means the first of several that is not NULL. */
export interface Match {
  readonly count: number;
  readonly places: readonly Place[];
}

/** A column's name and its qualifiers, folded. */
export interface Wanted {
  readonly key: string;
  readonly table: string | undefined;
  readonly schema: string | undefined;
}

/** Stands for the database of a subquery. */
export const NO_DATABASE = "*";
const NO_MATCH: Match = { count: 0, places: [] };

export function isRowidName(key: string): boolean {
  return key === "rowid" || key === "oid" || key === "_rowid_";
}

export function unqualified(key: string): Wanted {
  return { key, table: undefined, schema: undefined };
}

function answersTo(item: Item, { table, schema }: Wanted): boolean {
  if (table === undefined) return true;
  if (item.key !== table && !isOtherSchemaName(item, table, schema)) return false;
  return schema === undefined || sameName(item.source?.database?.name ?? NO_DATABASE, schema);
}

/** The schema table has a newer name, and that of TEMP goes by the plain names too once its database is named. */
function isOtherSchemaName({ source, key }: Item, table: string, schema: string | undefined): boolean {
  if (key === SCHEMA_TABLE) return table === "sqlite_schema" && !source?.aliased;
  if (key !== TEMP_SCHEMA_TABLE || source?.aliased) return false;
  return (
    table === "sqlite_temp_schema" || (schema !== undefined && (table === SCHEMA_TABLE || table === "sqlite_schema"))
  );
}

export function matchItem(item: Item, wanted: Wanted): Match {
  const { source, nested = [] } = item;
  if (source !== undefined) {
    const column = answersTo(item, wanted) ? findColumn(source.columns, wanted.key) : -1;
    return column < 0 ? NO_MATCH : { count: 1, places: [{ source, column }] };
  }
  const inside = matchItems(nested, wanted);
  if (inside.count > 0 || wanted.table === undefined || !answersTo(item, wanted)) return inside;
  const { count, places } = matchItems(nested, unqualified(wanted.key));
  return count > 0 ? { count: 1, places } : NO_MATCH;
}

export function matchItems(items: readonly Item[], wanted: Wanted): Match {
  let found = NO_MATCH;
  for (const item of items) {
    const match = matchItem(item, wanted);
    if (match.count === 0) continue;
    if (found.count === 0) found = match;
    else if (!item.using?.includes(wanted.key)) found = { count: found.count + match.count, places: found.places };
    else if (item.join === "right") found = match;
    else if (item.join === "full") found = { count: found.count, places: [...found.places, ...match.places] };
  }
  return found;
}

function matchRowids(items: readonly Item[], wanted: Wanted): Match {
  const places = items.flatMap((item: Item): readonly Place[] => {
    if (item.source === undefined) return matchRowids(item.nested ?? [], wanted).places;
    return item.source.hasRowid && answersTo(item, wanted) ? [{ source: item.source, column: ROWID }] : [];
  });
  return { count: places.length, places };
}

function readPlace(scope: Scope, { source, column }: Place): Typed {
  const gate = scope.use === undefined && scope.options.guarding === undefined ? source.gate : undefined;
  if (gate?.read(column) === false) return plain(NULL);
  const value = columnOf(source, column);
  const name = source.table?.name ?? source.ownName;
  if (scope.context.authorize === undefined || name === undefined || scope.use !== undefined) return value;
  const second = source.columns[column === ROWID ? (source.table?.rowidColumn ?? ROWID) : column]?.name ?? "ROWID";
  return authorize(scope, { action: "read", first: name, second, database: source.database?.name })
    ? value
    : plain(NULL);
}

export function readPlaces(scope: Scope, places: readonly Place[]): Typed {
  if (places.length === 1) return readPlace(scope, places[0]);
  const values = places.map((place: Place): Typed => readPlace(scope, place));
  const definition = scope.context.functions.find("coalesce", values.length);
  if (definition?.kind !== "scalar") throw new SqlError("USING needs the scalar function coalesce()");
  return retype(values[0], { kind: "call", definition, args: exprsOf(values), collation: BINARY, pureIn: undefined });
}

function written({ schema, table, column }: ast.ColumnExpr): string {
  return [schema?.text, table?.text, column.text].filter((part?: string): boolean => part !== undefined).join(".");
}

function readAlias(scope: Scope, level: Level, { column, value }: Alias, name: ast.Name): Typed {
  const { collector } = level;
  if (collector === undefined) return value;
  const [aggregate] = collector.source === undefined ? [] : columnsOf(value.expr, collector.source);
  if (aggregate !== undefined && !collector.allowsAggregate) {
    throw nameError(`misuse of aliased aggregate ${name.text}`, name);
  }
  const windowed = collector.windows.some((window: OpenWindow): boolean => reads(value.expr, window.source));
  if (windowed && (!collector.allowsWindow || level !== scope.level)) {
    throw nameError(`misuse of aliased window function ${name.text}`, name);
  }
  if (aggregate === undefined || collector.seesGroups) return level.held?.result(column) ?? value;
  return deferFault(scope, nameError(`misuse of aggregate: ${collector.calls[aggregate].name}()`, name));
}

/** What a name means in the innermost query that knows it: a column, then a rowid, then a result's alias. */
export function lookUpColumn(node: ast.ColumnExpr, scope: Scope): Typed | undefined {
  const key = foldName(node.column.text);
  const wanted = {
    key,
    table: node.table && foldName(node.table.text),
    // A table's own definition cannot know what its database is called, so that qualifier is ignored there.
    schema: node.schema && scope.use === undefined ? foldName(node.schema.text) : undefined,
  };
  const seesRowid = scope.use !== "index" && scope.use !== "generated" && isRowidName(key);
  for (let level = scope.level; level !== undefined; level = level.parent) {
    if (level.qualifiedOnly && (wanted.table === undefined || wanted.schema !== undefined)) continue;
    let match = matchItems(level.items, wanted);
    if (match.count === 0 && seesRowid) match = matchRowids(level.items, wanted);
    if (match.count > 1) throw nameError(`ambiguous column name: ${written(node)}`, node);
    if (match.count === 1) {
      scope.observe?.({ kind: "column", name: node.column, qualifier: node.table, ...match.places[0] });
      const value = readPlaces(scope, match.places);
      if (value.collation !== undefined) return value;
      // A rowid has no collation, but a join in parentheses is a subquery, all of whose columns have one.
      const { source } = match.places[0];
      const isNested = !level.items.some((item: Item): boolean => item.source === source);
      return isNested ? { ...value, collation: "BINARY" } : value;
    }
    const alias = node.table === undefined ? level.aliases.find((each: Alias): boolean => each.key === key) : undefined;
    if (alias !== undefined) return readAlias(scope, level, alias, node.column);
  }
  return undefined;
}

/** For a bare TRUE or FALSE, what it stands for when no column has that name. */
export function truthWord(node: ast.Expr): boolean | undefined {
  if (node.kind !== "column" || node.table !== undefined || node.column.quote !== "") return undefined;
  if (sameName(node.column.text, "true")) return true;
  return sameName(node.column.text, "false") ? false : undefined;
}

function allowsQuotedStrings({ context, options, use }: Scope): boolean {
  const fromSchema = options.home !== undefined || use !== undefined;
  return context.settings.doubleQuotedStrings || (fromSchema && !options.strictQuotes);
}

export function resolveColumn(node: ast.ColumnExpr, scope: Scope): Typed {
  const found = lookUpColumn(node, scope);
  if (found !== undefined) return found;
  const truth = truthWord(node);
  if (truth !== undefined) return plain(literal(truth ? 1 : 0));
  const { table, column } = node;
  if (table !== undefined || column.quote !== '"') throw nameError(`no such column: ${written(node)}`, node);
  if (!allowsQuotedStrings(scope)) {
    throw nameError(`no such column: "${column.text}" - should this be a string literal in single-quotes?`, node);
  }
  scope.observe?.({ kind: "string", name: column });
  return plain(literal(column.text));
}
