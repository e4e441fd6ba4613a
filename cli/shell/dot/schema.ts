import { utf8Length } from "../../../engine/bytes.ts";
import { complete, quoteName, quoteNameIfNeeded, Tokenizer } from "../../../engine/sql-text.ts";
import { compareText } from "../../../engine/values.ts";
import { type Backend, queryTexts } from "../backend.ts";
import type { DotCall, DotCommand } from "./dot-command.ts";

const LINE_WIDTH = 80;
const NOT_SYSTEM = "name NOT LIKE 'sqlite\\_%' ESCAPE '\\'";
const BEFORE_NAME = /^CREATE (?:TABLE|INDEX|UNIQUE INDEX|VIEW|TRIGGER|VIRTUAL TABLE) /;
const SCHEMA_TABLE = /^sqlite_(temp_)?(master|schema)$/i;
const SCHEMA_TABLE_COLUMNS = ["type text", "name text", "tbl_name text", "rootpage integer", "sql text"];

export const SCHEMA_COMMANDS: readonly DotCommand[] = [
  { name: "databases", usage: "", summary: "List the attached databases and their files", run: listDatabases },
  {
    name: "tables",
    usage: "?PATTERN?",
    summary: "List the tables and views whose names are LIKE the pattern",
    run: (call) => listNames(call, `type IN ('table', 'view') AND ${NOT_SYSTEM} AND name LIKE ?`),
  },
  {
    name: "indexes",
    usage: "?TABLE?",
    summary: "List the indexes of the tables whose names are LIKE the pattern",
    run: (call) => listNames(call, "type = 'index' AND tbl_name LIKE ?"),
  },
  {
    name: "schema",
    usage: "?PATTERN?",
    summary: "Write the CREATE statements of the matching tables and views",
    options: { indent: "Put each column of a long definition on its own line", nosys: "Leave out SQLite's own tables" },
    run: writeSchema,
  },
];

async function schemaNames(backend: Backend): Promise<string[]> {
  return (await queryTexts(backend, "PRAGMA database_list")).map(([, name]) => name);
}

async function listDatabases({ shell }: DotCall): Promise<void> {
  const backend = shell.database();
  for (const [, name, file] of await queryTexts(backend, "PRAGMA database_list")) {
    shell.output.write(`${name}: ${file || '""'} ${backend.readonly && name !== "temp" ? "r/o" : "r/w"}\n`);
  }
}

/** In columns, which are filled downwards. */
async function listNames({ shell, operands: [pattern = "%"] }: DotCall, condition: string): Promise<void> {
  const backend = shell.database();
  const names: string[] = [];
  for (const schema of await schemaNames(backend)) {
    const rows = await queryTexts(
      backend,
      `SELECT name FROM ${quoteName(schema)}.sqlite_schema WHERE ${condition}`,
      pattern,
    );
    for (const [name] of rows) names.push(schema === "main" ? name : `${schema}.${name}`);
  }
  const width = names.reduce((widest, name) => Math.max(widest, utf8Length(name)), 0);
  const height = Math.ceil(names.length / Math.max(1, Math.floor(LINE_WIDTH / (width + 2))));
  const lines: string[][] = Array.from({ length: height }, () => []);
  for (const [index, name] of names.sort(compareText).entries()) {
    lines[index % height].push(name + " ".repeat(width - utf8Length(name)));
  }
  for (const line of lines) shell.output.write(`${line.join("  ")}\n`);
}

async function writeSchema({ shell, operands: [pattern = "%"], options }: DotCall): Promise<void> {
  const backend = shell.database();
  if (SCHEMA_TABLE.test(pattern))
    shell.output.write(`CREATE TABLE ${pattern} (\n  ${SCHEMA_TABLE_COLUMNS.join(",\n  ")}\n);\n`);
  const subject = pattern.includes(".") ? "lower(?2 || '.' || tbl_name)" : "lower(tbl_name)";
  const matches = /[*?[]/.test(pattern) ? "GLOB ?1" : "LIKE ?1 ESCAPE '\\'";
  const condition = `sql NOT NULL AND ?2 NOT NULL AND ${subject} ${matches} AND ${options.has("nosys") ? NOT_SYSTEM : "1"}`;
  for (const schema of await schemaNames(backend)) {
    const query = `SELECT type, name, sql FROM ${quoteName(schema)}.sqlite_schema WHERE ${condition} ORDER BY rowid`;
    const prefix = schema === "main" ? "" : `${schema === "temp" ? schema : quoteNameIfNeeded(schema)}.`;
    for (const [type, name, stored] of await queryTexts(backend, query, pattern, schema)) {
      let sql = stored.replace(BEFORE_NAME, (start) => start + prefix);
      if (options.has("indent") && type !== "view" && type !== "trigger") sql = indent(sql);
      if (type === "view" || stored.startsWith("CREATE VIRTUAL "))
        sql += await viewColumnsComment(backend, schema, prefix, name);
      sql = sql.replace(/^CREATE TABLE (?=['"])/, "CREATE TABLE IF NOT EXISTS ");
      shell.output.write(`${sql}${complete(`${sql};`) ? "" : "\n"};\n`);
    }
  }
}

/** Empty for a view that no longer compiles, and for a virtual table whose module is missing. */
async function viewColumnsComment(backend: Backend, schema: string, prefix: string, view: string): Promise<string> {
  const columns = await queryTexts(backend, `PRAGMA ${quoteName(schema)}.table_info(${quoteName(view)})`).catch(
    () => [],
  );
  const names = columns.map(([, name]) => quoteNameIfNeeded(name)).join(",");
  return names && `\n/* ${prefix}${quoteNameIfNeeded(view)}(${names}) */`;
}

/** A definition with comments stays as it was written. */
function indent(sql: string): string {
  const tokens = new Tokenizer(sql, 0);
  let [oneLine, broken, depth] = ["", "", 0];
  for (let end = 0, previous = "("; tokens.scan() !== "end"; end = tokens.end, previous = tokens.kind) {
    const gap = sql.slice(end, tokens.start);
    if (gap.trim() !== "") return sql;
    const space = gap === "" || previous === "(" || tokens.kind === "(" || tokens.kind === ")" ? "" : " ";
    const startsItem = depth === 1 && (previous === "(" || previous === ",");
    depth += tokens.kind === "(" ? 1 : tokens.kind === ")" ? -1 : 0;
    const text = sql.slice(tokens.start, tokens.end);
    oneLine += space + text;
    broken += (startsItem ? "\n  " : tokens.kind === ")" && depth === 0 ? "\n" : space) + text;
  }
  return oneLine.length < LINE_WIDTH - 1 ? oneLine : broken;
}
