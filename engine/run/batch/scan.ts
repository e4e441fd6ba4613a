import { SegmentCursor } from "../../btree/segment.ts";
import type { Pager } from "../../pager/pager.ts";
import type { Source } from "../../resolve/tree.ts";
import { type IndexColumn, ROWID } from "../../schema/objects.ts";
import { UTF8 } from "../../store/file-header.ts";
import type { Operator, Walk } from "../rows.ts";
import { Batches } from "./batches.ts";
import { keepColumn, keptColumn } from "./kept-column.ts";
import { type Field, Records } from "./records.ts";
import { REFUSAL } from "./refusal.ts";
import type { Kernel } from "./selection.ts";
import { tuning } from "./tuning.ts";
import { type Vector, VectorBuffer } from "./vector.ts";
import type { Workspace } from "./workspace.ts";

/** Stands for the rowid of a table's own tree, which is no part of the record. */
const KEY_SLOT = -1;

interface Column extends Field {
  /** Names the decoded column among those that are kept with a segment. */
  readonly key: number;
  readonly buffer: VectorBuffer;
  vector: Vector;
  /** The batch that `vector` belongs to. */
  serial: number;
}

/** Reads a seek's rows a segment at a time. The seek's own cursor is put on each row that is shown. */
export class ScanBatches extends Batches {
  rows: Operator;
  private readonly input: Operator;
  private readonly walk: Walk;
  private readonly segments: SegmentCursor;
  private readonly records: Records;
  /** In the order of their slots. */
  private readonly columns: Column[] = [];
  private isParsed = false;
  /** The input is on a row that has not been given out. */
  private isOnNewRow = false;
  /** The batch is the segment's rows from `first` up to `end`. Those before `counted` have had their steps. */
  private first = 0;
  private end = 0;
  private counted = 0;
  private shown = 0;
  private parkings = 0;
  /** The rows read since `open`. */
  private walked = 0;
  private readonly copy = (): Uint8Array => this.records.room(SegmentCursor.copySize(this.pager, tuning));

  constructor(workspace: Workspace, input: Operator, walk: Walk) {
    super(workspace);
    this.input = input;
    this.walk = walk;
    this.segments = new SegmentCursor(walk.cursor);
    this.records = new Records(workspace);
    this.rows = new Gate(this);
  }

  get isStale(): boolean {
    return this.walk.cursor.parkings !== this.parkings;
  }

  has(source: Source): boolean {
    return source === this.walk.seek.from.source;
  }

  column(_: Source, column: number): Kernel | undefined {
    const field = fieldOf(this.walk, column);
    if (field === undefined) return undefined;
    const { columns } = this;
    let found = columns.find(({ slot }: Column): boolean => slot === field.slot);
    if (found === undefined) {
      const buffer = new VectorBuffer(this.workspace);
      const { slot, isReal, defaultsToNull } = field;
      const key = 4 * (slot - KEY_SLOT) + 2 * Number(isReal) + Number(defaultsToNull);
      found = { slot, isReal, defaultsToNull, key, buffer, vector: buffer.vector, serial: 0 };
      columns.push(found);
      columns.sort((left: Column, right: Column): number => left.slot - right.slot);
    }
    const known = found;
    return (): Vector => (known.serial === this.serial ? known.vector : this.decode(known));
  }

  show(row: number): void {
    if (row === this.shown) return;
    this.countUpTo(row + 1);
    this.moveTo(row);
  }

  override allowPauses(): void {
    super.allowPauses();
    this.input.allowPauses?.();
  }

  override close(): void {
    super.close();
    this.segments.close();
    for (const column of this.columns) column.vector = column.buffer.vector;
  }

  /** Moves the input for the row path, unless a batch is due. */
  admit(): boolean {
    this.isInterrupted = this.delay-- <= 0;
    if (this.isInterrupted) return false;
    this.walked++;
    if (!this.isOnNewRow) return this.input.next();
    this.isOnNewRow = false;
    return true;
  }

