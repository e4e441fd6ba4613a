import { parseTable } from "../commands/schema/alter/stored-syntax.ts";
import type { Connection } from "../connection/connection.ts";
import { type Lineage, lineageOf, type RebuildDraft } from "../rebuild/draft.ts";
import { DROPPED_PREFIX } from "../rebuild/hidden-rename.ts";
import { MAIN } from "../resolve/context.ts";
import { findTable, isInternalName } from "../schema/lookup.ts";
import { type Column, ROWID, type Schema, type Table, type VirtualTable } from "../schema/objects.ts";
import { OWN_TABLE } from "../schema/own-objects.ts";
import { isSearchPart } from "../schema/search-indexes.ts";
import { contentOf, ordinaryTablesOf, shadowsOf } from "../schema/shadow-tables.ts";
import { functionsOf } from "../schema/stored-functions.ts";
import { foldName } from "../syntax/quote.ts";
import { HISTORY_TABLE } from "./history.ts";
import type { AppliedMigration, ColumnChange, ObjectChange, TableChange } from "./report.ts";

type Objects = ReadonlyMap<string, { readonly kind: string; readonly name: string; readonly sql: string | undefined }>;

/** What a script has done. `rowsBefore` has each table that it may have changed, by its first folded name. */
export function describeChanges(
  connection: Connection,
  draft: RebuildDraft,
  rowsBefore: ReadonlyMap<string, number>,
  countRows: (table: Table) => number,
): Omit<AppliedMigration, "name"> {
  const [before, after] = [draft.first.databases[MAIN].schema, connection.schema()];
  const previous = predecessors(draft, before, after);
  const tables: TableChange[] = [];
  const lostOptions: string[] = [];
  for (const table of ownTables(after)) {
    const lineage = lineageOf(draft, MAIN, table);
    const old = previous.get(table);
    const counted = old && rowsBefore.get(foldName(old.name));
    if (old?.sql === table.sql && counted === undefined) continue;
    const rowsAfter = countRows(table);
    const columns = columnChanges(table, old, lineage);
    if (old) lostOptions.push(...optionsLost(old, table, rowsAfter));
    tables.push({
      name: table.name,
      previousName: old?.name ?? null,
      action: actionOn(table, old, lineage, columns),
      rowsBefore: old ? (counted ?? rowsAfter) : 0,
      rowsAfter,
      columns,
    });
  }
  const survivors = new Set(previous.values());
  for (const { name, columns } of ownTables(before).filter((table) => !survivors.has(table))) {
    const rows = { rowsBefore: rowsBefore.get(foldName(name)) ?? 0, rowsAfter: 0 };
    tables.push({ name: null, previousName: name, action: "dropped", ...rows, columns: columns.map(droppedColumn) });
  }
  const objects = [
    ...objectChanges("index", before.indexes, after.indexes),
    ...objectChanges("view", before.relations, after.relations),
    ...objectChanges("virtual table", before.relations, after.relations),
    ...objectChanges("trigger", before.triggers, after.triggers),
    ...objectChanges("function", functionsOf(before), functionsOf(after)),
  ];
  return {
    tables,
    objects,
    warnings: [...lostOptions, ...tables.flatMap(losses), ...virtualTablesLost(before, after)],
  };
}

function ownTables(schema: Schema): Table[] {
  const isKeptByUs = (name: string): boolean =>
    name === HISTORY_TABLE || name === OWN_TABLE || name.startsWith(DROPPED_PREFIX) || isSearchPart(name);
  return ordinaryTablesOf(schema).filter(({ name }) => !isInternalName(name) && !isKeptByUs(name));
}

/** What each table was before. Of several with one table's rows, the heir is itself, or else the one in its place. */
function predecessors(draft: RebuildDraft, before: Schema, after: Schema): Map<Table, Table> {
  const rank = (table: Table): number => {
    const { isNew, rebuilt } = lineageOf(draft, MAIN, table);
    return isNew ? (rebuilt ? 1 : 2) : 0;
  };
  const heirs = new Map<Table, Table>();
  for (const table of ownTables(after).sort((left, right) => rank(left) - rank(right))) {
    const old = findTable(before, lineageOf(draft, MAIN, table).holds);
    if (old !== undefined && !heirs.has(old)) heirs.set(old, table);
  }
  return new Map([...heirs].map(([old, table]) => [table, old]));
}

function actionOn(
  table: Table,
  old: Table | undefined,
  { isNew, rebuilt }: Lineage,
  columns: readonly ColumnChange[],
): TableChange["action"] {
  if (old === undefined) return "created";
  if (isNew || rebuilt) return "rebuilt";
  return old.sql === table.sql && columns.every(({ action }) => action === "kept") ? "written" : "altered";
}

