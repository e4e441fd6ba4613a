// The tables always hold the server's state as of the last pull, with the queued transactions on top. To change what
// lies beneath, the queue is taken back and then made again, all in one local transaction.
import { type Destination, Misfit, PlacedChange } from "../../formats/sync/apply-change.ts";
import {
  OUTCOME_UNKNOWN,
  type PushAnswer,
  type Refused,
  type SyncRow,
  type TableShape,
} from "../../formats/sync/messages.ts";
import { folded, quoted } from "../../formats/sync/sql-text.ts";
import { KeyedRows, keyCells, namesOf } from "../../formats/sync/table-rows.ts";
import { toAppValue } from "./app-values.ts";
import { LostWrites } from "./dependence.ts";
import { fingerprint } from "./fingerprint.ts";
import { Ledger, type Queued, type RecordedQuery, type StoredRefusal } from "./ledger.ts";
import type { ChangedTables, LocalDatabase } from "./local-database.ts";
import { changeSchema } from "./local-schema.ts";
import { undoOf } from "./queue-writer.ts";

export class LocalCopy {
  readonly ledger: Ledger;
  readonly database: LocalDatabase;
  readonly #onChanged: (tables: ChangedTables) => void;
  #changed: Set<string> | "all" = new Set();

  /** `onChanged` hears of each transaction that this commits. */
  constructor(database: LocalDatabase, onChanged: (tables: ChangedTables) => void) {
    this.database = database;
    this.ledger = new Ledger(database);
    this.#onChanged = onChanged;
  }

  /** Readies the file, which another release or the other kind of replica may have written. */
  prepare(): void {
    const { ledger, database } = this;
    database.atomically(() => {
      ledger.prepare();
      changeSchema(database, ledger.schema, ledger.serverState, () => undefined);
    });
    database.follow(ledger.serverState);
  }

  /** Every write of the replica's own goes through here. */
  atomically<Result>(work: () => Result): Result {
    this.#changed = new Set();
    const result = this.database.atomically(work);
    this.database.follow(this.ledger.serverState);
    this.#onChanged(this.#changed);
    return result;
  }

  /** Inside `atomically`: runs `work` on the server's rows alone, and puts what is then queued on top again. */
  beneathQueue(work: () => void): void {
    const shapes = this.shapes();
    for (const number of this.ledger.numbersDownTo(1)) this.#undo(number, shapes);
    work();
    this.#redoAfter(0);
  }

  /** If REPLACE removes another row for a unique value, that row has changed too, and its turn will come. */
  store(shape: TableShape, removed: readonly SyncRow[], rows: readonly SyncRow[]): void {
    const table = new KeyedRows(this.database, shape.name);
    const names = namesOf(shape.columns);
    for (const key of removed) table.remove(keyCells(shape, key));
    for (const values of rows) table.insert({ names, values }, "OR REPLACE");
    this.noteChange(shape.name);
  }

  clear(table: string): void {
    if (this.database.write(`DELETE FROM main.${quoted(table)}`)) this.noteChange(table);
  }

  /** Has the subscriptions that read a table run again after the commit. Without a table, all of them do. */
  noteChange(table?: string): void {
    if (table === undefined) this.#changed = "all";
    else if (this.#changed !== "all") this.#changed.add(folded(table));
  }

  shapes(): Map<string, TableShape> {
    return new Map(this.ledger.schema.tables.map((shape) => [shape.name, shape]));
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

  /** Hands back a transaction, and the later ones that build on it. */
  refuse(
    refused: Queued,
    { code, message }: Omit<Refused, "kind">,
    current: (queued: Queued) => Queued,
  ): StoredRefusal[] {
    return this.atomically(() => {
      const refusals: StoredRefusal[] = [{ ...refused, code, message }];
      const lost = new LostWrites();
      lost.add(refused.transaction);
      // What followed a transaction that may have been applied may have been applied too.
      const laterCode = code === OUTCOME_UNKNOWN ? code : "depends_on_refused";
      const reason = { code: laterCode, message: `It builds on transaction ${refused.number}: ${message}` };
      const answers = this.#undoAndAsk(refused.number);
      this.#undo(refused.number);
      this.#redoAfter(refused.number, (later) => {
        const { number, transaction } = current(later);
        const answersOtherwise = (place: number): boolean => {
          const old = answers.get(number)?.[place];
          return old === undefined || old !== this.#answersTo(transaction.queries?.[place] as RecordedQuery);
        };
        if (!lost.reaches(transaction, answersOtherwise)) return true;
        refusals.push({ ...later, ...reason });
        lost.add(transaction);
        return false;
      });
      for (const refusal of refusals) this.ledger.moveToRefusals(refusal);
      return refusals;
    });
  }

  /** Once the server's record of it is another copy's, or is gone, it goes on as a new device. */
  partFromCopies(refusals: readonly StoredRefusal[]): void {
    if (!refusals.some(({ code }) => code === OUTCOME_UNKNOWN)) return;
    this.atomically(() => this.ledger.set("device", this.ledger.randomName()));
  }

  #undo(number: number, shapes: ReadonlyMap<string, TableShape> = this.shapes()): void {
    for (const [table, removed, restored] of this.ledger.undoOf(number)) {
      this.store(shapes.get(table) as TableShape, removed ? [removed] : [], restored ? [restored] : []);
    }
  }

  /** Takes back the transactions after a number. Returns, for each, what its queries answer at its start. */
  #undoAndAsk(after: number): Map<number, (string | undefined)[]> {
    const shapes = this.shapes();
    const answers = new Map<number, (string | undefined)[]>();
    for (const number of this.ledger.numbersDownTo(after + 1)) {
      this.#undo(number, shapes);
      const [{ transaction }] = this.ledger.queuedAfter(number - 1);
      answers.set(number, transaction.queries?.map((query) => this.#answersTo(query)) ?? []);
    }
    return answers;
  }

  /** Undefined if the query no longer runs, as after a migration. */
  #answersTo({ sql, runs }: RecordedQuery): string | undefined {
    let answers: string | undefined;
    ifItFits(() => {
      answers = fingerprint(runs.map((values) => this.database.read(sql, values.map(toAppValue))));
    });
    return answers;
  }

  /** `isKept` is asked about each transaction once those before it have been made again. */
  #redoAfter(after: number, isKept: (queued: Queued) => boolean = () => true): void {
    const { database, ledger } = this;
    const shapes = this.shapes();
    const { tables } = ledger.schema;
    const destination: Destination = { store: database, tables, clause: "OR ABORT", mayBeRenumbered: () => true };
    for (const { number, transaction } of ledger.queuedAfter(after)) {
      if (!isKept({ number, transaction })) continue;
      const rows = database.recordChanges(() => {
        for (const change of transaction.changes)
          ifItFits(() => new PlacedChange(destination, transaction, change).apply());
      });
      for (const table of new Set(rows.map(({ table }) => table))) this.noteChange(table);
      const undo = rows.map((row) => undoOf(shapes.get(row.table) as TableShape, row));
      ledger.rewrite(number, "undo", undo);
    }
  }
}

/** A change that no longer fits is left out of sight. It stays queued, since it is for the server to refuse. */
function ifItFits(write: () => void): void {
  try {
    write();
  } catch (error) {
    const breaksRule = /^SQLITE_(?:CONSTRAINT|MISMATCH|ERROR)/.test(`${(error as { code?: unknown }).code}`);
    if (!(error instanceof Misfit || breaksRule)) throw error;
  }
}
