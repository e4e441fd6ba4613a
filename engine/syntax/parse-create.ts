import type {
  CreateIndex,
  CreateTable,
  CreateTableAs,
  CreateTrigger,
  CreateView,
  CreateVirtualTable,
  QualifiedName,
  TriggerStep,
} from "./ast.ts";
import { trimmedSlice } from "./characters.ts";
import { parseClause, parseOrderTerm, refuseNullsOrder } from "./parse-expression.ts";
import { atSelect, parseSelect } from "./parse-select.ts";
import { parseTableBody, parseTableOptions } from "./parse-table.ts";
import { parseWrite } from "./parse-write.ts";
import { type Parser, parseColumnNames, parseName, parseQualifiedName } from "./parser.ts";

type Create = CreateTable | CreateTableAs | CreateVirtualTable | CreateIndex | CreateView | CreateTrigger;

interface Head extends QualifiedName {
  readonly ifNotExists: boolean;
}

const TIMINGS = { BEFORE: "before", AFTER: "after", INSTEAD: "instead of" } as const;
const EVENTS = { INSERT: "insert", UPDATE: "update", DELETE: "delete" } as const;

/** What follows CREATE. */
export function parseCreate(parser: Parser): Create {
  if (parser.accept("VIRTUAL")) return parseVirtualTable(parser);
  if (parser.at("UNIQUE") || parser.at("INDEX")) return parseIndex(parser);
  const temporary = parser.accept("TEMP") || parser.accept("TEMPORARY");
  if (parser.accept("VIEW")) return parseView(parser, temporary);
  if (parser.accept("TRIGGER")) return parseTrigger(parser, temporary);
  parser.expect("TABLE");
  return parseTable(parser, temporary);
}

export function parseHead(parser: Parser): Head {
  const ifNotExists = parser.accept("IF");
  if (ifNotExists) {
    parser.expect("NOT");
    parser.expect("EXISTS");
  }
  return { ifNotExists, ...parseQualifiedName(parser) };
}

/**
 * SQLite stores its own first words, then the text from the unqualified name on. Where that text stops differs by
 * statement: some keep the blanks and comments before the `;`.
 */
function storedSql(parser: Parser, object: string, head: Head, end: number): string {
  return `CREATE ${object} ${parser.sql.slice(head.name.start, end)}`;
}

function parseTable(parser: Parser, temporary: boolean): CreateTable | CreateTableAs {
  const head = parseHead(parser);
  if (parser.accept("AS")) return { kind: "createTableAs", ...head, temporary, select: parseSelect(parser) };
  const body = parseTableBody(parser);
  const options = parseTableOptions(parser);
  const end = options.strict || options.withoutRowid ? parser.start : body.closeOffset + 1;
  return { kind: "createTable", ...head, temporary, ...body, ...options, sql: storedSql(parser, "TABLE", head, end) };
}

function parseVirtualTable(parser: Parser): CreateVirtualTable {
  parser.expect("TABLE");
  const head = parseHead(parser);
  parser.expect("USING");
  const module = parseName(parser);
  const args = parser.at("(") ? parser.parenthesizedList(parseModuleArgument) : [];
  const sql = storedSql(parser, "VIRTUAL TABLE", head, parser.previousEnd);
  return { kind: "createVirtualTable", ...head, module, args: args.filter(Boolean), sql };
}

/** Any tokens, with their parentheses balanced. */
function parseModuleArgument(parser: Parser): string {
  const start = parser.start;
  let depth = 0;
  while (depth > 0 || !(parser.at(",") || parser.at(")"))) {
    if (parser.at("end") || parser.at("illegal")) throw parser.unexpected();
    if (parser.at("(")) depth++;
    if (parser.at(")")) depth--;
    parser.advance();
  }
  return parser.sql.slice(start, parser.previousEnd);
}

function parseIndex(parser: Parser): CreateIndex {
  const unique = parser.accept("UNIQUE");
  parser.expect("INDEX");
  const head = parseHead(parser);
  parser.expect("ON");
  const table = parseName(parser);
  const method = parser.accept("USING") ? parseName(parser) : undefined;
  const columns = parser.parenthesizedList(parseOrderTerm);
  const options = method && parser.accept("WITH") ? parser.parenthesizedList(parseModuleArgument) : [];
  const where = parseClause(parser, "WHERE");
  refuseNullsOrder(parser, columns);
  const sql = storedSql(parser, unique ? "UNIQUE INDEX" : "INDEX", head, parser.start);
  return {
    kind: "createIndex",
    ...head,
    unique,
    table,
    columns,
    where,
    sql,
    ...(method && { using: { method, options } }),
  };
}

function parseView(parser: Parser, temporary: boolean): CreateView {
  const head = parseHead(parser);
  const columns = parser.at("(") ? parseColumnNames(parser) : undefined;
  parser.expect("AS");
  const select = parseSelect(parser);
  if (parser.parameters.length > 0) parser.refuse("parameters are not allowed in views");
  const untrimmed = storedSql(parser, "VIEW", head, parser.start);
  return { kind: "createView", ...head, temporary, columns, select, sql: trimmedSlice(untrimmed, 0, untrimmed.length) };
}

function parseTrigger(parser: Parser, temporary: boolean): CreateTrigger {
  const head = parseHead(parser);
  const timing = parser.choose(TIMINGS) ?? "before";
  if (timing === "instead of") parser.expect("OF");
  const event = parser.expectChoice(EVENTS);
  const columns = event === "update" && parser.accept("OF") ? parser.list(parseName) : undefined;
  parser.expect("ON");
  const table = parseQualifiedName(parser);
  if (parser.accept("FOR")) {
    parser.expect("EACH");
    parser.expect("ROW");
  }
  const when = parseClause(parser, "WHEN");
  const steps = parseSteps(parser);
  if (parser.parameters.length > 0) parser.refuse("trigger cannot use variables");
  const sql = storedSql(parser, "TRIGGER", head, parser.previousEnd);
  return { kind: "createTrigger", ...head, temporary, timing, event, columns, table, when, steps, sql };
}

function parseSteps(parser: Parser): TriggerStep[] {
  parser.expect("BEGIN");
  const steps: TriggerStep[] = [];
  do {
    steps.push(atSelect(parser) ? parseSelect(parser) : parseWrite(parser, undefined, "trigger"));
    parser.expect(";");
  } while (!parser.accept("END"));
  return steps;
}