  protected openInput(): void {
    this.delay = this.walked > 2 * tuning.leadRows ? 0 : tuning.leadRows;
    this.walked = 0;
    this.isOnNewRow = false;
    this.input.open();
  }

  protected approach(): "batch" | "rows" | "ended" {
    if (this.delay > 0) return "rows";
    this.isOnNewRow = this.input.next();
    return this.isOnNewRow ? "batch" : "ended";
  }

  protected load(): void {
    const { pager, segments, walk } = this;
    this.first = this.shown = -1;
    this.isParsed = false;
    this.parkings = walk.cursor.parkings;
    if (pager.textEncoding !== UTF8) throw REFUSAL;
    this.first = this.shown = segments.enter(pager, tuning, this.copy, walk.isWithin);
    this.counted = this.first + 1;
    this.end = this.findEnd();
    this.selection.span(this.first, this.end, segments.segment.size);
  }

  protected retreat(): void {
    if (this.first >= 0) this.moveTo(this.first);
  }

  protected pass(): void {
    this.isOnNewRow = false;
    this.walked += this.end - this.first;
    this.show(this.end - 1);
  }

  protected cutShort(): void {
    this.selection.count = this.position;
    this.end = this.shown + 1;
  }

  private get pager(): Pager {
    return this.runtime.session.pager(this.walk.seek.from.database);
  }

  private moveTo(row: number): void {
    this.shown = row;
    this.segments.moveTo(row);
    this.walk.moved?.();
  }

  private countUpTo(end: number): void {
    const rows = end - this.counted;
    if (rows <= 0) return;
    this.counted = end;
    this.runtime.stepOver(rows);
  }

  /** The first row of the segment that lies past the seek's stretch. */
  private findEnd(): number {
    const { isWithin } = this.walk;
    let low = this.first + 1;
    let high = this.segments.segment.size;
    if (isWithin === undefined) return high;
    for (let middle = high - 1; low < high; middle = (low + high) >> 1) {
      this.moveTo(middle);
      if (isWithin()) low = middle + 1;
      else high = middle;
    }
    this.moveTo(this.first);
    return low;
  }

  private decode(column: Column): Vector {
    const { segment } = this.segments;
    let vector = keptColumn(segment, column.key);
    if (vector === undefined) {
      if (!this.isParsed) this.parse();
      const { records } = this;
      vector = column.slot === KEY_SLOT ? records.rowids(column.buffer) : records.column(column, column.buffer);
      if (segment.visits >= tuning.visitsBeforeKeeping) keepColumn(this.pager, segment, column.key, vector);
    }
    column.vector = vector;
    column.serial = this.serial;
    return vector;
  }

  /** It finds the columns that are kept too, since keeping one of the others may push them out. */
  private parse(): void {
    const { pager, segments } = this;
    if (this.isStale) throw REFUSAL;
    if (!segments.isCopied) segments.copyTo(pager, this.copy());
    const slots: number[] = [];
    for (const { slot } of this.columns) if (slot !== KEY_SLOT) slots.push(slot);
    this.records.parse(pager, segments, slots);
    this.isParsed = true;
  }
}

class Gate implements Operator {
  private readonly scan: ScanBatches;

  constructor(scan: ScanBatches) {
    this.scan = scan;
  }

  open(): void {}

  next(): boolean {
    return this.scan.admit();
  }
}

function fieldOf({ seek: { from, index } }: Walk, column: number): Field | undefined {
  const { table } = from;
  const isRowid = column === ROWID || column === table.rowidColumn;
  const { slot = KEY_SLOT, affinity, defaultValue, generated } = isRowid ? {} : table.columns[column];
  if (generated?.stored === false) return undefined;
  const isReal = affinity === "real";
  if (index === undefined || index === table.clusteredIndex) {
    return { slot, isReal, defaultsToNull: defaultValue === undefined };
  }
  const place = index.columns.findLastIndex((each: IndexColumn): boolean => each.column === (isRowid ? ROWID : column));
  return place < 0 ? undefined : { slot: place, isReal, defaultsToNull: true };
}
