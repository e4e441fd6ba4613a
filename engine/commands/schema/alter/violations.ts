// Turns "constraint failed" into something to act on: which column, how many rows, and the first of them.

import { SqlError } from "../../../errors.ts";
import { requiredClass } from "../../../run/write/row-rules.ts";
import { notNullViolation, uniqueViolation } from "../../../run/write/violations.ts";
import { columnAt, rowidName } from "../../../schema/columns.ts";
import type { Column, Index, Table } from "../../../schema/objects.ts";
import { parseStored } from "../../../schema/stored-sql.ts";
import type * as ast from "../../../syntax/ast.ts";
import { quoteName } from "../../../syntax/quote.ts";
import type { Value } from "../../../values/value.ts";
import { constraintsOf, parseTable } from "./stored-syntax.ts";

/** Gives the first row of a query. */
export type Ask = (sql: string) => readonly Value[] | undefined;

/** The rows that are to go into a table, as parts of a query. */
export interface Candidates {
  readonly source: Table;
  /** From the word FROM on. */
  readonly from: string;
  /** Nothing for a column that takes its default. */
  valueFor(column: Column): string | undefined;
}

/** One rule that rows may break. */
export interface Rule {
  /** What cannot be done. */
  readonly refusal: string;
  /** What the rows do, for one of them and for several. */
  readonly fault: readonly [string, string];
  /** A query for the identity of each row that breaks it. */
  culprits(rows: string, identity: string): string;
}

const IDENTITY = '"quire identity"';

export function rowsOf(table: Table, qualifiedName: string): Candidates {
  const from = `FROM ${qualifiedName} NOT INDEXED`;
  return {
    source: table,
    from,
    valueFor: ({ name, key }) => (table.columns.some((own) => own.key === key) ? quoteName(name) : undefined),
  };
}

function where(refusal: string, fault: Rule["fault"], condition: string): Rule {
  return { refusal, fault, culprits: (rows, identity) => `SELECT ${identity} FROM ${rows} WHERE ${condition}` };
}

export function notNullRule({ name }: Column): Rule {
  const refusal = `Column "${name}" cannot become NOT NULL`;
  return where(refusal, ["holds NULL", "hold NULL"], `${quoteName(name)} ISNULL`);
}

/** `condition` says which rows fail, if not those for which the check is false. */
export function checkRule({ text }: ast.CheckConstraint, condition: string = `NOT (${text}\n)`): Rule {
  return where(`CHECK (${text}) cannot hold`, ["breaks it", "break it"], condition);
}

function typeRule({ name, declaredType }: Column, storageClass: string): Rule {
  const condition = `typeof(${quoteName(name)}) NOT IN ('null', '${storageClass}')`;
  return where(
    `Column "${name}" cannot become ${declaredType}`,
    ["holds another type", "hold another type"],
    condition,
  );
}

function uniqueRule(terms: readonly string[], filter: string = "1"): Rule {
  const present = terms.map((term) => `(${term}) NOTNULL`).join(" AND ");
  return {
    refusal: `${terms.length === 1 ? "Column" : "Columns"} ${terms.join(", ")} cannot become unique`,
    fault: ["shares its value with another", "share their value with another"],
    culprits: (rows, identity) =>
      `SELECT id FROM (SELECT ${identity} AS id, count(*) OVER (PARTITION BY ${terms.join(", ")}) AS copies
       FROM ${rows} WHERE ${present} AND (${filter})) WHERE copies > 1`,
  };
}

/** For the text of CREATE UNIQUE INDEX. */
export function uniqueIndexRule(sql: string): Rule {
  const node = parseStored(sql) as ast.CreateIndex;
  const textOf = ({ start, end }: ast.Span): string => sql.slice(start, end);
  const termOf = ({ expr }: ast.OrderTerm): string =>
    expr.kind === "column" ? quoteName(expr.column.text) : textOf(expr);
  return uniqueRule(node.columns.map(termOf), node.where && textOf(node.where));
}

function keyRule({ table, sql, columns, keyCount }: Index): Rule {
  if (sql !== undefined) return uniqueIndexRule(sql);
  const terms = columns.slice(0, keyCount).map(({ column, collation }) => {
    const { name, collation: own = "BINARY" } = columnAt(table, column);
    return collation === own ? quoteName(name) : `${quoteName(name)} COLLATE ${quoteName(collation)}`;
  });
  return uniqueRule(terms);
}

