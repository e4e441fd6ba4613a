import type { Source } from "../../resolve/tree.ts";
import type { TextLocator, TextView } from "../../values/text-view.ts";
import type { Evaluator, Value } from "../../values/value.ts";
import type { Upcoming, UpcomingList } from "../binding.ts";
import type { Compiler } from "../compiler.ts";
import type { Operator } from "../rows.ts";
import { Batches } from "./batches.ts";
import { type JoinTable, NO_MATCH } from "./join-table.ts";
import { REFUSAL } from "./refusal.ts";
import { type Kernel, Selection, type Sieve } from "./selection.ts";
import { tuning } from "./tuning.ts";
import { type Vector, VectorBuffer } from "./vector.ts";
import { type Ints, ints } from "./workspace.ts";

/** In place of a row of the table: the row path is at work. */
const BY_ROW = -2;
/** One left row may make a batch this many times as long as the usual. */
const LONGEST_SHARE = 8;
/** So many left rows show how much work each of the others will be. */
const FAIR_SAMPLE = 8;

export interface JoinParts {
  readonly left: Batches;
  readonly source: Source;
  readonly table: JoinTable;
  readonly probes: readonly Kernel[];
  /** `exists` gives each left row that has a match once, and `lacks` each that has none. */
  readonly kind: "inner" | "left" | "exists" | "lacks";
  /** How many rows the row path must have visited, or be about to visit, for the table to be worth building. */
  readonly price: number;
}

/**
 * Joins batches to a table in memory. Its row path is the nested loop that the planner chose, which runs until it has
 * done about as much work as building the table takes, and goes on if the table does not fit.
 */
export class JoinBatches extends Batches {
  rows: Operator;
  /** What the row path reads its left rows from. */
  readonly gate: Operator;
  /** The conditions that a pair of rows must meet to be a match. */
  readonly conditions: Sieve[] = [];
  private readonly parts: JoinParts;
  private readonly left: Batches;
  private readonly keepsLeft: boolean;
  /** The left rows that are being joined, and for each the first row of the table that has its key. */
  private readonly probed: Selection;
  private readonly firsts: Ints;
  private probedSerial = 0;
  /** By row of the batch: its left row, that row's place in the left selection, and its row in the table. */
  private readonly leftRows: Ints;
  private readonly leftPlaces: Ints;
  private readonly tableRows: Ints;
  /** Each row of the batch has the number of its left row, so the left columns need no copying. */
  private isAligned = false;
  private readonly pairs: Selection;
  /** The place in the left selection after the batch. */
  private leftEnd = 0;
  private shownPlace = 0;
  private shownRow: number = BY_ROW;
  /** The rows visited on the inner side in this run and in the last one, and how many call for the next try at building. */
  private work = 0;
  private lastWork = 0;
  private due = 0;
  private run = 0;
  /** How many left rows the row path has taken in this run, and whether it is at work on the last. */
  private sought = 0;
  private isSeeking = false;
  private visitedBefore = 0;

  constructor(parts: JoinParts) {
    super(parts.left.workspace);
    const { workspace } = this;
    this.parts = parts;
    this.left = parts.left;
    this.keepsLeft = parts.kind === "left" || parts.kind === "lacks";
    this.probed = new Selection(workspace);
    this.pairs = new Selection(workspace);
    this.firsts = ints(workspace);
    this.leftRows = ints(workspace);
    this.leftPlaces = ints(workspace);
    this.tableRows = ints(workspace);
    this.rows = this.gate = { open(): void {}, next: (): boolean => this.admit() };
  }

  get isStale(): boolean {
    return this.left.isStale || !this.parts.table.isCurrent;
  }

  has(source: Source): boolean {
    return source === this.parts.source || this.left.has(source);
  }

  column(source: Source, column: number): Kernel | undefined {
    const buffer = new VectorBuffer(this.workspace);
    if (source === this.parts.source) {
      const stored = this.parts.table.column(column);
      return (selection: Selection): Vector => buffer.gather(stored, this.tableRows.array, selection);
    }
    const read = this.left.column(source, column);
    if (read === undefined) return undefined;
    return (selection: Selection): Vector =>
      this.isAligned ? read(selection) : buffer.gather(read(this.joinedLeft()), this.leftRows.array, selection);
  }

