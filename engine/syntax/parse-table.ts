import type {
  CheckConstraint,
  ColumnConstraint,
  ColumnDefinition,
  CreateTable,
  DefaultConstraint,
  Expr,
  ForeignKeyAction,
  ForeignKeyConstraint,
  GeneratedConstraint,
  Name,
  TableConstraint,
  TableKey,
} from "./ast.ts";
import { trimmedSlice } from "./characters.ts";
import { parseDirection, parseExpr, parseOrderTerm, refuseNullsOrder } from "./parse-expression.ts";
import { negate, parseTerm } from "./parse-literal.ts";
import { parseTypeName } from "./parse-operand.ts";
import { parseOnConflict } from "./parse-write.ts";
import { type Parser, parseColumnNames, parseIdentifier, parseName } from "./parser.ts";
import { foldName, unquote } from "./quote.ts";
import type { TokenKind } from "./tokenizer.ts";

type TableBody = Pick<CreateTable, "columns" | "constraints" | "addColumnOffset" | "closeOffset">;
type TableOptions = Pick<CreateTable, "withoutRowid" | "strict">;
type Mutable<T> = { -readonly [Key in keyof T]: T[Key] };

/** What every constraint knows before its own words are read. */
type Head = Pick<CheckConstraint, "name" | "start">;

/** What earlier constraints of a table leave for later ones. */
interface Carried {
  name: Name | undefined;
  /** DEFERRABLE stands as a constraint of its own, and changes the latest foreign key, even another column's. */
  foreignKey: Mutable<ForeignKeyConstraint> | undefined;
}

