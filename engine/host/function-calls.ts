// How a host calls a stored function. The host brings the transaction, and reads the rows with a query of its own.

import { mayExecute } from "../access/privileges.ts";
import { noAccess, notAuthorized, type Rights } from "../access/rights.ts";
import { columnsOfCall } from "../connection/call-rows.ts";
import type { Connection } from "../connection/connection.ts";
import { type HostConnection, type RowReader, readValues } from "../connection/host-view.ts";
import { PreparedStatement } from "../connection/prepared-statement.ts";
import type { ResultColumn } from "../connection/program.ts";
import { SqlError, withoutOffset } from "../errors.ts";
import type { Work } from "../pause.ts";
import type { Schema } from "../schema/objects.ts";
import { functionsOf, type StoredFunction, tableNameOf } from "../schema/stored-functions.ts";
import type { CreateFunction } from "../syntax/ast.ts";
import type { ParsedStatement } from "../syntax/parse.ts";
import { foldName } from "../syntax/quote.ts";
import { affinityOfType, applyAffinity } from "../values/convert.ts";
import type { Value } from "../values/value.ts";
import type { VirtualRows } from "../virtual/scan.ts";
import { engineSide } from "./connections.ts";

/** Each definition's steps stay the same objects, under which their compiled programs are kept. */
const parsedSteps: WeakMap<CreateFunction, readonly ParsedStatement[]> = new WeakMap();

/** The function, if there is one. A name outside the caller's list is refused whether or not it exists. */
export function findFunction(connection: HostConnection, name: string): StoredFunction | undefined {
  const { rights } = connection;
  const schema = connection.schema();
  if (rights?.tables?.has(foldName(tableNameOf(name))) === false) throw noAccess(rights, name);
  const stored = functionsOf(schema).get(foldName(name));
  const reason = stored && rights && refusalOf(rights, schema, stored);
  if (reason) throw notAuthorized(reason);
  return stored;
}

export function callableFunctions(connection: HostConnection): StoredFunction[] {
  const { rights } = connection;
  const schema = connection.schema();
  return [...functionsOf(schema).values()].filter((stored) => !rights || !refusalOf(rights, schema, stored));
}

function refusalOf(rights: Rights, schema: Schema, { name, writes, definition }: StoredFunction): string | undefined {
  const key = foldName(tableNameOf(name));
  if (rights.tables?.has(key) === false) return `no access to ${name}`;
  if (rights.closed?.has(key)) {
    return `the function ${name} is closed until an owner reopens it, since a restore or an upload may have changed it`;
  }
  if (!mayExecute(rights, schema, name)) return `EXECUTE on ${name} is not granted to the caller`;
  // An owner who makes such a function public means anyone to write through it, as through a contact form.
  const isForAnyone = definition.runsAsOwner && rights.public?.has(key);
  return writes && !rights.mayWrite && !isForAnyone
    ? `the function ${name} writes, which needs write access`
    : undefined;
}

/** One call of a function that `findFunction` has given. Making it compiles the statements, and runs none. */
export class FunctionCall {
  /** Of its rows. */
  readonly columns: readonly ResultColumn[];
  /** The name of the table in which the connection's statements find its rows, once it has run. */
  readonly table: string;
  private readonly connection: Connection;
  private readonly stored: StoredFunction;
  private readonly steps: readonly PreparedStatement[];

  constructor(connection: HostConnection, stored: StoredFunction) {
    this.connection = engineSide(connection);
    this.stored = stored;
    this.table = tableNameOf(stored.name);
    try {
      this.steps = stepsOf(stored).map((step) => new PreparedStatement(this.connection, step, stored.sql, true));
      this.columns = columnsOfCall(this.connection.environment(), stored);
    } catch (error) {
      throw inFunction(stored, error);
    }
  }

  /**
   * Takes a value for each parameter, or `undefined` for its default. A function that writes has done all its work
   * when this returns, and `keep` has read each of its rows. One that only reads makes its rows as they are asked for.
   */
  *runPaced(args: readonly (Value | undefined)[], keep: RowReader<readonly Value[]> = readValues): Work {
    const { connection, stored, steps } = this;
    const { parameters, variables } = stored.definition;
    const given = parameters.map(({ type, defaultValue }, position): Value => {
      const value = args[position] === undefined ? this.evaluate(defaultValue?.text ?? "NULL") : args[position];
      return applyAffinity(value, affinityOfType(type));
    });
    const values = variables.map((position) => given[position]);
    const last = steps[steps.length - 1];
    for (const step of steps.slice(0, -1)) yield* (yield* step.executePaced(values)).drainPaced();
    // A query that stopped early would skip a RAISE in the last statement, and so let the writes before it stand.
    const kept: (readonly Value[])[] | undefined = stored.writes ? [] : undefined;
    if (kept !== undefined) yield* (yield* last.executePaced(values)).each((columns) => kept.push(keep(columns)) > 0);
    const open = (): VirtualRows => {
      if (kept !== undefined) return rowsFrom((position) => kept[position]);
      const execution = last.execute(values);
      return { ...rowsFrom(() => execution.next(readValues)), close: () => execution.close() };
    };
    connection.callRows = { stored, open };
  }

  private evaluate(expression: string): Value {
    return this.connection.prepare(`SELECT ${expression}`).execute().first(readValues)?.[0] ?? null;
  }
}

function stepsOf({ definition }: StoredFunction): readonly ParsedStatement[] {
  const { steps, variables, runsAsOwner } = definition;
  let parsed = parsedSteps.get(definition);
  if (parsed === undefined) {
    const parameters = variables.map(() => undefined);
    parsed = steps.map((statement) => ({ statement, parameters, start: 0, end: 0, tokens: 0, runsAsOwner }));
    parsedSteps.set(definition, parsed);
  }
  return parsed;
}

function rowsFrom(rowAt: (position: number) => readonly Value[] | undefined): VirtualRows {
  let count = 0;
  let row: readonly Value[] | undefined;
  return {
    next(): boolean {
      row = rowAt(count++);
      return row !== undefined;
    },
    column: (index) => row?.[index] ?? null,
    rowid: () => count,
  };
}

function inFunction({ name, definition }: StoredFunction, error: unknown): unknown {
  if (!(error instanceof SqlError)) return error;
  if (error.code === "SQLITE_ERROR") return new SqlError(`error in function ${name}: ${error.message}`);
  if (error.code !== "SQLITE_AUTH" || definition.runsAsOwner) return withoutOffset(error);
  return new SqlError(
    `${error.message} (the function ${name} has no SECURITY DEFINER, so it has the caller's rights)`,
    error.code,
  );
}