  /** Binds the inner source for both paths, once the row path has bound it. */
  takeOver(compiler: Compiler): void {
    const { table, source } = this.parts;
    const inner = compiler.binding(source);
    compiler.bind(source, {
      column: (column: number): Evaluator => {
        const [read, stored] = [inner.column(column), table.column(column)];
        return (): Value =>
          this.shownRow === BY_ROW ? read() : this.shownRow < 0 ? null : stored.valueAt(this.shownRow);
      },
      text: (column: number): TextLocator | undefined => {
        const [locate, stored] = [inner.text?.(column), table.column(column)];
        return (view: TextView): boolean =>
          this.shownRow === BY_ROW ? locate?.(view) === true : this.shownRow >= 0 && stored.locate(this.shownRow, view);
      },
      upcoming: (column: number): Upcoming | undefined => {
        const list = inner.upcoming?.(column);
        return list && ((values: UpcomingList): number => (this.shownRow === BY_ROW ? list(values) : 0));
      },
    });
  }

  show(row: number): void {
    this.shownPlace = this.leftPlaces.array[row];
    this.shownRow = this.tableRows.array[row];
    this.left.show(this.leftRows.array[row]);
  }

  override next(): boolean {
    this.visitedBefore = this.runtime.rowsVisited;
    const hasRow = super.next();
    this.countWork();
    return hasRow;
  }

  override allowPauses(): void {
    super.allowPauses();
    this.left.allowPauses();
  }

  override hurry(): void {
    super.hurry();
    this.left.hurry();
  }

  protected openInput(): void {
    if (this.run !== this.runtime.run) {
      this.run = this.runtime.run;
      this.lastWork = this.work;
      this.work = this.sought = 0;
      this.due = this.lastWork >= this.parts.price ? 0 : this.parts.price;
    }
    this.delay = 0;
    this.isSeeking = false;
    this.left.open();
    if (this.parts.price === 0 || this.lastWork > 2 * tuning.leadRows) this.left.hurry();
  }

  protected approach(): "batch" | "rows" | "ended" {
    if (this.delay <= 0 && this.isBatchDue()) return "batch";
    this.delay = Math.max(this.delay, 1);
    return "rows";
  }

  protected load(): void {
    const { left, parts, probed } = this;
    if (this.probedSerial !== left.serial) {
      probed.copy(left.selection, left.position);
      const keys = parts.probes.map((probe: Kernel): Vector => probe(probed));
      parts.table.find(keys, probed, this.firsts.reserve(probed.size));
      this.probedSerial = left.serial;
    }
    // Without conditions, the first match settles whether there is any.
    const isSemi = parts.kind === "exists" || parts.kind === "lacks";
    this.isAligned = parts.table.isUnique || (isSemi && this.conditions.length === 0);
    if (this.isAligned) this.pairAligned();
    else this.pair();
    this.shownPlace = left.position;
    const work = this.leftEnd - left.position + this.selection.count;
    this.work += work;
    this.runtime.stepOver(this.isAligned ? this.leftEnd - left.position : work);
    if (!this.keepsLeft) this.selection.sift(this.conditions);
    else if (this.conditions.length > 0) this.padFailures();
    if (parts.kind === "lacks") this.selection.keepBySign(this.tableRows.array, true);
    else if (parts.kind === "exists" && !this.isAligned) this.keepFirstMatches();
  }

  protected retreat(): void {}

  protected pass(): void {
    this.left.position = this.leftEnd;
  }

  protected cutShort(): void {
    const { selection, shownPlace } = this;
    let end = this.position;
    while (end < selection.count && this.leftPlaces.array[selection.rows[end]] === shownPlace) end++;
    selection.count = end;
    this.leftEnd = shownPlace + 1;
  }

  private admit(): boolean {
    this.countWork();
    this.isSeeking = false;
    this.isInterrupted = this.delay-- <= 0 && this.isBatchDue();
    if (this.isInterrupted) return false;
    this.shownRow = BY_ROW;
    const hasRow = this.left.next();
    this.sought++;
    this.visitedBefore = this.runtime.rowsVisited;
    this.isSeeking = hasRow;
    return hasRow;
  }

