import { SqlError } from "../../engine/errors.ts";
import type { StepBudget } from "../../engine/host.ts";
import { identical, type Value } from "../../engine/values.ts";
import type { RowEdit, SyncRow, TableRows } from "../../formats/sync/messages.ts";
import { type Condition, sameValue, valuesAt } from "../../formats/sync/table-rows.ts";
import { encodeValue } from "../../formats/sync/values.ts";
import { overLimit } from "../http/errors.ts";
import type { Limits } from "../limits/limits.ts";
import { type HeldRows, HeldRowsUnknown } from "./held-rows.ts";
import type { VisibleRows, Walk } from "./visible-rows.ts";

/** A page ends with the row that reaches either. */
const MAX_ROWS = 2000;
const MAX_LENGTH = 1 << 20;
/** A changed row of this many characters is compared with what the device holds. For less, that costs more than it saves. */
const LARGE_ROW = 1024;

/** Collects the rows of one answer to a pull. */
export class Page {
  readonly #tables: Map<string, { readonly entry: TableRows; readonly keys: Set<string> }> = new Map();
  readonly #limits: Limits;
  readonly #budgets: readonly StepBudget[];
  readonly #sendsEdits: boolean;
  #hasAdvanced: boolean = false;
  #count: number = 0;
  #length: number = 0;

  /** `budgets` are those of the connections that it reads, and may grow. */
  constructor(limits: Limits, budgets: readonly StepBudget[], sendsEdits: boolean) {
    this.#limits = limits;
    this.#budgets = budgets;
    this.#sendsEdits = sendsEdits;
  }

  get tables(): TableRows[] {
    const entries = [...this.#tables.values()].map(({ entry }) => entry);
    return entries.filter(({ rows, removed, edits }) => rows.length + removed.length > 0 || edits);
  }

  get isFull(): boolean {
    // A device cannot ask for less, so a page must end while there are steps left for its last row.
    const isCostly = this.#hasAdvanced && this.#budgets.some(({ spent, limit }) => spent > limit / 2);
    return isCostly || this.#isLong;
  }

  get #isLong(): boolean {
    return this.#count >= MAX_ROWS || this.#length >= Math.min(MAX_LENGTH, this.#limits.maxResultBytes);
  }

  /** Adds the rows that follow `after`. Returns where to go on, or null at the table's end. */
  addWhole(goal: VisibleRows, after: SyncRow | null): SyncRow | null {
    const { columns, order } = goal;
    const { rows } = this.#partFor(goal).entry;
    const wanted = order.every((name) => columns.includes(name)) ? columns : [...columns, ...order];
    // With its rowid, a row may be wider than a result. The scan then only names it.
    const isTooWide = wanted.length > this.#limits.maxColumns;
    const names = isTooWide ? order : wanted;
    const walk = goal.walk(names, after, undefined, MAX_ROWS);
    try {
      for (let values = walk.next(); values; values = walk.next()) {
        const row = values.map(encodeValue);
        this.#add(rows, isTooWide ? goal.find(columns, row, order)[0] : row.slice(0, columns.length));
        if (this.isFull) return order.map((name) => row[names.indexOf(name)]);
      }
      return null;
    } finally {
      walk.close();
    }
  }

  /** Adds the row of each key, or its removal if the device may hold it. Returns how many keys it has dealt with. */
  addChanged(goal: VisibleRows, held: HeldRows, keys: readonly string[]): number {
    let done = 0;
    for (; done < keys.length && !this.isFull; done++) this.#addKey(goal, keys[done], (key) => held.mayHave(key), held);
    return done;
  }

