// The statements that SQLite lacks. Their words are not keywords: each is looked for only where SQLite's grammar
// has no use for a name, so every text that SQLite accepts still means what it does there.
import type { OwnStatement } from "./ast.ts";
import { parseCreateFunction, parseDropFunction } from "./parse-function.ts";
import {
  parseAlterPolicy,
  parseCreatePolicy,
  parseDefaultPrivileges,
  parseDropPolicy,
  parseGrant,
} from "./parse-rules.ts";
import type { Parser } from "./parser.ts";

/** At the first token of a statement. */
export function parseOwnCommand(parser: Parser): OwnStatement | undefined {
  if (parser.acceptWord("GRANT")) return parseGrant(parser, false);
  return parser.acceptWord("REVOKE") ? parseGrant(parser, true) : undefined;
}

/** After CREATE. */
export function parseOwnCreate(parser: Parser): OwnStatement | undefined {
  if (parser.at("OR")) {
    // Any other CREATE OR gets SQLite's message.
    const fault = parser.unexpected();
    parser.advance();
    if (parser.accept("REPLACE") && parser.acceptWord("FUNCTION")) return parseCreateFunction(parser, true);
    throw fault;
  }
  if (parser.acceptWord("FUNCTION")) return parseCreateFunction(parser, false);
  return parser.acceptWord("POLICY") ? parseCreatePolicy(parser) : undefined;
}

/** After ALTER. */
export function parseOwnAlter(parser: Parser): OwnStatement | undefined {
  if (parser.acceptWord("POLICY")) return parseAlterPolicy(parser);
  if (!parser.at("DEFAULT")) return undefined;
  const sqlitesError = parser.unexpected();
  parser.advance();
  if (!parser.acceptWord("PRIVILEGES")) throw sqlitesError;
  return parseDefaultPrivileges(parser);
}

/** After DROP. */
export function parseOwnDrop(parser: Parser): OwnStatement | undefined {
  if (parser.acceptWord("FUNCTION")) return parseDropFunction(parser);
  return parser.acceptWord("POLICY") ? parseDropPolicy(parser) : undefined;
}
