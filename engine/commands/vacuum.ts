import { rebuildFilePaced } from "../btree/rebuild.ts";
import { DatabaseFile } from "../connection/database-file.ts";
import type { Execution } from "../connection/execution.ts";
import { OpenDatabase } from "../connection/open-database.ts";
import { SqlError } from "../errors.ts";
import type { Pager } from "../pager/pager.ts";
import type { Work } from "../pause.ts";
import { MAIN, TEMP } from "../resolve/context.ts";
import type * as ast from "../syntax/ast.ts";
import { isTransient, openStore } from "./attach.ts";
import { evaluate } from "./evaluate.ts";

export function* vacuum({ schema, into }: ast.Vacuum, execution: Execution): Work {
  const { connection } = execution;
  const { transaction } = connection;
  const index = schema === undefined ? MAIN : connection.requireDatabase(schema.text);
  if (index === TEMP) return;
  const path = into && evaluate(into, execution);
  if (transaction.explicit) throw new SqlError("cannot VACUUM from within a transaction");
  if (transaction.running.length > 1) throw new SqlError("cannot VACUUM - SQL statements in progress");
  if (path !== undefined && typeof path !== "string") throw new SqlError("non-text filename");
  // SQLite's VACUUM attaches the file that it builds, and that is all that its authorizer hears of it.
  if (!execution.authorize({ action: "attach", first: path ?? "" })) return;
  if (path === undefined) yield* execution.atomicallyPaced(compact(index, execution));
  else yield* copyInto(path, index, execution);
}

function* compact(index: number, execution: Execution): Work {
  const pager = execution.writablePager(index);
  const source = execution.database(index);
  yield* withCopy(source, execution.connection.scratchFile(), execution, pager);
  // Every tree has a new root.
  execution.connection.transaction.schemaChanged(source);
}

function* copyInto(path: string, index: number, execution: Execution): Work {
  const { connection } = execution;
  const source = execution.database(index);
  if (connection.pragmas.queryOnly) connection.requireWritable(source);
  source.beginRead();
  if (isTransient(path)) return;
  yield* withCopy(source, DatabaseFile.on(openStore(path, connection), connection.file.paged.cache), execution);
}

function* withCopy(source: OpenDatabase, file: DatabaseFile, execution: Execution, replaced?: Pager): Work {
  const copy = new OpenDatabase(execution.connection, "vacuum", file);
  try {
    if (file.paged.store.state().pageCount > 0) throw new SqlError("output file already exists");
    execution.spend(source.pager.pageCount);
    copy.pager.nextPageSize = source.wantedPageSize ?? source.pager.pageSize;
    yield* rebuildFilePaced(source.pager, copy.pager);
    file.forgetSchema();
    if (replaced === undefined) return;
    copy.pager.beginRead();
    yield* replaced.replaceWithPaced(copy.pager);
  } finally {
    copy.close();
  }
}
