// Runs each of a tab's transactions once, however many owners it is sent to.
//
// An owner can end between its commit and its answer, and the tab then repeats the call. So a write commits together
// with a receipt that holds its answer, in a table that stays on the device. A repeat gets that answer, and does not run.
import { misuse } from "../../../engine/errors.ts";
import type { BindArgument, Database } from "../../../engine/index.ts";
import type { SyncValue } from "../../../formats/sync/messages.ts";
import { tokensOf } from "../../../formats/sync/sql-text.ts";
import { fromAppValue, toAppValue } from "../../replica/app-values.ts";
import type { NumberedCall, Outcome, SharedResult, SharedStatement } from "../messages.ts";
import { sendError } from "../sent-error.ts";

const RECEIPTS = "_quire_tab_receipts";
const TRANSACTION_CONTROL = /^(?:BEGIN|COMMIT|END|ROLLBACK|SAVEPOINT|RELEASE)$/;

export class Writes {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
    // With no rowid, a receipt leaves the app's `last_insert_rowid()` alone.
    db.exec(`CREATE TABLE IF NOT EXISTS ${RECEIPTS} (
      tab TEXT, call INTEGER, outcome TEXT NOT NULL, PRIMARY KEY (tab, call)
    ) WITHOUT ROWID`);
  }

  forgetAllBut(tabs: readonly string[]): void {
    const sql = `DELETE FROM ${RECEIPTS} WHERE tab NOT IN (SELECT value FROM json_each(?))`;
    this.#db.prepare(sql).run(JSON.stringify(tabs));
  }

  run(tab: string, { id, oldestOpen }: NumberedCall, statements: readonly SharedStatement[]): Outcome {
    const db = this.#db;
    const receipt = db.prepare(`SELECT outcome FROM ${RECEIPTS} WHERE tab = ? AND call = ?`).pluck().get(tab, id);
    if (receipt !== undefined)
      return withValues(JSON.parse(receipt as string), (value) => toAppValue(value as SyncValue));
    const keep = db.transaction((outcome: Outcome): void => {
      db.prepare(`DELETE FROM ${RECEIPTS} WHERE tab = ? AND call < ?`).run(tab, oldestOpen);
      db.prepare(`INSERT INTO ${RECEIPTS} VALUES (?, ?, ?)`).run(
        tab,
        id,
        JSON.stringify(withValues(outcome, fromAppValue)),
      );
    });
    try {
      if (!Array.isArray(statements)) throw new TypeError("batch takes an array of { sql, params }.");
      return db.transaction((): Outcome => {
        const runs = statements.map((statement) => this.#runOne(statement));
        const outcome = { value: runs.map(({ result }) => result) };
        if (runs.some(({ isWrite }) => isWrite)) keep(outcome);
        return outcome;
      })();
    } catch (error) {
      const outcome = { error: sendError(error) };
      try {
        // A repeat could otherwise succeed, after writes that the tab made later.
        keep(outcome);
      } catch {
        // The storage is failing, and the first error is the one to report.
      }
      return outcome;
    }
  }

  #runOne({ sql, params = [] }: SharedStatement): { result: SharedResult; isWrite: boolean } {
    if (!Array.isArray(params)) throw new TypeError("params must be an array.");
    const statement = this.#db.prepare(sql);
    const word = tokensOf(sql).find(({ word }) => word !== ";")?.word ?? "";
    if (TRANSACTION_CONTROL.test(word)) throw misuse(`tabs share one connection: use batch() in place of ${word}`);
    const values = params as BindArgument[];
    const isWrite = !statement.readonly;
    if (!statement.reader) return { result: { rows: [], changes: statement.run(...values).changes }, isWrite };
    const rows = statement.all(...values);
    return { result: { rows, changes: isWrite && word !== "PRAGMA" ? rows.length : 0 }, isWrite };
  }
}

/** Converts each value of each row, since JSON has no blobs and no large integers. */
function withValues(outcome: Outcome, convert: (value: unknown) => unknown): Outcome {
  if ("error" in outcome) return outcome;
  const convertRow = (row: object): object =>
    Object.fromEntries(Object.entries(row).map(([name, value]) => [name, convert(value)]));
  const results = outcome.value as SharedResult<object>[];
  return { value: results.map(({ rows, changes }) => ({ rows: rows.map(convertRow), changes })) };
}
