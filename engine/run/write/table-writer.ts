import { SqlError } from "../../errors.ts";
import type { NamedSchema } from "../../resolve/context.ts";
import { ROWID, type Table } from "../../schema/objects.ts";
import { OWN_TABLE } from "../../schema/own-objects.ts";
import { searchIndexesOn } from "../../schema/search-indexes.ts";
import { sameName } from "../../syntax/quote.ts";
import type { RowHolder } from "../rows.ts";
import type { Runtime } from "../runtime.ts";
import { IndexKey } from "./index-key.ts";
import { IndexWriter } from "./index-writer.ts";
import { RowReader } from "./row-reader.ts";
import { type RowTree, rowTree } from "./row-tree.ts";
import { SearchWriter } from "./search-writer.ts";
import type { RowChangeHook, WriteSession } from "./session.ts";
import type { SharedState, Site } from "./site.ts";
import { overlaps, TableExpressions } from "./table-expressions.ts";

/** The B-trees of one table, as one kind of write uses them. Every change to a row ends in `report`. */
export class TableWriter {
  readonly database: NamedSchema;
  readonly table: Table;
  readonly expressions: TableExpressions;
  readonly rows: RowTree;
  /** Those that the write must keep in step, besides a WITHOUT ROWID table's own. */
  readonly indexes: IndexWriter[] = [];
  readonly searches: readonly SearchWriter[];
  /** The session's, while the trees are open. */
  hook: RowChangeHook | undefined = undefined;
  private readonly runtime: Runtime<WriteSession>;
  private readonly shared: SharedState;
  /** Its rows are part of the schema. */
  private readonly holdsOwnObjects: boolean;
  private isOpen = false;
  private wholeRowReader: RowReader | undefined = undefined;

  /** With `changed`, it leaves alone the indexes that depend on none of those columns. */
  constructor({ compiler, shared }: Site, expressions: TableExpressions, changed?: ReadonlySet<number>) {
    const { database, table } = expressions;
    this.database = database;
    this.table = table;
    this.expressions = expressions;
    this.rows = rowTree(compiler.context, table);
    this.runtime = compiler.runtime;
    this.shared = shared;
    this.holdsOwnObjects = sameName(table.name, OWN_TABLE);
    for (const index of table.indexes) {
      if (index === table.clusteredIndex) continue;
      const key = new IndexKey(expressions, index);
      if (changed === undefined || overlaps(key.inputs, changed)) {
        this.indexes.push(new IndexWriter(compiler.context, key));
      }
    }
    this.searches = searchIndexesOn(database.schema, table.name)
      .map((index) => new SearchWriter(compiler, database, index))
      .filter(({ inputs }) => changed === undefined || overlaps([ROWID, ...inputs], changed));
    shared.databases.add(database.index);
    compiler.runtime.own(this);
  }

  static of(site: Site, database: NamedSchema, table: Table): TableWriter {
    return new TableWriter(site, new TableExpressions(site.compiler, database, table));
  }

  /** A write that removes entries says so when it is compiled, since a stale one has to be searched for. */
  expectRemovals(): void {
    for (const { index, mayBeStale } of this.indexes) if (mayBeStale) this.shared.searched.add(index.root);
  }

  /** Does nothing if the trees are open already. They close when the run finishes. */
  open(): void {
    if (this.isOpen) return;
    const { session } = this.runtime;
    const pager = session.writablePager(this.database.index);
    const { indexes } = this;
    if (this.holdsOwnObjects) session.willWriteOwnObjects(this.database.index);
    this.isOpen = true;
    this.hook = session.onRowChange;
    this.rows.cursor.open(pager, this.table.root);
    for (let at = 0; at < indexes.length; at++) indexes[at].open(pager);
    for (let at = 0; at < this.searches.length; at++) this.searches[at].open(pager);
  }

  close(): void {
    if (!this.isOpen) return;
    const { indexes } = this;
    this.isOpen = false;
    this.hook = undefined;
    this.rows.cursor.close();
    for (let at = 0; at < indexes.length; at++) indexes[at].close();
    for (let at = 0; at < this.searches.length; at++) this.searches[at].close();
  }

  /** Reads these columns and those that the indexes need. */
  reader(columns: Set<number>): RowReader {
    for (const { key } of this.indexes) for (const input of key.inputs) columns.add(input);
    for (const { inputs } of this.searches) for (const input of inputs) columns.add(input);
    return new RowReader(this.expressions, this.rows.cursor, columns);
  }

  wholeRow(): RowReader {
    this.wholeRowReader ??= new RowReader(this.expressions, this.rows.cursor);
    return this.wholeRowReader;
  }

  prepareEntries(before: RowHolder | undefined, after: RowHolder | undefined, keepsEqual: boolean): void {
    const { indexes } = this;
    for (let at = 0; at < indexes.length; at++) indexes[at].prepare(before, after, keepsEqual);
  }

  removeEntries(): void {
    const { indexes } = this;
    for (let at = 0; at < indexes.length; at++) indexes[at].remove();
  }

  addEntries(): void {
    const { indexes } = this;
    for (let at = 0; at < indexes.length; at++) indexes[at].add();
  }

  /** While there is a hook, the caller must have read every column. */
  report(before: RowHolder | undefined, after: RowHolder | undefined, assigned?: readonly number[]): void {
    if (this.shared.pins.length > 0) this.refuseIfPinned();
    for (let at = 0; at < this.searches.length; at++) this.searches[at].change(before, after);
    if (this.hook === undefined) return;
    const { rowidColumn } = this.table;
    if (rowidColumn !== ROWID) {
      if (before !== undefined) before.values[rowidColumn] = before.rowid;
      if (after !== undefined) after.values[rowidColumn] = after.rowid;
    }
    this.hook(this.database.index, this.table, before, after, this.shared.depth, assigned);
  }

  /** Runs `work`, during which no trigger may change the table. */
  pinned(work: () => void): void {
    const { pins, depth } = this.shared;
    pins.push({ table: this.table, depth });
    try {
      work();
    } finally {
      pins.pop();
    }
  }

  private refuseIfPinned(): void {
    for (const { table, depth } of this.shared.pins) {
      if (table === this.table && this.shared.depth > depth)
        throw new SqlError("constraint failed", "SQLITE_CONSTRAINT_PINNED");
    }
  }
}
