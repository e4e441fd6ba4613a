import type { Assignment, ConflictAction, Delete, Insert, ResultColumn, Target, Update, Upsert, With } from "./ast.ts";
import { parseClause, parseExpr, parseOrderTerm, refuseNullsOrder } from "./parse-expression.ts";
import { parseFrom, parseIndexChoice } from "./parse-from.ts";
import { parseResultColumn, parseSelect, parseTail } from "./parse-select.ts";
import { type Parser, parseName, parseQualifiedName } from "./parser.ts";

/** A trigger's steps have a narrower grammar than statements on their own. */
export type WritePlace = "statement" | "trigger";

type Ending = Pick<Delete, "returning" | "orderBy" | "limit" | "offset">;

const NO_ENDING: Ending = { returning: undefined, orderBy: undefined, limit: undefined, offset: undefined };

const CONFLICT_ACTIONS = {
  ROLLBACK: "rollback",
  ABORT: "abort",
  FAIL: "fail",
  IGNORE: "ignore",
  REPLACE: "replace",
} as const;

export function parseWrite(parser: Parser, withClause: With | undefined, place: WritePlace): Insert | Update | Delete {
  if (parser.accept("INSERT")) return parseInsert(parser, withClause, parseOrConflict(parser), place);
  if (parser.accept("REPLACE")) return parseInsert(parser, withClause, "replace", place);
  if (parser.accept("UPDATE")) return parseUpdate(parser, withClause, place);
  parser.expect("DELETE");
  return parseDelete(parser, withClause, place);
}

function parseOrConflict(parser: Parser): ConflictAction | undefined {
  return parser.accept("OR") ? parser.expectChoice(CONFLICT_ACTIONS) : undefined;
}

export function parseOnConflict(parser: Parser): ConflictAction | undefined {
  if (!parser.accept("ON")) return undefined;
  parser.expect("CONFLICT");
  return parser.expectChoice(CONFLICT_ACTIONS);
}

function parseTarget(parser: Parser): Target {
  const { schema, name } = parseQualifiedName(parser);
  const alias = parser.accept("AS") ? parseName(parser) : undefined;
  return { schema, name, alias, indexedBy: undefined, notIndexed: false };
}

function parseIndexedTarget(parser: Parser, place: WritePlace): Target {
  const target = parseTarget(parser);
  const { indexedBy, notIndexed } = parseIndexChoice(parser);
  if (indexedBy === undefined && !notIndexed) return target;
  if (place === "trigger") {
    const clause = notIndexed ? "NOT INDEXED" : "INDEXED BY";
    parser.refuse(`the ${clause} clause is not allowed on UPDATE or DELETE statements within triggers`);
  }
  return { ...target, indexedBy, notIndexed };
}

function parseInsert(
  parser: Parser,
  withClause: With | undefined,
  conflict: ConflictAction | undefined,
  place: WritePlace,
): Insert {
  parser.expect("INTO");
  const target = parseTarget(parser);
  const columns = parser.at("(") ? parser.parenthesizedList(parseName) : undefined;
  const usesDefaults = place === "statement" && parser.accept("DEFAULT");
  if (usesDefaults) parser.expect("VALUES");
  const source = usesDefaults ? undefined : parseSelect(parser);
  const upserts = usesDefaults ? [] : parseUpserts(parser);
  const returning = parseReturning(parser);
  if (returning !== undefined && place === "trigger") parser.refuse("cannot use RETURNING in a trigger");
  for (const upsert of upserts) refuseNullsOrder(parser, upsert.target ?? []);
  return { kind: "insert", with: withClause, conflict, target, columns, source, upserts, returning };
}

/** Only the last clause may have no target. */
function parseUpserts(parser: Parser): Upsert[] {
  const upserts: Upsert[] = [];
  while (parser.accept("ON")) {
    const upsert = parseUpsert(parser);
    upserts.push(upsert);
    if (upsert.target === undefined) break;
  }
  return upserts;
}

function parseUpsert(parser: Parser): Upsert {
  parser.expect("CONFLICT");
  const target = parser.at("(") ? parser.parenthesizedList(parseOrderTerm) : undefined;
  const targetWhere = target && parseClause(parser, "WHERE");
  parser.expect("DO");
  if (parser.accept("NOTHING")) return { target, targetWhere, set: undefined, where: undefined };
  parser.expect("UPDATE");
  return { target, targetWhere, set: parseSet(parser), where: parseClause(parser, "WHERE") };
}

function parseSet(parser: Parser): Assignment[] {
  parser.expect("SET");
  const assignments: Assignment[] = [];
  do {
    if (parser.at("(")) {
      parseRowAssignment(parser, assignments);
    } else {
      const column = parseName(parser);
      parser.expect("=");
      assignments.push({ columns: [column], value: parseExpr(parser) });
    }
  } while (parser.accept(","));
  return assignments;
}

function parseRowAssignment(parser: Parser, assignments: Assignment[]): void {
  const columns = parser.parenthesizedList(parseName);
  parser.expect("=");
  const value = parseExpr(parser);
  if (value.kind === "subquery") {
    assignments.push({ columns, value });
    return;
  }
  const values = value.kind === "row" ? value.items : [value];
  if (values.length !== columns.length) {
    parser.refuse(`${columns.length} columns assigned ${values.length} values`);
    return;
  }
  for (const [index, column] of columns.entries()) assignments.push({ columns: [column], value: values[index] });
}

function parseUpdate(parser: Parser, withClause: With | undefined, place: WritePlace): Update {
  const conflict = parseOrConflict(parser);
  const target = parseIndexedTarget(parser, place);
  const set = parseSet(parser);
  const from = parser.accept("FROM") ? parseFrom(parser) : undefined;
  const where = parseClause(parser, "WHERE");
  const { returning, orderBy, limit, offset } = place === "trigger" ? NO_ENDING : parseEnding(parser, "UPDATE");
  return { kind: "update", with: withClause, conflict, target, set, from, where, returning, orderBy, limit, offset };
}

function parseDelete(parser: Parser, withClause: With | undefined, place: WritePlace): Delete {
  parser.expect("FROM");
  const target = parseIndexedTarget(parser, place);
  const where = parseClause(parser, "WHERE");
  const { returning, orderBy, limit, offset } = place === "trigger" ? NO_ENDING : parseEnding(parser, "DELETE");
  return { kind: "delete", with: withClause, target, where, returning, orderBy, limit, offset };
}

function parseEnding(parser: Parser, verb: "UPDATE" | "DELETE"): Ending {
  const returning = parseReturning(parser);
  const { orderBy, limit, offset } = parseTail(parser);
  if (orderBy !== undefined && limit === undefined) parser.refuse(`ORDER BY without LIMIT on ${verb}`);
  return { returning, orderBy, limit, offset };
}

function parseReturning(parser: Parser): ResultColumn[] | undefined {
  return parser.accept("RETURNING") ? parser.list(parseResultColumn) : undefined;
}
