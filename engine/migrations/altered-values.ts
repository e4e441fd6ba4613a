// A column converts what is stored in it, so a change of type can alter values: '00501' becomes 501. Before a statement
// that moves values to another type, a query reads them, and each that would not come through whole is counted.

import { qualifiedName } from "../commands/schema/queries.ts";
import type { Connection } from "../connection/connection.ts";
import { readValues } from "../connection/host-view.ts";
import type { PreparedStatement } from "../connection/prepared-statement.ts";
import { SqlError } from "../errors.ts";
import { type Copy, columnsIn, copyIn, locateTable } from "../rebuild/copy.ts";
import { lineageOf, type RebuildDraft } from "../rebuild/draft.ts";
import { MAIN } from "../resolve/context.ts";
import { findTable } from "../schema/lookup.ts";
import type { Column, Table } from "../schema/objects.ts";
import type * as ast from "../syntax/ast.ts";
import { parseStatement } from "../syntax/parse.ts";
import { foldName, quoteName, sameName } from "../syntax/quote.ts";
import { Tokenizer } from "../syntax/tokenizer.ts";
import { BINARY } from "../values/collation.ts";
import { compareValues } from "../values/compare.ts";
import { affinityOfType, applyAffinity, applyNumericAffinity, cast, toBytes, toText } from "../values/convert.ts";
import { quoteValue } from "../values/literal.ts";
import { type Affinity, type Value, WholeReal } from "../values/value.ts";

/** What happens to one column of a probe's rows. */
interface Conversion {
  readonly column: string;
  /** The type of a CAST that the statement has around the value, and the probe lacks. */
  readonly castTo: string | undefined;
  /** That of the column in which the value is stored. */
  readonly affinity: Affinity;
}

/** A query for the values that a statement will convert. */
interface Probe {
  readonly table: string;
  readonly sql: string;
  /** One for each column of the query, and nothing for those that keep their type. */
  readonly conversions: readonly (Conversion | undefined)[];
}

const MAX_EXAMPLE_LENGTH = 60;

/** A warning for each column whose values the statement, which has yet to run, will alter by converting them. */
export function alteredValues(connection: Connection, draft: RebuildDraft, prepared: PreparedStatement): string[] {
  const probe = probeFor(connection, draft, prepared);
  if (probe === undefined || probe.conversions.every((conversion) => conversion === undefined)) return [];
  try {
    return runProbe(connection, probe);
  } catch (error) {
    // A mistake in the statement is for the statement to report, in its own words.
    if (error instanceof SqlError && error.code === "SQLITE_ERROR") return [];
    throw error;
  }
}

/** Counts values of one kind, and describes the first. */
class Tally {
  private count = 0;
  private example = "";

  add(describe: () => string): void {
    if (this.count++ === 0) this.example = describe();
  }

  /** One warning, or none if nothing was counted. */
  report(sentence: (values: string) => string): string[] {
    if (this.count === 0) return [];
    return [`${sentence(this.count === 1 ? "1 value" : `${this.count} values`)} (first: ${this.example}).`];
  }
}

function runProbe(connection: Connection, { table, sql, conversions }: Probe): string[] {
  const findings = conversions.map(() => ({ altered: new Tally(), unconverted: new Tally() }));
  const rows = connection.prepare(sql).execute();
  try {
    for (let row = rows.next(readValues); row !== undefined; row = rows.next(readValues)) {
      for (const [at, conversion] of conversions.entries()) {
        const before = row[at];
        if (conversion === undefined || before === null || before === undefined) continue;
        const { castTo, affinity } = conversion;
        const after = applyAffinity(castTo === undefined ? before : cast(before, affinityOfType(castTo)), affinity);
        const { altered, unconverted } = findings[at];
        if (typeof after === "string" && (affinity === "integer" || affinity === "real"))
          unconverted.add(() => shown(after));
        if (after === null || after === before || isSameValue(before, after)) continue;
        altered.add(() => `${shown(before)} becomes ${shown(after)}`);
      }
    }
  } finally {
    rows.close();
  }
  return findings.flatMap(({ altered, unconverted }, at) => {
    const subject = `The new type of "${conversions[at]?.column}" in "${table}"`;
    return [
      ...altered.report((values) => `${subject} alters ${values}`),
      ...unconverted.report((values) => `${subject} leaves ${values} as text among the numbers`),
    ];
  });
}

