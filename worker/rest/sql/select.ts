// What a scope gives: the members of its rows, their groups and their order.
import { HttpError } from "../../http/errors.ts";
import { type Embedding, type FieldSelection, type Ordering, requireEmbedding } from "../request/query.ts";
import { type Member, OBJECT_FUNCTION, VALUE_FUNCTION } from "../values/json-values.ts";
import { joined, requireShortSql } from "./length.ts";
import type { Scope } from "./scope.ts";
import { aggregateTerm, castTerm, columnTerm, fieldTerm, type Term } from "./terms.ts";

export interface Output extends Member, Term {
  /** For an aggregate: what it reads of each row, and what it makes of that. */
  readonly aggregate?: { readonly input: Term; finish(input: Term): Term };
}

const EACH_ROW: Term = { sql: "1", type: "plain" };

/** Of two members with one key, the later has the value and the earlier the place, as when JSON is parsed. */
export function outputsOf(scope: Scope): Output[] {
  const { select } = scope.query;
  if (select.length === 1 && select[0].kind === "all") return allColumns(scope);
  const outputs = new Map<string, Output>();
  let length = 0;
  for (const selection of select) {
    let added: Output[];
    if (selection.kind === "all") added = allColumns(scope);
    else if (selection.kind === "field") added = [fieldOutput(scope, selection)];
    else added = embeddedOutputs(scope.embedded(selection), selection);
    for (const output of added) {
      outputs.set(output.key, output);
      length += output.sql.length;
    }
    requireShortSql(length);
  }
  return [...outputs.values()];
}

export function isAggregated(outputs: readonly Output[]): boolean {
  return outputs.some((output) => output.aggregate);
}

/** The expressions of the outputs, with commas between. A row with no members still needs one. */
export function columnList(outputs: readonly Term[]): string {
  return outputs.length === 0 ? "NULL" : outputs.map(({ sql }) => sql).join(", ");
}

/** Beside an aggregate, every other output is a key of the groups. */
export function groupClause(outputs: readonly Output[]): string {
  const keys = isAggregated(outputs) ? outputs.filter((output) => !output.aggregate) : [];
  return keys.length === 0 ? "" : ` GROUP BY ${columnList(keys)}`;
}

/** `last` decides between rows that the query's own order leaves equal. */
export function orderClause(scope: Scope, outputs: readonly Output[], last: readonly string[] = []): string {
  const terms = orderTerms(scope, outputs);
  return terms.length + last.length === 0 ? "" : ` ORDER BY ${joined([...terms, ...last], ", ")}`;
}

export function orderTerms(scope: Scope, outputs: readonly Output[]): string[] {
  return scope.query.order.map((ordering) => sortKey(scope, ordering, outputs) + directionSql(ordering));
}

export function directionSql({ descending, nulls }: Ordering): string {
  return `${descending ? " DESC" : ""}${nulls ? ` NULLS ${nulls}` : ""}`;
}

export function sortKey(scope: Scope, { embedding, field }: Ordering, outputs: readonly Output[]): string {
  if (embedding !== undefined) {
    const embedded = scope.embedded(requireEmbedding(scope.query, embedding));
    if (!embedded.toMany) return `(SELECT ${embedded.sortable(field)} ${embedded.rows})`;
    throw new HttpError(400, "PGRST118", `Cannot order by "${embedding}", since a row may have many of them.`, {
      hint: `To order the embedded rows, use ${embedding}.order.`,
    });
  }
  const column = scope.resource.find(field.column);
  const named = field.path.length === 0 ? outputs.find(({ key }) => key === field.column) : undefined;
  if (named && (named.aggregate || (!column && named.type !== "rendered"))) return named.sql;
  const sql = scope.sortable(field);
  const isGrouped = (output: Output): boolean =>
    !output.aggregate && output.sql.includes(scope.qualified(column?.sql ?? ""));
  if (!isAggregated(outputs) || outputs.some(isGrouped)) return sql;
  throw new HttpError(400, "42803", `Cannot order by "${field.column}", since the rows are not grouped by it.`, {
    hint: "Select it, or order by the name of an aggregate.",
  });
}

