import { SqlError } from "../errors.ts";
import { STEPS, startRow } from "../meter.ts";
import type { Backlog } from "../pager/backlog.ts";
import type { Pager } from "../pager/pager.ts";
import { isPauseDue, type Work, withoutPausing } from "../pause.ts";
import type { KeyColumn } from "../record/key.ts";
import type { RowSource } from "../sort/run.ts";
import { ascending, type Row, type SortColumn } from "../sort/sort-order.ts";
import { Sorter } from "../sort/sorter.ts";
import type { PageNumber, Scratch } from "../store/page-store.ts";
import { BINARY } from "../values/collation.ts";
import { areHashable } from "../values/hash.ts";
import type { Collation, Value } from "../values/value.ts";
import { IndexCursor } from "./index-cursor.ts";
import { KeyFilter, NEARLY } from "./key-filter.ts";
import { estimateEntries } from "./tree.ts";

/** An index is queued once a transaction's changes to it have missed the cache for this share of the cache's pages. */
const MISS_SHARE = 128;
const MAX_QUEUES = 8;
const MAX_FILTERS = 2;
/** Filling a filter reads the whole index, so it waits until the transaction has changed this share of its entries. */
const FILTER_SHARE = 16;
/** Each queue sorts in this share of the cache's budget. */
const MEMORY_SHARE = 16;
/** Bounds the work that one commit can find waiting, to a few seconds. */
const MAX_QUEUED = 1_000_000;

export interface QueuedIndex {
  readonly root: PageNumber;
  readonly order: readonly KeyColumn[];
  /** How many leading columns must be unique, or 0. */
  readonly uniqueWidth: number;
}

interface Queue {
  readonly order: readonly KeyColumn[];
  /** For a unique index: every key that is in its tree or waits here. */
  readonly filter: KeyFilter | undefined;
  /** Each row is an entry, and then its serial number: negative for a removal. */
  readonly sorter: Sorter;
  readonly firstSerial: number;
  count: number;
}

/** The one savepoint that has opened over changes that were already waiting. */
interface Guard {
  readonly level: number;
  readonly firstSerial: number;
  /** Earlier changes have been made inside it, so going back to it would lose them. */
  isSpoilt: boolean;
}

/**
 * Changes to indexes that do not fit the cache. Made as they come, each would read and write a block of the store.
 * Here they wait, and are made leaf by leaf when the index is next read or the transaction commits.
 * A unique index has a filter, which spares the search for a key that is new.
 */
export class IndexBacklog implements Backlog {
  private readonly pager: Pager;
  private readonly patience: number;
  /** By root. Minus infinity for an index that is read too often to gain. */
  private readonly misses: Map<PageNumber, number> = new Map();
  /** By root, how many more changes a unique index must see before it gets a filter. */
  private readonly changesDue: Map<PageNumber, number> = new Map();
  private readonly queues: Map<PageNumber, Queue> = new Map();
  private serial = 1;
  /** Serial numbers that have been rolled back: the first of a range, the one after it, and so on upwards. */
  private readonly undone: number[] = [];
  private guard: Guard | undefined = undefined;
  /** Why an index was left half changed. */
  private failure: { readonly error: unknown } | undefined = undefined;

  private constructor(pager: Pager) {
    this.pager = pager;
    this.patience = Math.ceil(pager.file.cache.budget / pager.pageSize / MISS_SHARE);
  }

  /** Notes that a change to the index had to read from the store. */
  static noteMiss(pager: Pager, root: PageNumber): void {
    pager.backlog ??= new IndexBacklog(pager);
    const { misses } = pager.backlog as IndexBacklog;
    misses.set(root, (misses.get(root) ?? 0) + 1);
  }

  /** Returns false if the caller is to make the change itself. */
  add(index: QueuedIndex, entry: readonly Value[], removes: boolean): boolean {
    const { root } = index;
    const queue = this.queues.get(root) ?? this.startQueue(index);
    if (queue === undefined) return false;
    this.pager.beginChange(root, undefined);
    const row = new Array<Value>(entry.length + 1);
    for (let at = 0; at < entry.length; at++) {
      const value = entry[at];
      // A blob may be the caller's own buffer.
      row[at] = value instanceof Uint8Array ? new Uint8Array(value) : value;
    }
    row[entry.length] = removes ? -this.serial++ : this.serial++;
    try {
      queue.sorter.add(row);
    } catch (error) {
      this.failure = { error };
      throw error;
    }
    const { filter } = queue;
    if (!removes) filter?.add(entry);
    const isFull = ++queue.count >= capacityOf(queue) || filter?.isFull;
    if (isFull && !this.isGuarded(queue)) this.settle(root);
    return true;
  }

