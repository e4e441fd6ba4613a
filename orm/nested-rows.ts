// A relational query carries its nested rows as JSON, which holds no blob and rounds an integer beyond 2^53. So such a
// value travels as an array of its kind and its text, which no other column value can be mistaken for.

import { type Column, is, SQL, sql } from "drizzle-orm";
import type { SQLiteDialect } from "drizzle-orm/sqlite-core";
import { fromHex } from "../formats/hex.ts";
import { driverValue } from "./results.ts";

type Request = Parameters<SQLiteDialect["buildRelationalQuery"]>[0];
type QueryConfig = Exclude<Request["queryConfig"], true>;
type Wrapped = readonly [kind: "blob" | "integer", text: string];

/** Tells a column from an extra of the user's that has its key. Nested values go by position, so SQL never has it. */
const COLUMN_ALIAS = "quire column";
const LARGEST_EXACT: SQL = sql.raw(String(Number.MAX_SAFE_INTEGER));

export function withExactNestedRows<Dialect extends SQLiteDialect>(dialect: Dialect): Dialect {
  const build = dialect.buildRelationalQuery.bind(dialect);
  dialect.buildRelationalQuery = (request) => {
    if (!request.nestedQueryRelation) return build(request);
    const { columns } = request.tableConfig;
    const config = request.queryConfig === true ? {} : request.queryConfig;
    const chosen = chosenKeys(Object.keys(columns), config.columns);
    const built = build({ ...request, queryConfig: asExtras(config, Object.keys(columns), chosen) });
    // Drizzle copies an extra without its decoder, so that is set afterwards.
    for (const { tsKey, field } of built.selection) {
      if (is(field, SQL.Aliased) && field.fieldAlias === COLUMN_ALIAS) field.sql.mapWith(decoderOf(columns[tsKey]));
    }
    return built;
  };
  return dialect;
}

/** Asks for the chosen columns as `extras`, whose SQL is ours to write. */
function asExtras(config: QueryConfig, keys: readonly string[], chosen: readonly string[]): QueryConfig {
  const { extras } = config;
  return {
    ...config,
    columns: Object.fromEntries(keys.map((key) => [key, false])),
    extras: (fields, operators) => ({
      ...Object.fromEntries(chosen.map((key) => [key, wrapped(fields[key]).as(COLUMN_ALIAS)])),
      ...(typeof extras === "function" ? extras(fields, operators) : extras),
    }),
  };
}

/** Drizzle's rule: those marked true, or else all that are not marked false. Marking none chooses none. */
function chosenKeys(keys: string[], marks: QueryConfig["columns"]): string[] {
  if (!marks) return keys;
  const marked = Object.keys(marks).filter((key) => keys.includes(key) && marks[key] !== undefined);
  if (marked.length === 0) return [];
  const included = marked.filter((key) => marks[key]);
  return included.length > 0 ? included : keys.filter((key) => !marked.includes(key));
}

function wrapped(column: Column): SQL {
  if (column.getSQLType() === "text") return sql`${column}`;
  const blob = sql`when typeof(${column}) = 'blob' then json_array('blob', hex(${column}))`;
  const isInexact = sql`typeof(${column}) = 'integer' and ${column} not between -${LARGEST_EXACT} and ${LARGEST_EXACT}`;
  const integer = sql`when ${isInexact} then json_array('integer', cast(${column} as text))`;
  return sql`case ${blob} ${integer} else ${column} end`;
}

function decoderOf(column: Column): (json: Wrapped | number | string) => unknown {
  const mayBeWrapped = column.getSQLType() !== "text";
  return (json) => column.mapFromDriverValue(mayBeWrapped && typeof json === "object" ? unwrapped(json) : json);
}

function unwrapped([kind, text]: Wrapped): unknown {
  return kind === "integer" ? BigInt(text) : driverValue(fromHex(text));
}
