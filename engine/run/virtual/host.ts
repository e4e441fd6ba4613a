import { notAuthorized } from "../../access/rights.ts";
import type { Cursor } from "../../btree/cursor.ts";
import { IndexCursor } from "../../btree/index-cursor.ts";
import { TableCursor } from "../../btree/table-cursor.ts";
import { SqlError, withoutOffset } from "../../errors.ts";
import type { Pager } from "../../pager/pager.ts";
import { type CompileContext, MAIN, type NamedSchema, unrestricted } from "../../resolve/context.ts";
import { resolveQuery } from "../../resolve/query.ts";
import { type Scope, statementScope } from "../../resolve/scope.ts";
import { definitionOf } from "../../resolve/virtual-tables.ts";
import { findIn, findTable } from "../../schema/lookup.ts";
import type { Table } from "../../schema/objects.ts";
import type { PageNumber, Scratch } from "../../store/page-store.ts";
import { parseStatement } from "../../syntax/parse.ts";
import { foldName, sameName } from "../../syntax/quote.ts";
import type { Value } from "../../values/value.ts";
import type { PendingWrites, QueryRows, Sight, VirtualDefinition, VirtualHost } from "../../virtual/module.ts";
import { Compiler } from "../compiler.ts";
import type { Rows } from "../rows.ts";
import { type Resource, Runtime } from "../runtime.ts";
import type { Session } from "../session.ts";
import { keyOrder } from "../table-reader.ts";

/** A table's content may be a view of another virtual table, but such a chain must not go round in a circle. */
const MAX_NESTED_QUERIES = 16;
let nestedQueries = 0;

/** What one place in a compiled statement gives to a virtual table's module. Its runtime closes it after each run. */
export class TableHost implements VirtualHost, Resource {
  readonly statement: Runtime;
  private readonly context: CompileContext;
  private readonly database: NamedSchema;
  private readonly name: string;
  /** Among the connection's pending writes. */
  private readonly key: string;
  // A table-valued function needs none of these, so they are made when they are first used.
  private cursors: Map<string, Cursor> | undefined = undefined;
  private queries: Map<string, NestedQuery> | undefined = undefined;
  private others: Map<VirtualDefinition, TableHost> | undefined = undefined;

  constructor(context: CompileContext, runtime: Runtime, database: NamedSchema | undefined, name: string) {
    this.statement = runtime;
    this.context = context;
    this.database = database ?? context.databases[MAIN];
    this.name = name;
    this.key = foldName(`${this.database.name}\0${name}`);
  }

  get databaseName(): string {
    return this.database.name;
  }

  get run(): object {
    return this.statement.session;
  }

  rows(suffix: string): TableCursor {
    const known = this.cursors?.get(suffix);
    if (known instanceof TableCursor) return known;
    const table = this.shadow(suffix);
    if (table.clusteredIndex !== undefined) throw this.unfit(suffix, "has no rowids");
    return this.opened(suffix, table, new TableCursor());
  }

  entries(suffix: string): IndexCursor {
    const known = this.cursors?.get(suffix);
    if (known instanceof IndexCursor) return known;
    const table = this.shadow(suffix);
    if (table.clusteredIndex === undefined) throw this.unfit(suffix, "is not WITHOUT ROWID");
    return this.opened(suffix, table, new IndexCursor(keyOrder(this.context, table.clusteredIndex)));
  }

  tree(suffix: string): { pager: Pager; root: PageNumber } {
    return { pager: this.statement.session.pager(this.database.index), root: this.shadow(suffix).root };
  }

  query(sql: string, parameters: readonly Value[] = [], sight?: Sight): QueryRows {
    this.queries ??= new Map();
    let query = this.queries.get(sql);
    if (query === undefined) {
      const scope = sight?.reader() ?? statementScope(unrestricted(this.context), { home: this.database });
      query = new NestedQuery(scope as Scope, this.name, sql);
      this.queries.set(sql, query);
    }
    query.start(this.statement.session, parameters);
    return query;
  }

  findVirtual(
    name: string,
    databaseName: string = this.database.name,
  ): { definition: VirtualDefinition; host: VirtualHost } | undefined {
    const { context } = this;
    const database = this.lookIn(databaseName, name);
    const table = database && findIn(database.schema, name);
    if (database === undefined || table?.kind !== "virtual table") return undefined;
    const definition = definitionOf(context, database, table);
    this.others ??= new Map();
    const host = this.others.get(definition) ?? new TableHost(context, this.statement, database, table.name);
    this.others.set(definition, host);
    return { definition, host };
  }

