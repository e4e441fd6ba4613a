import { corrupt, SqlError } from "../errors.ts";
import type { Pager } from "../pager/pager.ts";
import type { KeyColumn } from "../record/key.ts";
import { Sorter } from "../sort/sorter.ts";
import { type HeaderField, UTF8 } from "../store/file-header.ts";
import type { PageNumber } from "../store/page-store.ts";
import type { Integer, Value } from "../values/value.ts";
import type { Cursor } from "./cursor.ts";
import { IndexCursor } from "./index-cursor.ts";
import { TableCursor } from "./table-cursor.ts";
import { createTree, SCHEMA_ROOT, treeKind } from "./tree.ts";

export interface RebuildOptions {
  /** The key of an index or a WITHOUT ROWID table. A UTF-16 source needs it, since its texts sort anew in UTF-8. */
  readonly orderOf?: ((name: string) => readonly KeyColumn[]) | undefined;
}

// Columns of sqlite_schema.
const NAME = 1;
const ROOT_PAGE = 3;

/** The schema format stays because it says whether descending indexes really descend. */
const KEPT_FIELDS: readonly HeaderField[] = [
  "schemaCookie",
  "schemaFormat",
  "defaultCacheSize",
  "userVersion",
  "applicationId",
];

/**
 * Copies every tree of `source` into the empty `target`, on full pages of `target.nextPageSize` and in UTF-8.
 * It commits the target, unless the caller has begun a write there.
 */
export function rebuildFile(source: Pager, target: Pager, options: RebuildOptions = {}): void {
  const [wasReading, targetWasReading, targetWasWriting] = [source.reading, target.reading, target.writing];
  try {
    source.beginRead();
    target.beginWrite();
    if (target.pageCount > 1) throw new SqlError("output file already exists");
    copyFile(source, target, options);
    if (!targetWasWriting) target.commit();
  } finally {
    if (!targetWasWriting) target.rollback();
    if (!targetWasReading) target.endRead();
    if (!wasReading) source.endRead();
  }
}

function copyFile(source: Pager, target: Pager, { orderOf }: RebuildOptions): void {
  const objects: { rowid: Integer; row: Value[] }[] = [];
  forEachEntry(new TableCursor(), source, SCHEMA_ROOT, (from) => {
    objects.push({ rowid: from.rowid(), row: from.values() });
  });
  const copied = new Set<Value>([SCHEMA_ROOT]);
  for (const { row } of objects) {
    const root = row[ROOT_PAGE] ?? 0;
    if (root === 0) continue;
    if (typeof root !== "number" || copied.has(root)) throw corrupt();
    copied.add(root);
    const kind = treeKind(source, root);
    const copy = createTree(target, kind);
    if (kind === "table") copyTable(source, root, target, copy);
    else if (source.textEncoding === UTF8) copyIndex(source, root, target, copy);
    else if (orderOf !== undefined) sortIndex(source, root, target, copy, orderOf(String(row[NAME])));
    else throw new SqlError("a UTF-16 database cannot be rebuilt without the order of its indexes");
    row[ROOT_PAGE] = copy;
  }
  withCursor(new TableCursor(), target, SCHEMA_ROOT, (to) => {
    for (const { rowid, row } of objects) to.put(rowid, row);
  });
  for (const field of KEPT_FIELDS) if (source.header(field) !== 0) target.setHeader(field, source.header(field));
}

function copyTable(source: Pager, root: PageNumber, target: Pager, copy: PageNumber): void {
  withCursor(new TableCursor(), target, copy, (to) => {
    forEachEntry(new TableCursor(), source, root, (from) => {
      if (source.textEncoding === UTF8) to.putRecord(from.rowid(), from.record());
      else to.put(from.rowid(), from.values());
    });
  });
}

function copyIndex(source: Pager, root: PageNumber, target: Pager, copy: PageNumber): void {
  withCursor(new IndexCursor([]), target, copy, (to) => {
    forEachEntry(new IndexCursor([]), source, root, (from) => to.appendRecord(from.record()));
  });
}

function sortIndex(
  source: Pager,
  root: PageNumber,
  target: Pager,
  copy: PageNumber,
  order: readonly KeyColumn[],
): void {
  const { cache, store } = target.file;
  const sorter = new Sorter(order, { memory: cache.budget / 4, openScratch: () => store.openScratch() });
  try {
    forEachEntry(new IndexCursor([]), source, root, (from) => sorter.add(from.values()));
    sorter.finish();
    withCursor(new IndexCursor(order), target, copy, (to) => {
      for (let row = sorter.next(); row !== undefined; row = sorter.next()) to.append(row);
    });
  } finally {
    sorter.close();
  }
}

function forEachEntry<Kind extends Cursor>(
  cursor: Kind,
  pager: Pager,
  root: PageNumber,
  visit: (at: Kind) => void,
): void {
  withCursor(cursor, pager, root, () => {
    for (let more = cursor.first(); more; more = cursor.next()) visit(cursor);
  });
}

function withCursor<Kind extends Cursor>(
  cursor: Kind,
  pager: Pager,
  root: PageNumber,
  work: (open: Kind) => void,
): void {
  cursor.open(pager, root);
  try {
    work(cursor);
  } finally {
    cursor.close();
  }
}
