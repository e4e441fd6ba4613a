// The rows of a stored function's call, as a table that a host's own query can filter, sort and join. No condition of
// that query reaches the function's statements, so none can see a row that the function leaves out.

import { mayExecute } from "../access/privileges.ts";
import { mayName } from "../access/rights.ts";
import { misuse } from "../errors.ts";
import { type CompileContext, MAIN, unrestricted } from "../resolve/context.ts";
import { resolveFunctionBody } from "../resolve/function-body.ts";
import { derivedColumns } from "../resolve/source.ts";
import type { ColumnShape } from "../resolve/tree.ts";
import { functionNameIn, functionsOf, type StoredFunction } from "../schema/stored-functions.ts";
import { foldName } from "../syntax/quote.ts";
import type { VirtualDefinition, VirtualHost } from "../virtual/module.ts";
import type { ScanChoice, VirtualRows } from "../virtual/scan.ts";
import { executionOf } from "./execution.ts";

/** Dear enough that a join reads them once, in its outermost loop. */
const SCAN_COST = 1e6;
const ASSUMED_ROWS = 100;

/** The call that a connection has made last. */
export interface CallRows {
  readonly stored: StoredFunction;
  /** Starts at the first row. It may be called several times. */
  open(): VirtualRows;
}

const shapes: WeakMap<CompileContext, Map<StoredFunction, readonly ColumnShape[]>> = new WeakMap();

/** The columns of a function's last statement, under distinct names. */
export function columnsOfCall(context: CompileContext, stored: StoredFunction): readonly ColumnShape[] {
  const known = shapes.get(context) ?? new Map<StoredFunction, readonly ColumnShape[]>();
  shapes.set(context, known);
  const home = context.databases[MAIN];
  const columns =
    known.get(stored) ?? derivedColumns(resolveFunctionBody(unrestricted(context), stored.definition, { home }));
  known.set(stored, columns);
  return columns;
}

/** The table with this name, if that is the `tableNameOf` of a function which the caller may use. */
export function findCallTable(context: CompileContext, name: string): VirtualDefinition | undefined {
  const { rights, databases } = context;
  const { schema } = databases[MAIN];
  const functionName = functionNameIn(name);
  const stored = functionName === undefined ? undefined : functionsOf(schema).get(foldName(functionName));
  if (stored === undefined || !mayName(rights, name) || !mayExecute(rights, schema, stored.name)) return undefined;
  const open = (_: unknown, { statement }: VirtualHost): VirtualRows => {
    const { callRows } = executionOf(statement).connection;
    if (callRows?.stored !== stored) throw misuse(`the function ${stored.name} has not been called`);
    return callRows.open();
  };
  const chooseScan = (): ScanChoice => ({ uses: [], cost: SCAN_COST, rows: ASSUMED_ROWS, open });
  return { name, columns: columnsOfCall(context, stored), chooseScan };
}
