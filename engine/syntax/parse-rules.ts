import { SqlError } from "../errors.ts";
import type * as ast from "./ast.ts";
import { parseExpr } from "./parse-expression.ts";
import { parseTypeName } from "./parse-operand.ts";
import { type Parser, parseName, parseQualifiedName } from "./parser.ts";
import { foldName } from "./quote.ts";

/** The role that every caller has. */
export const PUBLIC_ROLE = "public";

const COMMANDS = { SELECT: "select", INSERT: "insert", UPDATE: "update", DELETE: "delete" } as const;
const SESSION_ROLES = ["current_role", "current_user", "session_user"];
/** Postgres has these too. Only an owner can do what they allow, so they are read and mean nothing. */
const IDLE_PRIVILEGES = ["TRUNCATE", "REFERENCES", "TRIGGER"];
const DEFAULT_PRIVILEGES_FORM =
  "ALTER DEFAULT PRIVILEGES takes only REVOKE ALL ON TABLES FROM PUBLIC or GRANT ALL ON TABLES TO PUBLIC, " +
  "or the same with FUNCTIONS";

/** What follows CREATE POLICY. */
export function parseCreatePolicy(parser: Parser): ast.CreatePolicy {
  const names = parsePolicyName(parser);
  const hasKind = parser.accept("AS");
  const restrictive = hasKind && parser.acceptWord("RESTRICTIVE");
  if (hasKind && !restrictive) parser.expectWord("PERMISSIVE");
  const command = parser.accept("FOR") ? parser.expectChoice({ ...COMMANDS, ALL: "all" } as const) : "all";
  return { kind: "createPolicy", ...names, restrictive, command, ...parseClauses(parser) };
}

/** What follows ALTER POLICY. */
export function parseAlterPolicy(parser: Parser): ast.AlterPolicy {
  const names = parsePolicyName(parser);
  if (!parser.accept("RENAME")) return { kind: "alterPolicy", ...names, renameTo: undefined, ...parseClauses(parser) };
  parser.expect("TO");
  const renameTo = parseName(parser);
  return { kind: "alterPolicy", ...names, renameTo, roles: undefined, using: undefined, check: undefined };
}

/** What follows DROP POLICY. */
export function parseDropPolicy(parser: Parser): ast.DropPolicy {
  const ifExists = parser.accept("IF");
  if (ifExists) parser.expect("EXISTS");
  const names = parsePolicyName(parser);
  skipDropBehavior(parser);
  return { kind: "dropPolicy", ...names, ifExists };
}

/** What follows `ALTER TABLE name`, if that is about row security. */
export function parseRowSecurity(parser: Parser, table: ast.QualifiedName): ast.RowSecurity | undefined {
  if (parser.atWord("FORCE")) {
    throw new SqlError("FORCE ROW LEVEL SECURITY is not supported: no policy binds an owner or the admin key");
  }
  const enabled = parser.acceptWord("ENABLE");
  if (!enabled && !parser.acceptWord("DISABLE")) return undefined;
  for (const word of ["ROW", "LEVEL", "SECURITY"]) parser.expectWord(word);
  return { kind: "rowSecurity", table, enabled };
}

/** What follows GRANT or REVOKE. */
export function parseGrant(parser: Parser, revokes: boolean): ast.Grant {
  const listed = parsePrivileges(parser);
  parser.expect("ON");
  const { on, objects } = parseObjects(parser);
  parser.expect(revokes ? "FROM" : "TO");
  const roles = parser.list(parseRole);
  if (revokes) skipDropBehavior(parser);
  else if (parser.at("WITH")) throw new SqlError("WITH GRANT OPTION is not supported: only an owner can grant");
  return { kind: "grant", revokes, privileges: listed.flatMap((each) => privilegesOn(on, each)), on, objects, roles };
}

/** What follows ALTER DEFAULT PRIVILEGES. */
export function parseDefaultPrivileges(parser: Parser): ast.DefaultPrivileges {
  if (parser.accept("IN")) skipSchema(parser);
  const closes = parser.acceptWord("REVOKE");
  if (!closes) parser.expectWord("GRANT");
  const [{ action, columns }, ...others] = parsePrivileges(parser);
  parser.expect("ON");
  const on = parseKindOfObjects(parser);
  parser.expect(closes ? "FROM" : "TO");
  const isWhole = (action === "all" || (action === "execute" && on === "functions")) && !columns && !others.length;
  if (!isWhole || parseRole(parser) !== PUBLIC_ROLE || parser.at(",")) throw new SqlError(DEFAULT_PRIVILEGES_FORM);
  return { kind: "defaultPrivileges", on, closes };
}

