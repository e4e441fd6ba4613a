// Rows go into a table in two passes over the file: one to learn what its columns hold, and one to insert.

import type { Connection } from "../../engine/connection/connection.ts";
import { MAIN } from "../../engine/resolve/context.ts";
import { findIn } from "../../engine/schema/lookup.ts";
import type { Column, Table } from "../../engine/schema/objects.ts";
import { quoteName, sameName } from "../../engine/syntax/quote.ts";
import { distinctNames } from "../distinct-names.ts";
import { FormatError } from "../format-error.ts";
import { ColumnSurvey } from "./column-survey.ts";
import { type Conventions, isNumeric, provenMarks, ruleFor } from "./column-types.ts";
import { hasLateKeys, type Load, loadWithLateKeys } from "./late-keys.ts";
import { atLine, badLine, shown } from "./line-error.ts";
import { type ImportOptions, requireTable } from "./options.ts";
import { type Destination, RowInserter } from "./row-inserter.ts";
import { type RowSource, rowSource } from "./row-source.ts";
import { headerKey } from "./rows.ts";
import type { TextWindow } from "./text-window.ts";

export interface TableResult {
  readonly table: string;
  readonly created: boolean;
  readonly columns: readonly { readonly name: string; readonly type: string }[];
  /** The rows that went in. */
  readonly rows: number;
  /** Those that a conflict kept out. */
  readonly ignored: number;
  readonly delimiter?: string;
  /** The line of the header, or else of the first row. Any text above it was taken for a title. */
  readonly firstLine?: number;
}

interface Survey {
  readonly names: readonly string[];
  readonly columns: readonly ColumnSurvey[];
  readonly hasBareEmptyCell: boolean;
}

type Placed = Destination & { readonly type: string };

const ROWS_PER_STEP = 256;

/** Runs inside a transaction, and pauses every few rows. */
export function* importTable(
  connection: Connection,
  open: () => TextWindow,
  options: ImportOptions,
): Generator<"checking" | "loading", TableResult> {
  const name = requireTable(options.table);
  const existing = findTable(connection, name);
  const source = rowSource(open, options, existing);
  const survey = yield* surveyRows(source, existing);
  const destinations = placeCells(survey, source, existing, options);
  if (!existing) createTable(connection, name, destinations);
  const inserter = new RowInserter(connection, name, destinations, options.conflict ?? "abort");
  const load: Load<Counts> = (check) => loadRows(source, inserter, check);
  const counts = yield* existing && hasLateKeys(connection, existing)
    ? loadWithLateKeys(connection, existing, options.conflict === "replace", load)
    : load();
  const columns = destinations.map(({ name, type }) => ({ name, type }));
  const layout = source.layout && { delimiter: source.layout.dialect.delimiter, firstLine: source.layout.firstLine };
  return { table: existing?.name ?? name, created: !existing, columns, ...counts, ...layout };
}

function findTable(connection: Connection, name: string): Table | undefined {
  const relation = findIn(connection.databaseAt(MAIN).schema(), name);
  if (relation === undefined || relation.kind === "table") return relation;
  throw new FormatError(`${shown(name)} is a ${relation.kind}, and rows can be imported only into a table.`);
}

export function* surveyRows(source: RowSource, table: Table | undefined): Generator<"checking", Survey> {
  const reader = source.open();
  const { names } = reader;
  const columns: ColumnSurvey[] = [];
  const addColumns = (): void => {
    for (const name of names.slice(columns.length)) columns.push(new ColumnSurvey(isNumeric(findColumn(table, name))));
  };
  addColumns();
  let hasBareEmptyCell = false;
  for (let count = 1, cells = reader.next(); cells !== undefined; count++, cells = reader.next()) {
    if (cells.length > columns.length) addColumns();
    for (let index = 0; index < cells.length; index++) {
      const cell = cells[index];
      if (source.isTyped) columns[index].addValue(cell);
      else if (cell !== null) columns[index].addText(cell as string, reader.line);
      else hasBareEmptyCell ||= names[index] !== "";
    }
    if (count % ROWS_PER_STEP === 0) yield "checking";
  }
  return { names, columns, hasBareEmptyCell };
}

/** An exact match comes first. `First Name` also finds `first_name`. */
function findColumn(table: Table | undefined, name: string): Column | undefined {
  const loose = (text: string): string => headerKey(text).replace(/[ _-]/g, "");
  return (
    table?.columns.find((column) => sameName(column.name, name)) ??
    table?.columns.find((column) => headerKey(column.name) === headerKey(name)) ??
    table?.columns.find((column) => loose(column.name) === loose(name))
  );
}

export function placeCells(
  survey: Survey,
  source: RowSource,
  table: Table | undefined,
  options: ImportOptions,
): Placed[] {
  const { layout, isTyped } = source;
  const conventions: Conventions = {
    decimal: options.decimal ?? (options.format === "copy" ? "point" : undefined),
    proven: provenMarks(survey.columns),
    isCommaSeparated: layout?.dialect.delimiter === ",",
    emptyText: layout?.quotesAllText && !survey.hasBareEmptyCell ? null : "",
  };
  const given = survey.names.map((name, cell) => name || `column${cell + 1}`);
  const placed: Placed[] = [];
  for (const [cell, name] of distinctNames(given).entries()) {
    const found = survey.columns[cell];
    if (survey.names[cell] === "" && found.isEmpty) continue;
    const column = table && requireColumn(table, name, placed);
    if (column?.generated) continue;
    const rule = isTyped ? undefined : ruleFor(name, found, column, conventions);
    const type = column?.declaredType ?? rule?.type ?? found.typeOfValues;
    placed.push({ cell, name: column?.name ?? name, column, convert: rule?.convert, type });
  }
  return placed;
}

function requireColumn(table: Table, name: string, placed: readonly Placed[]): Column {
  const column = findColumn(table, name);
  if (column && !placed.some((other) => other.column === column)) return column;
  const problem = column
    ? `The file has two columns for ${shown(column.name)}`
    : `The table ${shown(table.name)} has no column ${shown(name)}, only ${table.columns.map((it) => it.name).join(", ")}`;
  throw new FormatError(`${problem}. The options "columns" and "header" say what the file's columns are.`);
}

function createTable(connection: Connection, table: string, columns: readonly Placed[]): void {
  if (columns.length === 0) throw new FormatError(`The file is empty, so it gives no columns for ${shown(table)}.`);
  const definitions = columns.map(({ name, type }) => `${quoteName(name)} ${type}`.trimEnd());
  connection
    .prepare(`CREATE TABLE ${quoteName(table)} (${definitions.join(", ")})`)
    .execute()
    .drain();
}

type Counts = Pick<TableResult, "rows" | "ignored">;

function* loadRows(source: RowSource, inserter: RowInserter, check?: () => void): Generator<"loading", Counts> {
  const reader = source.open();
  let rows = 0;
  let ignored = 0;
  for (let cells = reader.next(); cells !== undefined; cells = reader.next()) {
    try {
      if (inserter.insert(cells)) rows++;
      else ignored++;
      check?.();
    } catch (error) {
      throw error instanceof FormatError ? badLine(reader.line, error.message) : atLine(reader.line, error);
    }
    if ((rows + ignored) % ROWS_PER_STEP === 0) yield "loading";
  }
  return { rows, ignored };
}
