import { charge, STEPS } from "../meter.ts";
import type { Integer, Value } from "../values/value.ts";
import type { VirtualHost } from "../virtual/module.ts";
import { damaged } from "./damage.ts";
import { Blocks } from "./index/blocks.ts";
import { Merger } from "./index/merge.ts";
import { PendingIndex } from "./index/pending.ts";
import { pendingOf } from "./index/reading.ts";
import { readStructure, writeStructure } from "./index/structure.ts";
import { addTombstone } from "./index/tombstones.ts";
import { readSettings, type Settings } from "./settings.ts";
import { RowSizes } from "./sizes.ts";
import type { SearchTable } from "./table.ts";

// A statement that flushes more than a few times merges many segments at once, so that each entry is copied half as often.
const FEW_FLUSHES = 3;
const BULK_MERGE = 16;

/** Puts rows in the index and takes them out, and keeps their sizes and the totals. It serves one statement. */
export class RowIndexer {
  readonly table: SearchTable;
  readonly host: VirtualHost;
  readonly blocks: Blocks;
  /** The rows of `%_data` and `%_idx` that `merge` and `optimize` have changed. */
  mergedRows = 0;
  private readonly rowSizes: RowSizes;
  private readonly sizes: number[] = [];
  private flushes = 0;
  private bulkLeaves = 0;
  private known: Settings | undefined = undefined;

  constructor(table: SearchTable, host: VirtualHost) {
    this.table = table;
    this.host = host;
    this.blocks = new Blocks(host, table.name);
    this.rowSizes = new RowSizes(host);
  }

  get settings(): Settings {
    this.known ??= readSettings(this.host);
    return this.known;
  }

  add(rowid: Integer, values: readonly Value[]): void {
    const { columnsize, contentlessDelete } = this.table.options;
    const pending = this.log(rowid, values, 1);
    pending.rows++;
    if (columnsize) this.rowSizes.write(rowid, this.sizes, contentlessDelete ? pending.origin(this.blocks) : 0);
  }

  /** Without values, the content has no such row, and only its sizes can be removed. */
  remove(rowid: Integer, values: readonly Value[] | undefined): void {
    if (values !== undefined) this.log(rowid, values, -1);
    if (this.table.options.columnsize) this.rowSizes.remove(rowid);
  }

  /** Removes a row of a `contentless_delete` table. As in SQLite, the totals go on counting it. */
  bury(rowid: Integer): void {
    const { blocks } = this;
    const origin = this.rowSizes.remove(rowid);
    if (origin === 0) return;
    const pending = this.pending();
    if (origin >= pending.origin(blocks)) pending.flush(this.host);
    const structure = readStructure(blocks);
    let isCounted = false;
    // While a merge is under way, a row is both in an input and in the output.
    for (const segment of structure.segments().reverse()) {
      if (origin < segment.firstOrigin || origin > segment.lastOrigin) continue;
      if (!isCounted) segment.tombstones++;
      isCounted = true;
      pending.tombstones++;
      addTombstone(blocks, segment, rowid, this.settings.pgsz);
    }
    pending.changes++;
    writeStructure(blocks, structure);
  }

  flush(): void {
    pendingOf(this.host)?.flush(this.host);
  }

  /** After a large statement, merges the segments that it has let pile up. */
  finish(): void {
    if (this.bulkLeaves === 0 || this.settings.automerge === 0) return;
    const { blocks, settings } = this;
    const structure = readStructure(blocks);
    new Merger(blocks, structure, settings, this.table.hasLists).work(2 * this.bulkLeaves, settings.automerge);
    writeStructure(blocks, structure);
  }

  private pending(): PendingIndex {
    let pending = pendingOf(this.host);
    if (pending === undefined) {
      pending = new PendingIndex(this.table);
      this.host.setPending(pending);
    }
    return pending;
  }

  private log(rowid: Integer, values: readonly Value[], sign: 1 | -1): PendingIndex {
    const { host, sizes } = this;
    const pending = this.pending();
    if (pending.isDue(host.pendingRoom, this.settings.hashsize)) {
      if (++this.flushes <= FEW_FLUSHES) pending.flush(host);
      else this.bulkLeaves += pending.flush(host, BULK_MERGE);
    }
    const totals = pending.startChange(this.blocks);
    charge(STEPS.writtenRow);
    pending.log.addRow(rowid, values, sign < 0, sizes, host.statement);
    for (let field = 0; field < totals.length; field++) {
      totals[field] += sign * (field === 0 ? 1 : sizes[field - 1]);
      if (totals[field] < 0) throw damaged();
    }
    return pending;
  }
}
