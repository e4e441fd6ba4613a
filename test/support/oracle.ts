import { DatabaseSync } from "node:sqlite";
import { isDeepStrictEqual } from "node:util";
import { Database, SqlError } from "../../engine/index.ts";
import { Tokenizer } from "../../engine/syntax/tokenizer.ts";
import { refuseMistyped } from "./mistyped.ts";
import { withRealSqlite } from "./sqlite-file.ts";

/** What a statement did, in a form that both engines can give. A row is its values as SQL literals. */
export type Outcome =
  | { error: string; code: string }
  | { columns: string[]; rows: string[] }
  | { changes: number; lastInsertRowid: string }
  | { done: true };

export interface Difference {
  sql: string;
  expected: unknown;
  actual: unknown;
}

const PRIMARY_CODES = [
  "OK ERROR INTERNAL PERM ABORT BUSY LOCKED NOMEM READONLY INTERRUPT IOERR CORRUPT NOTFOUND FULL CANTOPEN PROTOCOL",
  "EMPTY SCHEMA TOOBIG CONSTRAINT MISMATCH MISUSE NOLFS AUTH FORMAT RANGE NOTADB",
]
  .join(" ")
  .split(" ");

const EXTENDED_CODES: Record<string, string[]> = {
  ERROR: ["MISSING_COLLSEQ", "RETRY", "SNAPSHOT"],
  ABORT: ["", "ROLLBACK"],
  CORRUPT: ["VTAB", "SEQUENCE", "INDEX"],
  CONSTRAINT: "CHECK COMMITHOOK FOREIGNKEY FUNCTION NOTNULL PRIMARYKEY TRIGGER UNIQUE VTAB ROWID PINNED DATATYPE".split(
    " ",
  ),
};

export function codeName(code: number): string {
  const primary = PRIMARY_CODES[code & 0xff];
  const extension = EXTENDED_CODES[primary]?.[(code >> 8) - 1];
  return extension ? `SQLITE_${primary}_${extension}` : `SQLITE_${primary}`;
}

/** Needs integers as bigints, so that every `number` is a REAL. */
export function showValue(value: unknown): string {
  if (value === null) return "NULL";
  if (typeof value === "number") return Number.isInteger(value) && Math.abs(value) < 1e21 ? `${value}.0` : `${value}`;
  if (typeof value === "string") return `'${value.replaceAll("'", "''")}'`;
  return value instanceof Uint8Array ? `x'${Buffer.from(value).toString("hex")}'` : String(value);
}

function showRows(rows: unknown[], ordered: boolean): string[] {
  const lines = rows.map((row) => (row as unknown[]).map(showValue).join(", "));
  return ordered ? lines : lines.sort();
}

/** Whether SQL defines the order of the statement's rows: it has an ORDER BY outside all parentheses. */
export function hasOrder(sql: string): boolean {
  const tokens = new Tokenizer(sql, 0);
  let depth = 0;
  for (let kind = tokens.scan(); kind !== "end"; kind = tokens.scan()) {
    if (kind === "(") depth++;
    else if (kind === ")") depth--;
    else if (kind === "ORDER" && depth === 0) return true;
  }
  return false;
}

function runOutcome(sql: string, result: { changes: number | bigint; lastInsertRowid: number | bigint }): Outcome {
  if (!/^\s*(insert|replace|update|delete|with)\b/i.test(sql)) return { done: true };
  return { changes: Number(result.changes), lastInsertRowid: String(result.lastInsertRowid) };
}

export function oracleOutcome(oracle: DatabaseSync, sql: string, ordered = hasOrder(sql)): Outcome {
  try {
    const statement = oracle.prepare(sql);
    statement.setReadBigInts(true);
    statement.setReturnArrays(true);
    const columns = statement.columns().map((column) => column.name);
    // ALTER TABLE lets out the column names of the queries that it runs inside.
    return columns.length > 0 && !/^\s*alter\b/i.test(sql)
      ? { columns, rows: showRows(statement.all(), ordered) }
      : runOutcome(sql, statement.run());
  } catch (error) {
    const { errcode, message } = error as Error & { errcode?: number };
    if (errcode === undefined) throw error;
    return { error: message, code: codeName(errcode) };
  }
}

/** For a statement that may break a constraint or the like, but must be one that SQLite can run. */
export function wellTypedOutcome(oracle: DatabaseSync, sql: string): Outcome {
  const outcome = oracleOutcome(oracle, sql);
  if ("error" in outcome) refuseMistyped(outcome.error, sql);
  return outcome;
}

export function engineOutcome(engine: Database, sql: string, ordered = hasOrder(sql)): Outcome {
  try {
    const statement = engine.prepare(sql).safeIntegers();
    if (!statement.reader) return runOutcome(sql, statement.run());
    const columns = statement.columns().map((column) => column.name);
    return { columns, rows: showRows(statement.raw().all(), ordered) };
  } catch (error) {
    if (error instanceof SqlError) return { error: error.message, code: error.code };
    return { error: (error as Error).stack ?? String(error), code: "crash" };
  }
}

/** The engine and real SQLite, each with a new database, given the same statements. */
export class SideBySide {
  readonly engine = new Database();
  readonly oracle = new DatabaseSync(":memory:");
  private hasVirtualTables = false;

  constructor() {
    this.oracle.enableDefensive(false);
  }

  /** Runs one statement on both. */
  run(sql: string, ordered = hasOrder(sql)): { expected: Outcome; actual: Outcome } {
    const [expected, actual] = [oracleOutcome(this.oracle, sql, ordered), engineOutcome(this.engine, sql, ordered)];
    // SQLite's modules write their shadow tables with SQL, which leaves its mark on the last inserted rowid.
    this.hasVirtualTables ||= /^\s*create virtual/i.test(sql) && "done" in expected;
    const isMarked = this.hasVirtualTables && "changes" in expected && "changes" in actual;
    const insertsRows = isMarked && /^\s*(insert|replace)/i.test(sql) && expected.changes > 0;
    if (isMarked && !insertsRows) expected.lastInsertRowid = actual.lastInsertRowid;
    return { expected, actual };
  }

  compare(sql: string, ordered = hasOrder(sql)): Difference | undefined {
    const { expected, actual } = this.run(sql, ordered);
    return isDeepStrictEqual(expected, actual) ? undefined : { sql, expected, actual };
  }

  /** Has real SQLite check the engine's file, which must be as sound as its own. It ends an open transaction. */
  compareFiles(): Difference | undefined {
    if (this.oracle.isTransaction) this.run("ROLLBACK");
    this.run("PRAGMA ignore_check_constraints = OFF");
    const sql = "PRAGMA main.integrity_check";
    const expected = oracleOutcome(this.oracle, sql);
    const actual = withRealSqlite(this.engine.serialize(), (copy) => oracleOutcome(copy, sql));
    return isDeepStrictEqual(expected, actual) ? undefined : { sql: `${sql} (on the engine's file)`, expected, actual };
  }

  close(): void {
    this.oracle.close();
    this.engine.close();
  }
}
