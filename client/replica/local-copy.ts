// The tables always hold the server's state as of the last pull, with the queued transactions on top. To change what
// lies beneath, the queue is taken back and then made again, all in one local transaction.

import { SqlError } from "../../engine/errors.ts";
import { allRows, type Connection, firstRow, type RowChange, transact } from "../../engine/host.ts";
import { foldName, quoteName } from "../../engine/sql-text.ts";
import { applyChange, Misfit } from "../../formats/sync/apply-change.ts";
import { layoutOf } from "../../formats/sync/layout.ts";
import {
  OUTCOME_UNKNOWN,
  type PullStart,
  type PushAnswer,
  type Refused,
  type SchemaObject,
  type SyncRow,
  type TableRows,
  type TableShape,
} from "../../formats/sync/messages.ts";
import { keyCells, namesOf, TableAccess } from "../../formats/sync/table-rows.ts";
import { shapeThatFits } from "./answer-checks.ts";
import { Ledger, type Queued, randomName, type StoredRefusal } from "./ledger.ts";
import { recordRow, type Undo, undoOf } from "./recorded-rows.ts";

/** A pull whose pages have all been staged. */
export interface FinishedPull extends PullStart {
  /** The ledger's, when the pull began. */
  readonly from: { readonly cursor: string | null; readonly accepted: number };
  readonly cursor: string;
}

export class LocalCopy {
  readonly ledger: Ledger;
  readonly #connection: Connection;

  /** The connection becomes its own. It stores rows as they are given: the server has run their rules. */
  constructor(connection: Connection) {
    this.#connection = connection;
    this.ledger = new Ledger(connection);
    connection.changeSettings({ skipTriggers: true, foreignKeys: false, ignoreCheckConstraints: true });
    this.atomically(() => this.ledger.prepare());
    connection.exec("CREATE TEMP TABLE _cf_quire_pages (body TEXT)");
  }

  atomically<Result>(work: () => Result): Result {
    return transact(this.#connection, "BEGIN IMMEDIATE", work);
  }

  /** Pages wait in a TEMP table, which spills to the store's scratch space, until the last has come. */
  stage(tables: readonly TableRows[]): void {
    allRows(this.#connection, "INSERT INTO temp._cf_quire_pages VALUES (?)", [JSON.stringify(tables)]);
  }

  discardStaged(): void {
    this.#connection.exec("DELETE FROM temp._cf_quire_pages");
  }

  adopt({ from, cursor, time, version, schema, reloaded, rowids }: FinishedPull): void {
    const { ledger } = this;
    this.atomically(() => {
      // Another process that has this file open has pulled meanwhile.
      if (ledger.cursor !== from.cursor) return;
      this.#undoAfter(0);
      ledger.dequeueUpTo(from.accepted);
      if (schema) this.#dropAllBut(schema.objects);
      if (schema) ledger.set("schema", JSON.stringify(schema));
      this.#createMissing(schema?.objects.filter(({ kind }) => kind === "table") ?? []);
      for (const name of reloaded) this.#connection.exec(`DELETE FROM main.${quoteName(name)}`);
      this.#storeStaged();
      // A new unique index may not hold for the old rows.
      this.#createMissing(schema?.objects ?? []);
      ledger.set("cursor", cursor);
      ledger.set("pulled_at", Math.max(time, ledger.pulledAt));
      ledger.set("pulled_version", version);
      ledger.set("rowids", JSON.stringify(rowids));
      this.#redoAfter(0);
    });
    this.discardStaged();
  }

  /** Notes that the server has applied these, and which of their previews did not come true. */
  accept(applied: readonly Queued[], strayed: PushAnswer["strayed"]): void {
    const { ledger } = this;
    this.atomically(() => {
      for (const [at, { number, transaction }] of applied.entries()) {
        const places = strayed.flatMap(([owner, preview]) => (owner === at ? [preview] : []));
        if (places.length > 0) ledger.rewrite(number, "body", { ...transaction, strayed: places });
      }
      ledger.set("accepted", Math.max(ledger.accepted, ...applied.map(({ number }) => number)));
    });
  }

  /**
   * Hands back a transaction, and those that build on a row to which it gave a key. On the server that key may be
   * another device's, whose row they would change.
   */
  refuse(refused: Queued, { code, message }: Omit<Refused, "kind">): StoredRefusal[] {
    return this.atomically(() => {
      const refusals: StoredRefusal[] = [{ ...refused, code, message }];
      const lost = new Set(refused.transaction.makes);
      // What followed a transaction that may have been applied may have been applied too.
      const laterCode = code === OUTCOME_UNKNOWN ? code : "depends_on_refused";
      const reason = { code: laterCode, message: `It builds on transaction ${refused.number}: ${message}` };
      for (const later of this.ledger.queuedAfter(refused.number)) {
        if (!later.transaction.needs.some((label) => lost.has(label))) continue;
        refusals.push({ ...later, ...reason });
        for (const label of later.transaction.makes) lost.add(label);
      }
      this.#undoAfter(refused.number - 1);
      for (const refusal of refusals) this.ledger.moveToRefusals(refusal);
      this.#redoAfter(refused.number);
      return refusals;
    });
  }

  /** Once the server's record of it is another copy's, or is gone, it goes on as a new device. */
  partFromCopies(refusals: readonly StoredRefusal[]): void {
    if (refusals.some(({ code }) => code === OUTCOME_UNKNOWN)) this.ledger.set("device", randomName());
  }

  #undoAfter(number: number): void {
    const shapes = this.#shapes();
    for (const [table, removed, restored] of this.ledger.undoAfter(number)) {
      this.#store(shapes.get(table) as TableShape, removed ? [removed] : [], restored ? [restored] : []);
    }
  }

  /** A change that no longer fits is left out of sight. It stays queued, since it is for the server to refuse. */
  #redoAfter(after: number): void {
    const connection = this.#connection;
    const { tables } = this.ledger.schema;
    const mayBeRenumbered = (): boolean => true;
    const destination = { connection, tables, clause: "OR ABORT", reportsConflicts: false, mayBeRenumbered } as const;
    const undo: Undo[] = [];
    const recordUndo = ({ table, before, after: changed }: RowChange): void => {
      const layout = layoutOf(table);
      if (layout) undo.push(undoOf(recordRow(table, layout, before, changed)));
    };
    connection.watchRows(recordUndo, () => {
      for (const { number, transaction } of this.ledger.queuedAfter(after)) {
        for (const change of transaction.changes) this.#ifItFits(() => applyChange(destination, transaction, change));
        this.ledger.rewrite(number, "undo", undo.splice(0));
      }
    });
  }

