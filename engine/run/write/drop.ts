import type { Work } from "../../pause.ts";
import { type CompileContext, MAIN, type NamedSchema } from "../../resolve/context.ts";
import { columnOf, tableSource } from "../../resolve/source.ts";
import type { Expr } from "../../resolve/tree.ts";
import { identityColumns, selectFrom, tableTarget } from "../../resolve/write-target.ts";
import { foreignKeysTo } from "../../schema/lookup.ts";
import type { ForeignKey, Table } from "../../schema/objects.ts";
import { Compiler } from "../compiler.ts";
import { Runtime } from "../runtime.ts";
import { RowDeleter } from "./row-deleter.ts";
import type { WriteSession } from "./session.ts";
import { SharedState, type Site } from "./site.ts";
import { compileRoutines, runStatementPaced } from "./statement.ts";
import { deleteEach } from "./step.ts";

/**
 * With foreign keys on, deletes the rows of a table that is about to be dropped, so that its children are checked or
 * acted on and its own violations are forgotten. The table's triggers do not fire. It needs a statement savepoint.
 */
export function* deleteAllForDropPaced(
  context: CompileContext,
  session: WriteSession,
  database: NamedSchema,
  table: Table,
): Work {
  if (context.settings.postponeForeignKeys && database.index === MAIN) return;
  if (!context.settings.foreignKeys || !affectsKeys(session, database, table)) return;
  const runtime = new Runtime<WriteSession>();
  const compiler = new Compiler(context, runtime);
  const site: Site = { compiler, shared: new SharedState(compiler), returning: undefined, changes: 0, counted: 0 };
  const target = tableTarget(database, table);
  const source = tableSource(database, table);
  const outputs = identityColumns(target).map((column: number): Expr => columnOf(source, column).expr);
  const select = selectFrom(database, table, source, [], outputs);
  const step = deleteEach(site, { target, select }, new RowDeleter(site, database, table, "drop"));
  compileRoutines(site.shared);
  const { changes } = session.counters;
  runtime.start(session);
  try {
    yield* runStatementPaced(site, step);
  } catch (error) {
    session.counters.changes = changes;
    throw error;
  } finally {
    runtime.finish();
  }
}

function affectsKeys({ counters, deferForeignKeys }: WriteSession, database: NamedSchema, table: Table): boolean {
  if (foreignKeysTo(database.schema, table).length > 0) return true;
  const anyViolated = counters.deferredViolations !== 0 || counters.postponedViolations !== 0;
  return anyViolated && table.foreignKeys.some((key: ForeignKey): boolean => key.deferred || deferForeignKeys);
}
