import type { Pager } from "../../pager/pager.ts";
import type { VirtualHost } from "../../virtual/module.ts";
import type { Holdings } from "../budget.ts";
import { readTotals, type Totals } from "../sizes.ts";
import type { SearchTable } from "../table.ts";
import { Blocks } from "./blocks.ts";
import { type LeafSource, StoredLeaves } from "./leaves.ts";
import type { PendingIndex } from "./pending.ts";
import { readStructure } from "./structure.ts";
import type { Segments } from "./term-scan.ts";

export function pendingOf(host: VirtualHost): PendingIndex | undefined {
  return host.pending() as PendingIndex | undefined;
}

/** An index as it is now, with the entries that wait. It must not be read once `isStale` has said so. */
export class IndexReading implements Segments {
  readonly table: SearchTable;
  readonly host: VirtualHost;
  readonly blocks: Blocks;
  readonly sources: LeafSource[] = [];
  readonly hasLists: boolean;
  private readonly pager: Pager;
  private pagerChanges: number;
  private wasStale = false;
  private readonly pending: PendingIndex | undefined;
  private readonly pendingChanges: number;

  constructor(table: SearchTable, host: VirtualHost, holdings: Holdings) {
    this.table = table;
    this.host = host;
    this.hasLists = table.hasLists;
    this.blocks = new Blocks(host, table.name);
    this.pending = pendingOf(host);
    this.pendingChanges = this.pending?.changes ?? 0;
    const waiting = this.pending?.leaves(host.statement);
    if (waiting !== undefined) this.sources.push(waiting);
    for (const segment of readStructure(this.blocks).segments()) {
      this.sources.push(new StoredLeaves(this.blocks, segment, holdings));
    }
    this.pager = host.tree("data").pager;
    this.pagerChanges = this.pager.changesBegun;
  }

  /** Whether another statement has changed the index, which parks our cursor or adds to what waits. It must be asked before anything more is read. */
  isStale(): boolean {
    this.wasStale ||= this.blocks.data.isParked || this.hasOtherPending();
    return this.wasStale;
  }

  totals(): Totals {
    return this.pending?.totals ?? readTotals(this.blocks, this.table.columnCount);
  }

  private hasOtherPending(): boolean {
    if (this.pending !== undefined) return this.pending.changes !== this.pendingChanges;
    if (this.pager.changesBegun === this.pagerChanges) return false;
    this.pagerChanges = this.pager.changesBegun;
    return pendingOf(this.host) !== undefined;
  }
}
