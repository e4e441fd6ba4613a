import type { TableCursor } from "../btree/table-cursor.ts";
import { SqlError } from "../errors.ts";
import { startRow } from "../meter.ts";
import { quoteName } from "../syntax/quote.ts";
import { toInteger } from "../values/convert.ts";
import { type Integer, MAX_INTEGER, MIN_INTEGER, type Value } from "../values/value.ts";
import type { QueryRows, VirtualHost } from "../virtual/module.ts";
import { hasLocale, localeOf, withLocale, withoutLocale } from "./locale.ts";
import type { Options, SearchColumn } from "./options.ts";
import type { SearchTable } from "./table.ts";

/** Both ends are included. An end that is undefined is open. */
export interface RowidRange {
  readonly least: Integer | undefined;
  readonly most: Integer | undefined;
}

export const ALL_ROWIDS: RowidRange = { least: undefined, most: undefined };

/** The values of a table's rows, wherever they are kept. Every read of them goes through this. */
export interface Content {
  /** As an error message shows it. */
  readonly name: string;
  find(rowid: Integer): boolean;
  /** Starts a walk in the order of rowids, before its first row. Without a range, any order and any kind of id will do. */
  scan(range: RowidRange | undefined, descending: boolean): void;
  next(): boolean;
  rowid(): Integer;
  value(column: number): Value;
  locale(column: number): Value;
  close(): void;
}

export function openContent(table: SearchTable, host: VirtualHost): Content {
  return table.options.content === "external"
    ? new ExternalContent(table, host)
    : new ShadowContent(table.options, host);
}

/** The columns of `%_content` after its id: `c` and a column's number for a value, and `l` for a locale. */
export function contentColumns({ columns, content, locale }: Options): string[] {
  const named = (letter: string, isKept: (column: SearchColumn) => boolean): string[] =>
    columns.flatMap((column: SearchColumn, number: number): string[] => (isKept(column) ? [letter + number] : []));
  return [
    ...named("c", ({ indexed }: SearchColumn): boolean => content === "own" || (content === "unindexed" && !indexed)),
    ...named("l", ({ indexed }: SearchColumn): boolean => content === "own" && locale && indexed),
  ];
}

/** The record of `%_content` for a row's values, which may have locales. */
export function contentRecord({ columns, content, locale }: Options, values: readonly Value[]): Value[] {
  const record: Value[] = [null];
  for (let column = 0; column < columns.length; column++) {
    if (content === "own" || !columns[column].indexed) record.push(withoutLocale(values[column]));
  }
  if (content !== "own" || !locale) return record;
  for (let column = 0; column < columns.length; column++) {
    if (columns[column].indexed) record.push(localeOf(values[column]));
  }
  return record;
}

/** A column's value with its locale, as it would be given to INSERT. */
export function localizedValue(content: Content, column: number): Value {
  const locale = content.locale(column);
  return locale === null ? content.value(column) : withLocale(locale, content.value(column));
}

/** Rows of `%_content`. A table that has none lists its rows in `%_docsize`. */
class ShadowContent implements Content {
  private readonly options: Options;
  private readonly host: VirtualHost;
  private opened: TableCursor | undefined = undefined;
  private range: RowidRange = ALL_ROWIDS;
  private descending = false;
  private started = false;

  constructor(options: Options, host: VirtualHost) {
    this.options = options;
    this.host = host;
  }

  get name(): string {
    return `'${this.host.databaseName}'.'${this.options.name}_content'`;
  }

  find(rowid: Integer): boolean {
    return this.options.content === "none" || this.cursor.seek(rowid);
  }

  scan(range: RowidRange | undefined, descending: boolean): void {
    const { content, columnsize, name } = this.options;
    if (content === "none" && !columnsize) throw new SqlError(`${name}: table does not support scanning`);
    this.range = range ?? ALL_ROWIDS;
    this.descending = descending;
    this.started = false;
  }

  next(): boolean {
    const { cursor, started } = this;
    const { least, most } = this.range;
    this.started = true;
    if (this.descending) {
      const found = started ? cursor.previous() : most === undefined ? cursor.last() : cursor.seekAtMost(most);
      return found && (least === undefined || cursor.rowid() >= least);
    }
    const found = started ? cursor.next() : least === undefined ? cursor.first() : cursor.seekAtLeast(least);
    return found && (most === undefined || cursor.rowid() <= most);
  }

