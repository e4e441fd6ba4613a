import type { Pager } from "../pager/pager.ts";
import { foldName, sameName } from "../syntax/quote.ts";
import type { IndexParts } from "./assemble.ts";
import { columnPosition } from "./columns.ts";
import { readRows } from "./direct-rows.ts";
import type { Index, Table } from "./objects.ts";
import type { SchemaBuilder } from "./schema-builder.ts";
import { textOf } from "./schema-table.ts";

export const STATISTICS_TABLE = "sqlite_stat1";

interface Measurement {
  readonly index: string | undefined;
  readonly numbers: readonly number[];
}

/** Gives tables and indexes what `sqlite_stat1` says of them. Rows that name nothing or hold no number are skipped. */
export function loadStatistics(builder: SchemaBuilder, pager: Pager): void {
  const { relations } = builder.schema;
  const source = relations.get(STATISTICS_TABLE);
  if (source?.kind !== "table" || source.clusteredIndex !== undefined) return;
  const slots = ["tbl", "idx", "stat"].map(
    (name: string): number => source.columns[columnPosition(source.columns, name)]?.slot ?? -1,
  );
  const measurements = new Map<Table, Measurement[]>();
  for (const values of readRows(pager, source.root)) {
    const [tableName = "", index, stat = ""] = slots.map((slot: number): string | undefined => textOf(values[slot]));
    const table = relations.get(foldName(tableName));
    const numbers = /^\d{1,18}(?: \d{1,18})*/.exec(stat)?.[0].split(" ").map(Number);
    if (table?.kind !== "table" || numbers === undefined) continue;
    measurements.set(table, [...(measurements.get(table) ?? []), { index, numbers }]);
  }
  for (const [table, list] of measurements) applyMeasurements(builder, table, list);
}

function applyMeasurements(builder: SchemaBuilder, table: Table, measurements: readonly Measurement[]): void {
  const byIndex = new Map<Index, readonly number[]>();
  let rowCount: number | undefined;
  for (const { index: name, numbers } of measurements) {
    const index = name === undefined ? undefined : findIndex(table, name);
    if (index !== undefined) byIndex.set(index, numbers.slice(0, index.keyCount + 1));
    if (index?.where === undefined) rowCount = numbers[0];
  }
  const indexes = table.indexes.map((index: Index): IndexParts => ({ ...index, statistics: byIndex.get(index) }));
  builder.setTable({ ...table, indexes, rowCount });
}

/** A WITHOUT ROWID table's primary key goes by the name of the table. */
function findIndex(table: Table, name: string): Index | undefined {
  const isPrimary = sameName(name, table.name);
  return table.indexes.find((index: Index): boolean =>
    isPrimary ? index.origin === "primary key" : sameName(index.name, name),
  );
}