function columnChanges(table: Table, old: Table | undefined, lineage: Lineage): ColumnChange[] {
  const [definitions, oldDefinitions] = [definitionsOf(table), old ? definitionsOf(old) : []];
  const changes = table.columns.map(({ name, key, generated }, position): ColumnChange => {
    const origin = lineage.columns.get(key) ?? (generated && key);
    const at = old?.columns.findIndex((column) => column.key === origin) ?? -1;
    if (old === undefined || at < 0) return { name, previousName: null, action: "added" };
    const previousName = old.columns[at].name;
    const same = previousName === name ? "kept" : "renamed";
    return { name, previousName, action: definitions[position] === oldDefinitions[at] ? same : "changed" };
  });
  const gone = old?.columns.filter(({ name }) => !changes.some(({ previousName }) => previousName === name));
  return [...changes, ...(gone ?? []).map(droppedColumn)];
}

function droppedColumn({ name }: Column): ColumnChange {
  return { name: null, previousName: name, action: "dropped" };
}

/** For each column, a text that differs when its definition does, however that is spelled. */
function definitionsOf({ columns, sql }: Table): string[] {
  const nodes = columns.some(({ generated }) => generated) ? parseTable(sql).columns : [];
  return columns.map(({ declaredType, notNull, defaultValue, collation, primaryKeyPosition }, position) => {
    const generated = nodes[position]?.constraints.find(({ kind }) => kind === "generated");
    const names = foldName(`${declaredType} ${collation} ${generated && sql.slice(generated.start, generated.end)}`);
    return JSON.stringify([names, notNull !== undefined, defaultValue?.text, primaryKeyPosition]);
  });
}

function objectChanges(type: ObjectChange["type"], before: Objects, after: Objects): ObjectChange[] {
  const changes: ObjectChange[] = [];
  for (const key of new Set([...before.keys(), ...after.keys()])) {
    const [old, now] = [before.get(key), after.get(key)].map((object) => (object?.kind === type ? object : undefined));
    const name = (now ?? old)?.name;
    if (name === undefined || isSearchPart(name) || old?.sql === now?.sql) continue;
    changes.push({ type, name, action: old === undefined ? "created" : now === undefined ? "dropped" : "changed" });
  }
  return changes;
}

/** One that is still there under another name has been renamed. An index of another table's rows can be built again. */
function virtualTablesLost(before: Schema, after: Schema): string[] {
  const virtualTablesOf = ({ relations }: Schema): VirtualTable[] =>
    [...relations.values()].filter((relation) => relation.kind === "virtual table");
  const declaration = ({ module, args }: VirtualTable): string => JSON.stringify([module, args]);
  const arrived = virtualTablesOf(after).filter(({ name }) => !before.relations.has(foldName(name)));
  return virtualTablesOf(before)
    .filter((table) => after.relations.get(foldName(table.name))?.sql !== table.sql && !contentOf(table))
    .filter((table) => shadowsOf(before, table).length > 0 && !arrived.map(declaration).includes(declaration(table)))
    .map(({ name }) => `Virtual table "${name}" is dropped with its rows.`);
}

/** drizzle-kit and Prisma know neither option, so their rebuilds drop both. */
function optionsLost(old: Table, table: Table, rows: number): string[] {
  const lost = (option: string, effect: string): string =>
    `Table "${table.name}" (${rows === 1 ? "1 row" : `${rows} rows`}) loses ${option} in its rebuild, so ${effect}. ` +
    `To keep it, end the new CREATE TABLE with ${option}.`;
  const number = table.columns.find(({ affinity }) => affinity === "integer" || affinity === "real");
  const key = table.columns.find((column) => column.primaryKeyPosition > 0 && column.notNull === undefined);
  const takesAnything = number ? `"${number.name}" will take text such as 'abc'` : "its columns will take any type";
  const takesNull = key && table.rowidColumn === ROWID ? `, and its key "${key.name}" will take NULL` : "";
  return [
    ...(old.strict && !table.strict ? [lost("STRICT", takesAnything)] : []),
    ...(old.clusteredIndex && !table.clusteredIndex ? [lost("WITHOUT ROWID", `its rows get rowids${takesNull}`)] : []),
  ];
}

function losses({ name, previousName, action, rowsBefore, rowsAfter, columns }: TableChange): string[] {
  if (rowsBefore === 0) return [];
  if (name === null) return [`Table "${previousName}" is dropped with its rows (${rowsBefore}).`];
  const isNewName = (column: ColumnChange): boolean =>
    column.action === "added" && !columns.some((other) => other.previousName === column.name);
  // drizzle-kit forgets a rename that comes in the same migration as a rebuild.
  const added = action === "rebuilt" ? columns.find(isNewName) : undefined;
  const advice = added ? ` If it was to become "${added.name}", rename it in a migration of its own.` : "";
  const warnings = columns
    .filter((column) => column.action === "dropped")
    .map((column) => `Column "${column.previousName}" of "${previousName}" is dropped with its values.${advice}`);
  if (action !== "rebuilt" || rowsAfter >= rowsBefore) return warnings;
  return [...warnings, `Table "${name}" has fewer rows after its rebuild: ${rowsAfter} of ${rowsBefore}.`];
}
