import { grantedColumns, includesColumn, knownColumns, mayUse } from "../../access/privileges.ts";
import { isSchemaTable } from "../../access/rights.ts";
import { SCHEMA_ROOT } from "../../btree/tree.ts";
import type { RowList } from "../../connection/program.ts";
import { SqlError } from "../../errors.ts";
import { MAIN, type NamedSchema, TEMP } from "../../resolve/context.ts";
import { type Found, viewColumns } from "../../resolve/relations.ts";
import type { ColumnShape } from "../../resolve/tree.ts";
import { definitionOf } from "../../resolve/virtual-tables.ts";
import { type Column, EXPRESSION, type Index, type Relation, ROWID, type Table } from "../../schema/objects.ts";
import { isShadow } from "../../schema/shadow-tables.ts";
import { foldName, sameName } from "../../syntax/quote.ts";
import { affinityOfType } from "../../values/convert.ts";
import type { Affinity, Value } from "../../values/value.ts";
import type { VirtualColumn } from "../../virtual/module.ts";
import type { Pragma, PragmaCall } from "./definition.ts";
import { databasesOf, namedRelation, searchPath } from "./lookup.ts";

// The `hidden` column of table_xinfo.
const VISIBLE = 0;
const HIDDEN = 1;
const VIRTUAL = 2;
const STORED = 3;

const COLUMN_FIELDS = ["cid", "name", "type", "notnull", "dflt_value", "pk"];
/** In a row that lacks its `cid`. */
const DEFAULT_PLACE = COLUMN_FIELDS.indexOf("dflt_value") - 1;
const KEY_FIELDS = ["seqno", "cid", "name"];
const INDEX_ORIGINS: Readonly<Record<Index["origin"], string>> = {
  "create index": "c",
  unique: "u",
  "primary key": "pk",
};
const TYPE_NAMES: Readonly<Record<Affinity, string>> = {
  none: "",
  blob: "BLOB",
  text: "TEXT",
  numeric: "NUM",
  integer: "INT",
  real: "REAL",
};

/** The PRAGMAs that describe the schema. For a name that they do not find, they give no rows. */
export const SCHEMA_PRAGMAS: readonly Pragma[] = [
  describing("table_info", COLUMN_FIELDS, (call) =>
    columnRows(call)
      .filter((row) => row.at(-1) === VISIBLE)
      .map((row, position) => [position, ...row.slice(0, -1)]),
  ),
  describing("table_xinfo", [...COLUMN_FIELDS, "hidden"], (call) =>
    columnRows(call).map((row, position) => [position, ...row]),
  ),
  describing("index_list", ["seq", "name", "unique", "origin", "partial"], indexList),
  describing("index_info", KEY_FIELDS, (call) =>
    indexColumnRows(call)
      .filter((row) => row.at(-1) === 1)
      .map((row) => row.slice(0, KEY_FIELDS.length)),
  ),
  describing("index_xinfo", [...KEY_FIELDS, "desc", "coll", "key"], indexColumnRows),
  describing("foreign_key_list", ["id", "seq", "table", "from", "to", "on_update", "on_delete", "match"], foreignKeys),
  {
    name: "table_list",
    columns: ["schema", "name", "type", "ncol", "wr", "strict"],
    parameters: ["arg"],
    read: tableList,
  },
];

function describing(name: string, columns: readonly string[], read: (call: PragmaCall) => RowList): Pragma {
  return { name, columns, parameters: ["arg", "schema"], read };
}

function namedTable(call: PragmaCall): Table | undefined {
  const relation = namedRelation(call)?.relation;
  return relation?.kind === "table" ? relation : undefined;
}

/** A restricted caller hears nothing of a column on which it has no privilege, nor the default of one that it cannot read. */
function knownRows(call: PragmaCall, found: Found): Value[][] {
  const [{ rights }, { schema }, { name }] = [call.connection, found.database, found.relation];
  const [known, readable] = [knownColumns(rights, schema, name), grantedColumns(rights, schema, name, "select")];
  return relationColumnRows(call, found)
    .filter(([column]) => includesColumn(known, `${column}`))
    .map((row) => (includesColumn(readable, `${row[0]}`) ? row : row.with(DEFAULT_PLACE, null)));
}

/** The same for an index or a foreign key of a table in `main`. An expression may read any column. */
function knowsAll({ connection }: PragmaCall, table: Table, columns: readonly number[]): boolean {
  const known = knownColumns(connection.rights, connection.databaseAt(MAIN).schema(), table.name);
  if (known === "all") return true;
  return columns.every((column) => column === ROWID || (column >= 0 && known.has(table.columns[column].key)));
}

function knowsIndex(call: PragmaCall, { table, columns }: Index): boolean {
  return knowsAll(
    call,
    table,
    columns.map(({ column }) => column),
  );
}

/** The rows of table_xinfo, without their `cid`. */
function columnRows(call: PragmaCall): Value[][] {
  const found = namedRelation(call);
  if (found !== undefined) return knownRows(call, found);
  const definition = call.connection.environment().findTableFunction(call.argument ?? "");
  return definition?.columns.map(virtualColumnRow) ?? [];
}

