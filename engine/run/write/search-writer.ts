import { TableCursor } from "../../btree/table-cursor.ts";
import { clearTree } from "../../btree/tree.ts";
import type { Pager } from "../../pager/pager.ts";
import type { NamedSchema } from "../../resolve/context.ts";
import { definitionOf } from "../../resolve/virtual-tables.ts";
import { findTable } from "../../schema/lookup.ts";
import { ROWID } from "../../schema/objects.ts";
import { notesName, type TextIndex } from "../../schema/search-indexes.ts";
import type { PageNumber } from "../../store/page-store.ts";
import { quoteName } from "../../syntax/quote.ts";
import { identical } from "../../values/compare.ts";
import type { Integer, Value } from "../../values/value.ts";
import type { VirtualDefinition, VirtualWriter } from "../../virtual/module.ts";
import type { Compiler } from "../compiler.ts";
import type { RowHolder } from "../rows.ts";
import { TableHost } from "../virtual/host.ts";

/** Keeps one search index in step with the rows of its table, in place of the triggers that the file has for SQLite. */
export class SearchWriter {
  /** The columns of the table that it must be shown. */
  readonly inputs: readonly number[];
  private readonly index: TextIndex;
  private readonly definition: VirtualDefinition;
  private readonly host: TableHost;
  private readonly notes: PageNumber | undefined;
  /** The indexed values, then the command, then the rank. */
  private readonly values: Value[];
  private writer: VirtualWriter | undefined = undefined;

  constructor({ context, runtime }: Compiler, database: NamedSchema, index: TextIndex) {
    const { virtual, table, columns } = index;
    this.index = index;
    this.inputs = columns.map((column) => (column === table.rowidColumn ? ROWID : column));
    this.definition = definitionOf(context, database, virtual);
    this.host = runtime.own(new TableHost(context, runtime, database, virtual.name));
    this.notes = findTable(database.schema, notesName(virtual.name))?.root;
    this.values = this.definition.columns.map((): Value => null);
  }

  open(pager: Pager): void {
    this.writer = this.definition.openWriter?.(this.host);
    if (this.notes === undefined) return;
    const cursor = new TableCursor();
    cursor.open(pager, this.notes);
    const hasNotes = cursor.first();
    cursor.close();
    if (!hasNotes) return;
    this.settleNotes();
    clearTree(pager, this.notes);
  }

  close(): void {
    this.writer = undefined;
  }

  change(before: RowHolder | undefined, after: RowHolder | undefined): void {
    if (before !== undefined && after !== undefined && this.isSame(before, after)) return;
    if (before !== undefined) this.write(before, "delete");
    if (after !== undefined) this.write(after, null);
  }

  /** Does what the triggers would do with the notes that SQLite has left, which would be wrong once the rows change. */
  private settleNotes(): void {
    const { virtual, table, names, key } = this.index;
    const notes = quoteName(notesName(virtual.name));
    const present = `SELECT ${[key, ...names].map(quoteName)} FROM ${quoteName(table.name)}`;
    for (const [sql, command] of [
      [`SELECT * FROM ${notes}`, "delete"],
      [`${present} WHERE ${quoteName(key)} IN (SELECT id FROM ${notes})`, null],
    ] as const) {
      for (const rows = this.host.query(sql); rows.next(); ) {
        const values = [...names.map((_, at) => rows.column(at + 1)), command, null];
        this.writer?.insert(rows.column(0) as Integer, values, "abort");
      }
    }
  }

  private isSame(before: RowHolder, after: RowHolder): boolean {
    if (before.rowid !== after.rowid) return false;
    return this.inputs.every((column) => column === ROWID || identical(before.values[column], after.values[column]));
  }

  private write(row: RowHolder, command: "delete" | null): void {
    const { inputs, values } = this;
    for (let at = 0; at < inputs.length; at++) values[at] = inputs[at] === ROWID ? row.rowid : row.values[inputs[at]];
    values[inputs.length] = command;
    this.writer?.insert(row.rowid as Integer, values, "abort");
  }
}
