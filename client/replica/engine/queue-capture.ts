import { SqlError } from "../../../engine/errors.ts";
import { type ChangeObserver, type Connection, type RowChange, writeUnseen } from "../../../engine/host.ts";
import type { Schema, Table } from "../../../engine/schema.ts";
import { foldName } from "../../../engine/sql-text.ts";
import type { Value } from "../../../engine/values.ts";
import { layoutOf } from "../../../formats/sync/layout.ts";
import type { SchemaObject, SyncRow } from "../../../formats/sync/messages.ts";
import { decodeValue, encodeValue } from "../../../formats/sync/values.ts";
import type { Counters } from "../counters.ts";
import type { CapturedRow, CommitListener, StatementRun } from "../local-database.ts";
import { ownedByApp, STATISTICS, schemaChangeFault } from "../local-schema.ts";
import { QueryLog } from "../query-log.ts";
import { QueueWriter } from "../queue-writer.ts";
import { EngineSql, recordRow } from "./engine-sql.ts";

export interface QueueHost {
  readonly counters: Counters;
  readonly onCommit: CommitListener;
  greatestRowid(table: string): number | undefined;
}

interface SchemaChange {
  readonly schemas: readonly [before: Schema, after: Schema];
}

/** The queue's entry must not show in the app's `changes()` or `last_insert_rowid()`. */
class UnseenSql extends EngineSql {
  override write(sql: string, values: SyncRow = []): boolean {
    writeUnseen(this.connection, sql, values.map(decodeValue));
    return true;
  }
}

function objectsOf({ relations, indexes, triggers }: Schema): SchemaObject[] {
  return [...relations.values(), ...indexes.values(), ...triggers.values()].flatMap(({ kind, name, sql }) =>
    sql === undefined ? [] : { kind: kind === "virtual table" ? "table" : kind, name, sql },
  );
}

/** Puts each of the app's transactions into the queue, as part of its own commit. */
export class QueueCapture implements ChangeObserver<number> {
  isWatching: boolean = true;
  readonly #writer: QueueWriter;
  readonly #host: QueueHost;
  readonly #entries: (CapturedRow | SchemaChange)[] = [];
  /** The tables for whose next row the engine has chosen the rowid. */
  readonly #numbering: Set<Table> = new Set();
  readonly #runs: WeakMap<object, StatementRun> = new WeakMap();
  /** A savepoint does not take these back, since the app still has their rows. */
  #queries: QueryLog = new QueryLog();

  constructor(connection: Connection, host: QueueHost) {
    this.#writer = new QueueWriter(new UnseenSql(connection), host.counters);
    this.#host = host;
  }

  rowChanged(change: RowChange): void {
    const { table, before, depth } = change;
    if (STATISTICS.test(table.name)) return;
    const layout = layoutOf(table);
    const isNumbered = before === undefined && this.#numbering.delete(table) && layout?.isKeyedByRowid === true;
    // A table with no layout has no shape either, so the commit refuses its rows unless the table is the app's.
    const row = layout ? recordRow(layout, change) : { table: table.name, before: null, after: null };
    const assigned = change.assigned?.map((column) => layout?.positions.indexOf(column) ?? -1) ?? [];
    this.#entries.push({ ...row, depth, statement: this.#runOf(change), isNumbered, assigned });
  }

  statementStarts(sql: string, parameters: readonly Value[]): void {
    if (this.isWatching && /select/i.test(sql)) this.#queries.add(sql, () => parameters.map(encodeValue));
  }

  schemaChanged(before: Schema, after: Schema): void {
    this.#entries.push({ schemas: [before, after] });
  }

  tablesMoved(): void {
    // `schemaChanged` has heard of each step.
  }

  mark(): number {
    return this.#entries.length;
  }

  rewind(mark: number): void {
    this.#entries.length = mark;
  }

  commit(commitFiles: () => void): void {
    const rows = this.#entries.filter((entry) => "table" in entry);
    const steps = this.#entries.filter((entry) => "schemas" in entry);
    const isQueued = this.#entries.length > 0 && this.#enqueue(rows, steps);
    commitFiles();
    this.#host.onCommit(steps.length > 0 ? "all" : new Set(rows.map(({ table }) => foldName(table))), isQueued);
  }

  clear(): void {
    this.#entries.length = 0;
    this.#numbering.clear();
    this.#queries = new QueryLog();
  }

  rowidFloor(table: Table): number | undefined {
    this.#numbering.add(table);
    return this.#host.greatestRowid(table.name);
  }

  #runOf({ statement }: RowChange): StatementRun {
    let run = this.#runs.get(statement);
    if (run === undefined) {
      const values = [...statement.parameters];
      run = { sql: statement.sql, parameters: () => values.map((value) => encodeValue(value ?? null)) };
      this.#runs.set(statement, run);
    }
    return run;
  }

  #enqueue(rows: readonly CapturedRow[], steps: readonly SchemaChange[]): boolean {
    this.isWatching = false;
    try {
      const { schema } = this.#writer.ledger;
      for (const { schemas } of steps) {
        const fault = schemaChangeFault(schema, objectsOf(schemas[0]), objectsOf(schemas[1]));
        if (fault !== undefined) throw new SqlError(fault, "SQLITE_READONLY");
      }
      const isApps = ownedByApp(schema);
      return this.#writer.enqueue(
        rows.filter(({ table }) => !isApps({ kind: "table", name: table })),
        this.#queries,
      );
    } finally {
      this.isWatching = true;
    }
  }
}
