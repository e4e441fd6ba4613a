import { SqlError } from "../../engine/errors.ts";
import type { ChangeObserver, Connection, RowChange } from "../../engine/host.ts";
import type { Schema, Table } from "../../engine/schema.ts";
import { layoutOf } from "../../formats/sync/layout.ts";
import { type CapturedRow, describeTransaction } from "./describe-transaction.ts";
import { Ledger } from "./ledger.ts";
import { recordRow, undoOf } from "./recorded-rows.ts";

export interface QueueHost {
  onQueued(): void;
  greatestRowid(table: string): number | undefined;
}

/** ANALYZE describes the device's own rows, so what it writes stays there. */
const STATISTICS = /^sqlite_stat\d$/i;

function definitions({ relations, indexes, triggers }: Schema): string {
  const objects = [...relations.values(), ...indexes.values(), ...triggers.values()];
  return JSON.stringify(objects.flatMap(({ name, sql }) => (STATISTICS.test(name) ? [] : [sql])).sort());
}

/** Puts each of the app's transactions into the queue, as part of its own commit. */
export class QueueCapture implements ChangeObserver<number> {
  isWatching: boolean = true;
  readonly #connection: Connection;
  readonly #ledger: Ledger;
  readonly #host: QueueHost;
  /** A text says why the transaction cannot commit. */
  readonly #entries: (CapturedRow | string)[] = [];
  /** The tables for whose next row the engine has chosen the rowid. */
  readonly #numbering: Set<Table> = new Set();

  constructor(connection: Connection, host: QueueHost) {
    this.#connection = connection;
    this.#ledger = new Ledger(connection);
    this.#host = host;
  }

  rowChanged({ table, before, after, depth, statement }: RowChange): void {
    if (STATISTICS.test(table.name)) return;
    const layout = layoutOf(table);
    const isNumbered = before === undefined && this.#numbering.delete(table) && layout?.isKeyedByRowid === true;
    if (layout) this.#entries.push({ ...recordRow(table, layout, before, after), depth, statement, isNumbered });
    else this.#entries.push(`the table ${table.name} is not synced, so a replica cannot change it`);
  }

  schemaChanged(before: Schema, after: Schema): void {
    if (definitions(before) === definitions(after)) return;
    this.#entries.push("a replica's schema follows the server's: change it there, or use a TEMP table");
  }

  tablesMoved(): void {
    // `schemaChanged` has already doomed the transaction.
  }

  mark(): number {
    return this.#entries.length;
  }

  rewind(mark: number): void {
    this.#entries.length = mark;
  }

  commit(commitFiles: () => void): void {
    const rows = this.#entries.map((entry) => {
      if (typeof entry === "string") throw new SqlError(entry, "SQLITE_READONLY");
      return entry;
    });
    if (rows.length > 0) this.#enqueue(rows);
    commitFiles();
    if (rows.length > 0) this.#host.onQueued();
  }

  clear(): void {
    this.#entries.length = 0;
    this.#numbering.clear();
  }

  rowidFloor(table: Table): number | undefined {
    this.#numbering.add(table);
    return this.#host.greatestRowid(table.name);
  }

  #enqueue(rows: readonly CapturedRow[]): void {
    this.isWatching = false;
    try {
      const transaction = describeTransaction(this.#connection, this.#ledger, rows);
      if (transaction.changes.length > 0) this.#ledger.enqueue(transaction, rows.map(undoOf));
    } finally {
      this.isWatching = true;
    }
  }
}
