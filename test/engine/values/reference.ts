import { DatabaseSync } from "node:sqlite";
import { SqlError } from "../../../engine/errors.ts";
import { encodeUtf8 } from "../../../engine/values/utf8.ts";
import { storageClass, type TaggedValue, untag, type Value, WholeReal } from "../../../engine/values/value.ts";
import { Random } from "../../support/random.ts";

export const reference = new DatabaseSync(":memory:");

/** Set `ROUNDS` to 100, say, for a longer search. */
const ROUNDS = Number(process.env.ROUNDS ?? 1);

export interface Case {
  /** An expression in which `?1`, `?2` and so on stand for the values. */
  sql: string;
  values: Value[];
  compute(): TaggedValue;
}

function hex(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString("hex").toUpperCase();
}

/** The class and the exact content of a value, which also shows whether it is in its one allowed form. */
export function describeValue(value: Value): string {
  if (typeof value === "string") return `text ${hex(encodeUtf8(value))}`;
  if (value instanceof Uint8Array) return `blob ${hex(value)}`;
  if (Object.is(value, -0) || (typeof value === "bigint" && Number.isSafeInteger(Number(value)))) return "malformed";
  return `${storageClass(value)} ${value instanceof WholeReal ? value.value : value}`;
}

/** Puts literals in place of the texts and blobs, which a driver would alter, and returns the rest for binding. */
function inline(sql: string, values: Value[]) {
  const parameters: (number | bigint | null)[] = [];
  const text = sql.replace(/\?(\d+)/g, (_, position) => {
    const value = values[position - 1];
    if (typeof value === "string") return `(+CAST(x'${hex(encodeUtf8(value))}' AS TEXT))`;
    if (value instanceof Uint8Array) return `x'${hex(value)}'`;
    if (value instanceof WholeReal) parameters.push(value.value);
    else parameters.push(Number.isInteger(value) ? BigInt(value as number) : value);
    return "?";
  });
  return { text, parameters };
}

export function referenceWrite(sql: string, values: Value[]): void {
  const { text, parameters } = inline(sql, values);
  reference.prepare(text).run(...parameters);
}

/** Each row of a query with one column named `r`, in the form of `describeValue`; or its error. */
export function referenceRows(query: string, values: Value[]): string {
  const { text, parameters } = inline(query, values);
  const statement = reference.prepare(
    `WITH q AS MATERIALIZED (${text}) SELECT typeof(r) AS type, iif(typeof(r) IN ('text', 'blob'), hex(r), r) AS r FROM q`,
  );
  statement.setReadBigInts(true);
  try {
    return statement
      .all(...parameters)
      .map((row) => `${row.type} ${row.r}`)
      .join(", ");
  } catch (error) {
    return `error ${(error as Error).message}`;
  }
}

export function outcome(compute: () => TaggedValue[]): string {
  try {
    return compute().map(untag).map(describeValue).join(", ");
  } catch (error) {
    if (error instanceof SqlError) return `error ${error.message}`;
    throw error;
  }
}

export function readable(description: string): string {
  return description.replace(/text ([\dA-F]*)/g, (_, bytes) => {
    const text = Buffer.from(bytes, "hex").toString();
    return text.includes("\ufffd") ? `text ${bytes}` : JSON.stringify(text.slice(0, 200));
  });
}

/** Runs a seeded search, and returns the first few reports of a difference. */
export function search(count: number, attempt: (random: Random) => string | undefined): string[] {
  const random = new Random(count);
  const found: string[] = [];
  for (let index = 0; index < count * ROUNDS && found.length < 5; index++) {
    const report = attempt(random);
    if (report !== undefined) found.push(report);
  }
  return found;
}

export function report(sql: string, values: Value[], expected: string, actual: string): string | undefined {
  if (expected === actual) return undefined;
  return readable(`${sql} with ${values.map(describeValue).join("; ")}: SQLite ${expected}, engine ${actual}`);
}

export function differences(count: number, makeCase: (random: Random) => Case): string[] {
  return search(count, (random) => {
    const { sql, values, compute } = makeCase(random);
    const actual = outcome(() => [compute()]);
    return report(sql, values, referenceRows(`SELECT ${sql} AS r`, values), actual);
  });
}