/** The rules of the table whose breach is reported as this error. */
export function rulesBehind({ code, message }: SqlError, table: Table): Rule[] {
  const key = table.columns[table.rowidColumn];
  switch (code) {
    case "SQLITE_CONSTRAINT_NOTNULL":
      return table.columns.filter((_, at) => notNullViolation(table, at, "abort").message === message).map(notNullRule);
    case "SQLITE_CONSTRAINT_CHECK":
      return constraintsOf(parseTable(table.sql)).flatMap((constraint) =>
        constraint.kind === "check" && message.endsWith(`: ${constraint.label}`) ? [checkRule(constraint)] : [],
      );
    case "SQLITE_CONSTRAINT_DATATYPE":
      return table.columns
        .filter(({ name }) => message.endsWith(`.${name}`))
        .map((column) => typeRule(column, requiredClass(table, column) ?? ""));
    case "SQLITE_MISMATCH":
      return key ? [typeRule(key, "integer")] : [];
    case "SQLITE_CONSTRAINT_PRIMARYKEY":
    case "SQLITE_CONSTRAINT_UNIQUE": {
      const indexes = table.indexes.filter(
        (index) => index.unique && uniqueViolation(index, "abort").message === message,
      );
      return indexes.length === 0 && key ? [uniqueRule([quoteName(key.name)])] : indexes.map(keyRule);
    }
    default:
      return [];
  }
}

/** SQLite's error, followed by the rows that break the first of `rules` that any row breaks. */
export function explained(error: SqlError, rules: readonly Rule[], table: Table, rows: Candidates, ask: Ask): SqlError {
  const identity = identityOf(rows.source);
  const inner = table.columns.map((column) => {
    const value = rows.valueFor(column) ?? column.defaultValue?.text ?? "NULL";
    return `(${value}\n) AS ${quoteName(column.name)}`;
  });
  const stored = `(SELECT ${IDENTITY}, ${table.columns.map(asStored).join(", ")}
    FROM (SELECT ${identity.sql} AS ${IDENTITY}, ${inner.join(", ")} ${rows.from}\n)) AS ${quoteName(table.name)}`;
  for (const { refusal, fault, culprits } of rules) {
    try {
      const found = countCulprits(ask, culprits(stored, IDENTITY), identity.label, fault);
      if (found) return new SqlError(`${error.message}. ${refusal}: ${found.text}.`, error.code);
    } catch (failure) {
      // The first error is the one that matters.
      if (!(failure instanceof SqlError)) throw failure;
    }
  }
  return error;
}

/** What tells the rows of a table apart in a message. */
export function identityOf(table: Table): { readonly label: string; readonly sql: string } {
  const rowid = rowidName(table);
  if (rowid !== undefined) return { label: "rowid", sql: rowid };
  const { name } = table.columns.find(({ primaryKeyPosition }) => primaryKeyPosition === 1) ?? table.columns[0];
  return { label: name, sql: quoteName(name) };
}

export function countCulprits(
  ask: Ask,
  query: string,
  label: string,
  [one, several]: Rule["fault"],
): { readonly count: number; readonly text: string } | undefined {
  const [total, first] =
    ask(`WITH "quire culprits"(id) AS (${query}) SELECT count(*), quote(min(id)) FROM "quire culprits"`) ?? [];
  const count = Number(total ?? 0);
  if (count === 0) return undefined;
  return { count, text: `${count === 1 ? `1 row ${one}` : `${count} rows ${several}`} (first: ${label} ${first})` };
}

/** The value as the column would hold it. A comparison with a CAST converts only text that is wholly a number. */
function asStored({ name, affinity, collation = "BINARY" }: Column): string {
  const column = quoteName(name);
  let value = column;
  if (affinity === "text") {
    value = `iif(typeof(${column}) = 'blob', ${column}, CAST(${column} AS TEXT))`;
  } else if (affinity !== "blob" && affinity !== "none") {
    const converted = (type: string): string =>
      `WHEN CAST(${column} AS ${type}) = +${column} THEN CAST(${column} AS ${type})`;
    value = `CASE ${affinity === "real" ? "" : converted("INTEGER")} ${converted("REAL")} ELSE ${column} END`;
  }
  return `${value} COLLATE ${quoteName(collation)} AS ${column}`;
}
