import type { AlterAction, AlterTable, Name, RowSecurity } from "./ast.ts";
import { parseExpr } from "./parse-expression.ts";
import { parseTypeName } from "./parse-operand.ts";
import { parseRowSecurity } from "./parse-rules.ts";
import { parseColumnDefinition, parseTableConstraint, TABLE_CONSTRAINT_STARTS } from "./parse-table.ts";
import { parseOnConflict } from "./parse-write.ts";
import { type Parser, parseIdentifier, parseName, parseQualifiedName } from "./parser.ts";
import { Tokenizer } from "./tokenizer.ts";

/** Captures the end of a block comment that has one. */
const COMMENT = /--[^\n]*|\/\*.*?(\*\/|$)/gs;

/** What follows ALTER. */
export function parseAlterTable(parser: Parser): AlterTable | RowSecurity {
  parser.expect("TABLE");
  const table = parseQualifiedName(parser);
  return parseRowSecurity(parser, table) ?? { kind: "alterTable", table, action: parseAction(parser) };
}

function parseAction(parser: Parser): AlterAction {
  if (parser.accept("RENAME")) return parseRename(parser);
  if (parser.accept("ADD")) return parseAdd(parser);
  if (parser.accept("DROP")) return parseDrop(parser);
  parser.expect("ALTER");
  return parseAlterColumn(parser);
}

function parseRename(parser: Parser): AlterAction {
  if (parser.accept("TO")) return { kind: "renameTable", to: parseName(parser) };
  parser.accept("COLUMN");
  const column = parseName(parser);
  parser.expect("TO");
  return { kind: "renameColumn", column, to: parseName(parser) };
}

function parseAdd(parser: Parser): AlterAction {
  if (TABLE_CONSTRAINT_STARTS.includes(parser.kind)) {
    const start = parser.start;
    const name = parser.accept("CONSTRAINT") ? parseName(parser) : undefined;
    const constraint = parseTableConstraint(parser, { name, start });
    if (constraint === undefined) throw parser.unexpected();
    return { kind: "addConstraint", constraint, text: textFrom(parser, start) };
  }
  parser.accept("COLUMN");
  const column = parseColumnDefinition(parser);
  return { kind: "addColumn", column, text: textFrom(parser, column.start) };
}

function parseDrop(parser: Parser): AlterAction {
  if (parser.accept("CONSTRAINT")) return { kind: "dropConstraint", name: parseName(parser) };
  parser.accept("COLUMN");
  return { kind: "dropColumn", column: parseName(parser) };
}

function parseAlterColumn(parser: Parser): AlterAction {
  parser.accept("COLUMN");
  const column = parseName(parser);
  if (parser.accept("TO")) return parseRedefinition(parser, column);
  if (parser.atWord("TYPE")) return parseType(parser, column);
  const drops = parser.accept("DROP");
  if (!drops) parser.expect("SET");
  if (parser.accept("DEFAULT"))
    return { kind: "setDefault", column, text: drops ? undefined : parseNewDefault(parser) };
  if (!drops && parser.acceptWord("DATA")) return parseType(parser, column);
  const start = parser.start;
  parser.expect("NOT");
  parser.expect("NULL");
  if (drops) return { kind: "dropNotNull", column };
  return { kind: "setNotNull", column, conflict: parseOnConflict(parser), text: textFrom(parser, start) };
}

function parseRedefinition(parser: Parser, column: Name): AlterAction {
  const definition = parseColumnDefinition(parser);
  return {
    kind: "redefineColumn",
    column,
    definition,
    text: parser.sql.slice(definition.name.end, definition.end).trim(),
  };
}

function parseType(parser: Parser, column: Name): AlterAction {
  parser.expectWord("TYPE");
  const type = parseTypeName(parser);
  if (type === "") throw parser.unexpected();
  const name = parser.accept("COLLATE") ? parseIdentifier(parser) : undefined;
  const collation = name && parser.sql.slice(name.start, name.end);
  if (!parser.accept("USING")) return { kind: "setType", column, type, collation, using: undefined };
  const start = parser.start;
  const using = { expr: parseExpr(parser), text: parser.sql.slice(start, parser.previousEnd) };
  if (parser.parameters.length > 0) parser.refuse("parameters prohibited in USING");
  return { kind: "setType", column, type, collation, using };
}

/** Any expression will do. It gets the parentheses that CREATE TABLE needs around all but a single term. */
function parseNewDefault(parser: Parser): string {
  const start = parser.start;
  const isEnclosed = parser.accept("(");
  parseExpr(parser);
  if (isEnclosed) parser.expect(")");
  const text = parser.sql.slice(start, parser.previousEnd);
  const tokens = new Tokenizer(text, 0);
  if (tokens.scan() === "-" || tokens.kind === "+") tokens.scan();
  return isEnclosed || tokens.end === text.length ? text : `(${text})`;
}

/** The rest of the statement, up to its last closed block comment. Any other comment would swallow what follows it. */
function textFrom(parser: Parser, start: number): string {
  let kept = 0;
  for (const comment of parser.sql.slice(parser.previousEnd, parser.start).matchAll(COMMENT)) {
    if (comment[1]) kept = comment.index + comment[0].length;
  }
  return parser.sql.slice(start, parser.previousEnd + kept);
}
