import type { ChangeObserver, Connection, RowChange } from "../../engine/host.ts";
import { findTable, type Moves, ordinaryTablesOf, type Schema } from "../../engine/schema.ts";
import { foldName } from "../../engine/sql-text.ts";
import { layoutOf, valueIn } from "../../formats/sync/layout.ts";
import { ChangedKeys, entryText, MAX_ENTRY_LENGTH, slotOf } from "./change-log.ts";
import { idRecordsAfter } from "./id-records.ts";
import { type SchemaStep, stepBetween } from "./table-ids.ts";
import type { TenantSync } from "./tenant-sync.ts";

/**
 * Stores each commit's entry of the change log, and what it did to the ids, atomically with it. Keys stay after a
 * rollback to a savepoint: one too many only makes a pull send a row as it is.
 */
export class CommitCapture implements ChangeObserver<number> {
  readonly #sync: TenantSync;
  readonly #connection: Connection;
  #changed: ChangedKeys | undefined;
  #steps: SchemaStep[] | undefined;
  /** The schema before the first of the steps. */
  #firstSchema: Schema | undefined;

  constructor(sync: TenantSync, connection: Connection) {
    this.#sync = sync;
    this.#connection = connection;
  }

  get isWatching(): boolean {
    return this.#sync.hasStarted;
  }

  rowChanged({ table, before, after }: RowChange): void {
    const layout = layoutOf(table);
    const name = foldName(table.name);
    if (layout === undefined || this.#keys().isWhole(name)) return;
    for (const row of [before, after]) {
      if (row) this.#keys().add(name, JSON.stringify(layout.key.map((at) => valueIn(row, layout.positions[at]))));
    }
  }

  schemaChanged(before: Schema, after: Schema): void {
    for (const { name, sql } of ordinaryTablesOf(after)) {
      if (findTable(before, name)?.sql !== sql) this.#keys().addWhole(foldName(name));
    }
  }

  tablesMoved(before: Schema, after: Schema, moves: Moves): void {
    this.#steps ??= [];
    if (this.#steps.length === 0) this.#firstSchema = before;
    this.#steps.push(stepBetween(before, after, moves));
  }

  mark(): number {
    return this.#steps?.length ?? 0;
  }

  rewind(mark: number): void {
    this.#steps?.splice(mark);
  }

  commit(commitFiles: () => void): void {
    if (!this.isWatching) {
      commitFiles();
      return;
    }
    const { isWritingMain, hasHandEditedSchema } = this.#connection;
    // A schema that was edited by hand may have changed anything, which a missing entry says.
    if (!isWritingMain || hasHandEditedSchema) commitFiles();
    else this.#commitWithEntry(commitFiles);
    this.#sync.sockets.announce();
  }

  clear(): void {
    this.#changed = undefined;
    this.#steps = undefined;
    this.#firstSchema = undefined;
  }

  #commitWithEntry(commitFiles: () => void): void {
    const { store } = this.#sync;
    const version = store.state().version + 1;
    const changes = this.#idChanges().set(slotOf(version), entryText(version, this.#changed));
    store.records.withCommit(changes, commitFiles);
    // No page changed. The entry would pass for that of the next version, which may be a restore.
    if (store.state().version < version) store.records.delete(slotOf(version));
  }

  #idChanges(): Map<string, string | null> {
    if (!this.#firstSchema || !this.#steps?.length) return new Map();
    return idRecordsAfter(this.#sync.store, this.#firstSchema, this.#steps, this.#connection.schema());
  }

  #keys(): ChangedKeys {
    this.#changed ??= new ChangedKeys(MAX_ENTRY_LENGTH);
    return this.#changed;
  }
}
