import type { Integer, Value } from "../../values/value.ts";
import type { VirtualHost } from "../../virtual/module.ts";
import type { VirtualRows } from "../../virtual/scan.ts";
import { payForBytes } from "../budget.ts";
import { type Content, openContent, type RowidRange } from "../content.ts";
import type { Positions } from "../index/positions.ts";
import { isContentless } from "../options.ts";
import type { PlacedPhrase } from "../query/tree.ts";
import type { MatchedRow, Statistics } from "../rank/row.ts";
import { RowSizes } from "../sizes.ts";
import { loadText, type SearchTable } from "../table.ts";

/** What the column with the table's name reads as. SQLite has there a number that means nothing outside it. */
const SCAN_NUMBER = 1;

/** A scan of an FTS5 table. */
export abstract class TableRows implements VirtualRows, MatchedRow {
  readonly table: SearchTable;
  protected readonly host: VirtualHost;
  private opened: Content | undefined = undefined;
  private rowSizes: RowSizes | undefined = undefined;
  private readonly columnSizes: number[];

  constructor(table: SearchTable, host: VirtualHost) {
    this.table = table;
    this.host = host;
    this.columnSizes = new Array(table.columnCount).fill(0);
  }

  abstract readonly phrases: readonly PlacedPhrase[];
  abstract next(): boolean;
  abstract rowid(): Integer;
  abstract hits(): readonly Positions[];
  abstract statistics(): Statistics;
  protected abstract rank(): Value;
  /** The content, on the current row. */
  protected abstract row(): Content;

  column(index: number): Value {
    const { columnCount } = this.table;
    return index < columnCount ? this.value(index) : index === columnCount ? SCAN_NUMBER : this.rank();
  }

  value(column: number): Value {
    return this.table.shown?.[column] === false ? null : this.row().value(column);
  }

  locale(column: number): Value {
    return this.table.shown?.[column] === false ? null : this.row().locale(column);
  }

  size(): number {
    const { columnSizes, table } = this;
    if (table.options.columnsize) {
      this.rowSizes ??= new RowSizes(this.host);
      const whole = this.rowSizes.read(this.rowid(), columnSizes);
      return table.shown === undefined ? whole : this.shownSum(columnSizes);
    }
    let sum = 0;
    for (let column = 0; column < table.columnCount; column++) sum += columnSizes[column] = this.countTokens(column);
    return sum;
  }

  sizes(): readonly number[] {
    this.size();
    return this.columnSizes;
  }

  maxLength(): number {
    return this.host.statement.maxLength();
  }

  pay(bytes: number): void {
    payForBytes(this.host.statement, bytes);
  }

  close(): void {
    this.opened?.close();
  }

  protected get content(): Content {
    this.opened ??= openContent(this.table, this.host);
    return this.opened;
  }

  /** The sum over the columns that the caller may see. The numbers of the others become 0. */
  protected shownSum(numbers: number[]): number {
    let sum = 0;
    for (let column = 0; column < numbers.length; column++) {
      if (this.table.shown?.[column] === false) numbers[column] = 0;
      sum += numbers[column];
    }
    return sum;
  }

  /** Points the tokenizer at a column of the current row. */
  protected tokenize(column: number): void {
    const { bytes, length } = loadText(this.value(column));
    this.pay(length);
    this.table.tokenizer.reset(bytes, 0, length);
  }

  private countTokens(column: number): number {
    const { options, tokenizer } = this.table;
    if (!options.columns[column].indexed) return 0;
    if (isContentless(options)) return -1;
    let count = 0;
    for (this.tokenize(column); tokenizer.nextWord(); ) count++;
    return count;
  }
}

const NO_STATISTICS: Statistics = { meanSize: 1, rarities: [] };

/** A scan without MATCH, which reads the content and not the index. */
export class ContentRows extends TableRows {
  readonly phrases: readonly PlacedPhrase[] = [];

  constructor(table: SearchTable, host: VirtualHost, range: RowidRange, descending: boolean) {
    super(table, host);
    this.content.scan(range, descending);
  }

  next(): boolean {
    return this.content.next();
  }

  rowid(): Integer {
    return this.content.rowid();
  }

  hits(): readonly Positions[] {
    return [];
  }

  statistics(): Statistics {
    return NO_STATISTICS;
  }

  protected rank(): Value {
    return null;
  }

  protected row(): Content {
    return this.content;
  }
}
