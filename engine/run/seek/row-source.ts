import type { Cursor } from "../../btree/cursor.ts";
import { IndexCursor } from "../../btree/index-cursor.ts";
import { TableCursor } from "../../btree/table-cursor.ts";
import { corrupt } from "../../errors.ts";
import type { Pager } from "../../pager/pager.ts";
import type { TableFrom } from "../../resolve/tree.ts";
import { type Index, type IndexColumn, ROWID } from "../../schema/objects.ts";
import type { TextLocator, TextView } from "../../values/text-view.ts";
import { type Evaluator, isInteger, type Value } from "../../values/value.ts";
import { type Binding, emptyRow, readInto, type Upcoming } from "../binding.ts";
import type { Compiler } from "../compiler.ts";
import { keyOrder, recordField, storedColumn } from "../table-reader.ts";
import { KeyAhead } from "./key-ahead.ts";
import { ReadAhead } from "./read-ahead.ts";

/** Reads columns from a cursor that is on the table's own tree. */
export function rowBinding(compiler: Compiler, { table, database }: TableFrom, cursor: Cursor): Binding {
  const schema = compiler.context.databases[database];
  return {
    column: (column: number): Evaluator => storedColumn(compiler, schema, table, cursor, column),
    text: (column: number): TextLocator | undefined => locatorOf(cursor, table.columns[column]?.slot ?? -1),
  };
}

/** Reads, from an index entry, the rowid or the primary key of its row. */
export function rowKeyReaders({ table }: TableFrom, index: Index, cursor: IndexCursor): Evaluator[] {
  if (table.clusteredIndex === undefined) return [recordField(cursor, index.columns.length - 1, false)];
  return table.clusteredIndex.columns.map(({ column }: IndexColumn): Evaluator => {
    const slot = index.columns.findIndex((each: IndexColumn): boolean => each.column === column);
    return recordField(cursor, slot, false);
  });
}

/** Fetches the row that an index entry points to, but not before a column of it is read. */
export class RowLookup {
  /** Set by whoever moves the index cursor. */
  stale = true;
  readonly binding: Binding;
  keyReaders: readonly Evaluator[];
  /** Set by a scan that can list the rowids to come, or the first columns of the primary keys. */
  upcoming: Upcoming | undefined = undefined;
  ahead: ReadAhead | KeyAhead | undefined = undefined;
  /** Set by a seek that reads rows ahead together with their entries. */
  keyed: KeyAhead | undefined = undefined;
  private readonly from: TableFrom;
  private readonly key: Value[] = emptyRow();
  private cursor: TableCursor | IndexCursor | undefined = undefined;

  constructor(compiler: Compiler, from: TableFrom, keyReaders: readonly Evaluator[]) {
    this.from = from;
    this.keyReaders = keyReaders;
    this.binding = {
      column: (column: number): Evaluator => {
        if (column === ROWID) return (): Value => this.keyReaders[0]();
        this.cursor ??= this.newCursor(compiler);
        const read = rowBinding(compiler, from, this.cursor).column(column);
        return (): Value => {
          if (this.stale) this.fetch();
          return read();
        };
      },
    };
  }

  get tableCursor(): TableCursor | undefined {
    return this.cursor instanceof TableCursor ? this.cursor : undefined;
  }

  open(pager: Pager): void {
    this.cursor?.open(pager, this.from.table.root);
  }

  private newCursor({ runtime, context }: Compiler): TableCursor | IndexCursor {
    const { from, upcoming } = this;
    const { clusteredIndex } = from.table;
    if (clusteredIndex) {
      const order = keyOrder(context, clusteredIndex);
      const cursor = runtime.own(new IndexCursor(order));
      this.ahead = upcoming && new KeyAhead(runtime, { from, index: clusteredIndex, order, cursor, upcoming });
      return cursor;
    }
    const cursor = runtime.own(new TableCursor());
    this.ahead = upcoming && new ReadAhead(runtime, from, cursor, upcoming);
    return cursor;
  }

  private fetch(): void {
    const { cursor, keyReaders, ahead } = this;
    let found: boolean | undefined;
    if (cursor instanceof TableCursor) {
      const rowid = keyReaders[0]();
      found =
        isInteger(rowid) &&
        (this.keyed?.seekRow(cursor, rowid) || (ahead instanceof ReadAhead ? ahead.seek(rowid) : cursor.seek(rowid)));
    } else {
      const key = readInto(keyReaders, this.key);
      if (ahead instanceof KeyAhead) ahead.aim(key[0]);
      found = cursor?.seekExact(key, keyReaders.length);
    }
    if (!found) throw corrupt(`an index on ${this.from.table.name} points to a row that is not there`);
    this.stale = false;
  }
}

/** Reads a column from the index entry where it is there, and else from the row. */
export function entryBinding(
  { table }: TableFrom,
  index: Index,
  cursor: IndexCursor,
  lookup: RowLookup,
  upcoming: (slot: number) => Upcoming,
): Binding {
  const slotOf = (column: number): number =>
    index.columns.findLastIndex((each: IndexColumn): boolean => each.column === column);
  return {
    column: (column: number): Evaluator => {
      const slot = slotOf(column);
      return slot < 0
        ? lookup.binding.column(column)
        : recordField(cursor, slot, table.columns[column]?.affinity === "real");
    },
    text: (column: number): TextLocator | undefined => locatorOf(cursor, slotOf(column)),
    upcoming: (column: number): Upcoming | undefined => (slotOf(column) < 0 ? undefined : upcoming(slotOf(column))),
  };
}

function locatorOf(cursor: Cursor, slot: number): TextLocator | undefined {
  return slot < 0 ? undefined : (view: TextView): boolean => cursor.locateText(slot, view);
}
