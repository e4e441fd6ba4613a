import type { FromItem, FromSource, Join, JoinKind, Name, TableSource } from "./ast.ts";
import { MAX_FROM_ITEMS, QUERY_NESTING_COST } from "./limits.ts";
import { parseArguments, parseClause } from "./parse-expression.ts";
import { atSelect, parseAlias, parseSelect } from "./parse-select.ts";
import { type Parser, parseName, parseQualifiedName } from "./parser.ts";
import type { TokenKind } from "./tokenizer.ts";

type JoinOperator = Pick<Join, "kind" | "natural">;
type AliasedSource = Pick<FromItem, "source" | "alias">;
type IndexChoice = Pick<TableSource, "indexedBy" | "notIndexed">;

const COMMA_JOIN: JoinOperator = { kind: "comma", natural: false };
const INNER_JOIN: JoinOperator = { kind: "inner", natural: false };
const ANY_INDEX: IndexChoice = { indexedBy: undefined, notIndexed: false };
const JOIN_WORDS: readonly TokenKind[] = ["NATURAL", "LEFT", "RIGHT", "FULL", "OUTER", "INNER", "CROSS"];
const MAX_JOIN_WORDS = 3;

export function parseFrom(parser: Parser): FromItem[] {
  const first = parseItem(parser, undefined);
  const items = first.source.kind === "join" && first.alias === undefined ? first.source.items.slice() : [first];
  for (let operator = parseJoinOperator(parser); operator !== undefined; operator = parseJoinOperator(parser)) {
    items.push(parseItem(parser, operator));
    if (items.length > MAX_FROM_ITEMS) parser.refuse(`too many FROM clause terms, max: ${MAX_FROM_ITEMS}`);
  }
  return items;
}

function parseItem(parser: Parser, operator: JoinOperator | undefined): FromItem {
  const { source, alias } = parser.accept("(") ? parseNested(parser, operator === undefined) : parseNamed(parser);
  const on = parseClause(parser, "ON");
  const using = on === undefined && parser.accept("USING") ? parser.parenthesizedList(parseName) : undefined;
  if ((on !== undefined || using !== undefined) && operator === undefined) {
    parser.refuse(`a JOIN clause is required before ${on ? "ON" : "USING"}`);
  }
  return { source, alias, join: operator && { kind: operator.kind, natural: operator.natural, on, using } };
}

function parseNamed(parser: Parser): AliasedSource {
  const { schema, name } = parseQualifiedName(parser);
  if (parser.accept("(")) {
    return { source: { kind: "function", schema, name, args: parseArguments(parser) }, alias: parseAlias(parser) };
  }
  const alias = parseAlias(parser);
  const { indexedBy, notIndexed } = parseIndexChoice(parser);
  return { source: { kind: "table", schema, name, indexedBy, notIndexed }, alias };
}

/** What follows a `(`. */
function parseNested(parser: Parser, isFirst: boolean): AliasedSource {
  if (atSelect(parser)) {
    const select = parseSelect(parser);
    parser.expect(")");
    return { source: { kind: "subquery", select }, alias: parseAlias(parser) };
  }
  parser.descend(QUERY_NESTING_COST);
  const items = parseFrom(parser);
  parser.ascend(QUERY_NESTING_COST);
  parser.expect(")");
  const alias = parseAlias(parser);
  const only = items.length === 1 ? items[0] : undefined;
  if (only === undefined) return { source: { kind: "join", items }, alias };
  if (isFirst && alias === undefined) return only;
  // Anywhere else, SQLite forgets the alias and the index of a lone item in parentheses.
  const source: FromSource = only.source.kind === "table" ? { ...only.source, ...ANY_INDEX } : only.source;
  return { source, alias };
}

export function parseIndexChoice(parser: Parser): IndexChoice {
  if (parser.accept("NOT")) {
    parser.expect("INDEXED");
    return { indexedBy: undefined, notIndexed: true };
  }
  if (!parser.accept("INDEXED")) return ANY_INDEX;
  parser.expect("BY");
  return { indexedBy: parseName(parser), notIndexed: false };
}

/** SQLite takes up to three words before JOIN, in any order, and then judges them together. */
function parseJoinOperator(parser: Parser): JoinOperator | undefined {
  if (parser.accept(",")) return COMMA_JOIN;
  if (parser.accept("JOIN")) return INNER_JOIN;
  if (parser.role !== "name" || parser.at("INDEXED")) return undefined;
  const words: TokenKind[] = [];
  const names: Name[] = [];
  while (words.length < MAX_JOIN_WORDS && !parser.at("JOIN")) {
    words.push(parser.kind);
    names.push(parseName(parser));
  }
  parser.expect("JOIN");
  const kind = joinKind(words);
  if (kind === undefined) {
    const written = names.map((name: Name): string => parser.sql.slice(name.start, name.end));
    parser.refuse(`unknown join type: ${written.join(" ")}`);
  }
  return { kind: kind ?? "inner", natural: words.includes("NATURAL") };
}

function joinKind(words: readonly TokenKind[]): JoinKind | undefined {
  if (!words.every((word: TokenKind): boolean => JOIN_WORDS.includes(word))) return undefined;
  const left = words.includes("LEFT") || words.includes("FULL");
  const right = words.includes("RIGHT") || words.includes("FULL");
  if (!left && !right) {
    if (words.includes("OUTER")) return undefined;
    return words.includes("CROSS") ? "cross" : "inner";
  }
  if (words.includes("INNER") || words.includes("CROSS")) return undefined;
  if (left && right) return "full";
  return left ? "left" : "right";
}
