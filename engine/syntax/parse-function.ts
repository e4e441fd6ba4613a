import { SqlError } from "../errors.ts";
import type * as ast from "./ast.ts";
import { parseHead } from "./parse-create.ts";
import { parseExpr } from "./parse-expression.ts";
import { parseTypeName } from "./parse-operand.ts";
import { parseFunctionName } from "./parse-rules.ts";
import { parseQueryOrWrite } from "./parse-statement.ts";
import { type Parser, parseName } from "./parser.ts";
import { foldName } from "./quote.ts";
import { Tokenizer } from "./tokenizer.ts";

const FORM = "a function is written as CREATE FUNCTION name(parameters) [SECURITY DEFINER] BEGIN statement; … END";
const QUERY_WORDS = ["SELECT", "VALUES", "IN"];

/** What follows CREATE FUNCTION. */
export function parseCreateFunction(parser: Parser, orReplace: boolean): ast.CreateFunction {
  const head = parseHead(parser);
  if (orReplace && head.ifNotExists) throw new SqlError("a function cannot have both OR REPLACE and IF NOT EXISTS");
  parser.expect("(");
  const parameters = parser.at(")") ? [] : parser.list(parseParameter);
  parser.expect(")");
  const runsAsOwner = parseSecurity(parser);
  if (!parser.accept("BEGIN")) throw faultAt(parser.start, `near "${parser.text()}": ${FORM}`);
  parser.acceptWord("ATOMIC");
  parser.inFunction = true;
  const steps: ast.FunctionStep[] = [];
  do {
    const step = parseQueryOrWrite(parser);
    if (step === undefined)
      throw faultAt(
        parser.start,
        "a function holds only SELECT, INSERT, UPDATE and DELETE statements, and ends with END",
      );
    steps.push(step);
    parser.expect(";");
  } while (!parser.accept("END"));
  const sql = `CREATE FUNCTION ${parser.sql.slice(head.name.start, parser.previousEnd)}`;
  const variables = positionsOf(parser.parameters, parameters);
  return { kind: "createFunction", ...head, orReplace, parameters, runsAsOwner, steps, variables, sql };
}

/** What follows DROP FUNCTION. */
export function parseDropFunction(parser: Parser): ast.DropFunction {
  const ifExists = parser.accept("IF");
  if (ifExists) parser.expect("EXISTS");
  return { kind: "dropFunction", ifExists, functions: parser.list(parseFunctionName) };
}

function parseSecurity(parser: Parser): boolean {
  if (!parser.acceptWord("SECURITY") || parser.acceptWord("INVOKER")) return false;
  parser.expectWord("DEFINER");
  return true;
}

function parseParameter(parser: Parser): ast.FunctionParameter {
  const name = parseName(parser);
  const type = parseTypeName(parser);
  if (!parser.accept("DEFAULT") && !parser.accept("=")) return { name, type, defaultValue: undefined };
  const { start } = parser;
  const expr = parseExpr(parser);
  const text = parser.sql.slice(start, parser.previousEnd);
  // With no table in it, a default has no name for ALTER TABLE to follow.
  for (const tokens = new Tokenizer(text, 0); tokens.scan() !== "end"; ) {
    if (tokens.kind !== "parameter" && !QUERY_WORDS.includes(tokens.kind)) continue;
    throw faultAt(start, `the default of parameter ${name.text} cannot hold a parameter, a subquery or IN`);
  }
  return { name, type, defaultValue: { expr, text } };
}

function positionsOf(variables: Parser["parameters"], parameters: readonly ast.FunctionParameter[]): number[] {
  const positions = new Map<string, number>();
  for (const [position, { name }] of parameters.entries()) {
    if (positions.has(foldName(name.text))) throw faultAt(name.start, `duplicate parameter name: ${name.text}`);
    positions.set(foldName(name.text), position);
  }
  return variables.map((variable): number => {
    if (variable === undefined || variable.startsWith("?")) {
      throw new SqlError("a function's statements name their parameters, as in :name, and cannot use ?");
    }
    const position = positions.get(foldName(variable.slice(1)));
    if (position === undefined) throw new SqlError(`no such parameter: ${variable}`);
    return position;
  });
}

function faultAt(offset: number, message: string): SqlError {
  return new SqlError(message, "SQLITE_ERROR", offset);
}
