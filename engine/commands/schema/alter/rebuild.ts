// The drop-and-recreate behind the forms of ALTER TABLE that SQLite lacks. The rows move to new trees beneath the
// table's name, so nothing that refers to the table notices, and no trigger, foreign key action or policy takes part.

import { createTree, dropTreePaced, SCHEMA_ROOT } from "../../../btree/tree.ts";
import type { SchemaHost } from "../../../connection/schema-host.ts";
import { corrupt, SqlError } from "../../../errors.ts";
import type { Work } from "../../../pause.ts";
import { findCollation } from "../../../resolve/comparison.ts";
import { type NamedSchema, TEMP, unrestricted } from "../../../resolve/context.ts";
import { tableSource } from "../../../resolve/source.ts";
import { findLink } from "../../../resolve/write-foreign-key.ts";
import { buildIndexPaced } from "../../../run/write/index-builder.ts";
import { columnAt, rowidName } from "../../../schema/columns.ts";
import { defineTable } from "../../../schema/define-table.ts";
import { appendRow } from "../../../schema/direct-rows.ts";
import { fileFacts } from "../../../schema/load.ts";
import { foreignKeysTo } from "../../../schema/lookup.ts";
import type { ForeignKey, Table } from "../../../schema/objects.ts";
import { type SchemaRow, toValues } from "../../../schema/schema-table.ts";
import { foldName, sameName } from "../../../syntax/quote.ts";
import type { Value } from "../../../values/value.ts";
import { forgetStatistics } from "../analyze.ts";
import { requireNoReaders } from "../drop.ts";
import { firstRowOf, namesOnlyContext, qualifiedName } from "../queries.ts";
import { SchemaEdit, SEQUENCE_TABLE } from "../schema-edit.ts";
import { resolveTableExpressions } from "../table-checks.ts";
import type { Alteration } from "./alteration.ts";
import { type Conversion, copyRowsPaced } from "./copy-rows.ts";
import { findOrphans } from "./orphans.ts";
import { parseTable } from "./stored-syntax.ts";
import { requireWorkingViewsAndTriggers } from "./views-and-triggers.ts";
import { type Candidates, explained, rowsOf, rulesBehind } from "./violations.ts";

/** Gives the table the definition `sql`, which has the same columns in the same order, and perhaps more after them. */
export function* rebuildTablePaced(alteration: Alteration, sql: string, conversion?: Conversion): Work {
  const { host, database, table, pager } = alteration;
  const before = host.context();
  requireNoReaders(host);
  const draft = define(alteration, sql);
  const rows = rowsOf(table, qualifiedName(database, table));
  const converted: Candidates = {
    ...rows,
    valueFor: (column) =>
      column === draft.columns[conversion?.position ?? -1] ? conversion?.text : rows.valueFor(column),
  };
  yield* explaining(host, draft, converted, copyRowsPaced(host, database, table, draft, conversion));
  for (const root of new Set([table.root, ...table.indexes.map(({ root }) => root)])) yield* dropTreePaced(pager, root);
  replaceSchemaRows(alteration, draft);
  alteration.reload("rebuild");

  const context = unrestricted(host.context());
  const home = context.databases[database.index];
  const rebuilt = home.schema.relations.get(foldName(table.name));
  if (rebuilt?.kind !== "table") throw corrupt();
  const rebuiltRows = rowsOf(rebuilt, qualifiedName(home, rebuilt));
  for (const index of rebuilt.indexes) {
    if (index === rebuilt.clusteredIndex) continue;
    yield* explaining(host, rebuilt, rebuiltRows, buildIndexPaced(context, host.session, home, index));
  }
  if (rebuilt.autoincrement && !table.autoincrement) startCounter(host, home, rebuilt);
  requireParents(alteration, home, rebuilt, conversion !== undefined);
  if (!host.forgivesBrokenViewsAndTriggers) requireWorkingViewsAndTriggers(before, context, false);
}