  /** True only if no entry of this unique index starts with the key. */
  surelyLacks(root: PageNumber, key: readonly Value[]): boolean {
    return this.failure === undefined && this.queues.get(root)?.filter?.mayHave(key) === false;
  }

  settle(root?: PageNumber): void {
    if (this.failure !== undefined) throw this.failure.error;
    if (root === undefined) {
      for (const each of this.queues.keys()) this.settle(each);
      return;
    }
    const queue = this.queues.get(root);
    if (queue !== undefined) withoutPausing(this.settleQueue(root, queue));
  }

  *settleLarge(changes: number): Work {
    for (const [root, queue] of this.queues) if (queue.count >= changes) yield* this.settleQueue(root, queue);
  }

  *settleNearlyFull(): Work {
    for (const [root, queue] of this.queues) {
      const isNearlyFull = queue.count >= NEARLY * capacityOf(queue) || queue.filter?.isNearlyFull;
      if (isNearlyFull && !this.isGuarded(queue)) yield* this.settleQueue(root, queue);
    }
  }

  private *settleQueue(root: PageNumber, queue: Queue): Work {
    // The failure is reported to whoever needs the index, and must not stop a ROLLBACK.
    if (this.failure !== undefined) return;
    this.queues.delete(root);
    if (this.guard !== undefined && this.isGuarded(queue)) this.guard.isSpoilt = true;
    if (queue.count < this.patience || queue.filter?.isNearlyFull) this.misses.set(root, Number.NEGATIVE_INFINITY);
    queue.filter?.close();
    yield* this.apply(root, queue);
  }

  beforeSavepoint(level: number): void {
    // Going back to this savepoint would forget the failure, and keep the half-changed index.
    if (this.failure !== undefined) throw this.failure.error;
    for (const [root, { count, filter }] of this.queues) {
      // A repeated key inside the savepoint would have a unique index searched.
      if (count >= MAX_QUEUED || filter !== undefined || this.guard !== undefined) this.settle(root);
    }
    if (this.queues.size > 0) this.guard = { level, firstSerial: this.serial, isSpoilt: false };
  }

  release(level: number): void {
    if (this.guard !== undefined && this.guard.level >= level) this.guard = undefined;
  }

  rollbackTo(level: number): void {
    const { guard } = this;
    // These began after the savepoint, and their filters lack the keys that come back.
    for (const [root, { filter }] of this.queues) if (filter !== undefined) this.drop(root);
    if (guard === undefined || guard.level !== level) {
      // Everything that waits came after that savepoint, unless a failure has kept it from settling.
      if (guard !== undefined && guard.level < level && this.failure !== undefined) throw this.failure.error;
      this.release(level);
      this.discard();
    } else if (this.failure !== undefined) {
      throw this.failure.error;
    } else if (guard.isSpoilt) {
      throw new SqlError("the statement cannot be undone alone, so its transaction is rolled back", "SQLITE_ABORT");
    } else if (this.undone.at(-2) === guard.firstSerial) {
      this.undone[this.undone.length - 1] = this.serial;
    } else if (this.serial > guard.firstSerial) {
      this.undone.push(guard.firstSerial, this.serial);
    }
  }

  discard(): void {
    this.failure = undefined;
    for (const root of this.queues.keys()) this.drop(root);
  }

  private drop(root: PageNumber): void {
    const queue = this.queues.get(root);
    this.queues.delete(root);
    queue?.filter?.close();
    queue?.sorter.close();
  }