  /** Counts the rows that the inner side of the row path has visited. */
  private countWork(): void {
    if (!this.isSeeking) return;
    const isShort = this.work <= 2 * tuning.leadRows;
    this.work += this.runtime.rowsVisited - this.visitedBefore;
    this.visitedBefore = this.runtime.rowsVisited;
    if (isShort && this.work > 2 * tuning.leadRows) this.left.hurry();
  }

  private isBatchDue(): boolean {
    const { left, parts } = this;
    if (!parts.table.isPossible || !left.hasBatch() || left.isStale) return false;
    if (parts.table.isCurrent) return true;
    const workPerRow = this.sought < FAIR_SAMPLE ? 1 : Math.max(1, this.work / this.sought);
    const coming = (left.selection.count - left.position) * workPerRow;
    if (this.work + coming < this.due) return false;
    // A table that fails, or that writes keep spoiling, is tried ever more rarely.
    this.due = 2 * (this.work + coming) + parts.price;
    this.probedSerial = 0;
    return parts.table.build();
  }

  private joinedLeft(): Selection {
    return this.probed.copy(this.left.selection, this.left.position, this.leftEnd);
  }

  private pairAligned(): void {
    const { rows: given, count, size } = this.left.selection;
    const { selection } = this;
    const { keepsLeft } = this;
    const firsts = this.firsts.array;
    const leftRows = this.leftRows.reserve(size);
    const leftPlaces = this.leftPlaces.reserve(size);
    const tableRows = this.tableRows.reserve(size);
    const { rows } = selection.span(0, 0, size);
    let kept = 0;
    for (let place = this.left.position; place < count; place++) {
      const row = given[place];
      leftRows[row] = row;
      leftPlaces[row] = place;
      tableRows[row] = firsts[row];
      rows[kept] = row;
      kept += keepsLeft ? 1 : +(firsts[row] >= 0);
    }
    selection.count = kept;
    this.leftEnd = count;
  }

  /** Takes as many left rows as fit with all their matches. */
  private pair(): void {
    const { rows: given, count } = this.left.selection;
    const { position } = this.left;
    const firsts = this.firsts.array;
    const links = this.parts.table.links.array;
    let room = 0;
    for (let match = firsts[given[position]]; match !== NO_MATCH; match = links[match]) {
      if (++room > LONGEST_SHARE * tuning.joinedRows) throw REFUSAL;
    }
    room = Math.max(room, tuning.joinedRows);
    const leftRows = this.leftRows.reserve(room);
    const leftPlaces = this.leftPlaces.reserve(room);
    const tableRows = this.tableRows.reserve(room);
    let size = 0;
    let place = position;
    for (; place < count && size < room; place++) {
      let match = firsts[given[place]];
      if (match === NO_MATCH && !this.keepsLeft) continue;
      let end = size;
      do {
        leftRows[end] = given[place];
        leftPlaces[end] = place;
        tableRows[end++] = match;
        if (match !== NO_MATCH) match = links[match];
      } while (match !== NO_MATCH && end < room);
      if (match !== NO_MATCH) break;
      size = end;
    }
    this.selection.span(0, size, size);
    this.leftEnd = place;
  }

  private keepFirstMatches(): void {
    const { rows, count } = this.selection;
    const leftPlaces = this.leftPlaces.array;
    let kept = 0;
    for (let at = 0; at < count; at++) {
      if (kept === 0 || leftPlaces[rows[at]] !== leftPlaces[rows[kept - 1]]) rows[kept++] = rows[at];
    }
    this.selection.count = kept;
  }

  /** For a LEFT JOIN: keeps the pairs that match, and pads the first pair of each left row that has no such one. */
  private padFailures(): void {
    const { selection, pairs } = this;
    const { rows, count } = selection;
    const leftPlaces = this.leftPlaces.array;
    const tableRows = this.tableRows.array;
    pairs.copy(selection).keepBySign(tableRows, false);
    pairs.sift(this.conditions);
    let kept = 0;
    for (let at = 0, next = 0; at < count; ) {
      const first = rows[at];
      const before = kept;
      while (at < count && leftPlaces[rows[at]] === leftPlaces[first]) at++;
      while (next < pairs.count && leftPlaces[pairs.rows[next]] === leftPlaces[first])
        rows[kept++] = pairs.rows[next++];
      if (kept > before) continue;
      tableRows[first] = NO_MATCH;
      rows[kept++] = first;
    }
    selection.count = kept;
  }
}
