import type { SyncRow } from "../../formats/sync/messages.ts";
import { endOf, quoted, tokensOf } from "../../formats/sync/sql-text.ts";
import type { LocalSql } from "../replica/local-database.ts";
import type { Driver, DriverStatement, DriverValue } from "./driver.ts";
import { bindExactly, exactly, PLACEHOLDERS, readExactly } from "./exact-values.ts";
import { RecentCache } from "./recent-cache.ts";
import { asSqlError, SqlError } from "./sql-error.ts";

/** A driver's statement, which is gone once the cache has let go of it. */
export interface Compiled {
  statement: DriverStatement | undefined;
}

/** A statement's text, cut at its parameters. Which placeholders go between the pieces depends on the values. */
export class Template {
  readonly #connection: Connection;
  readonly #pieces: readonly string[];
  readonly #mayRepeat: boolean;
  readonly #variants: RecentCache<Compiled> = new RecentCache(MAX_VARIANTS);

  constructor(connection: Connection, pieces: readonly string[], mayRepeat: boolean) {
    this.#connection = connection;
    this.#pieces = pieces;
    this.#mayRepeat = mayRepeat;
  }

  /** `signature` has a letter of `PLACEHOLDERS` for each parameter. */
  compiled(signature: string, asArrays: boolean): Compiled {
    const key = asArrays ? signature : `${signature}{`;
    const known = this.#variants.get(key);
    if (known?.statement) return known;
    const sql = this.#pieces.map((piece, at) => (at > 0 ? PLACEHOLDERS[signature[at - 1]] : "") + piece).join("");
    return this.#variants.set(key, this.#connection.compile(sql, asArrays, this.#mayRepeat));
  }
}

const MAX_STATEMENTS = 300;
const MAX_VARIANTS = 50;
/** These are not worth keeping, and SQLite carries out some PRAGMAs while it compiles them. */
const RUNS_ONCE = /^\s*(?:PRAGMA|CREATE|DROP|ALTER)\b/i;

/** The driver's connection, with a cache of statements, exact values and one class of error. */
export class Connection implements LocalSql {
  readonly maxColumns: number = 1000;
  readonly #driver: Driver;
  readonly #templates: RecentCache<Template> = new RecentCache(MAX_STATEMENTS);
  readonly #compiled: RecentCache<Compiled> = new RecentCache(MAX_STATEMENTS, (compiled) => {
    compiled.statement?.finalize();
    compiled.statement = undefined;
  });
  /** For each table that has been asked about, the collation of each column of its primary key. */
  readonly #keyCollations: Map<string, ReadonlyMap<unknown, unknown>> = new Map();
  #isOpen: boolean = true;

  constructor(driver: Driver) {
    this.#driver = driver;
  }

  get isOpen(): boolean {
    return this.#isOpen;
  }

  requireOpen(): void {
    if (!this.#isOpen) throw new SqlError("the database connection is not open", "SQLITE_MISUSE");
  }

  compile(sql: string, asArrays: boolean, mayRepeat: boolean): Compiled {
    this.requireOpen();
    const key = `${asArrays} ${sql}`;
    return (
      this.#compiled.get(key) ??
      this.#compiled.set(key, { statement: this.#driver.prepare(sql, { asArrays, mayRepeat }) })
    );
  }

  /** Runs a statement that has no parameters, and keeps nothing of it. */
  once(sql: string, asArrays: boolean = true): unknown[] {
    this.requireOpen();
    let statement: DriverStatement | undefined;
    try {
      statement = this.#driver.prepare(sql, { asArrays, mayRepeat: false });
      return statement.all([]);
    } catch (error) {
      throw asSqlError(error);
    } finally {
      statement?.finalize();
    }
  }

  query(sql: string, values: SyncRow = []): SyncRow[] {
    return (RUNS_ONCE.test(sql) ? this.once(sql) : this.#run(sql, values, true)) as SyncRow[];
  }

  select(columns: readonly string[], rest: string, values: SyncRow): SyncRow[] {
    const names = columns.map((_column, at) => `c${at}`);
    const read = (asHex: boolean): DriverValue[][] => {
      const outer = `SELECT ${names.map((name) => exactly(name, asHex))} FROM _cf_quire_read`;
      return this.#run(
        `WITH _cf_quire_read(${names}) AS (SELECT ${columns} ${rest}) ${outer}`,
        values,
        true,
      ) as DriverValue[][];
    };
    const rows = read(false);
    // A driver gives this character for bytes that are not valid UTF-8.
    const isDamaged = rows.some((row) => row.some((value) => typeof value === "string" && value.includes("\ufffd")));
    return (isDamaged ? read(true) : rows).map((row) => row.map(readExactly));
  }

  write(sql: string, values: SyncRow = []): boolean {
    if (values.length > 0 || !RUNS_ONCE.test(sql)) return (this.#run(sql, values, false) as number) > 0;
    this.forgetSchema();
    this.once(sql);
    return false;
  }

  keyTerm(table: string, column: string): string {
    let collations = this.#keyCollations.get(table);
    if (collations === undefined) {
      const index = this.query(`PRAGMA main.index_list(${quoted(table)})`).find(([, , , origin]) => origin === "pk");
      const parts = index ? this.query(`PRAGMA main.index_xinfo(${quoted(index[1] as string)})`) : [];
      collations = new Map(parts.flatMap(([, , name, , collation, isKey]) => (isKey ? [[name, collation]] : [])));
      this.#keyCollations.set(table, collations);
    }
    const collation = collations.get(column) as string | undefined;
    return collation === undefined ? quoted(column) : `${quoted(column)} COLLATE ${quoted(collation)}`;
  }

  /** To be called when the schema may have changed, as by a rollback or by another connection. */
  forgetSchema(): void {
    this.#keyCollations.clear();
  }

  error(message: string, code: `SQLITE_${string}`): Error {
    return new SqlError(message, code);
  }

  close(): void {
    this.#isOpen = false;
    this.#compiled.clear();
  }

  #run(sql: string, values: SyncRow, isQuery: boolean): unknown {
    const template = this.#templates.get(sql) ?? this.#templates.set(sql, new Template(this, piecesOf(sql), isQuery));
    const bound: DriverValue[] = [];
    let signature = "";
    for (let at = 0; at < values.length; at++) signature += bindExactly(values[at], bound);
    try {
      const statement = template.compiled(signature, true).statement as DriverStatement;
      return isQuery ? statement.all(bound) : statement.run(bound);
    } catch (error) {
      throw asSqlError(error);
    }
  }
}

function piecesOf(sql: string): string[] {
  const marks = tokensOf(sql).filter(({ word }) => word === "?");
  return [0, ...marks.map(endOf)].map((start, at) => sql.slice(start, marks[at]?.start));
}