  countColumns(name: string, databaseName: string = this.database.name): number | undefined {
    const database = this.lookIn(databaseName, name);
    return database && findTable(database.schema, name)?.columns.length;
  }

  pending(): PendingWrites | undefined {
    return this.statement.session.pendingTables?.find(this.key);
  }

  get pendingRoom(): number {
    const { session, workMemory } = this.statement;
    return workMemory / Math.max(1, (session.pendingTables?.count ?? 0) / 2);
  }

  setPending(writes: PendingWrites): void {
    const { pendingTables } = this.statement.session;
    if (pendingTables === undefined) throw new SqlError("this session cannot write to virtual tables", "SQLITE_MISUSE");
    pendingTables.keep(this.key, { databaseName: this.database.name, tableName: this.name, writes });
  }

  openScratch(): Scratch {
    return this.statement.session.openScratch();
  }

  close(): void {
    if (this.cursors !== undefined) {
      for (const cursor of this.cursors.values()) cursor.close();
      this.cursors = undefined;
    }
    if (this.queries !== undefined) for (const query of this.queries.values()) query.close();
    if (this.others !== undefined) for (const host of this.others.values()) host.close();
  }

  private lookIn(databaseName: string, table: string): NamedSchema | undefined {
    const { rights, databases } = this.context;
    if (rights !== undefined) throw notAuthorized(`only an owner may look inside ${table}`);
    return databases.find(({ name }: NamedSchema): boolean => sameName(name, databaseName));
  }

  private shadow(suffix: string): Table {
    const table = findTable(this.database.schema, `${this.name}_${suffix}`);
    if (table === undefined) throw this.unfit(suffix, "is missing");
    return table;
  }

  private opened<C extends Cursor>(suffix: string, { root }: Table, cursor: C): C {
    cursor.open(this.statement.session.pager(this.database.index), root);
    this.cursors ??= new Map();
    this.cursors.set(suffix, cursor);
    return cursor;
  }

  private unfit(suffix: string, fault: string): SqlError {
    const detail = `${this.name}_${suffix}, a shadow table of ${this.name}, ${fault}`;
    return new SqlError(`database disk image is malformed (${detail})`, "SQLITE_CORRUPT_VTAB");
  }
}

/** Gives `work` a host outside any compiled statement, as a command or a commit needs one. */
export function withHost<Result>(
  context: CompileContext,
  session: Session,
  database: NamedSchema,
  name: string,
  work: (host: VirtualHost) => Result,
): Result {
  const runtime = new Runtime();
  const host = runtime.own(new TableHost(context, runtime, database, name));
  runtime.start(session);
  try {
    return work(host);
  } finally {
    runtime.finish();
  }
}

/** A module's SELECT, which runs inside the statement that uses the table. */
class NestedQuery implements QueryRows {
  private readonly runtime = new Runtime();
  private readonly rows: Rows;
  private readonly table: string;
  private isOpen = false;
  private isStarted = false;

  constructor(scope: Scope, table: string, sql: string) {
    this.table = table;
    try {
      const statement = parseStatement(sql)?.statement;
      if (statement?.kind !== "select") throw new SqlError("a module may run only SELECT", "SQLITE_MISUSE");
      this.rows = new Compiler(scope.context, this.runtime).query(resolveQuery(statement, scope));
    } catch (error) {
      throw withoutOffset(error);
    }
  }

  start(session: Session, parameters: readonly Value[]): void {
    this.close();
    this.runtime.start(session, parameters);
    this.isOpen = true;
    this.isStarted = false;
  }

  next(): boolean {
    if (!this.isOpen) return false;
    this.enter();
    try {
      if (!this.isStarted) this.rows.open();
      this.isStarted = true;
      if (this.rows.next()) return true;
    } finally {
      nestedQueries--;
    }
    this.close();
    return false;
  }

  column(index: number): Value {
    if (!this.isOpen) return null;
    this.enter();
    try {
      return this.rows.columns[index]();
    } finally {
      nestedQueries--;
    }
  }

  close(): void {
    if (this.isOpen) this.runtime.finish();
    this.isOpen = false;
  }

  private enter(): void {
    if (nestedQueries >= MAX_NESTED_QUERIES) throw new SqlError(`virtual table ${this.table} is recursively defined`);
    nestedQueries++;
  }
}
