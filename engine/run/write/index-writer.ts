import { IndexCursor } from "../../btree/index-cursor.ts";
import type { Index, IndexColumn } from "../../catalog/objects.ts";
import { SqlError } from "../../errors.ts";
import { charge, STEPS } from "../../meter.ts";
import type { CompileContext } from "../../resolve/context.ts";
import { identical } from "../../values/compare.ts";
import { applyAffinity } from "../../values/convert.ts";
import type { Integer, Value } from "../../values/value.ts";
import type { RowHolder } from "../rows.ts";
import { keyOrder } from "../table-reader.ts";
import { hasNull, type IndexKey } from "./index-key.ts";

/** Keeps one index in step with the row that is being written. */
export class IndexWriter {
  readonly index: Index;
  readonly key: IndexKey;
  readonly cursor: IndexCursor;
  private readonly toleratesDamage: boolean;
  private readonly oldEntry: Value[];
  private readonly newEntry: Value[];
  private removes = false;
  private adds = false;

  constructor(context: CompileContext, key: IndexKey) {
    this.index = key.index;
    this.key = key;
    this.cursor = new IndexCursor(keyOrder(context, key.index));
    this.toleratesDamage = context.settings.writableSchema;
    this.oldEntry = key.emptyEntry();
    this.newEntry = key.emptyEntry();
  }

  /** Computes both entries, which can fail, and changes nothing. With `keepsEqual`, an unchanged entry stays. */
  prepare(before: RowHolder | undefined, after: RowHolder | undefined, keepsEqual: boolean): void {
    this.removes = before !== undefined && this.key.build(before, this.oldEntry);
    this.adds = after !== undefined && this.key.build(after, this.newEntry);
    if (keepsEqual && this.removes && this.adds && sameEntry(this.oldEntry, this.newEntry)) {
      this.removes = false;
      this.adds = false;
    }
  }

  /** Whether another row has the new entry's key. If so, the cursor is on that row's entry. */
  collides(): boolean {
    const { cursor, newEntry } = this;
    const { keyCount } = this.index;
    if (!this.adds || hasNull(newEntry, keyCount) || !cursor.seekExact(newEntry, keyCount)) return false;
    return !this.removes || cursor.compare(this.oldEntry, keyCount) !== 0;
  }

  /** Gives `row` the identity of the row whose entry is under the cursor. */
  identify(row: RowHolder): void {
    const { columns, table, keyCount } = this.index;
    if (table.clusteredIndex === undefined) {
      row.rowid = this.cursor.column(keyCount) as Integer;
      return;
    }
    for (const { column } of table.clusteredIndex.columns) {
      const at = columns.findIndex((own: IndexColumn): boolean => own.column === column);
      row.values[column] = applyAffinity(this.cursor.column(at) ?? null, table.columns[column].affinity);
    }
  }

  remove(): void {
    if (!this.removes) return;
    charge(STEPS.writtenIndexEntry);
    if (this.cursor.seekExact(this.oldEntry, this.oldEntry.length)) this.cursor.delete();
    else if (!this.toleratesDamage) throw new SqlError("database disk image is malformed", "SQLITE_CORRUPT_INDEX");
  }

  add(): void {
    if (!this.adds) return;
    charge(STEPS.writtenIndexEntry);
    this.cursor.insert(this.newEntry);
  }
}

function sameEntry(left: readonly Value[], right: readonly Value[]): boolean {
  for (let at = 0; at < left.length; at++) if (!identical(left[at], right[at])) return false;
  return true;
}