/** Whether only the storage class differs, as between '501', 501 and 501.0. */
function isSameValue(before: NonNullable<Value>, after: NonNullable<Value>): boolean {
  if (before instanceof Uint8Array || after instanceof Uint8Array) {
    return compareValues(toBytes(before), toBytes(after), BINARY) === 0;
  }
  if (typeof before !== "string") return compareValues(before, applyNumericAffinity(after), BINARY) === 0;
  const isWhole = after instanceof WholeReal && Number.isFinite(after.value);
  return before === toText(after) || (isWhole && before === `${BigInt(after.value)}`);
}

function shown(value: Value): string {
  const text = quoteValue(value);
  return text.length > MAX_EXAMPLE_LENGTH ? `${text.slice(0, MAX_EXAMPLE_LENGTH).toWellFormed()}…` : text;
}

function probeFor(connection: Connection, draft: RebuildDraft, prepared: PreparedStatement): Probe | undefined {
  const given = prepared.parsed.statement;
  const copy = given.kind === "insert" ? copyIn(draft, connection.environment(), given) : undefined;
  if (!copy && !["alterTable", "update", "createTableAs"].includes(given.kind)) return undefined;
  // The positions in this tree are those of the statement's own text, and not of the script.
  const sql = prepared.source;
  const node = parseStatement(sql, 0)?.statement;
  switch (node?.kind) {
    case "insert": {
      const own = copyIn(draft, connection.environment(), node);
      return own && probeOfCopy(draft, own, node, sql);
    }
    case "createTableAs": {
      const conversions = resultsOf(node.select).map(({ expr, alias, text }) =>
        castsColumns(expr) ? conversionOf(alias?.text ?? text, expr, "blob") : undefined,
      );
      return { table: node.name.text, sql: queryIn(sql, node.select), conversions };
    }
    case "update":
      return probeOfUpdate(connection, node, sql);
    case "alterTable":
      return probeOfAlteration(connection, node, sql);
    default:
      return undefined;
  }
}

function castsColumns(expr: ast.Expr | undefined): expr is ast.CastExpr {
  return expr?.kind === "cast" && columnsIn(expr.operand).length > 0;
}

function conversionOf(column: string, expr: ast.Expr | undefined, affinity: Affinity): Conversion {
  return { column, castTo: castsColumns(expr) ? expr.type : undefined, affinity };
}

function withoutCast(sql: string, expr: ast.Expr): string {
  const { start, end } = castsColumns(expr) ? expr.operand : expr;
  return sql.slice(start, end);
}

/** Whether the expression takes values of `source` to another type on their way into `column`. */
function changesType(expr: ast.Expr, source: Table, column: Column): boolean {
  const read = columnsIn(expr);
  return (
    castsColumns(expr) || source.columns.some(({ key, affinity }) => read.includes(key) && affinity !== column.affinity)
  );
}

/** The result columns by position, as far as they show it. */
function resultsOf({ cores }: ast.Select): readonly ast.ExprColumn[] {
  const [core] = cores;
  const results = cores.length === 1 && core.kind === "select" ? core.columns : [];
  const star = results.findIndex(({ kind }) => kind !== "expr");
  return results.slice(0, star < 0 ? undefined : star).filter((result) => result.kind === "expr");
}

