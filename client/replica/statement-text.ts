// Reads an app's statement for what its changed rows cannot show: what it read, and what it says about conflicts.
import type { Merge } from "../../formats/sync/messages.ts";
import {
  endOf,
  isParameter,
  isPortableClause,
  nameOf,
  type Token,
  tokensOf,
  unquoted,
} from "../../formats/sync/sql-text.ts";
import type { StatementRun } from "./local-database.ts";

/** What a statement may read. It never has too little, and has too much only where a name has two meanings. */
export interface Reads {
  /** Folded: what it searches in a FROM clause or with IN. The target of a write is not searched in this sense. */
  readonly tables: ReadonlySet<string>;
  /** Folded: every name in it, and `*` if it selects all columns. */
  readonly names: ReadonlySet<string>;
}

const ENDS_FROM: readonly string[] = [
  "SELECT",
  "VALUES",
  "WHERE",
  "GROUP",
  "HAVING",
  "ORDER",
  "LIMIT",
  "SET",
  "RETURNING",
];
const BEFORE_TABLE: readonly string[] = ["FROM", "JOIN", ",", "("];
const BEFORE_ALL_COLUMNS: readonly string[] = ["SELECT", "DISTINCT", "ALL", ",", "."];
const VERBS: readonly string[] = ["SELECT", "VALUES", "INSERT", "REPLACE", "UPDATE", "DELETE"];

/** `views` has the SQL of each view by its folded name. What a view reads counts as read. */
export function readsOf(statement: readonly Token[], views: ReadonlyMap<string, string>): Reads {
  const [tables, names] = [new Set<string>(), new Set<string>()];
  const visit = (tokens: readonly Token[]): void => {
    const isInFrom = [false];
    for (const [at, token] of tokens.entries()) {
      const { word } = token;
      const last = tokens[at - 1]?.word;
      const top = isInFrom.length - 1;
      if (word === "(") isInFrom.push(isInFrom[top] && BEFORE_TABLE.includes(last));
      else if (word === ")" && top > 0) isInFrom.pop();
      else if (word === "FROM" && last !== "DISTINCT") isInFrom[top] = last !== "DELETE";
      else if (ENDS_FROM.includes(word)) isInFrom[top] = false;
      else if (last === "IN" || (isInFrom[top] && BEFORE_TABLE.includes(last))) {
        const name = nameOf(tokens[tokens[at + 1]?.word === "." ? at + 2 : at]);
        const view = tables.has(name) ? undefined : views.get(name);
        tables.add(name);
        if (view !== undefined) visit(tokensOf(view));
      }
      if (word === "*" ? BEFORE_ALL_COLUMNS.includes(last) : token.text[0] !== "'") names.add(nameOf(token));
      if (word === "NATURAL") names.add("*");
    }
  };
  visit(statement);
  return { tables, names };
}

/** The position of the word that says what a statement does, which comes after any WITH clause. */
export function verbAt(tokens: readonly Token[]): number {
  if (tokens[0]?.word !== "WITH") return 0;
  let depth = 0;
  const isVerb = ({ word }: Token, at: number): boolean => {
    depth += Number(word === "(") - Number(word === ")");
    return depth === 0 && VERBS.includes(word) && tokens[at - 1].word === ")";
  };
  return Math.max(0, tokens.findIndex(isVerb));
}

/** The position of the name of the table that an INSERT, an UPDATE or a DELETE writes. */
export function targetAt(tokens: readonly Token[]): number {
  let at = verbAt(tokens) + 1;
  if (tokens[at]?.word === "OR") at += 2;
  if (tokens[at]?.word === "INTO" || tokens[at]?.word === "FROM") at++;
  return tokens[at + 1]?.word === "." ? at + 2 : at;
}

/** The number that SQLite gives to each parameter, by its token. */
export function parameterNumbers(tokens: readonly Token[]): Map<Token, number> {
  const [numbers, named] = [new Map<Token, number>(), new Map<string, number>()];
  let greatest = 0;
  for (const token of tokens.filter(isParameter)) {
    const { text } = token;
    const number = (text[0] === "?" ? Number(text.slice(1)) : named.get(text)) || greatest + 1;
    named.set(text, number);
    numbers.set(token, number);
    greatest = Math.max(greatest, number);
  }
  return numbers;
}

/** What an INSERT would do about a row in its way. Undefined if it would fail, or if its clauses cannot travel. */
export function mergeOf(tokens: readonly Token[], run: StatementRun): Merge | undefined {
  const [verb, target] = [verbAt(tokens), targetAt(tokens)];
  const words = tokens.map(({ word }) => word);
  if (words[verb] !== "INSERT" && words[verb] !== "REPLACE") return undefined;
  const alias = unquoted(tokens[words[target + 1] === "AS" ? target + 2 : target]);
  const isClause = (word: string, at: number): boolean =>
    word === "ON" && words[at + 1] === "CONFLICT" && ["(", "DO"].includes(words[at + 2]);
  const start = words.findIndex(isClause);
  if (start < 0) {
    const action = words[words[verb + 1] === "OR" ? verb + 2 : verb];
    if (action !== "REPLACE" && action !== "IGNORE") return undefined;
    return { clause: action === "IGNORE" ? "ON CONFLICT DO NOTHING" : null, alias, values: [] };
  }
  const end = words.findIndex((word, at) => at > start && (word === "RETURNING" || word === ";"));
  const clauses = tokens.slice(start, end < 0 ? undefined : end);
  if (!isPortableClause(clauses)) return undefined;
  const numbers = parameterNumbers(tokens);
  const parameters = clauses.some(isParameter) ? run.parameters() : [];
  const values = clauses.filter(isParameter).map((token) => parameters[(numbers.get(token) as number) - 1] ?? null);
  const spelt = clauses.map(
    (token, at) =>
      (at > 0 && token.start > endOf(clauses[at - 1]) ? " " : "") + (isParameter(token) ? "?" : token.text),
  );
  return { clause: spelt.join(""), alias, values };
}
