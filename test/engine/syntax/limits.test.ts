import { expect, test } from "vitest";
import { DEFAULT_PARSE_LIMITS, parseStatement } from "../../../engine/syntax/parse.ts";

const kindOf = (sql: string) => parseStatement(sql)?.statement.kind;
const times = (count: number, item: string, separator: string) => new Array(count).fill(item).join(separator);

test.each([
  [1000, (count: number) => `SELECT ${times(count, "1", "+")}`, "Expression tree is too large (maximum depth 1000)"],
  [1000, (count: number) => `SELECT ${"~".repeat(count - 1)}1`, "Expression tree is too large (maximum depth 1000)"],
  [500, (count: number) => times(count, "SELECT 1", " UNION "), "too many terms in compound SELECT"],
  [32766, (count: number) => `SELECT 1 IN (${times(count, "?", ",")})`, "too many SQL variables"],
  [1000, (count: number) => `SELECT f(${times(count, "1", ",")})`, "too many arguments on function f"],
  [200, (count: number) => `SELECT 1 FROM ${times(count, "t", ",")}`, "too many FROM clause terms, max: 200"],
])("limit %# allows %i and refuses one more", (limit, make, message) => {
  expect(kindOf(make(limit))).toBe("select");
  expect(() => parseStatement(make(limit + 1))).toThrow(message);
});

test("VALUES takes any number of rows", () => {
  expect(kindOf(`VALUES ${times(50_000, "(1)", ",")}`)).toBe("select");
});

test("the depth of an expression includes its subqueries", () => {
  const chain = "+1".repeat(600);
  expect(() => parseStatement(`SELECT (SELECT 1 FROM (SELECT 1${chain}))${chain}`)).toThrow(
    "Expression tree is too large",
  );
});

test.each([
  ["SELECT ", "("],
  ["SELECT ", "f("],
  ["SELECT ", "NOT "],
  ["SELECT ", "1 IN ("],
  ["SELECT ", "CASE "],
  ["SELECT ", "f(1 ORDER BY "],
  ["SELECT ", "f() FILTER (WHERE "],
  ["SELECT ", "f() OVER (ORDER BY "],
  ["SELECT ", "(SELECT "],
  ["SELECT * FROM ", "("],
  ["", "SELECT * FROM ("],
  ["", "WITH c AS ("],
])("endless nesting of %s%s is a SQL error", (start, repeated) => {
  expect(() => parseStatement(start + repeated.repeat(50_000))).toThrow(
    expect.objectContaining({ name: "SqlError", message: "Recursion limit" }),
  );
});

test("a hundred nested subqueries are allowed", () => {
  expect(kindOf(`SELECT ${"(SELECT ".repeat(100)}1${")".repeat(100)}`)).toBe("select");
});

test("limits can be lowered", () => {
  expect(() => parseStatement("SELECT ?3", 0, { ...DEFAULT_PARSE_LIMITS, variables: 2 })).toThrow(
    "variable number must be between ?1 and ?2",
  );
});