  /**
   * Walks what the device holds beside what it is to hold, and adds the rows that only one of them has. Those with a key
   * in `changed` have been dealt with. Returns where to go on, or null at the table's end.
   */
  addShifted(
    goal: VisibleRows,
    held: HeldRows,
    changed: ReadonlySet<string>,
    after: SyncRow | null,
    bounds: Condition | undefined,
  ): SyncRow | null {
    const { order, keyNames } = goal;
    const names = order === keyNames ? order : [...order, ...keyNames];
    const compare = goal.comparer();
    const add = (row: readonly Value[], isHeld: boolean): void => {
      const key = JSON.stringify(row.slice(-keyNames.length).map(encodeValue));
      if (!changed.has(key)) this.#addKey(goal, key, () => isHeld);
    };
    const walks: Walk[] = [];
    let last: readonly Value[] | undefined;
    try {
      walks.push(held.walk(names, after, bounds));
      walks.push(goal.walk(names, after, bounds));
      const [olds, news] = walks;
      for (let [old, fresh] = [olds.next(), news.next()]; !this.#isLong; ) {
        if (!old && !fresh) return null;
        const sign = old && fresh ? compare(old, fresh) : old ? -1 : 1;
        const [left, right] = [sign <= 0 ? old : undefined, sign >= 0 ? fresh : undefined];
        if (!left || !right || left.some((value, at) => !identical(value, right[at]))) {
          if (left) add(left, true);
          if (right) add(right, false);
        }
        last = left ?? right;
        this.#hasAdvanced = true;
        if (left) old = olds.next();
        if (right) fresh = news.next();
      }
    } catch (error) {
      // A walk may spend most of its steps on sorting before its first row, so it goes on until it has none left.
      const isSpent =
        error instanceof HeldRowsUnknown || (error instanceof SqlError && error.code === "SQLITE_INTERRUPT");
      if (!isSpent) throw error;
      if (last === undefined) throw new HeldRowsUnknown("comparing the two views takes too many steps");
    } finally {
      for (const walk of walks) walk.close();
    }
    return (last as Value[]).slice(0, order.length).map(encodeValue);
  }

  /** It is safe to repeat for one key, since a page may come to it twice. With `held`, a large row may go as an edit. */
  #addKey(goal: VisibleRows, text: string, mayBeHeld: (key: SyncRow) => boolean, held?: HeldRows): void {
    const { entry, keys } = this.#partFor(goal);
    this.#hasAdvanced = true;
    if (keys.has(text)) return;
    keys.add(text);
    const key: SyncRow = JSON.parse(text);
    const found = goal.find(goal.columns, key);
    // SQLite lets rows share a key that holds NULL, so storing one would not replace another.
    const isShared = key.includes(null);
    if (found.length === 0 ? mayBeHeld(key) : isShared) this.#add(entry.removed, key);
    for (const row of found) {
      const { length } = JSON.stringify(row);
      // A row that could not be sent again is refused now, though only an edit of it would travel.
      this.#requireFits(length);
      const goesAsEdit = this.#sendsEdits && length >= LARGE_ROW;
      // Sending a row again would tell the device that one of its hidden columns has changed.
      const old = !isShared && (goesAsEdit || !goal.viewed.hasAllColumns) ? held?.only(key) : undefined;
      const columns = old && [...row.keys()].filter((at) => !sameValue(old[at], row[at]));
      if (columns?.length === 0) continue;
      if (old && columns && goesAsEdit) {
        entry.edits ??= [];
        this.#add(entry.edits, { key: valuesAt(old, goal.viewed.shape.key), columns, values: valuesAt(row, columns) });
      } else this.#add(entry.rows, row, length);
    }
  }

  #partFor({ viewed }: VisibleRows): { readonly entry: TableRows; readonly keys: Set<string> } {
    const table = viewed.shape.name;
    const part = this.#tables.get(table) ?? { entry: { table, removed: [], rows: [] }, keys: new Set<string>() };
    this.#tables.set(table, part);
    return part;
  }

  #requireFits(length: number): void {
    if (length > this.#limits.maxResultBytes) throw overLimit("One row", "maxResultBytes", this.#limits.maxResultBytes);
  }

  #add<Item extends SyncRow | RowEdit>(
    list: Item[],
    item: Item,
    length: number = JSON.stringify("key" in item ? item.values : item).length,
  ): void {
    this.#requireFits(length);
    list.push(item);
    this.#hasAdvanced = true;
    this.#count++;
    this.#length += length;
  }
}
