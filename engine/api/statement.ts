import type { Execution } from "../connection/execution.ts";
import type { RowReader } from "../connection/host-view.ts";
import type { PreparedStatement } from "../connection/prepared-statement.ts";
import type { ResultColumn } from "../connection/program.ts";
import { misuse } from "../errors.ts";
import type { Value } from "../values/value.ts";
import { BufferedResult } from "./buffered-result.ts";
import { type BindArgument, bindArguments } from "./parameters.ts";
import { type RowShape, rowReader } from "./row-shapes.ts";
import { outputConversion } from "./values.ts";

export interface RunResult {
  /** The rows that the statement itself inserted, updated or deleted. */
  readonly changes: number;
  readonly lastInsertRowid: number | bigint;
}

/** All but `name` are null for a column that does not come straight from a table. */
export interface ColumnInfo {
  readonly name: string;
  readonly column: string | null;
  readonly table: string | null;
  readonly database: string | null;
  /** The declared type. */
  readonly type: string | null;
}

/** One SQL statement, ready to run any number of times. It follows changes of the schema by itself. */
export class Statement<Row = unknown> {
  readonly #prepared: PreparedStatement;
  #safeIntegers: boolean;
  #shape: RowShape = "object";
  #bound: readonly Value[] | undefined = undefined;
  #read: RowReader<unknown> | undefined = undefined;
  /** The columns that `#read` was made for. `SELECT *` gets others when its table changes. */
  #readColumns: readonly ResultColumn[] | undefined = undefined;

  /** @internal */
  constructor(prepared: PreparedStatement, safeIntegers: boolean) {
    this.#prepared = prepared;
    this.#safeIntegers = safeIntegers;
  }

  get source(): string {
    return this.#prepared.source;
  }

  /** Whether it returns rows. */
  get reader(): boolean {
    return this.#prepared.columns.length > 0;
  }

  /** Whether it leaves every database as it is. */
  get readonly(): boolean {
    return this.#prepared.readonly;
  }

  /** Each parameter's name with its prefix, or null for a bare `?`. */
  get parameters(): (string | null)[] {
    return this.#prepared.parameters.map((name) => name ?? null);
  }

  run(...args: BindArgument[]): RunResult {
    const execution = this.#start(args);
    execution.drain();
    const rowid = execution.lastInsertRowid();
    return { changes: execution.changedRows, lastInsertRowid: this.#safeIntegers ? BigInt(rowid) : rowid };
  }

  /** The first row, if there is one. */
  get(...args: BindArgument[]): Row | undefined {
    const execution = this.#start(args);
    return execution.first(this.#readerFor(execution));
  }

  all(...args: BindArgument[]): Row[] {
    const execution = this.#start(args);
    const read = this.#readerFor(execution);
    return execution.all(execution.connection.loan?.guardCollection(read) ?? read);
  }

  /** Computes each row when it is asked for. The iterator holds its snapshot until it ends or its `return` is called. */
  iterate(...args: BindArgument[]): IterableIterator<Row> {
    const execution = this.#start(args);
    return new RowIterator(execution, this.#readerFor(execution));
  }

  /** Every row, in a result that can count them, seek and step back. */
  buffer(...args: BindArgument[]): BufferedResult<Row> {
    return new BufferedResult(this.all(...args));
  }

  /** Gives the first column of each row in place of the row. */
  pluck(on: boolean = true): this {
    return this.#switchShape("pluck", on);
  }

  /** Gives each row as an array. */
  raw(on: boolean = true): this {
    return this.#switchShape("raw", on);
  }

  /** Gives each row as an object for each table, with computed columns under `$`. */
  expand(on: boolean = true): this {
    return this.#switchShape("expand", on);
  }

  /** Gives every INTEGER as a bigint. */
  safeIntegers(on: boolean = true): this {
    this.#safeIntegers = on;
    this.#read = undefined;
    return this;
  }

  /** Fixes the parameters for the rest of the statement's life. */
  bind(...args: BindArgument[]): this {
    if (this.#bound !== undefined) throw alreadyBound();
    this.#bound = bindArguments(this.#prepared.parameters, args);
    return this;
  }

  columns(): ColumnInfo[] {
    return this.#prepared.currentColumns().map(({ name, origin }) => ({
      name,
      column: origin?.column ?? null,
      table: origin?.table ?? null,
      database: origin?.database ?? null,
      type: origin?.declaredType || null,
    }));
  }

  #start(args: readonly BindArgument[]): Execution {
    if (this.#bound !== undefined && args.length > 0) throw alreadyBound();
    return this.#prepared.execute(this.#bound ?? bindArguments(this.#prepared.parameters, args));
  }

  #readerFor({ columns }: Execution): RowReader<Row> {
    if (this.#read === undefined || this.#readColumns !== columns) {
      this.#read = rowReader(this.#shape, columns, outputConversion(this.#safeIntegers));
      this.#readColumns = columns;
    }
    return this.#read as RowReader<Row>;
  }

  #switchShape(shape: RowShape, on: boolean): this {
    if (on) this.#shape = shape;
    else if (this.#shape === shape) this.#shape = "object";
    this.#read = undefined;
    return this;
  }
}

function alreadyBound(): Error {
  return misuse("the statement already has bound parameters");
}

class RowIterator<Row> implements IterableIterator<Row> {
  readonly #execution: Execution;
  readonly #read: RowReader<Row>;

  constructor(execution: Execution, read: RowReader<Row>) {
    this.#execution = execution;
    this.#read = read;
  }

  next(): IteratorResult<Row> {
    const value = this.#execution.next(this.#read);
    return value === undefined ? { value, done: true } : { value, done: false };
  }

  return(): IteratorResult<Row> {
    this.#execution.close();
    return { value: undefined, done: true };
  }

  [Symbol.iterator](): this {
    return this;
  }
}
