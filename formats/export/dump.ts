import { type Connection, readValues } from "../../engine/host.ts";
import { contentOf, findIn, freeRowidName, ROWID, type Schema, shadowsOf, type Table } from "../../engine/schema.ts";
import { complete, foldName, quoteName, quoteNameIfNeeded } from "../../engine/sql-text.ts";
import { type Evaluator, quoteValue, type Value } from "../../engine/values.ts";
import { type RowText, rowTexts } from "./row-texts.ts";
import { isLong, literalPieces, sqlLiteral } from "./sql-literal.ts";

/** The arguments of the shell's `.dump`. */
export interface DumpOptions {
  /** LIKE patterns for the names of the objects to write. Without any, all are written. */
  readonly patterns?: readonly string[] | undefined;
  readonly dataOnly?: boolean | undefined;
  /** Leaves out `sqlite_sequence` and `sqlite_stat1`. */
  readonly noSystemTables?: boolean | undefined;
  readonly preserveRowids?: boolean | undefined;
}

interface Entry {
  readonly type: string;
  readonly name: string;
  readonly sql: string;
}

/** One version of the main database as SQL, in pieces. It holds that version until it ends. */
export function* dumpSql(connection: Connection, options: DumpOptions = {}): Generator<string, void> {
  const needsTransaction = !connection.inTransaction;
  if (needsTransaction) connection.exec("BEGIN");
  try {
    yield* dumpEntries(connection, listEntries(connection, options.patterns ?? []), options);
  } finally {
    if (needsTransaction && connection.isOpen && connection.inTransaction) connection.exec("ROLLBACK");
  }
}

function listEntries(connection: Connection, patterns: readonly string[]): Entry[] {
  const chosen = patterns.map(() => "name LIKE ? ESCAPE '\\'").join(" OR ") || "1";
  const entries = connection
    .prepare(`SELECT type, name, sql, ${chosen} FROM main.sqlite_schema WHERE sql NOT NULL
      ORDER BY type <> 'table', name = 'sqlite_sequence', rowid`)
    .execute(patterns)
    .all(readValues)
    .map(([type, name, sql, isChosen]) => ({
      type: `${type}`,
      name: `${name}`,
      sql: `${sql}`,
      isChosen: isChosen === 1,
    }));
  // A virtual table's data is in its shadow tables.
  const schema = connection.schema();
  const shadows = entries.flatMap(({ type, name, isChosen }) => {
    const relation = isChosen && type === "table" ? findIn(schema, name) : undefined;
    return relation?.kind === "virtual table" ? shadowsOf(schema, relation).map((shadow) => shadow.name) : [];
  });
  return entries.filter(({ type, name, isChosen }) => isChosen || (type === "table" && shadows.includes(name)));
}

/** The folded names of the tables whose rows a full-text index knows by their rowids. */
function indexedTables({ relations }: Schema): Set<string> {
  const tables = [...relations.values()].filter((relation) => relation.kind === "virtual table");
  return new Set(tables.map((table) => foldName(contentOf(table) ?? "")));
}

function* dumpEntries(connection: Connection, entries: Entry[], options: DumpOptions): Generator<string, void> {
  const schema = connection.schema();
  const editsSchema = entries.some(({ name }) => findIn(schema, name)?.kind === "virtual table");
  const indexed = indexedTables(schema);
  let editing = false;
  if (!options.dataOnly) yield "PRAGMA foreign_keys=OFF;\nBEGIN TRANSACTION;\n";
  for (const entry of entries) {
    const relation = entry.type === "table" ? findIn(schema, entry.name) : undefined;
    const isSystem = relation !== undefined && /^sqlite_/i.test(entry.name);
    if (isSystem && (options.noSystemTables || !canBeLoaded(entry.name, schema))) continue;
    if (!options.dataOnly) {
      if (relation?.kind === "virtual table" && !editing) {
        editing = true;
        yield "PRAGMA writable_schema=ON;\n";
      }
      yield relation?.kind === "virtual table" ? virtualTableRow(entry) : definition(entry);
    }
    if (relation?.kind !== "table") continue;
    yield* dumpRows(connection, relation, options.preserveRowids === true || indexed.has(foldName(entry.name)));
  }
  if (!options.dataOnly) yield editsSchema ? "PRAGMA writable_schema=OFF;\nCOMMIT;\n" : "COMMIT;\n";
}

/** No SQL creates a system table directly, and not every build of SQLite makes the other statistics tables. */
function canBeLoaded(name: string, { relations }: Schema): boolean {
  if (name !== "sqlite_sequence") return name === "sqlite_stat1";
  return [...relations.values()].some((relation) => relation.kind === "table" && relation.autoincrement);
}

function definition({ type, name, sql }: Entry): string {
  if (type === "table" && name === "sqlite_sequence") return "DELETE FROM sqlite_sequence;\n";
  if (type === "table" && name === "sqlite_stat1") return "ANALYZE sqlite_schema;\n";
  // A module's own tables have quoted names, and may exist by the time that their turn comes.
  const text = sql.replace(/^CREATE TABLE (?=['"])/, "CREATE TABLE IF NOT EXISTS ");
  // The stored text may end inside a comment.
  return `${text}${[";", "\n;", "*/;"].find((ending) => complete(text + ending)) ?? ";"}\n`;
}

function virtualTableRow({ name, sql }: Entry): string {
  const values = `'table',${quoteValue(name)},${quoteValue(name)},0,${quoteValue(sql)}`;
  return `INSERT INTO sqlite_schema(type,name,tbl_name,rootpage,sql)VALUES(${values});\n`;
}

function dumpRows(connection: Connection, table: Table, preserveRowids: boolean): Generator<string, void> {
  const names = table.columns.filter((column) => !column.generated).map((column) => column.name);
  const rowid = preserveRowids && table.rowidColumn === ROWID && freeRowidName(table);
  if (rowid) names.unshift(rowid);
  const list = rowid ? `(${names.map(quoteNameIfNeeded).join(",")})` : "";
  const opening = `INSERT INTO ${quoteNameIfNeeded(table.name)}${list} VALUES(`;
  const query = `SELECT ${names.map(quoteName).join(",")} FROM main.${quoteName(table.name)} NOT INDEXED`;
  return rowTexts(connection.prepare(query).execute(), "", (columns: readonly Evaluator[]): RowText => {
    const values = readValues(columns);
    return values.some(isLong) ? longRow(opening, values) : `${opening}${values.map(sqlLiteral).join(",")});\n`;
  });
}

function* longRow(opening: string, values: readonly Value[]): Generator<string, void> {
  for (const [index, value] of values.entries()) {
    yield index === 0 ? opening : ",";
    yield* isLong(value) ? literalPieces(value) : [sqlLiteral(value)];
  }
  yield ");\n";
}
