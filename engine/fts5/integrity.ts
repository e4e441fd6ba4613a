import { NO_BYTES } from "../btree/entry-reader.ts";
import { countEntries } from "../btree/tree.ts";
import { SqlError } from "../errors.ts";
import type { Integer, Value } from "../values/value.ts";
import type { VirtualHost } from "../virtual/module.ts";
import { type Holdings, withHoldings } from "./budget.ts";
import { eachRow } from "./content.ts";
import { damaged } from "./damage.ts";
import { Checksum, checkSegment } from "./index/check.ts";
import { IndexReading } from "./index/reading.ts";
import { readStructure } from "./index/structure.ts";
import { TermScan } from "./index/term-scan.ts";
import { TokenLog } from "./index/token-log.ts";
import { readSettings } from "./settings.ts";
import { RowSizes, type Totals } from "./sizes.ts";
import type { SearchTable } from "./table.ts";

/** Throws unless the index is sound and agrees with the table's own content, or if asked, with its external content. */
export function checkTable(table: SearchTable, host: VirtualHost, comparesExternal: boolean): void {
  readSettings(host);
  withHoldings(host.statement, (holdings: Holdings): void => {
    const index = new IndexReading(table, host, holdings);
    const { content } = table.options;
    const compares = content === "own" || (content === "external" && comparesExternal);
    const expected = compares ? sumContent(table, host, index.totals()) : undefined;
    for (const segment of readStructure(index.blocks).segments()) checkSegment(index.blocks, segment, table.hasLists);
    const found = new Checksum(table.hasLists);
    for (const scan = new TermScan(index, NO_BYTES, holdings); scan.next(); ) scan.copyTerm(found);
    if (expected?.equals(found) === false) throw damaged(`fts5: checksum mismatch for table "${table.name}"`);
  });
}

/** The lines for `PRAGMA integrity_check`. */
export function reportFaults(table: SearchTable, host: VirtualHost): string[] {
  try {
    checkTable(table, host, false);
    return [];
  } catch (error) {
    const name = `FTS5 table ${host.databaseName}.${table.name}`;
    if (!(error instanceof SqlError)) throw error;
    if (error.code === "SQLITE_ERROR") return [`unable to validate the inverted index for ${name}: ${error.message}`];
    if (!error.code.startsWith("SQLITE_CORRUPT")) throw error;
    return [error.message.startsWith("fts5: ") ? error.message : `malformed inverted index for ${name}`];
  }
}

/** The checksum that an index of the content would have. It checks the sizes and the totals on the way. */
function sumContent(table: SearchTable, host: VirtualHost, totals: Totals): Checksum {
  const { statement } = host;
  const { columnsize } = table.options;
  const checksum = new Checksum(table.hasLists);
  const left = totals.slice();
  const rowSizes = new RowSizes(host);
  const sizes: number[] = [];
  const stored: number[] = new Array(table.columnCount).fill(0);
  let log = new TokenLog(table);
  const drain = (): void => {
    log.copyTo(checksum, statement);
    log.release();
    log = new TokenLog(table);
  };
  eachRow(table, host, (rowid: Integer, values: readonly Value[]): void => {
    log.addRow(rowid, values, false, sizes, statement);
    if (columnsize) rowSizes.read(rowid, stored);
    left[0]--;
    for (let column = 0; column < sizes.length; column++) {
      if (columnsize && stored[column] !== sizes[column]) throw damaged();
      left[1 + column] -= sizes[column];
    }
    if (log.isFull(statement.workMemory)) drain();
  });
  drain();
  const docsize = columnsize ? host.tree("docsize") : undefined;
  if (left.some(Boolean) || (docsize && countEntries(docsize.pager, docsize.root) !== totals[0])) throw damaged();
  return checksum;
}
