// Rows go into a table in two passes over the file: one to learn what its columns hold, and one to insert.

import type { Connection } from "../../engine/host.ts";
import { includesColumn, knownColumns, mayUse, noAccess } from "../../engine/rules.ts";
import { findIn, foreignKeysTo, type Table } from "../../engine/schema.ts";
import { quoteName } from "../../engine/sql-text.ts";
import { FormatError } from "../format-error.ts";
import { hasLateKeys, type Load, loadWithLateKeys } from "./late-keys.ts";
import { atLine, badLine, shown } from "./line-error.ts";
import { type ImportOptions, requireTable } from "./options.ts";
import { type Placed, placeCells } from "./placement.ts";
import { type Outcome, RowInserter } from "./row-inserter.ts";
import { type RowSource, rowSource } from "./row-source.ts";
import { type Cell, ROWS_PER_STEP } from "./rows.ts";
import type { TextWindow } from "./text/text-window.ts";
import { Sightings, Warnings } from "./warnings.ts";

export interface TableResult {
  readonly table: string;
  readonly created: boolean;
  readonly columns: readonly { readonly name: string; readonly type: string }[];
  /** The rows that went in. */
  readonly rows: number;
  /** Those that a conflict kept out. */
  readonly ignored: number;
  /** With `conflict=update`, how many of `rows` changed a row that was there. */
  readonly updated?: number;
  /** The keys that led to the rows in a JSON object. */
  readonly path?: string;
  readonly delimiter?: string;
  /** The line of the header, or else of the first row. Any text above it was taken for a title. */
  readonly firstLine?: number;
}

/** Runs inside a transaction, and pauses every few rows. */
export function* importTable(
  connection: Connection,
  open: () => TextWindow,
  options: ImportOptions,
  warnings: Warnings,
): Generator<"checking" | "loading", TableResult> {
  const name = requireTable(options.table);
  const existing = findTable(connection, name);
  const known = existing && withKnownColumns(connection, existing);
  const source = yield* rowSource(open, options, known, warnings);
  const destinations = yield* placeCells(source, known, options, warnings);
  const columns = destinations.map(({ name, type }) => ({ name, type }));
  if (!existing) createTable(connection, name, destinations);
  const { conflict = "abort" } = options;
  const inserter = new RowInserter(connection, existing ?? name, destinations, conflict);
  const cascades = new Sightings();
  const watchesChildren = conflict === "replace" && existing !== undefined && mayCascade(connection, existing);
  const insert = (cells: Cell[], line: number): Outcome => {
    const before = connection.counters.totalChanges;
    const outcome = inserter.insert(cells);
    if (watchesChildren && connection.counters.totalChanges > before + 1) cascades.add(line);
    return outcome;
  };
  const load: Load<Counts> = (check) => loadRows(source, insert, check);
  const { inserted, updated, ignored } = yield* existing && hasLateKeys(connection, existing)
    ? loadWithLateKeys(connection, existing, conflict === "replace" || conflict === "update", load)
    : load();
  const problem = "other rows changed with this one, as replacing a row deletes or changes the rows that refer to it";
  warnings.add("children_changed", cascades, `${problem}. Set the option "conflict" to update to keep them.`);
  const { layout, path } = source;
  return {
    table: existing?.name ?? name,
    created: !existing,
    columns,
    rows: inserted + updated,
    ignored,
    ...(conflict === "update" && { updated }),
    ...(layout && { delimiter: layout.dialect.delimiter, firstLine: layout.firstLine }),
    ...(path !== undefined && { path }),
  };
}

function findTable(connection: Connection, name: string): Table | undefined {
  const relation = findIn(connection.schema(), name);
  if (relation === undefined || relation.kind === "table") return relation;
  throw new FormatError(`${shown(name)} is a ${relation.kind}, and rows can be imported only into a table.`);
}

/** Messages list a table's columns, so the file is matched only with those on which the caller has a privilege. */
function withKnownColumns(connection: Connection, table: Table): Table {
  const [rights, schema] = [connection.rights, connection.schema()];
  if (!mayUse(rights, schema, table.name)) throw noAccess(rights, table.name);
  const known = knownColumns(rights, schema, table.name);
  if (known === "all") return table;
  const columns = table.columns.filter(({ name }) => includesColumn(known, name));
  return { ...table, columns, rowidColumn: columns.indexOf(table.columns[table.rowidColumn]), indexes: [] };
}

function createTable(connection: Connection, table: string, columns: readonly Placed[]): void {
  if (columns.length === 0)
    throw new FormatError(`The file is empty or has no rows, so it gives no columns for ${shown(table)}.`);
  const definitions = columns.map(({ name, type }) => `${quoteName(name)} ${type}`.trimEnd());
  connection
    .prepare(`CREATE TABLE ${quoteName(table)} (${definitions.join(", ")})`)
    .execute()
    .drain();
}

/** REPLACE deletes the old row, and a foreign key may then delete or change the rows that refer to it. */
function mayCascade(connection: Connection, table: Table): boolean {
  const keys = foreignKeysTo(connection.schema(), table);
  return connection.settings.foreignKeys && keys.some(({ onDelete }) => /^(?:cascade|set)/.test(onDelete));
}

type Counts = Record<Outcome, number>;

function* loadRows(
  source: RowSource,
  insert: (cells: Cell[], line: number) => Outcome,
  check?: () => void,
): Generator<"loading", Counts> {
  const reader = source.open(new Warnings());
  const counts = { inserted: 0, updated: 0, ignored: 0 };
  for (let count = 1, cells = reader.next(); cells !== undefined; count++, cells = reader.next()) {
    try {
      counts[insert(cells, reader.line)]++;
      check?.();
    } catch (error) {
      throw error instanceof FormatError ? badLine(reader.line, error.message) : atLine(reader.line, error);
    }
    if (count % ROWS_PER_STEP === 0) yield "loading";
  }
  return counts;
}
