import { type Connection, readValues } from "../../engine/host.ts";
import { quoteName } from "../../engine/sql-text.ts";
import { EngineRows } from "../../formats/sync/engine-rows.ts";
import type { SyncRow, TableRows, TableShape } from "../../formats/sync/messages.ts";
import { keyCells, nameList, namesOf, TableAccess } from "../../formats/sync/table-rows.ts";
import { decodeValue, encodeValue } from "../../formats/sync/values.ts";
import { overLimit } from "../http/errors.ts";
import type { Limits } from "../limits/limits.ts";

/** A page ends with the row that reaches either. */
const MAX_ROWS = 2000;
const MAX_LENGTH = 1 << 20;

/** Collects the rows of one answer to a pull. */
export class Page {
  readonly #tables: TableRows[] = [];
  readonly #connection: Connection;
  readonly #limits: Limits;
  #hasAdvanced: boolean = false;
  #count: number = 0;
  #length: number = 0;

  constructor(connection: Connection, limits: Limits) {
    this.#connection = connection;
    this.#limits = limits;
  }

  get tables(): TableRows[] {
    return this.#tables.filter(({ rows, removed }) => rows.length + removed.length > 0);
  }

  get isFull(): boolean {
    const { maxResultBytes } = this.#limits;
    const { budget } = this.#connection;
    // A device cannot ask for less, so a page must end while there are steps left for its last row.
    const isCostly = this.#hasAdvanced && budget !== undefined && budget.spent > budget.limit / 2;
    return isCostly || this.#count >= MAX_ROWS || this.#length >= Math.min(MAX_LENGTH, maxResultBytes);
  }

  /** Adds the rows that follow `after` in the order of `order`. Returns where to go on, or null at the table's end. */
  addWhole(shape: TableShape, order: readonly string[], after: SyncRow | null): SyncRow | null {
    const { rows } = this.#begin(shape);
    const columns = namesOf(shape.columns);
    const wanted = order.every((name) => columns.includes(name)) ? columns : [...columns, ...order];
    // With its rowid, a row may be wider than a result. The scan then only names it.
    const isTooWide = wanted.length > this.#limits.maxColumns;
    const names = isTooWide ? order : wanted;
    const table = new TableAccess(new EngineRows(this.#connection), shape.name);
    const terms = order.map((name) => table.keyTerm(name));
    const rest = after === null ? "" : `WHERE (${terms}) > (${order.map(() => "?")})`;
    const sql = `SELECT ${nameList(names)} FROM main.${quoteName(shape.name)} ${rest} ORDER BY ${terms}`;
    const execution = this.#connection.prepare(`${sql} LIMIT ${MAX_ROWS}`).execute(after?.map(decodeValue));
    try {
      for (let values = execution.next(readValues); values; values = execution.next(readValues)) {
        const row = values.map(encodeValue);
        this.#add(rows, isTooWide ? table.find(columns, { names, values: row })[0] : row.slice(0, columns.length));
        if (this.isFull) return order.map((name) => row[names.indexOf(name)]);
      }
      return null;
    } finally {
      execution.close();
    }
  }

  /** Adds the row of each key, or its removal if the device may hold it. Returns how many keys it has dealt with. */
  addChanged(shape: TableShape, keys: readonly string[], mayBeHeld: (key: SyncRow) => boolean): number {
    const { rows, removed } = this.#begin(shape);
    const table = new TableAccess(new EngineRows(this.#connection), shape.name);
    let done = 0;
    for (; done < keys.length && !this.isFull; done++) {
      const key: SyncRow = JSON.parse(keys[done]);
      const found = table.find(namesOf(shape.columns), keyCells(shape, key));
      // SQLite lets rows share a key that holds NULL, so storing one would not replace another.
      if ((found.length === 0 || key.includes(null)) && mayBeHeld(key)) this.#add(removed, key);
      for (const row of found) this.#add(rows, row);
      this.#hasAdvanced = true;
    }
    return done;
  }

  #begin({ name }: TableShape): TableRows {
    const entry: TableRows = { table: name, removed: [], rows: [] };
    this.#tables.push(entry);
    return entry;
  }

  #add(list: SyncRow[], row: SyncRow): void {
    const { length } = JSON.stringify(row);
    if (length > this.#limits.maxResultBytes) throw overLimit("One row", "maxResultBytes", this.#limits.maxResultBytes);
    list.push(row);
    this.#hasAdvanced = true;
    this.#count++;
    this.#length += length;
  }
}
