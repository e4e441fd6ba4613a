export type { BufferedResult } from "./api/buffered-result.ts";
export { Database } from "./api/database.ts";
export type { AggregateDefinition, FunctionOptions, TableDefinition } from "./api/extensions.ts";
export { migrate, migrationHistory } from "./api/migrate.ts";
export type { ConnectionOptions, DatabaseOptions } from "./api/options.ts";
export { PageCache } from "./api/page-cache.ts";
export type { BindArgument } from "./api/parameters.ts";
export { complete, quoteName, splitStatements } from "./api/sql-text.ts";
export type { ColumnInfo, RunResult, Statement } from "./api/statement.ts";
export type { Transaction } from "./api/transaction.ts";
export { type InputValue, type OutputValue, quoteValue } from "./api/values.ts";
export type { Limits } from "./connection/limits.ts";
export { type ErrorCode, SqlError } from "./errors.ts";
export { MigrationError } from "./migrations/error.ts";
export type {
  AppliedMigration,
  ColumnChange,
  HistoryEntry,
  MigrateOptions,
  Migration,
  MigrationReport,
  ObjectChange,
  TableChange,
} from "./migrations/report.ts";
export type { AuthorizerRequest as Access, Verdict } from "./resolve/context.ts";
export type {
  ChangedPage,
  Commit,
  PageNumber,
  PageStore,
  Scratch,
  SharedFile,
  StoreState,
} from "./store/page-store.ts";
