import type { Connection } from "../connection/connection.ts";
import { DatabaseFile } from "../connection/database-file.ts";
import type { Execution } from "../connection/execution.ts";
import { OpenDatabase } from "../connection/open-database.ts";
import { SqlError } from "../errors.ts";
import { TEMP } from "../resolve/context.ts";
import type { PageStore } from "../store/page-store.ts";
import type * as ast from "../syntax/ast.ts";
import { toText } from "../values/convert.ts";
import { evaluate } from "./evaluate.ts";

const BUILT_IN_DATABASES = 2;
const MEMORY_URI = /^file::memory:($|\?)|^file:[^?]*\?(.*&)?mode=memory($|&)/;

export function attach(statement: ast.Attach, execution: Execution): void {
  const { connection } = execution;
  const path = textOf(statement.file, execution);
  const name = textOf(statement.schema, execution);
  if (statement.key !== undefined) evaluate(statement.key, execution);
  if (!execution.authorize({ action: "attach", first: path })) return;
  const { attached } = connection.config.limits;
  if (connection.databases.length - BUILT_IN_DATABASES >= attached) {
    throw new SqlError(`too many attached databases - max ${attached}`);
  }
  if (connection.findDatabase(name) >= 0) throw new SqlError(`database ${name} is already in use`);
  const database = isTransient(path)
    ? new OpenDatabase(connection, name, connection.scratchFile())
    : new OpenDatabase(
        connection,
        name,
        DatabaseFile.on(openStore(path, connection), connection.file.paged.cache),
        path,
      );
  try {
    database.schema();
  } catch (error) {
    database.close();
    throw error;
  }
  connection.setDatabases([...connection.databases, database]);
}

export function detach(statement: ast.Detach, execution: Execution): void {
  const { connection } = execution;
  const name = textOf(statement.schema, execution);
  if (!execution.authorize({ action: "detach", first: name })) return;
  const index = connection.findDatabase(name);
  const database = connection.databases[index];
  if (database === undefined) throw new SqlError(`no such database: ${name}`);
  if (index <= TEMP) throw new SqlError(`cannot detach database ${name}`);
  if (database.pager.reading) throw new SqlError(`database ${name} is locked`);
  connection.setDatabases(connection.databases.filter((other) => other !== database));
  database.close();
}

/** Whether the path names a database that ends with its connection. */
export function isTransient(path: string): boolean {
  return path === "" || path === ":memory:" || MEMORY_URI.test(path);
}

export function openStore(path: string, connection: Connection): PageStore {
  const store = connection.config.attach?.(path);
  if (store === undefined) throw new SqlError(`unable to open database: ${path}`, "SQLITE_CANTOPEN");
  return store;
}

function textOf(expr: ast.Expr, execution: Execution): string {
  return toText(evaluate(expr, execution) ?? "");
}
