import type { ChangeObserver, Connection, RowChange } from "../../engine/host.ts";
import { findTable, type Moves, ordinaryTablesOf, type Schema } from "../../engine/schema.ts";
import { foldName } from "../../engine/sql-text.ts";
import { layoutOf, valueIn } from "../../formats/sync/layout.ts";
import { ChangedKeys, entryText, MAX_ENTRY_LENGTH, slotOf, type TableChange } from "./change-log.ts";
import { FootprintDraft } from "./footprint.ts";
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
  /** Null for a table that gets none. */
  #footprints: Map<string, FootprintDraft | null> | undefined;
  #hasChangedSchema: boolean = false;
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
    if (layout === undefined) return;
    this.#footprintOf(name)?.add(before, after);
    if (this.#keys().isWhole(name)) return;
    for (const row of [before, after]) {
      if (row) this.#keys().add(name, JSON.stringify(layout.key.map((at) => valueIn(row, layout.positions[at]))));
    }
  }

  schemaChanged(before: Schema, after: Schema): void {
    this.#hasChangedSchema = true;
    this.#footprints ??= new Map();
    for (const { name, sql } of ordinaryTablesOf(after)) {
      if (findTable(before, name)?.sql === sql) continue;
      this.#keys().addWhole(foldName(name));
      this.#footprints.set(foldName(name), null);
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
    const changes = this.#tableChanges();
    if (!isWritingMain || hasHandEditedSchema) commitFiles();
    else this.#commitWithEntry(changes, commitFiles);
    if (isWritingMain)
      this.#sync.announcer.announce(hasHandEditedSchema || this.#hasChangedSchema ? "anything" : changes);
  }

  clear(): void {
    this.#changed = undefined;
    this.#footprints = undefined;
    this.#hasChangedSchema = false;
    this.#steps = undefined;
    this.#firstSchema = undefined;
  }

  #commitWithEntry(tables: readonly TableChange[], commitFiles: () => void): void {
    const { store } = this.#sync;
    const version = store.state().version + 1;
    const changes = this.#idChanges().set(slotOf(version), entryText(version, tables));
    store.records.withCommit(changes, commitFiles);
    // No page changed. The entry would pass for that of the next version, which may be a restore.
    if (store.state().version < version) store.records.delete(slotOf(version));
  }

  #idChanges(): Map<string, string | null> {
    if (!this.#firstSchema || !this.#steps?.length) return new Map();
    return idRecordsAfter(this.#sync.store, this.#firstSchema, this.#steps, this.#connection.schema());
  }

  #tableChanges(): TableChange[] {
    return [...(this.#changed?.tables ?? [])].map(([table, keys]): TableChange => {
      const draft = this.#footprints?.get(table);
      return draft ? [table, keys && [...keys], draft.footprint] : [table, keys && [...keys]];
    });
  }

  #footprintOf(table: string): FootprintDraft | null {
    this.#footprints ??= new Map();
    let draft = this.#footprints.get(table);
    if (draft === undefined) {
      const columns = this.#sync.watched.of(table);
      draft = columns ? new FootprintDraft(columns) : null;
      this.#footprints.set(table, draft);
    }
    return draft;
  }

  #keys(): ChangedKeys {
    this.#changed ??= new ChangedKeys(MAX_ENTRY_LENGTH);
    return this.#changed;
  }
}
