import type { Attach, Drop, Explain, Expr, FunctionStep, Pragma, Rollback, Statement } from "./ast.ts";
import { parseAlterTable } from "./parse-alter.ts";
import { parseCreate } from "./parse-create.ts";
import { parseClause, parseExpr } from "./parse-expression.ts";
import { parseSignedNumber } from "./parse-operand.ts";
import { parseOwnAlter, parseOwnCommand, parseOwnCreate, parseOwnDrop } from "./parse-own.ts";
import { parseSelect, parseSelectAfterWith, parseWith } from "./parse-select.ts";
import { parseWrite } from "./parse-write.ts";
import { type Parser, parseName, parseQualifiedName } from "./parser.ts";

type Command = Exclude<Statement, Explain>;

const TRANSACTION_MODES = { DEFERRED: "deferred", IMMEDIATE: "immediate", EXCLUSIVE: "exclusive" } as const;
const DROPPED_OBJECTS = { TABLE: "table", INDEX: "index", VIEW: "view", TRIGGER: "trigger" } as const;

export function parseExplainable(parser: Parser): Statement {
  if (!parser.accept("EXPLAIN")) return parseCommand(parser);
  const queryPlan = parser.accept("QUERY");
  if (queryPlan) parser.expect("PLAN");
  return { kind: "explain", queryPlan, statement: parseCommand(parser) };
}

function parseCommand(parser: Parser): Command {
  return (
    parseQueryOrWrite(parser) ??
    parseTransactionControl(parser) ??
    parseOwnCommand(parser) ??
    parseAdministration(parser)
  );
}

export function parseQueryOrWrite(parser: Parser): FunctionStep | undefined {
  switch (parser.kind) {
    case "SELECT":
    case "VALUES":
      return parseSelect(parser);
    case "INSERT":
    case "REPLACE":
    case "UPDATE":
    case "DELETE":
      return parseWrite(parser, undefined, "statement");
    case "WITH": {
      const withClause = parseWith(parser);
      const isQuery = parser.at("SELECT") || parser.at("VALUES");
      return isQuery ? parseSelectAfterWith(parser, withClause) : parseWrite(parser, withClause, "statement");
    }
    default:
      return undefined;
  }
}

function parseTransactionControl(parser: Parser): Command | undefined {
  if (parser.accept("BEGIN")) {
    const mode = parser.choose(TRANSACTION_MODES) ?? "deferred";
    skipTransactionName(parser);
    return { kind: "begin", mode };
  }
  if (parser.accept("COMMIT") || parser.accept("END")) {
    skipTransactionName(parser);
    return { kind: "commit" };
  }
  if (parser.accept("ROLLBACK")) return parseRollback(parser);
  if (parser.accept("SAVEPOINT")) return { kind: "savepoint", name: parseName(parser) };
  if (!parser.accept("RELEASE")) return undefined;
  parser.accept("SAVEPOINT");
  return { kind: "release", name: parseName(parser) };
}

function skipTransactionName(parser: Parser): void {
  if (parser.accept("TRANSACTION") && parser.atName()) parser.advance();
}

function parseRollback(parser: Parser): Rollback {
  skipTransactionName(parser);
  if (!parser.accept("TO")) return { kind: "rollback", savepoint: undefined };
  parser.accept("SAVEPOINT");
  return { kind: "rollback", savepoint: parseName(parser) };
}

function parseAdministration(parser: Parser): Command {
  if (parser.accept("CREATE")) return parseOwnCreate(parser) ?? parseCreate(parser);
  if (parser.accept("DROP")) return parseOwnDrop(parser) ?? parseDrop(parser);
  if (parser.accept("ALTER")) return parseOwnAlter(parser) ?? parseAlterTable(parser);
  if (parser.accept("PRAGMA")) return parsePragma(parser);
  if (parser.accept("ATTACH")) return parseAttach(parser);
  if (parser.accept("DETACH")) {
    parser.accept("DATABASE");
    return { kind: "detach", schema: parseWordOrExpr(parser) };
  }
  if (parser.accept("VACUUM")) {
    const schema = parser.atName() ? parseName(parser) : undefined;
    return { kind: "vacuum", schema, into: parseClause(parser, "INTO") };
  }
  const kind = parser.expectChoice({ ANALYZE: "analyze", REINDEX: "reindex" } as const);
  return { kind, target: parser.atName() ? parseQualifiedName(parser) : undefined };
}

function parseDrop(parser: Parser): Drop {
  const object = parser.expectChoice(DROPPED_OBJECTS);
  const ifExists = parser.accept("IF");
  if (ifExists) parser.expect("EXISTS");
  return { kind: "drop", object, ifExists, ...parseQualifiedName(parser) };
}

function parsePragma(parser: Parser): Pragma {
  const { schema, name } = parseQualifiedName(parser);
  const enclosed = parser.accept("(");
  const value = enclosed || parser.accept("=") ? parsePragmaValue(parser) : undefined;
  if (enclosed) parser.expect(")");
  return { kind: "pragma", schema, name, value };
}

function parsePragmaValue(parser: Parser): string {
  const isWord = parser.atName() || parser.at("ON") || parser.at("DELETE") || parser.at("DEFAULT");
  if (!isWord) return parseSignedNumber(parser);
  const word = parser.unquoted();
  parser.advance();
  return word;
}

function parseAttach(parser: Parser): Attach {
  parser.accept("DATABASE");
  const file = parseWordOrExpr(parser);
  parser.expect("AS");
  const schema = parseWordOrExpr(parser);
  return { kind: "attach", file, schema, key: parser.accept("KEY") ? parseWordOrExpr(parser) : undefined };
}

function parseWordOrExpr(parser: Parser): Expr {
  const expr = parseExpr(parser);
  if (expr.kind !== "column" || expr.table !== undefined) return expr;
  return { kind: "literal", value: expr.column.text, start: expr.start, end: expr.end };
}