export const TABLE_CONSTRAINT_STARTS: readonly TokenKind[] = ["CONSTRAINT", "PRIMARY", "UNIQUE", "CHECK", "FOREIGN"];
const CLOCK_KEYWORDS: readonly TokenKind[] = ["CURRENT_DATE", "CURRENT_TIME", "CURRENT_TIMESTAMP"];
const STANDARD_TYPES: readonly string[] = ["any", "blob", "int", "integer", "real", "text"];
const SIMPLY_QUOTED = /^["'`[][^"'`[]*.$/s;
const GENERATED_ALWAYS = "generated always";
const KEY_EVENTS = { DELETE: "delete", UPDATE: "update", INSERT: "insert" } as const;
const KEY_ACTIONS = { RESTRICT: "restrict", CASCADE: "cascade" } as const;
const SET_ACTIONS = { NULL: "set null", DEFAULT: "set default" } as const;

/** From the `(` to the `)` of CREATE TABLE. */
export function parseTableBody(parser: Parser): TableBody {
  parser.expect("(");
  const carried: Carried = { name: undefined, foreignKey: undefined };
  const columns = [parseColumnDefinition(parser, carried)];
  let constraints: TableConstraint[] = [];
  let addColumnOffset = parser.start;
  while (parser.accept(",")) {
    if (TABLE_CONSTRAINT_STARTS.includes(parser.kind)) {
      constraints = parseTableConstraints(parser, carried);
      break;
    }
    columns.push(parseColumnDefinition(parser, carried));
    addColumnOffset = parser.start;
  }
  const closeOffset = parser.start;
  parser.expect(")");
  return { columns, constraints, addColumnOffset, closeOffset };
}

export function parseTableOptions(parser: Parser): TableOptions {
  const options = { withoutRowid: false, strict: false };
  if (parser.atName()) parseTableOption(parser, options);
  while (parser.accept(",")) parseTableOption(parser, options);
  return options;
}

function parseTableOption(parser: Parser, options: Mutable<TableOptions>): void {
  const without = parser.accept("WITHOUT");
  const written = parser.text();
  parseName(parser);
  if (foldName(written) !== (without ? "rowid" : "strict")) parser.refuse(`unknown table option: ${written}`);
  options[without ? "withoutRowid" : "strict"] = true;
}

export function parseColumnDefinition(
  parser: Parser,
  carried: Carried = { name: undefined, foreignKey: undefined },
): ColumnDefinition {
  const name = parseName(parser);
  const typeStart = parser.start;
  const written = withoutGeneratedAlways(parseTypeName(parser));
  const typeSpan = written ? { start: typeStart, end: typeStart + written.length } : { start: name.end, end: name.end };
  const constraints: ColumnConstraint[] = [];
  carried.name = undefined;
  for (;;) {
    const before = parser.start;
    const constraint = parseColumnConstraint(parser, name, carried);
    if (constraint !== undefined) constraints.push(constraint);
    if (parser.start === before) break;
  }
  return { name, type: declaredType(written), typeSpan, constraints, start: name.start, end: parser.previousEnd };
}

/** Both words can be identifiers, so they are read as part of the type and then cut off. */
function withoutGeneratedAlways(type: string): string {
  return type.length >= GENERATED_ALWAYS.length && foldName(type).endsWith("always")
    ? withoutLastWord(withoutLastWord(type, "always"), "generated")
    : type;
}

function withoutLastWord(text: string, word: string): string {
  return foldName(text).endsWith(word) ? trimmedSlice(text, 0, text.length - word.length) : text;
}

function declaredType(written: string): string {
  const type = SIMPLY_QUOTED.test(written) ? written.slice(1, -1) : written;
  return STANDARD_TYPES.includes(foldName(type)) ? type.toUpperCase() : unquote(type);
}

function parseHead(parser: Parser, carried: Carried): Head {
  let start = parser.start;
  while (parser.at("CONSTRAINT")) {
    start = parser.start;
    parser.advance();
    carried.name = parseName(parser);
  }
  return { name: carried.name, start };
}

/** Returns nothing at the end of the column, and for words that make no constraint of their own. */
function parseColumnConstraint(parser: Parser, column: Name, carried: Carried): ColumnConstraint | undefined {
  const head = parseHead(parser, carried);
  const not = parser.accept("NOT");
  if (parser.at("DEFERRABLE")) {
    parseDeferrable(parser, not, carried.foreignKey, head.start);
    return undefined;
  }
  if (not || parser.at("NULL")) {
    parser.expect("NULL");
    return { kind: not ? "notNull" : "null", ...head, conflict: parseOnConflict(parser), end: parser.previousEnd };
  }
  if (parser.accept("PRIMARY")) {
    parser.expect("KEY");
    const direction = parseDirection(parser);
    const conflict = parseOnConflict(parser);
    const autoincrement = parser.accept("AUTOINCREMENT");
    return { kind: "primaryKey", ...head, direction, conflict, autoincrement, end: parser.previousEnd };
  }
  if (parser.accept("UNIQUE")) {
    return { kind: "unique", ...head, conflict: parseOnConflict(parser), end: parser.previousEnd };
  }
  if (parser.accept("COLLATE")) {
    return { kind: "collate", ...head, collation: parseIdentifier(parser), end: parser.previousEnd };
  }
  if (parser.accept("DEFAULT")) return parseDefault(parser, head);
  if (parser.at("CHECK")) return parseCheck(parser, head);
  if (parser.at("GENERATED") || parser.at("AS")) return parseGenerated(parser, head, column);
  if (!parser.at("REFERENCES")) return undefined;
  carried.foreignKey = parseReferences(parser, head, [column]);
  return carried.foreignKey;
}

function parseEnclosed(parser: Parser): { readonly expr: Expr; readonly text: string } {
  const inside = parser.end;
  parser.expect("(");
  const expr = parseExpr(parser);
  const text = trimmedSlice(parser.sql, inside, parser.start);
  parser.expect(")");
  return { expr, text };
}

function parseCheck(parser: Parser, head: Head): CheckConstraint {
  parser.expect("CHECK");
  const { expr, text } = parseEnclosed(parser);
  return { kind: "check", ...head, expr, text, label: head.name?.text ?? unquote(text), end: parser.previousEnd };
}

/** A table's CHECK may have a conflict clause, which means nothing. */
function parseTableCheck(parser: Parser, head: Head): CheckConstraint {
  const check = parseCheck(parser, head);
  parseOnConflict(parser);
  return { ...check, end: parser.previousEnd };
}

function parseDefault(parser: Parser, head: Head): DefaultConstraint {
  if (parser.at("(")) return { kind: "default", ...head, ...parseEnclosed(parser), end: parser.previousEnd };
  const start = parser.start;
  const expr = parseBareDefault(parser);
  const end = parser.previousEnd;
  return { kind: "default", ...head, expr, text: parser.sql.slice(start, end), end };
}

function parseBareDefault(parser: Parser): Expr {
  const { start, end } = parser;
  if (parser.accept("-")) return negate(parser, parseTerm(parser), start);
  const isWord = (parser.role === "identifier" || parser.at("INDEXED")) && !CLOCK_KEYWORDS.includes(parser.kind);
  if (!isWord) {
    parser.accept("+");
    return parseTerm(parser);
  }
  const word = parseName(parser);
  if (word.quote === "" && ["true", "false"].includes(foldName(word.text))) {
    return { kind: "column", schema: undefined, table: undefined, column: word, start, end };
  }
  return { kind: "literal", value: word.text, start, end };
}

function parseGenerated(parser: Parser, head: Head, column: Name): GeneratedConstraint {
  if (parser.accept("GENERATED")) parser.expect("ALWAYS");
  parser.expect("AS");
  const { expr } = parseEnclosed(parser);
  let storage = "virtual";
  if (parser.role === "identifier") {
    storage = foldName(parser.text());
    parser.advance();
  }
  if (storage !== "virtual" && storage !== "stored") parser.refuse(`error in generated column "${column.text}"`);
  return { kind: "generated", ...head, expr, stored: storage === "stored", end: parser.previousEnd };
}

function parseReferences(parser: Parser, head: Head, columns: readonly Name[]): ForeignKeyConstraint {
  parser.expect("REFERENCES");
  const parent = parseName(parser);
  const parentColumns = parser.at("(") ? parseColumnNames(parser) : undefined;
  let onDelete: ForeignKeyAction = "no action";
  let onUpdate: ForeignKeyAction = "no action";
  for (;;) {
    if (parser.accept("MATCH")) {
      parseName(parser);
    } else if (parser.accept("ON")) {
      const event = parser.expectChoice(KEY_EVENTS);
      const action = parseKeyAction(parser);
      if (event === "delete") onDelete = action;
      if (event === "update") onUpdate = action;
    } else {
      break;
    }
  }
  const end = parser.previousEnd;
  return { kind: "foreignKey", ...head, columns, parent, parentColumns, onDelete, onUpdate, deferred: false, end };
}

function parseKeyAction(parser: Parser): ForeignKeyAction {
  if (parser.accept("SET")) return parser.expectChoice(SET_ACTIONS);
  if (!parser.accept("NO")) return parser.expectChoice(KEY_ACTIONS);
  parser.expect("ACTION");
  return "no action";
}

function parseDeferrable(parser: Parser, not: boolean, key: Carried["foreignKey"], start: number): void {
  parser.expect("DEFERRABLE");
  const deferred = parser.accept("INITIALLY") && parser.expectChoice({ DEFERRED: true, IMMEDIATE: false });
  if (key === undefined) return;
  key.deferred = deferred && !not;
  if (trimmedSlice(parser.sql, key.end, start) === "") key.end = parser.previousEnd;
}

/** The commas between table constraints are optional, and `CONSTRAINT name` may stand alone. */
function parseTableConstraints(parser: Parser, carried: Carried): TableConstraint[] {
  const constraints: TableConstraint[] = [];
  for (;;) {
    if (!TABLE_CONSTRAINT_STARTS.includes(parser.kind)) throw parser.unexpected();
    const constraint = parseTableConstraint(parser, parseHead(parser, carried));
    if (constraint !== undefined) constraints.push(constraint);
    if (parser.at(")")) return constraints;
    if (parser.accept(",")) carried.name = undefined;
  }
}

/** What follows a constraint's name, if a constraint does. */
export function parseTableConstraint(parser: Parser, head: Head): TableConstraint | undefined {
  if (parser.at("CHECK")) return parseTableCheck(parser, head);
  if (parser.at("FOREIGN")) return parseForeignKey(parser, head);
  return parser.at("PRIMARY") || parser.at("UNIQUE") ? parseTableKey(parser, head) : undefined;
}

function parseTableKey(parser: Parser, head: Head): TableKey {
  const primary = parser.accept("PRIMARY");
  parser.expect(primary ? "KEY" : "UNIQUE");
  parser.expect("(");
  const columns = parser.list(parseOrderTerm);
  const autoincrement = primary && parser.accept("AUTOINCREMENT");
  parser.expect(")");
  const conflict = parseOnConflict(parser);
  refuseNullsOrder(parser, columns);
  const kind = primary ? "primaryKey" : "unique";
  return { kind, ...head, columns, conflict, autoincrement, end: parser.previousEnd };
}

function parseForeignKey(parser: Parser, head: Head): ForeignKeyConstraint {
  parser.expect("FOREIGN");
  parser.expect("KEY");
  const key = parseReferences(parser, head, parseColumnNames(parser));
  const not = parser.accept("NOT");
  if (not || parser.at("DEFERRABLE")) parseDeferrable(parser, not, key, key.end);
  return key;
}
