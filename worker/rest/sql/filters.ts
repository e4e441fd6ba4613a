// The SQL for one filter. A URL holds only text, so each kind of subject says what a text may mean to it.
import { real, type Value } from "../../../engine/values/value.ts";
import { parseInteger } from "../../../formats/wire-value.ts";
import { JSON_NUMBER } from "../answer/json-values.ts";
import type { Field, State, Test, ValueOperator } from "../request/query.ts";
import { parseBoolean, specialText } from "../request/stored-value.ts";
import type { ResourceColumn } from "../schema/resource.ts";
import type { Bindings } from "./bindings.ts";
import { hasOtherLetters, prefixRange, toCaselessGlob, toGlob, toLike } from "./patterns.ts";
import { type JsonPlace, jsonPlace } from "./terms.ts";

/** What a filter tests. */
interface Subject {
  /** For `is`. */
  readonly value: string;
  /** For patterns. */
  readonly text: string;
  /** For comparisons. */
  readonly comparable: string;
  /** The values that `comparable` may have for a text, likeliest first. */
  readings(text: string): Value[];
  /** Whether an index on `text` holds no numbers, and so has all the matches of a prefix together. */
  readonly holdsNoNumbers: boolean;
}

const SIGNS = { gt: ">", gte: ">=", lt: "<", lte: "<=" } as const;
const STATES: Readonly<Record<State, string>> = {
  null: "NULL",
  unknown: "NULL",
  not_null: "NOT NULL",
  true: "TRUE",
  false: "FALSE",
};
const ENCODER = new TextEncoder();

/** `sql` is the column with its table. */
export function filterSql(
  sql: string,
  column: ResourceColumn,
  isInTable: boolean,
  { field, test }: { readonly field: Field; readonly test: Test },
  bindings: Bindings,
): string {
  const comparesDocuments = column.type === "json" && test.kind !== "is" && !test.operator.endsWith("like");
  const subject =
    field.path.length > 0 || comparesDocuments
      ? placeSubject(jsonPlace(sql, field.path, bindings), field.asText)
      : columnSubject(sql, column, isInTable);
  if (test.kind === "is") return stateSql(subject, test.state);
  if (test.kind === "one") return operatorSql(subject, test.operator, test.value, bindings);
  if (test.kind === "any" && test.operator === "eq") {
    return `${subject.comparable} IN (${bindings.list(test.values.flatMap(subject.readings))})`;
  }
  const tests = test.values.map((value) => operatorSql(subject, test.operator, value, bindings));
  return test.kind === "any" ? `(${tests.join(" OR ") || "0"})` : `(${tests.join(" AND ") || "1"})`;
}

function stateSql(subject: Subject, state: State): string {
  return `${state === "true" || state === "false" ? subject.value : subject.text} IS ${STATES[state]}`;
}

function operatorSql(subject: Subject, operator: ValueOperator, text: string, bindings: Bindings): string {
  if (operator === "like") return likeSql(subject, text, bindings);
  if (operator === "ilike") {
    if (hasOtherLetters(text)) return `${subject.text} GLOB ${bindings.bind(toCaselessGlob(text))}`;
    return `${subject.text} LIKE ${bindings.bind(toLike(text))} ESCAPE '\\'`;
  }
  const { comparable } = subject;
  if (operator === "isdistinct" && text.toLowerCase() === "null") return stateSql(subject, "not_null");
  const values = subject.readings(text);
  switch (operator) {
    case "eq":
      return values.length > 1
        ? `${comparable} IN (${bindings.list(values)})`
        : `${comparable} = ${bindings.bind(values[0])}`;
    case "neq":
      return `${comparable} NOT IN (${bindings.list(values)})`;
    case "isdistinct":
      return `(${comparable} IN (${bindings.list(values)})) IS NOT TRUE`;
    default:
      return `${comparable} ${SIGNS[operator]} ${bindings.bind(values[0])}`;
  }
}

/** A statement is planned before its pattern is bound, so the range that lets an index serve is spelled out. */
function likeSql({ text, holdsNoNumbers }: Subject, pattern: string, bindings: Bindings): string {
  const match = `${text} GLOB ${bindings.bind(toGlob(pattern))}`;
  const range = holdsNoNumbers ? prefixRange(pattern) : undefined;
  if (!range) return match;
  const [from, before] = range.map((bound) => `${bindings.bind(bound)} COLLATE BINARY`);
  return `(${match} AND ${text} >= ${from} AND ${text} < ${before})`;
}

function columnSubject(sql: string, column: ResourceColumn, isInTable: boolean): Subject {
  // A view's column may hold numbers whatever its type.
  const holdsNoNumbers = isInTable && column.affinity === "text";
  const value = column.type === "boolean" ? `(${sql} OR ${sql} = 'true')` : sql;
  return { value, text: sql, comparable: sql, readings: (text) => columnReadings(column, text), holdsNoNumbers };
}

/** A column with a type settles most of this itself, by its affinity. */
function columnReadings(column: ResourceColumn, text: string): Value[] {
  const truth = column.type === "boolean" ? parseBoolean(text) : undefined;
  if (truth !== undefined) return [truth, truth ? "true" : "false"];
  if (column.affinity === "text") return [text];
  if (text === "true" || text === "false") return [Number(text === "true"), text];
  const other = specialText(column, text) ?? (column.affinity === "blob" ? parseNumber(text) : undefined);
  return other === undefined ? [text] : [other, text];
}

/** Numbers compare as numbers and strings as text. Under `->`, all else is a blob, so that `true` is not `"true"`. */
function placeSubject({ json, value, text, type }: JsonPlace, asText: boolean): Subject {
  const otherwise = asText ? text : `CAST(${json} AS BLOB)`;
  return {
    value,
    text: asText ? text : json,
    comparable: `CASE WHEN ${type} IN ('integer', 'real', 'text') THEN ${value} ELSE ${otherwise} END`,
    readings: asText ? textReadings : jsonReadings,
    holdsNoNumbers: false,
  };
}

function textReadings(text: string): Value[] {
  const number = parseNumber(text);
  return number === undefined ? [text] : [number, text];
}

/** Text that is not JSON stands for a string, since clients seldom add the quotes. */
function jsonReadings(text: string): Value[] {
  const number = parseNumber(text);
  if (number !== undefined) return [number];
  try {
    const json: unknown = JSON.parse(text);
    return [typeof json === "string" ? json.toWellFormed() : ENCODER.encode(JSON.stringify(json))];
  } catch {
    return [text];
  }
}

function parseNumber(text: string): Value | undefined {
  return JSON_NUMBER.test(text) ? (parseInteger(text) ?? real(Number(text))) : undefined;
}
