import { DatabaseSync } from "node:sqlite";
import { SqlError } from "../../../../engine/errors.ts";
import type { Call, FunctionHost } from "../../../../engine/functions/definition.ts";
import { JSON_FUNCTIONS, JSON_TABLE_FUNCTIONS } from "../../../../engine/functions/json/index.ts";
import { BINARY } from "../../../../engine/values/collation.ts";
import { quoteValue } from "../../../../engine/values/literal.ts";
import { encodeUtf8 } from "../../../../engine/values/utf8.ts";
import { JsonText, storageClass, type TaggedValue, untag, WholeReal } from "../../../../engine/values/value.ts";
import { refuseMistyped } from "../../../support/mistyped.ts";

const oracle = new DatabaseSync(":memory:");

export const host: FunctionHost = {
  changes: () => 0,
  totalChanges: () => 0,
  lastInsertRowid: () => 0,
  now: () => 0,
  maxLength: () => 10_000_000,
  spend: () => {},
};

export function callOn(args: () => TaggedValue[], on: FunctionHost = host): Call {
  return {
    count: args().length,
    host: on,
    collation: BINARY,
    pureIn: undefined,
    argument: (index) => () => untag(args()[index]),
    taggedArgument: (index) => () => args()[index],
  };
}

export function call(name: string, args: TaggedValue[], on: FunctionHost = host): TaggedValue {
  const definition = JSON_FUNCTIONS.find((candidate) => candidate.name === name);
  if (definition?.kind !== "scalar") throw new Error(`no scalar function ${name}`);
  return (definition.bindTagged ?? definition.bind)(callOn(() => args, on))();
}

const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString("hex");

// Text is compared as bytes, since it need not be valid UTF-8. Latin-1 keeps a difference readable.
const showText = (bytes: Uint8Array, tagged: boolean) =>
  `${tagged ? "json" : "text"} ${Buffer.from(bytes).toString("latin1")}`;

function show(tagged: TaggedValue): string {
  const value = untag(tagged);
  if (typeof value === "string") return showText(encodeUtf8(value), tagged instanceof JsonText);
  if (value instanceof Uint8Array) return `blob ${hex(value)}`;
  return `${storageClass(value)} ${value instanceof WholeReal ? value.value : value}`;
}

function toSql(value: TaggedValue): string {
  if (value instanceof JsonText) return `json(${toSql(value.text)})`;
  return typeof value === "string" && value.includes("\0")
    ? `CAST(x'${hex(encodeUtf8(value))}' AS TEXT)`
    : quoteValue(value);
}

function ask(expressions: string[], from: string): string {
  const described = expressions.map(
    (sql) => `typeof(${sql}), subtype(${sql}), iif(typeof(${sql}) = 'text', CAST(${sql} AS BLOB), ${sql})`,
  );
  try {
    const statement = oracle.prepare(`SELECT ${described.join(", ")} ${from}`);
    statement.setReadBigInts(true);
    statement.setReturnArrays(true);
    const showRow = (row: unknown[]) =>
      expressions.map((_, index) => {
        const [type, subtype, value] = row.slice(index * 3);
        if (type === "text") return showText(value as Uint8Array, subtype !== 0n);
        return `${type} ${type === "blob" ? hex(value as Uint8Array) : value}`;
      });
    return statement
      .all()
      .map((row) => showRow(row as unknown as unknown[]).join(" | "))
      .join("\n");
  } catch (error) {
    refuseMistyped((error as Error).message, `${expressions} ${from}`);
    return `error ${(error as Error).message}`;
  }
}

function attempt(run: () => string): string {
  try {
    return run();
  } catch (error) {
    if (error instanceof SqlError) return `error ${error.message}`;
    throw error;
  }
}

export interface Comparison {
  sql: string;
  expected: string;
  actual: string;
}

export function compareCall(name: string, args: TaggedValue[]): Comparison {
  const sql = name.startsWith("-") ? `(${args.map(toSql).join(name)})` : `${name}(${args.map(toSql).join(", ")})`;
  return { sql, expected: ask([sql], ""), actual: attempt(() => show(call(name, args))) };
}

export function compareTable(name: string, args: TaggedValue[]): Comparison {
  const definition = JSON_TABLE_FUNCTIONS.find((candidate) => candidate.name === name);
  if (definition === undefined) throw new Error(`no table function ${name}`);
  const sql = `FROM ${name}(${args.map(toSql).join(", ")})`;
  const columns = definition.columns.filter(({ hidden }) => !hidden).map((column) => column.name);
  const constraints = args.map((_, at) => ({ column: columns.length + at, operator: "=", usable: true }));
  const actual = attempt(() => {
    const rows = definition.chooseScan({ constraints, orderBy: [] }).open(args, { statement: host });
    const lines = [];
    while (rows.next()) {
      lines.push([rows.rowid(), ...columns.map((_, index) => rows.column(index))].map(show).join(" | "));
    }
    return lines.join("\n");
  });
  return { sql, expected: ask(["rowid", ...columns], sql), actual };
}