function probeOfCopy(draft: RebuildDraft, { target, source, pairs, core }: Copy, node: ast.Insert, sql: string): Probe {
  const { columns } = target.relation;
  const listed = node.columns?.map(({ text }) => columns.find(({ name }) => sameName(name, text)));
  const results = node.source ? resultsOf(node.source) : [];
  const conversions = (listed ?? columns.filter(({ generated }) => !generated)).map((column, at) => {
    const expr = pairs[at]?.value.expr;
    // The values of a join or a subquery may come from any table.
    const mayChange =
      column && (core ? changesType(expr, source.relation, column) : !expr || columnsIn(expr).length > 0);
    return mayChange ? conversionOf(column.name, results[at]?.expr, column.affinity) : undefined;
  });
  // The user knows the table by the name that it had, and not by that of a passing copy.
  const { holds } = lineageOf(draft, source.database.index, source.relation);
  const table = findTable(draft.first.databases[MAIN].schema, holds) ?? source.relation;
  return { table: table.name, sql: node.source ? queryIn(sql, node.source) : "", conversions };
}

/** The query of an INSERT or a CREATE TABLE … AS, without the CAST around any result that reads a column. */
function queryIn(sql: string, select: ast.Select): string {
  const tokens = new Tokenizer(sql, 0);
  let [depth, verb, start, end] = [0, -1, -1, sql.length];
  for (
    let previous = { kind: "", start: 0 };
    tokens.scan() !== "end";
    previous = { kind: tokens.kind, start: tokens.start }
  ) {
    const { kind } = tokens;
    depth += kind === "(" ? 1 : kind === ")" ? -1 : 0;
    if (depth > 0) continue;
    if (verb < 0 && (kind === "INSERT" || kind === "REPLACE" || kind === "CREATE")) verb = tokens.start;
    else if (verb >= 0 && start < 0 && (kind === "SELECT" || kind === "WITH")) start = tokens.start;
    else if (kind === "RETURNING") end = Math.min(end, tokens.start);
    else if (kind === "CONFLICT" && previous.kind === "ON") end = Math.min(end, previous.start);
  }
  let query = sql.slice(0, end);
  for (const { expr } of resultsOf(select).toReversed()) {
    if (castsColumns(expr)) query = `${query.slice(0, expr.start)} ${withoutCast(sql, expr)} ${query.slice(expr.end)}`;
  }
  // What comes before the verb is the INSERT's own WITH.
  return sql.slice(0, verb) + query.slice(start);
}

/** A script may also change a type by adding a column and filling it from the old one. */
function probeOfUpdate(
  connection: Connection,
  { target, set, where, from }: ast.Update,
  sql: string,
): Probe | undefined {
  const found = from ? undefined : locateTable(connection.environment(), target);
  if (found === undefined) return undefined;
  const { database, relation } = found;
  const moves = set.filter(({ value }) => value.kind === "column" || castsColumns(value));
  const conversions = moves.map(({ columns: [name], value }) => {
    const column = relation.columns.find(({ key }) => key === foldName(name.text));
    return column && changesType(value, relation, column)
      ? conversionOf(column.name, value, column.affinity)
      : undefined;
  });
  const values = moves.map(({ value }) => withoutCast(sql, value));
  const rows = `${qualifiedName(database, relation)} AS ${quoteName(target.alias?.text ?? relation.name)}`;
  const filter = where ? `WHERE ${sql.slice(where.start, where.end)}` : "";
  return { table: relation.name, sql: `SELECT ${values} FROM ${rows} ${filter}`, conversions };
}

function probeOfAlteration(connection: Connection, { table, action }: ast.AlterTable, sql: string): Probe | undefined {
  if (action.kind !== "setType" && action.kind !== "redefineColumn") return undefined;
  const found = locateTable(connection.environment(), table);
  const column = found?.relation.columns.find(({ key }) => key === foldName(action.column.text));
  if (found === undefined || column === undefined) return undefined;
  const { database, relation } = found;
  const [type, using] = action.kind === "setType" ? [action.type, action.using] : [action.definition.type];
  const affinity = relation.strict && sameName(type, "ANY") ? "blob" : affinityOfType(type);
  if (affinity === column.affinity && using === undefined) return undefined;
  const value =
    using && castsColumns(using.expr) ? withoutCast(sql, using.expr) : (using?.text ?? quoteName(column.name));
  return {
    table: relation.name,
    sql: `SELECT ${value}\nFROM ${qualifiedName(database, relation)} NOT INDEXED`,
    conversions: [conversionOf(column.name, using?.expr, affinity)],
  };
}
