import type { SchemaHost } from "../../connection/schema-host.ts";
import { withoutOffset } from "../../errors.ts";
import { pausePoint, untilDone, type Work, withoutPausing } from "../../pause.ts";
import { type CompileContext, type NamedSchema, unrestricted } from "../../resolve/context.ts";
import { resolveQuery } from "../../resolve/query.ts";
import { statementScope } from "../../resolve/scope.ts";
import type { Query } from "../../resolve/tree.ts";
import { Compiler } from "../../run/compiler.ts";
import { Runtime } from "../../run/runtime.ts";
import type { WriteSession } from "../../run/write/session.ts";
import type { Table } from "../../schema/objects.ts";
import type * as ast from "../../syntax/ast.ts";
import { parseStatement } from "../../syntax/parse.ts";
import { quoteName } from "../../syntax/quote.ts";
import type { Evaluator, Value } from "../../values/value.ts";

/** For SQL that is resolved only to learn what its names mean. */
export function namesOnlyContext(context: CompileContext): CompileContext {
  return { ...unrestricted(context), namesOnly: true };
}

export function qualifiedName(database: NamedSchema, table: Pick<Table, "name">): string {
  return `${quoteName(database.name)}.${quoteName(table.name)}`;
}

/** Runs a query inside the command, until it ends or `visit` returns false. */
export function* eachRowPaced(
  host: SchemaHost,
  context: CompileContext,
  query: Query,
  visit: (columns: readonly Evaluator[]) => boolean | undefined,
): Work {
  const runtime = new Runtime<WriteSession>();
  const rows = new Compiler(context, runtime).query(query);
  runtime.start(host.session, host.parameters);
  try {
    rows.allowPauses?.();
    rows.open();
    yield* untilDone((): void => {
      while (rows.next() && visit(rows.columns) !== false) pausePoint();
    });
  } finally {
    runtime.finish();
  }
}

/** The first value of the engine's own query, or nothing if it has no rows. */
export function firstValue(host: SchemaHost, sql: string): Value | undefined {
  return firstRowOf(host, sql)?.[0];
}

export function firstRowOf(host: SchemaHost, sql: string): Value[] | undefined {
  const context = unrestricted(host.context());
  try {
    const query = resolveQuery(parseStatement(sql)?.statement as ast.Select, statementScope(context));
    return firstRowOfQuery(host, context, query);
  } catch (error) {
    throw withoutOffset(error);
  }
}

export function firstRowOfQuery(host: SchemaHost, context: CompileContext, query: Query): Value[] | undefined {
  let row: Value[] | undefined;
  const take = (columns: readonly Evaluator[]): boolean => {
    row = columns.map((column: Evaluator): Value => column());
    return false;
  };
  withoutPausing(eachRowPaced(host, context, query, take));
  return row;
}