function allColumns(scope: Scope): Output[] {
  return scope.resource.readable.map((column) => {
    const { sql, type } = columnTerm(scope.qualified(column.sql), column);
    return { key: column.name, sql, type };
  });
}

function fieldOutput(scope: Scope, selection: FieldSelection): Output {
  const { alias, field, found, cast, aggregate, aggregateCast } = selection;
  // A bare `count` is the older spelling of `count()`.
  if (field?.column === "count" && !aggregate && field.path.length === 0 && !scope.resource.find("count")) {
    return fieldOutput(scope, {
      ...selection,
      field: undefined,
      cast: undefined,
      aggregate: "count",
      aggregateCast: cast,
    });
  }
  let input = EACH_ROW;
  if (field && (found || scope.isRank(field))) {
    const { searches } = scope;
    const sql =
      found && found !== "rank" ? searches.excerpt(field.column, found) : searches.rank(found && field.column);
    input = castTerm({ sql, type: "plain" }, cast);
  } else if (field) {
    const column = scope.resource.column(field.column);
    input = castTerm(fieldTerm(scope.qualified(column.sql), column, field, scope.bindings), cast);
  }
  const key =
    alias ?? aggregate ?? found ?? field?.path.findLast((step) => typeof step === "string") ?? field?.column ?? "";
  if (!aggregate) return { key, sql: input.sql, type: input.type };
  const finish = (term: Term): Term => castTerm(aggregateTerm(term, aggregate), aggregateCast);
  return { key, ...finish(input), aggregate: { input, finish } };
}

function embeddedOutputs(scope: Scope, { alias, target, spread }: Embedding): Output[] {
  const outputs = outputsOf(scope);
  // An embedding with no members is there to be filtered on. Its filters are checked all the same.
  requireShortSql(scope.rows.length * (spread ? outputs.length : 1));
  if (outputs.length === 0) return [];
  if (spread) return scope.toMany ? spreadMany(scope, outputs, target) : spreadOne(scope, outputs);
  const shape = scope.bindings.bind(JSON.stringify(outputs.map(({ key, type }) => ({ key, type }))));
  const object = `${OBJECT_FUNCTION}(${shape}, ${columnList(outputs)})`;
  const rows = `${scope.rows}${groupClause(outputs)}${orderClause(scope, outputs)}${scope.window()}`;
  const sql = scope.toMany ? arraySql(object, rows) : `(SELECT ${object} ${rows})`;
  return [{ key: alias ?? target, sql, type: "rendered" }];
}

/** Each member joins the row round it. An aggregate goes with it, and so reads the outer rows. */
function spreadOne(scope: Scope, outputs: readonly Output[]): Output[] {
  const rows = scope.rows + scope.window();
  const lift = ({ sql, type }: Term): Term => ({ sql: `(SELECT ${sql} ${rows})`, type });
  return outputs.map(({ key, aggregate, ...term }) => {
    if (!aggregate) return { key, ...lift(term) };
    const input = lift(aggregate.input);
    return { key, ...aggregate.finish(input), aggregate: { input, finish: aggregate.finish } };
  });
}

/** Each member becomes an array. All are in one total order, so that equal positions are of one row. */
function spreadMany(scope: Scope, outputs: readonly Output[], name: string): Output[] {
  if (isAggregated(outputs)) {
    throw new HttpError(400, "PGRST127", `An aggregate is not supported in "...${name}", which spreads many rows.`, {
      hint: "Embed it without the dots.",
    });
  }
  const identity = scope.resource.identity.map((column) => scope.qualified(column));
  const last = identity.length > 0 ? identity : outputs.map(({ sql }) => sql);
  const rows = `${scope.rows}${orderClause(scope, outputs, last)}${scope.window()}`;
  return outputs.map(({ key, sql, type }) => ({
    key,
    sql: arraySql(`${VALUE_FUNCTION}(${sql}, '${type}')`, rows),
    type: "rendered",
  }));
}

function arraySql(element: string, rows: string): string {
  return `(SELECT concat('[', group_concat(element, ','), ']') FROM (SELECT ${element} AS element ${rows}))`;
}
