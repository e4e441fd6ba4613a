import { quoteName } from "../../engine/sql-text.ts";
import type { Value } from "../../engine/values.ts";
import type { ColumnFacts } from "../schema/load-schema.ts";
import { parseNumber } from "./value-text.ts";

export const OPERATORS = ["=", "≠", "<", "≤", ">", "≥", "contains", "starts with", "is NULL", "is not NULL"] as const;

export interface Filter {
  /** Its position. */
  readonly column: number;
  readonly operator: (typeof OPERATORS)[number];
  readonly text: string;
}

export interface Condition {
  readonly sql: string;
  readonly params: readonly Value[];
}

const COMPARISONS = { "<": "<", "≤": "<=", ">": ">", "≥": ">=" } as const;

export function takesText({ operator }: Filter): boolean {
  return operator !== "is NULL" && operator !== "is not NULL";
}

export function filterCondition({ column, operator, text }: Filter, columns: readonly ColumnFacts[]): Condition {
  const { affinity } = columns[column];
  const name = quoteName(columns[column].name);
  const value = affinity === "text" ? text : (parseNumber(text) ?? text);
  switch (operator) {
    case "is NULL":
    case "is not NULL":
      return { sql: `${name} ${operator}`, params: [] };
    case "contains":
      return like(name, `%${literally(text)}%`);
    case "starts with":
      return like(name, `${literally(text)}%`);
    case "=":
    case "≠":
      // A column with no affinity may hold the number 7 or the text '7', and the two look alike.
      if (affinity === "blob")
        return { sql: `${name} ${operator === "=" ? "IN" : "NOT IN"} (?, ?)`, params: [value, text] };
      return { sql: `${name} ${operator === "=" ? "=" : "<>"} ?`, params: [value] };
    default:
      return { sql: `${name} ${COMPARISONS[operator]} ?`, params: [value] };
  }
}

/** Some column contains the text. */
export function searchCondition(text: string, columns: readonly ColumnFacts[]): Condition {
  return joined(
    "OR",
    columns.map(({ name }) => like(quoteName(name), `%${literally(text)}%`)),
  );
}

/** In halves, since a chain over a wide table's columns would pass the limit on an expression's depth. */
export function joined(word: "AND" | "OR", parts: readonly Condition[]): Condition {
  if (parts.length <= 1) return parts[0] ?? { sql: word === "AND" ? "1" : "0", params: [] };
  const middle = parts.length >> 1;
  const [left, right] = [joined(word, parts.slice(0, middle)), joined(word, parts.slice(middle))];
  return { sql: `(${left.sql} ${word} ${right.sql})`, params: [...left.params, ...right.params] };
}

function like(name: string, pattern: string): Condition {
  return { sql: `${name} LIKE ?${pattern.includes("\\") ? " ESCAPE '\\'" : ""}`, params: [pattern] };
}

function literally(text: string): string {
  return text.replace(/[%_\\]/g, "\\$&");
}
