import type { TableRows, TableShape } from "../../formats/sync/messages.ts";
import { KeyedRows, keyCells, namesOf } from "../../formats/sync/table-rows.ts";
import { shapeThatFits } from "./answer-checks.ts";
import type { LocalCopy } from "./local-copy.ts";

/** Pages wait in this TEMP table, which spills to disk, until the last has come. */
const PAGES = "_cf_quire_pages";

/** The server has sent an edit of a row that the device should have, and has not. */
export class MissingRow extends Error {}

/** The pages of one pull, which are stored together so that the app never sees a part of them. */
export class StagedPages {
  readonly #copy: LocalCopy;

  constructor(copy: LocalCopy) {
    this.#copy = copy;
  }

  add(tables: readonly TableRows[], isFirst: boolean): void {
    const { database } = this.#copy;
    database.atomically(() => {
      database.write(`CREATE TEMP TABLE IF NOT EXISTS ${PAGES} (has_edits INTEGER, body TEXT)`);
      if (isFirst) database.write(`DELETE FROM temp.${PAGES}`);
      this.#append(tables);
    });
  }

  /** To be called beneath the queue. */
  store(): void {
    const copy = this.#copy;
    const shapes = copy.shapes();
    // Storing one row can remove another that had its unique value, so each edit is first made into a whole row.
    for (const each of this.#read("has_edits")) this.#completeEdits(shapeThatFits(shapes, each), each);
    for (const each of this.#read("1")) copy.store(shapeThatFits(shapes, each), each.removed, each.rows);
    copy.database.write(`DELETE FROM temp.${PAGES}`);
  }

  #completeEdits(shape: TableShape, { table, edits = [] }: TableRows): void {
    const access = new KeyedRows(this.#copy.database, table);
    for (const { key, columns, values } of edits) {
      const [old] = access.find(namesOf(shape.columns), keyCells(shape, key));
      if (old === undefined) throw new MissingRow(`The replica lacks a row of "${table}" that the server has edited.`);
      const row = [...old];
      for (const [at, place] of columns.entries()) row[place] = values[at];
      this.#append([{ table, removed: [], rows: [row] }]);
    }
  }

  #append(tables: readonly TableRows[]): void {
    const values = [Number(tables.some(({ edits }) => edits !== undefined)), JSON.stringify(tables)];
    this.#copy.database.write(`INSERT INTO temp.${PAGES} VALUES (?, ?)`, values);
  }

  *#read(condition: string): Generator<TableRows> {
    const { database } = this.#copy;
    const sql = `SELECT rowid, body FROM temp.${PAGES} WHERE rowid > ? AND ${condition} ORDER BY rowid LIMIT 1`;
    for (let [page] = database.query(sql, [0]); page; [page] = database.query(sql, [page[0]])) {
      yield* JSON.parse(page[1] as string);
    }
  }
}