function parsePolicyName(parser: Parser): Pick<ast.CreatePolicy, "policy" | "table"> {
  const policy = parseName(parser);
  parser.expect("ON");
  return { policy, table: parseQualifiedName(parser) };
}

function parseClauses(parser: Parser): ast.PolicyClauses {
  const roles = parser.accept("TO") ? parser.list(parseRole) : undefined;
  const using = parser.accept("USING") ? parseCondition(parser) : undefined;
  if (!parser.accept("WITH")) return { roles, using, check: undefined };
  parser.expect("CHECK");
  return { roles, using, check: parseCondition(parser) };
}

function parseCondition(parser: Parser): string {
  parser.expect("(");
  const { start } = parser;
  parseExpr(parser);
  const text = parser.sql.slice(start, parser.previousEnd);
  parser.expect(")");
  if (parser.parameters.length > 0) throw new SqlError("parameters are not allowed in a policy");
  return text;
}

/** As in Postgres, a bare name is folded to lower case and a quoted one is not. */
function parseRole(parser: Parser): string {
  const { text, quote, start } = parseName(parser);
  if (quote !== "") return text;
  if (!SESSION_ROLES.includes(foldName(text))) return foldName(text);
  throw new SqlError(`${text} is no role here: name the text of the claim "role", or PUBLIC`, "SQLITE_ERROR", start);
}

interface ListedPrivilege {
  readonly action: ast.Privilege["action"] | "all" | "idle";
  readonly columns: readonly ast.Name[] | undefined;
}

function parsePrivileges(parser: Parser): [ListedPrivilege, ...ListedPrivilege[]] {
  const parseColumns = (): ast.Name[] | undefined => (parser.at("(") ? parser.parenthesizedList(parseName) : undefined);
  if (parser.accept("ALL")) {
    parser.acceptWord("PRIVILEGES");
    return [{ action: "all", columns: parseColumns() }];
  }
  return parser.list((): ListedPrivilege => {
    const isIdle = IDLE_PRIVILEGES.some((word) => parser.acceptWord(word));
    const action = isIdle ? "idle" : parser.acceptWord("EXECUTE") ? "execute" : parser.expectChoice(COMMANDS);
    return { action, columns: parseColumns() };
  });
}

function privilegesOn(on: ast.Grant["on"], { action, columns }: ListedPrivilege): ast.Privilege[] {
  if (on === "functions") {
    if ((action === "all" || action === "execute") && columns === undefined) return [{ action: "execute", columns }];
    throw new SqlError("the only privilege on a function is EXECUTE");
  }
  if (action === "execute") throw new SqlError("EXECUTE is a privilege on a function: write ON FUNCTION");
  if (action === "delete" && columns) throw new SqlError("DELETE is a privilege on a whole table, not on columns");
  if (action !== "all") return action === "idle" ? [] : [{ action, columns }];
  return Object.values(COMMANDS).flatMap((each) => (each === "delete" && columns ? [] : { action: each, columns }));
}

function parseObjects(parser: Parser): Pick<ast.Grant, "on" | "objects"> {
  if (parser.accept("ALL")) {
    const on = parseKindOfObjects(parser);
    parser.expect("IN");
    skipSchema(parser);
    return { on, objects: undefined };
  }
  if (parser.accept("TABLE")) return { on: "tables", objects: parser.list(parseQualifiedName) };
  // A table may be called `function`, so that word means a function only if a name follows it.
  const mayBeKeyword = parser.atWord("FUNCTION");
  const first = parseQualifiedName(parser);
  if (mayBeKeyword && !first.schema && parser.atName())
    return { on: "functions", objects: parser.list(parseFunctionName) };
  return { on: "tables", objects: [first, ...(parser.accept(",") ? parser.list(parseQualifiedName) : [])] };
}

function parseKindOfObjects(parser: Parser): ast.Grant["on"] {
  if (parser.acceptWord("FUNCTIONS")) return "functions";
  parser.expectWord("TABLES");
  return "tables";
}

/** A name has one function, so the types that Postgres tells several apart by are passed over. */
export function parseFunctionName(parser: Parser): ast.QualifiedName {
  const name = parseQualifiedName(parser);
  if (!parser.accept("(")) return name;
  parser.list(parseTypeName);
  parser.expect(")");
  return name;
}

/** `public` is what Postgres calls `main`. */
function skipSchema(parser: Parser): void {
  parser.expectWord("SCHEMA");
  const { text, start } = parseName(parser);
  if (["main", "public"].includes(foldName(text))) return;
  throw new SqlError(`IN SCHEMA takes only main, not ${text}`, "SQLITE_ERROR", start);
}

function skipDropBehavior(parser: Parser): void {
  if (!parser.accept("CASCADE")) parser.accept("RESTRICT");
}