function define({ host, database, pager }: Alteration, sql: string): Table {
  const context = namesOnlyContext(host.context());
  const node = parseTable(sql);
  const checks = {
    collation: (name: string): void => void findCollation(context, name),
    expressions: (table: Table): void => resolveTableExpressions(context, tableSource(database, table), table, {}),
  };
  const root = createTree(pager, node.withoutRowid ? "index" : "table");
  return defineTable(node, { root, sql }, { ...fileFacts(pager, { temporary: database.index === TEMP }), checks });
}

function* explaining(host: SchemaHost, table: Table, rows: Candidates, work: Work): Work {
  try {
    yield* work;
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    throw explained(error, rulesBehind(error, table), table, rows, (sql) => firstRowOf(host, sql));
  }
}

/** The table keeps its row, since those of its indexes and triggers must come after it. All its indexes start empty. */
function replaceSchemaRows(alteration: Alteration, draft: Table): void {
  const { host, database, table, pager } = alteration;
  const edit = new SchemaEdit(host, database);
  for (const index of table.indexes) if (index.sql === undefined) forgetStatistics(edit, index);
  edit.deleteRows((row) => row.type === "index" && row.sql === undefined && sameName(row.tableName, table.name));
  alteration.editRows((row: SchemaRow, home: NamedSchema): SchemaRow => {
    if (!alteration.isTable(home, row.tableName) || row.type === "trigger") return row;
    return row.type === "table"
      ? { ...row, root: draft.root, sql: draft.sql }
      : { ...row, root: createTree(pager, "index") };
  });
  for (const { name } of draft.indexes.filter((index) => index !== draft.clusteredIndex).reverse()) {
    const root = createTree(pager, "index");
    appendRow(pager, SCHEMA_ROOT, toValues({ type: "index", name, tableName: table.name, root, sql: undefined }));
  }
  if (draft.autoincrement) edit.ensureSequenceTable();
  else edit.editTable(SEQUENCE_TABLE, ([name]: readonly Value[]) => (name === table.name ? null : undefined));
}

function startCounter(host: SchemaHost, home: NamedSchema, table: Table): void {
  const [highest] =
    firstRowOf(host, `SELECT max(max(${rowidName(table)}), 0) FROM ${qualifiedName(home, table)}`) ?? [];
  const sequences = home.schema.relations.get(SEQUENCE_TABLE);
  if (highest === null || sequences?.kind !== "table") return;
  appendRow(host.session.writablePager(home.index), sequences.root, [table.name, highest]);
}

/** Checks the foreign keys from and to the table that are new, or may now match other rows than they did. */
function requireParents({ host, database, table }: Alteration, home: NamedSchema, rebuilt: Table, all: boolean): void {
  const { foreignKeys, postponeForeignKeys } = host.context().settings;
  if (!foreignKeys || postponeForeignKeys) return;
  const unchanged = new Set(all ? [] : keysAround(database, table).map((key) => signature(database, key)));
  for (const key of keysAround(home, rebuilt)) {
    const orphans = unchanged.has(signature(home, key))
      ? undefined
      : findOrphans((sql) => firstRowOf(host, sql), home, key);
    if (orphans !== undefined) throw orphans.error;
  }
}

function keysAround({ schema }: NamedSchema, table: Table): ForeignKey[] {
  return [...table.foreignKeys, ...foreignKeysTo(schema, table)];
}

/** All that decides which parent a child finds. */
function signature(database: NamedSchema, key: ForeignKey): string {
  const describe = (table: Table, positions: readonly number[]): unknown[] =>
    positions.map((at) => {
      const { key, affinity, collation } = columnAt(table, at);
      return [table.name, key, affinity, collation];
    });
  const link = findLink(database, key);
  return JSON.stringify([
    describe(key.child, key.columns),
    key.parent,
    link && describe(link.parent, link.parentColumns),
  ]);
}