  rowid(): Integer {
    return this.cursor.rowid();
  }

  value(column: number): Value {
    const { content, columns } = this.options;
    if (content === "own") return this.cursor.column(1 + column) ?? null;
    if (content === "none" || columns[column].indexed) return null;
    return this.cursor.column(1 + column - this.indexedBefore(column)) ?? null;
  }

  locale(column: number): Value {
    const { content, columns, locale } = this.options;
    if (content !== "own" || !locale || !columns[column].indexed) return null;
    return this.cursor.column(1 + columns.length + this.indexedBefore(column)) ?? null;
  }

  close(): void {}

  private get cursor(): TableCursor {
    this.opened ??= this.host.rows(this.options.content === "none" ? "docsize" : "content");
    return this.opened;
  }

  private indexedBefore(column: number): number {
    return this.options.columns.slice(0, column).filter(({ indexed }: SearchColumn): boolean => indexed).length;
  }
}

type QueryKind = "all" | "lookup" | "ascending" | "descending";

const externalQueries: WeakMap<SearchTable, Record<QueryKind, string>> = new WeakMap();

/** Rows of the table or view that the `content` option names. */
class ExternalContent implements Content {
  private readonly table: SearchTable;
  private readonly host: VirtualHost;
  private rows: QueryRows | undefined = undefined;

  constructor(table: SearchTable, host: VirtualHost) {
    this.table = table;
    this.host = host;
  }

  get name(): string {
    return `'${this.host.databaseName}'.'${this.table.options.contentTable}'`;
  }

  find(rowid: Integer): boolean {
    this.start("lookup", [rowid]);
    return this.next();
  }

  scan(range: RowidRange | undefined, descending: boolean): void {
    if (range === undefined) this.start("all", []);
    else this.start(descending ? "descending" : "ascending", [range.least ?? MIN_INTEGER, range.most ?? MAX_INTEGER]);
  }

  next(): boolean {
    this.table.readsContent = true;
    try {
      return this.current.next();
    } finally {
      this.table.readsContent = false;
    }
  }

  rowid(): Integer {
    return toInteger(this.read(0));
  }

  value(column: number): Value {
    const value = this.read(1 + column);
    return this.table.options.locale ? withoutLocale(value) : value;
  }

  locale(column: number): Value {
    const { locale, columns } = this.table.options;
    const value = locale && columns[column].indexed ? this.read(1 + column) : null;
    return hasLocale(value) ? localeOf(value) : null;
  }

  close(): void {
    this.rows?.close();
  }

  private get current(): QueryRows {
    return this.rows as QueryRows;
  }

  private read(index: number): Value {
    this.table.readsContent = true;
    try {
      return this.current.column(index);
    } finally {
      this.table.readsContent = false;
    }
  }

  private start(kind: QueryKind, parameters: readonly Value[]): void {
    const { options, shown, sight } = this.table;
    let queries = externalQueries.get(this.table);
    if (queries === undefined) {
      const names = [options.contentRowid, ...options.columns.map(({ name }: SearchColumn): string => name)];
      const [rowid, ...columns] = names.map((name: string, at: number): string =>
        shown?.[at - 1] === false ? "NULL" : `T.${quoteName(name)}`,
      );
      const all = `SELECT ${rowid}, ${columns.join(", ")} FROM ${quoteName(options.contentTable)} AS T`;
      const ascending = `${all} WHERE ${rowid} BETWEEN ? AND ? ORDER BY ${rowid}`;
      queries = { all, lookup: `${all} WHERE ${rowid} = ?`, ascending, descending: `${ascending} DESC` };
      externalQueries.set(this.table, queries);
    }
    this.rows = this.host.query(queries[kind], parameters, sight);
  }
}

/** Visits all rows, with the values of the indexed columns in an array that is used again. */
export function eachRow(
  table: SearchTable,
  host: VirtualHost,
  visit: (rowid: Integer, values: readonly Value[]) => void,
): void {
  const { columns } = table.options;
  const content = openContent(table, host);
  const values: Value[] = new Array(columns.length).fill(null);
  for (content.scan(undefined, false); content.next(); ) {
    host.statement.step();
    startRow();
    for (let column = 0; column < columns.length; column++)
      if (columns[column].indexed) values[column] = content.value(column);
    visit(content.rowid(), values);
  }
}
