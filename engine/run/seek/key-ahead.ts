import { IndexCursor } from "../../btree/index-cursor.ts";
import type { TableCursor } from "../../btree/table-cursor.ts";
import { releaseBuffer } from "../../bytes/release-buffer.ts";
import { STEPS } from "../../meter.ts";
import { isPauseDue, type Work } from "../../pause.ts";
import type { KeyColumn } from "../../record/key.ts";
import type { Index } from "../../schema/objects.ts";
import { sortRows } from "../../sort/sort-rows.ts";
import type { Integer, Value } from "../../values/value.ts";
import { newRow, type Upcoming } from "../binding.ts";
import type { Runtime } from "../runtime.ts";
import { ScratchTree } from "../scratch-tree.ts";
import { Lookahead, RowCopy, type StoredTable, worthOf } from "./lookahead.ts";

/** What a listed key takes on the heap, in its set and while it is sorted. */
const KEY_BYTES = 128;
/** A key with more entries than this is left to the index itself. */
const MOST_ENTRIES = 64;
const MOST_LACKED = 16;

export interface KeyedProbes {
  readonly from: StoredTable;
  readonly index: Index;
  readonly order: readonly KeyColumn[];
  /** It is on the index or on the copy. */
  readonly cursor: IndexCursor;
  /** Lists the values that the first column of the index will be probed with. */
  readonly upcoming: Upcoming;
  /** The cursor that fetches the rows of the entries by their rowids, if any is read. */
  readonly rowCursor?: () => TableCursor | undefined;
}

interface Copy {
  readonly entries: ScratchTree;
  /** Stays on the index, so that any change to the index parks it. */
  readonly witness: IndexCursor;
  /** The keys of which the copy has every entry. A key that has none is among them. */
  readonly covered: Set<Value>;
  rows: RowCopy | undefined;
  /** How many more probes it must serve to have been worth making. */
  debt: number;
  /** The probes in a row that it has not served. */
  lacked: number;
}

/** Reads ahead for probes of an index or of a WITHOUT ROWID table, and for the rows that an index points to. */
export class KeyAhead extends Lookahead {
  private readonly probes: KeyedProbes;
  private current: Copy | undefined = undefined;
  private isOnCopy = false;

  constructor(runtime: Runtime, probes: KeyedProbes) {
    super(runtime, probes.from);
    this.probes = probes;
  }

  /** Whether the cursor is on a copy that the index has moved on from. */
  get isStale(): boolean {
    return this.isOnCopy && this.current?.witness.isParked === true;
  }

  /** Puts the cursor on the tree in which to search for entries that start with `key`. */
  aim(key: Value): void {
    const copy = this.current;
    if (copy === undefined) return;
    if (copy.covered.has(key) && !copy.witness.isParked) {
      this.probes.cursor.open(copy.entries.pager, copy.entries.root);
      this.isOnCopy = true;
      copy.lacked = 0;
      copy.debt--;
      return;
    }
    this.leaveCopy();
    // Behind a filter, the scan passes the end of the batch long before that many keys are sought.
    if (++copy.lacked > MOST_LACKED && copy.debt <= 0) this.endBatch();
  }

  /** Puts the cursor on the index itself, and nowhere in it. */
  leaveCopy(): void {
    if (this.isOnCopy) this.probes.cursor.open(this.pager, this.probes.index.root);
    this.isOnCopy = false;
  }

  /** Puts the cursor on the copy of a row. Otherwise the cursor is left on the table. */
  seekRow(cursor: TableCursor, rowid: Integer): boolean {
    const rows = this.current?.rows;
    if (rows === undefined) return false;
    if (rows.seek(cursor, rowid)) return true;
    cursor.open(this.pager, this.from.table.root);
    return false;
  }

  override close(): void {
    super.close();
    this.probes.cursor.close();
    this.probes.rowCursor?.()?.close();
    this.closeCopy();
  }

  protected get isDisturbed(): boolean {
    return this.probes.cursor.isParked || this.current?.witness.isParked === true;
  }