  private startQueue(index: QueuedIndex): Queue | undefined {
    const { root, order } = index;
    if ((this.misses.get(root) ?? 0) < this.patience || this.queues.size === MAX_QUEUES) return undefined;
    const filter = index.uniqueWidth > 0 && this.isFilterDue(root) ? this.filterOf(index) : undefined;
    if (index.uniqueWidth > 0 && filter === undefined) return undefined;
    const queue: Queue = { order, filter, sorter: this.newSorter(order), firstSerial: this.serial, count: 0 };
    this.queues.set(root, queue);
    return queue;
  }

  private newSorter(order: readonly SortColumn[]): Sorter {
    const { cache, store } = this.pager.file;
    const openScratch = (): Scratch => store.openScratch();
    return new Sorter(order, { memory: cache.budget / MEMORY_SHARE, openScratch });
  }

  /** Counts a change. */
  private isFilterDue(root: PageNumber): boolean {
    const due = (this.changesDue.get(root) ?? Math.ceil(estimateEntries(this.pager, root) / FILTER_SHARE)) - 1;
    if (due > 0) this.changesDue.set(root, due);
    else this.changesDue.delete(root);
    return due <= 0;
  }

  private filterOf({ root, order, uniqueWidth }: QueuedIndex): KeyFilter | undefined {
    const collations = order.slice(0, uniqueWidth).map(({ collation }: KeyColumn): Collation => collation);
    const filters = [...this.queues.values()].filter(({ filter }: Queue): boolean => filter !== undefined);
    if (filters.length === MAX_FILTERS || !areHashable(collations)) return undefined;
    const filter = KeyFilter.ofTree(this.pager, root, order, collations);
    if (filter === undefined) this.misses.set(root, Number.NEGATIVE_INFINITY);
    return filter;
  }

  private isGuarded(queue: Queue): boolean {
    return this.guard !== undefined && queue.firstSerial < this.guard.firstSerial;
  }

  /** The sorts are stable, so the changes to one entry stay in order. */
  private *apply(root: PageNumber, { order, sorter, count }: Queue): Work {
    const { pager } = this;
    const { changesBegun } = pager;
    const cursor = new IndexCursor(order);
    const byLeaf = this.newSorter(ascending([BINARY]));
    try {
      cursor.open(pager, root);
      sorter.finish();
      const isSparse = pager.file.store.blockSize !== undefined && 2 * count < estimateEntries(pager, root);
      const entries = isSparse ? yield* inLeafOrder(sorter, cursor, byLeaf) : sorter;
      for (let entry = entries.next(); entry !== undefined; entry = entries.next()) {
        if (isPauseDue(STEPS.writtenRow)) yield;
        startRow();
        const serial = entry.pop() as number;
        if (this.isUndone(Math.abs(serial))) continue;
        if (serial > 0) cursor.insert(entry);
        else if (!cursor.remove(entry)) throw missingIndexEntry();
      }
    } catch (error) {
      this.failure = { error };
      throw error;
    } finally {
      cursor.close();
      sorter.close();
      byLeaf.close();
      // These changes were counted as they came, and are not the work of the statement that is running.
      pager.reshapes += pager.changesBegun - changesBegun;
      pager.changesBegun = changesBegun;
    }
  }

  private isUndone(serial: number): boolean {
    const { undone } = this;
    let low = 0;
    for (let high = undone.length; low < high; ) {
      const middle = (low + high) >> 1;
      if (undone[middle] <= serial) low = middle + 1;
      else high = middle;
    }
    return low % 2 === 1;
  }
}

function capacityOf({ filter }: Queue): number {
  // Settling ends a filter, and another would have to read the whole index.
  return filter ? 2 * MAX_QUEUED : MAX_QUEUED;
}

/** Leaves that are neighbours by key lie anywhere in the file. In its order, each block is read and written once. */
function* inLeafOrder(entries: RowSource, cursor: IndexCursor, sorter: Sorter): Work<RowSource> {
  const depth = cursor.leafDepth();
  for (let entry = entries.next(); entry !== undefined; entry = entries.next()) {
    if (isPauseDue(STEPS.sortedRow)) yield;
    startRow();
    sorter.add([cursor.leafFor(entry, depth), ...entry]);
  }
  sorter.finish();
  return { next: (): Row | undefined => sorter.next()?.slice(1) };
}

export function missingIndexEntry(): SqlError {
  return new SqlError("database disk image is malformed", "SQLITE_CORRUPT_INDEX");
}
