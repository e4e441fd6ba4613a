// The SQL for a column, a JSON path, a cast and an aggregate.
import { HttpError } from "../../http/errors.ts";
import type { Aggregate, Field } from "../request/query.ts";
import type { ResourceColumn, ValueType } from "../schema/resource.ts";
import { TRUE_WORDS } from "../values/stored-value.ts";
import type { Bindings } from "./bindings.ts";

export interface Term {
  readonly sql: string;
  readonly type: ValueType;
}

/** What can be read at one place in a document. Each is NULL if the place is missing or the column is not JSON. */
export interface JsonPlace {
  /** As JSON text. */
  readonly json: string;
  /** As a SQL value: a number as a number, a string without its quotes. */
  readonly value: string;
  /** As Postgres's `->>` gives it: always text, or NULL. */
  readonly text: string;
  /** What `json_type` says. */
  readonly type: string;
}

/** The flags of `json_valid` for JSON5 text or strict JSONB. */
const ANY_JSON = 10;

export function jsonPlace(column: string, path: Field["path"], bindings: Bindings): JsonPlace {
  const steps = path.map((step) => {
    if (typeof step === "string") return `.${JSON.stringify(step)}`;
    return step < 0 ? `[#${step}]` : `[${step}]`;
  });
  const at = bindings.bind(`$${steps.join("")}`);
  const document = `iif(json_valid(${column}, ${ANY_JSON}), ${column}, NULL)`;
  const [json, value, type] = [`(${document} -> ${at})`, `(${document} ->> ${at})`, `json_type(${document}, ${at})`];
  return { json, value, type, text: `CASE ${type} WHEN 'text' THEN ${value} WHEN 'null' THEN NULL ELSE ${json} END` };
}

/** `sql` is the column with its table. */
export function columnTerm(sql: string, { type }: ResourceColumn): Term {
  if (type !== "json") return { sql, type };
  return { sql: `iif(typeof(${sql}) = 'blob' AND json_valid(${sql}, ${ANY_JSON}), json(${sql}), ${sql})`, type };
}

export function fieldTerm(sql: string, column: ResourceColumn, field: Field, bindings: Bindings): Term {
  if (field.path.length === 0) return columnTerm(sql, column);
  const place = jsonPlace(sql, field.path, bindings);
  return field.asText ? { sql: place.text, type: "plain" } : { sql: place.json, type: "json" };
}

export function aggregateTerm({ sql, type }: Term, aggregate: Aggregate): Term {
  if (aggregate !== "min" && aggregate !== "max") return { sql: `${aggregate}(${sql})`, type: "plain" };
  return { sql: `${aggregate}(${sql})`, type };
}

type Cast = (term: Term) => Term;

const castTo = (type: string): Cast => wrapIn((sql) => `CAST(${sql} AS ${type})`);

function wrapIn(wrap: (sql: string) => string): Cast {
  return ({ sql }: Term): Term => ({ sql: wrap(sql), type: "plain" });
}

function castToText(term: Term): Term {
  if (term.type !== "boolean") return castTo("TEXT")(term);
  return {
    sql: `CASE ${term.sql} WHEN 1 THEN 'true' WHEN 0 THEN 'false' ELSE CAST(${term.sql} AS TEXT) END`,
    type: "plain",
  };
}

function castToBoolean({ sql }: Term): Term {
  const words = TRUE_WORDS.map((word) => `'${word}'`);
  return { sql: `(lower(${sql}) IN (${words.join(", ")}) OR ${sql})`, type: "boolean" };
}

const CAST_GROUPS: readonly (readonly [names: readonly string[], cast: Cast])[] = [
  [["text", "varchar", "uuid"], castToText],
  [["int", "integer", "smallint", "bigint", "int2", "int4", "int8"], castTo("INTEGER")],
  [["real", "float", "float4", "float8", "double precision"], castTo("REAL")],
  [["numeric", "decimal"], castTo("NUMERIC")],
  [["boolean", "bool"], castToBoolean],
  [["json", "jsonb"], ({ sql, type }: Term): Term => ({ sql, type: type === "boolean" ? type : "json" })],
  [["bytea", "blob"], castTo("BLOB")],
  [["date"], wrapIn((sql) => `date(${sql}, 'auto')`)],
  [["time"], wrapIn((sql) => `time(${sql}, 'auto')`)],
  [["timestamp"], wrapIn((sql) => `strftime('%Y-%m-%dT%H:%M:%S', ${sql}, 'auto')`)],
  [["timestamptz"], wrapIn((sql) => `strftime('%Y-%m-%dT%H:%M:%S+00:00', ${sql}, 'auto')`)],
];
const CASTS: ReadonlyMap<string, Cast> = new Map(
  CAST_GROUPS.flatMap(([names, cast]) => names.map((name): [string, Cast] => [name, cast])),
);

export function castTerm(term: Term, type: string | undefined): Term {
  if (type === undefined) return term;
  const cast = CASTS.get(type);
  if (cast) return cast(term);
  const hint = `The types are ${[...CASTS.keys()].join(", ")}.`;
  throw new HttpError(400, "42704", `There is no type "${type}" to cast to.`, { hint });
}