  protected dropCopy(): void {
    this.leaveCopy();
    if (this.current?.rows !== undefined) this.probes.rowCursor?.()?.open(this.pager, this.from.table.root);
    this.closeCopy();
  }

  protected *copy(count: number, room: number, blocks: number): Work<number> {
    const { runtime, probes } = this;
    const values = newRow(Math.ceil(Math.min(count, runtime.workMemory / KEY_BYTES)));
    values.length = probes.upcoming(values);
    const witness = new IndexCursor(probes.order);
    const entries = new ScratchTree(runtime.session, "index");
    const debt = worthOf(values.length, blocks);
    const copy: Copy = { entries, witness, covered: new Set(), rows: undefined, debt, lacked: 0 };
    this.current = copy;
    witness.open(this.pager, probes.index.root);
    const rowids = new Float64Array(probes.rowCursor?.() === undefined ? 0 : 4 * values.length);
    const { keys, rows } = yield* this.copyEntries(copy, values, rowids, room);
    let bytes = entries.bytes;
    if (rows > 0) {
      copy.rows = new RowCopy(runtime, this.from);
      const copied = yield* copy.rows.fill(rowids.subarray(0, Math.min(rows, rowids.length)), room - bytes);
      bytes += (copy.rows.tree.bytes * rows) / Math.max(1, copied);
    }
    releaseBuffer(rowids);
    // A tenth to spare, so that the next batch's last rows find room.
    this.bytesPerProbe = (1.1 * bytes) / Math.max(1, keys);
    return values.length;
  }

  /** Says how many of the values it came to, and how many rowids it found. It lists those that fit. */
  private *copyEntries(
    { entries, witness, covered }: Copy,
    values: readonly Value[],
    rowids: Float64Array,
    room: number,
  ): Work<{ keys: number; rows: number }> {
    const { order } = this.probes;
    const listed = values.filter((value: Value): boolean => value !== null).map((value: Value): Value[] => [value]);
    const sorted = sortRows(listed, order.slice(0, 1));
    const places = yield* inFileOrder(sorted, witness);
    const writer = new IndexCursor(order);
    writer.open(entries.pager, entries.root);
    let [keys, rows] = [0, 0];
    for (; keys < sorted.length && entries.bytes < room; keys++) {
      const key = sorted[places[keys] % sorted.length];
      this.runtime.work(STEPS.keyReadAhead);
      if (isPauseDue()) yield;
      if (covered.has(key[0])) continue;
      let found = witness.seekAtLeast(key, 1) && witness.compare(key, 1) === 0;
      for (let taken = 0; found && taken < MOST_ENTRIES && witness.localRecord() !== undefined; taken++) {
        const entry = witness.values();
        writer.insertRecord(entry, witness.record());
        if (rowids.length > 0 && typeof entry.at(-1) === "number") rowids[rows++] = entry.at(-1) as number;
        this.runtime.work(STEPS.rowReadAhead);
        found = witness.next() && witness.compare(key, 1) === 0;
      }
      if (!found) covered.add(key[0]);
    }
    releaseBuffer(places);
    writer.close();
    // A cursor that has run off the end of its tree is not parked by a change.
    if (!witness.first()) covered.clear();
    return { keys: keys + values.length - sorted.length, rows };
  }

  private closeCopy(): void {
    const copy = this.current;
    this.current = undefined;
    this.isOnCopy = false;
    copy?.witness.close();
    copy?.rows?.close();
    copy?.entries.close();
  }
}

/**
 * Leaves that are neighbours by key lie anywhere in the file. This gives the places of the keys in the order of their
 * leaves, each plus its leaf's page times the number of keys.
 */
function* inFileOrder(keys: readonly Value[][], cursor: IndexCursor): Work<Float64Array> {
  const places = new Float64Array(keys.length);
  const depth = cursor.leafDepth();
  for (let at = 0; at < keys.length; at++) {
    places[at] = cursor.leafFor(keys[at], depth, 1) * keys.length + at;
    if (isPauseDue(STEPS.keyReadAhead)) yield;
  }
  return places.sort();
}