function virtualColumnRow({ name, declaredType = "", hidden }: VirtualColumn): Value[] {
  return [name, declaredType, 0, null, 0, hidden ? HIDDEN : VISIBLE];
}

function relationColumnRows({ connection }: PragmaCall, { database, relation }: Found): Value[][] {
  if (relation.kind === "virtual table") {
    return definitionOf(connection.environment(), database, relation).columns.map(virtualColumnRow);
  }
  if (relation.kind === "table") return relation.columns.map(tableColumnRow);
  // Describing a view reads none of its tables, so the authorizer is not asked about them.
  const columns = viewColumns(connection.environment().unauthorized(), database, relation);
  return columns.map((column) => [column.name, viewColumnType(column), 0, null, 0, VISIBLE]);
}

function tableColumnRow({ name, declaredType, notNull, defaultValue, primaryKeyPosition, generated }: Column): Value[] {
  const hidden = generated === undefined ? VISIBLE : generated.stored ? STORED : VIRTUAL;
  return [name, declaredType, Number(notNull !== undefined), defaultValue?.text ?? null, primaryKeyPosition, hidden];
}

/** The type of the table's column behind it if that has the same affinity, or else a name for the affinity. */
function viewColumnType({ origin, affinity }: ColumnShape): string {
  const declared = origin?.declaredType;
  return declared && affinityOfType(declared) === affinity ? declared : TYPE_NAMES[affinity];
}

function indexList(call: PragmaCall): RowList {
  return (namedTable(call)?.indexes ?? [])
    .filter((index) => knowsIndex(call, index))
    .map(({ name, unique, origin, where }, position) => [
      position,
      name,
      Number(unique),
      INDEX_ORIGINS[origin],
      Number(where !== undefined),
    ]);
}

/** A WITHOUT ROWID table's name stands for its primary key. */
function namedIndex(call: PragmaCall): Index | undefined {
  if (call.argument === undefined) return undefined;
  const key = foldName(call.argument);
  const holder = searchPath(call).find(({ schema }) => schema.indexes.has(key));
  return holder?.schema.indexes.get(key) ?? namedTable(call)?.clusteredIndex;
}

function indexColumnRows(call: PragmaCall): Value[][] {
  const index = namedIndex(call);
  if (index === undefined || !knowsIndex(call, index)) return [];
  const { table } = index;
  const rest =
    index === table.clusteredIndex
      ? table.columns.filter(({ slot }, at) => slot >= index.columns.length && knowsAll(call, table, [at]))
      : [];
  const entry = [
    ...index.columns,
    ...rest.map((column) => ({
      column: table.columns.indexOf(column),
      descending: false,
      collation: column.collation ?? "BINARY",
    })),
  ];
  return entry.map(({ column, descending, collation }, position) => [
    position,
    column,
    column === ROWID || column === EXPRESSION ? null : table.columns[column].name,
    Number(descending),
    collation,
    Number(position < index.keyCount),
  ]);
}

/** SQLite numbers a table's keys from the last declared. */
function foreignKeys(call: PragmaCall): RowList {
  return (namedTable(call)?.foreignKeys ?? [])
    .filter(({ child, columns }) => knowsAll(call, child, columns))
    .toReversed()
    .flatMap(({ child, columns, parent, parentColumns, onUpdate, onDelete }, id) =>
      columns.map((column, position) => [
        id,
        position,
        parent,
        child.columns[column].name,
        parentColumns?.[position] ?? null,
        onUpdate.toUpperCase(),
        onDelete.toUpperCase(),
        "NONE",
      ]),
    );
}

function tableList(call: PragmaCall): RowList {
  const { argument } = call;
  return databasesOf(call).flatMap((database) =>
    [...database.schema.relations.values()]
      .filter((relation) => argument === undefined || sameName(argument, relation.name))
      .filter(
        ({ name }) =>
          isSchemaTable(name) || !call.connection.rights || mayUse(call.connection.rights, database.schema, name),
      )
      .reverse()
      .map((relation) => tableListRow(call, database, relation)),
  );
}

function tableListRow(call: PragmaCall, database: NamedSchema, relation: Relation): Value[] {
  if (relation.kind !== "table") {
    const type = relation.kind === "view" ? "view" : "virtual";
    return [database.name, relation.name, type, countColumns(call, { database, relation }), 0, 0];
  }
  const { root, columns, clusteredIndex, strict } = relation;
  const schemaTable = database.index === TEMP ? "sqlite_temp_schema" : "sqlite_schema";
  const name = root === SCHEMA_ROOT ? schemaTable : relation.name;
  const type = isShadow(database.schema, name) ? "shadow" : "table";
  return [database.name, name, type, columns.length, Number(clusteredIndex !== undefined), Number(strict)];
}

/** A view that no longer compiles, or a table without its module, is listed as having none. */
function countColumns(call: PragmaCall, found: Found): number {
  try {
    return relationColumnRows(call, found).length;
  } catch (error) {
    if (error instanceof SqlError) return 0;
    throw error;
  }
}
