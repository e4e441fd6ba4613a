import { rebuildFile } from "../btree/rebuild.ts";
import { DatabaseFile } from "../connection/database-file.ts";
import type { Execution } from "../connection/execution.ts";
import { OpenDatabase } from "../connection/open-database.ts";
import { SqlError } from "../errors.ts";
import { MAIN, TEMP } from "../resolve/context.ts";
import type * as ast from "../syntax/ast.ts";
import { isTransient, openStore } from "./attach.ts";
import { evaluate } from "./evaluate.ts";

export function vacuum({ schema, into }: ast.Vacuum, execution: Execution): void {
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
  if (path === undefined) execution.atomically(() => compact(index, execution));
  else copyInto(path, index, execution);
}

function compact(index: number, execution: Execution): void {
  const pager = execution.writablePager(index);
  const source = execution.database(index);
  withCopy(source, execution.connection.scratchFile(), execution, (copy) => {
    copy.pager.beginRead();
    pager.replaceWith(copy.pager);
  });
  // Every tree has a new root.
  execution.connection.transaction.schemaChanged(source);
}

function copyInto(path: string, index: number, execution: Execution): void {
  const { connection } = execution;
  const source = execution.database(index);
  if (connection.pragmas.queryOnly) connection.requireWritable(source);
  source.beginRead();
  if (isTransient(path)) return;
  withCopy(source, DatabaseFile.on(openStore(path, connection), connection.file.paged.cache), execution);
}

function withCopy(
  source: OpenDatabase,
  file: DatabaseFile,
  execution: Execution,
  use?: (copy: OpenDatabase) => void,
): void {
  const copy = new OpenDatabase(execution.connection, "vacuum", file);
  try {
    if (file.paged.store.state().pageCount > 0) throw new SqlError("output file already exists");
    execution.spend(source.pager.pageCount);
    copy.pager.nextPageSize = source.wantedPageSize ?? source.pager.pageSize;
    rebuildFile(source.pager, copy.pager);
    file.forgetSchema();
    use?.(copy);
  } finally {
    copy.close();
  }
}