  #ifItFits(write: () => void): void {
    try {
      write();
    } catch (error) {
      const breaksRule = error instanceof SqlError && /^SQLITE_(?:CONSTRAINT|MISMATCH|ERROR)/.test(error.code);
      if (!(error instanceof Misfit || breaksRule) || !this.#connection.inTransaction) throw error;
    }
  }

  #storeStaged(): void {
    const shapes = this.#shapes();
    const sql = "SELECT rowid, body FROM temp._cf_quire_pages WHERE rowid > ? ORDER BY rowid LIMIT 1";
    for (let page = firstRow(this.#connection, sql, [0]); page; page = firstRow(this.#connection, sql, [page[0]])) {
      const tables: TableRows[] = JSON.parse(page[1] as string);
      for (const each of tables) this.#store(shapeThatFits(shapes, each), each.removed, each.rows);
    }
  }

  /** If REPLACE removes another row for a unique value, that row has changed too, and its turn will come. */
  #store(shape: TableShape, removed: readonly SyncRow[], rows: readonly SyncRow[]): void {
    const table = new TableAccess(this.#connection, shape.name);
    const names = namesOf(shape.columns);
    for (const key of removed) table.remove(keyCells(shape, key));
    for (const values of rows) table.insert({ names, values }, "OR REPLACE");
  }

  #shapes(): Map<string, TableShape> {
    return new Map(this.ledger.schema.tables.map((shape) => [shape.name, shape]));
  }

  #dropAllBut(objects: readonly SchemaObject[]): void {
    const kept = new Set(objects.map(({ sql }) => sql));
    for (const { kind, name, sql } of this.ledger.schema.objects.toReversed()) {
      if (!kept.has(sql)) this.#connection.exec(`DROP ${kind} IF EXISTS main.${quoteName(name)}`);
    }
  }

  #createMissing(objects: readonly SchemaObject[]): void {
    for (const { kind, name, sql } of objects) {
      const { relations, indexes, triggers } = this.#connection.schema();
      const existing = kind === "index" ? indexes : kind === "trigger" ? triggers : relations;
      if (!existing.has(foldName(name))) allRows(this.#connection, sql);
    }
  }
}
