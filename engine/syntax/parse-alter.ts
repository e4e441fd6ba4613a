import type { AlterAction, AlterTable } from "./ast.ts";
import { parseColumnDefinition, parseTableCheck } from "./parse-table.ts";
import { parseOnConflict } from "./parse-write.ts";
import { type Parser, parseName, parseQualifiedName } from "./parser.ts";

/** Captures the end of a block comment that has one. */
const COMMENT = /--[^\n]*|\/\*.*?(\*\/|$)/gs;

/** What follows ALTER. */
export function parseAlterTable(parser: Parser): AlterTable {
  parser.expect("TABLE");
  return { kind: "alterTable", table: parseQualifiedName(parser), action: parseAction(parser) };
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
  if (parser.at("CONSTRAINT") || parser.at("CHECK")) {
    const start = parser.start;
    const name = parser.accept("CONSTRAINT") ? parseName(parser) : undefined;
    return {
      kind: "addConstraint",
      constraint: parseTableCheck(parser, { name, start }),
      text: textFrom(parser, start),
    };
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
  const drops = parser.accept("DROP");
  if (!drops) parser.expect("SET");
  const start = parser.start;
  parser.expect("NOT");
  parser.expect("NULL");
  if (drops) return { kind: "dropNotNull", column };
  return { kind: "setNotNull", column, conflict: parseOnConflict(parser), text: textFrom(parser, start) };
}

/** The rest of the statement, up to its last closed block comment. Any other comment would swallow what follows it. */
function textFrom(parser: Parser, start: number): string {
  let kept = 0;
  for (const comment of parser.sql.slice(parser.previousEnd, parser.start).matchAll(COMMENT)) {
    if (comment[1]) kept = comment.index + comment[0].length;
  }
  return parser.sql.slice(start, parser.previousEnd + kept);
}
