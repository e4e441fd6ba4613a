// The special INSERT commands, but for `delete`, which the writer treats as a change to a row.
import { NO_BYTES } from "../btree/entry-reader.ts";
import { clearTree } from "../btree/tree.ts";
import { read32 } from "../bytes/big-endian.ts";
import { SqlError } from "../errors.ts";
import { lowerAscii } from "../values/ascii-case.ts";
import { applyNumericAffinity } from "../values/convert.ts";
import type { Value } from "../values/value.ts";
import { eachRow } from "./content.ts";
import { type Blocks, STRUCTURE_ID, TOTALS_ID } from "./index/blocks.ts";
import { Merger } from "./index/merge.ts";
import { pendingOf } from "./index/reading.ts";
import { readStructure, Structure, writeStructure } from "./index/structure.ts";
import { checkTable } from "./integrity.ts";
import { isContentless } from "./options.ts";
import type { RowIndexer } from "./row-indexer.ts";
import { toInt32, VERSION, writeSetting } from "./settings.ts";
import type { SearchTable } from "./table.ts";

const COMMANDS: ReadonlyMap<string, (indexer: RowIndexer, value: Value) => void> = new Map([
  ["delete-all", deleteAll],
  ["rebuild", rebuild],
  ["optimize", optimize],
  ["merge", merge],
  ["integrity-check", check],
  ["flush", (indexer: RowIndexer): void => indexer.flush()],
]);

/** Any other name is that of a setting. */
export function runCommand(name: string, value: Value, indexer: RowIndexer): void {
  const command = COMMANDS.get(lowerAscii(name));
  if (command !== undefined) command(indexer, value);
  else configure(indexer, name, value);
}

/** Stores the rows that an empty index has. */
export function startIndex(table: SearchTable, blocks: Blocks, cookie: number): void {
  const structure = new Structure();
  structure.cookie = cookie;
  structure.nextOrigin = table.options.contentlessDelete ? 1 : 0;
  blocks.write(TOTALS_ID, NO_BYTES);
  writeStructure(blocks, structure);
  writeSetting(blocks.host, "version", VERSION);
}

/** It reads nothing that it needs, so that it can mend any damage. */
function emptyIndex({ table, host, blocks }: RowIndexer): void {
  const { view } = blocks;
  const cookie = blocks.find(STRUCTURE_ID) && view.end - view.start >= 4 ? read32(view.bytes, view.start) : 0;
  const { columnsize, content } = table.options;
  pendingOf(host)?.clear();
  for (const suffix of ["data", "idx", columnsize && "docsize", content === "unindexed" && "content"]) {
    if (suffix === false) continue;
    const { pager, root } = host.tree(suffix);
    clearTree(pager, root);
  }
  startIndex(table, blocks, cookie);
}

function deleteAll(indexer: RowIndexer): void {
  if (indexer.table.options.content === "own") {
    throw new SqlError("'delete-all' may only be used with a contentless or external content fts5 table");
  }
  emptyIndex(indexer);
}

function rebuild(indexer: RowIndexer): void {
  if (isContentless(indexer.table.options))
    throw new SqlError("'rebuild' may not be used with a contentless fts5 table");
  emptyIndex(indexer);
  eachRow(indexer.table, indexer.host, indexer.add.bind(indexer));
}

/** `work` says whether it has changed the structure. */
function withMerger(indexer: RowIndexer, work: (merger: Merger) => boolean): void {
  const { blocks, table } = indexer;
  indexer.flush();
  const structure = readStructure(blocks);
  const before = blocks.changes;
  if (work(new Merger(blocks, structure, indexer.settings, table.hasLists))) writeStructure(blocks, structure);
  // SQLite's manual has programs tell by `total_changes()` whether there was anything left to merge.
  indexer.mergedRows += blocks.changes - before;
}

function optimize(indexer: RowIndexer): void {
  withMerger(indexer, (merger: Merger): boolean => merger.optimize());
}

function merge(indexer: RowIndexer, value: Value): void {
  const leaves = toInt32(value);
  withMerger(indexer, (merger: Merger): boolean => {
    return leaves < 0 ? merger.gather() && merger.work(-leaves, 1) : merger.work(leaves, indexer.settings.usermerge);
  });
}

function check({ table, host }: RowIndexer, value: Value): void {
  checkTable(table, host, toInt32(value) !== 0);
}

function configure(indexer: RowIndexer, name: string, value: Value): void {
  const { blocks, host } = indexer;
  indexer.flush();
  if (!indexer.settings.set(name, value)) throw new SqlError("SQL logic error");
  writeSetting(host, name, lowerAscii(name) === "rank" ? value : applyNumericAffinity(value));
  const structure = readStructure(blocks);
  structure.cookie++;
  writeStructure(blocks, structure);
}
