import { SqlError } from "../../engine/errors.ts";
import {
  type Connection,
  copyDatabase,
  databaseOn,
  namedDatabase,
  type PreparedStatement,
  readValues,
} from "../../engine/host.ts";
import { type DumpOptions, dumpSql } from "../../formats/export/dump.ts";
import { copyToFile, openNamed, openSource } from "../../node/copy.ts";
import { type Backend, type BackendOptions, PrepareError, type Result, type Texts } from "./backend.ts";

const STEPS_BETWEEN_CHECKS = 50_000;
/** The engine checks these as it runs them, but SQLite does so while it compiles. */
const SCHEMA_STATEMENT = /^(create|drop|alter|analyze|reindex)/;

/** A database on disk or in memory, with the settings that `sqlite3` starts with. */
export class FileBackend implements Backend {
  readonly readonly: boolean;
  private readonly connection: Connection;

  constructor(path: string, { readonly, isInterrupted }: BackendOptions) {
    this.connection = openNamed(path, { readonly, timeout: 0, doubleQuotedStrings: true });
    const database = databaseOn(this.connection);
    database.progress(isInterrupted, STEPS_BETWEEN_CHECKS);
    this.readonly = database.readonly;
    this.connection.changeSettings({ foreignKeys: false });
  }

  get inTransaction(): boolean {
    return this.connection.inTransaction;
  }

  async execute(sql: string, parameters?: Texts): Promise<Result> {
    let statement: PreparedStatement | undefined;
    try {
      statement = this.connection.prepare(sql);
      const execution = statement.execute(parameters);
      return {
        columns: execution.columns.map(({ name }) => name),
        next: () => execution.next(readValues),
        close: () => execution.close(),
      };
    } catch (error) {
      if (!(error instanceof SqlError)) throw error;
      const node = statement?.parsed.statement;
      const compiling = node === undefined || (SCHEMA_STATEMENT.test(node.kind) && error.code === "SQLITE_ERROR");
      throw compiling ? new PrepareError(error) : error;
    }
  }

  async executeEach(sql: string, rows: readonly Texts[]): Promise<(SqlError | undefined)[]> {
    const statement = this.connection.prepare(sql);
    return rows.map((row) => {
      try {
        statement.execute(row).drain();
        return undefined;
      } catch (error) {
        if (error instanceof SqlError && this.connection.inTransaction) return error;
        throw error;
      }
    });
  }

  async dump(options: DumpOptions, write: (text: string) => void): Promise<void> {
    for (const piece of dumpSql(this.connection, options)) write(piece);
  }

  async backUp(schema: string, path: string): Promise<void> {
    copyToFile(namedDatabase(this.connection, schema), path);
  }

  async restore(schema: string, path: string): Promise<void> {
    const source = openSource(path);
    try {
      copyDatabase(namedDatabase(source), namedDatabase(this.connection, schema));
    } finally {
      source.close();
    }
  }

  async close(): Promise<void> {
    this.connection.close();
  }
}
