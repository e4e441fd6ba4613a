import { IndexCursor } from "../../btree/index-cursor.ts";
import { STEPS } from "../../meter.ts";
import { isPauseDue, type Work } from "../../pause.ts";
import type { CompileContext, NamedSchema } from "../../resolve/context.ts";
import type { Index } from "../../schema/objects.ts";
import { compareRows } from "../../sort/sort-order.ts";
import type { Value } from "../../values/value.ts";
import { Compiler } from "../compiler.ts";
import { ownSorter } from "../memory.ts";
import { Runtime } from "../runtime.ts";
import { keyOrder } from "../table-reader.ts";
import { hasNull, IndexKey } from "./index-key.ts";
import type { WriteSession } from "./session.ts";
import { TableExpressions } from "./table-expressions.ts";
import { TableScan } from "./table-scan.ts";
import { uniqueViolation } from "./violations.ts";

/** Fills an index, whose tree must be empty, from the rows of its table. */
export function* buildIndexPaced(
  context: CompileContext,
  session: WriteSession,
  database: NamedSchema,
  index: Index,
): Work {
  const runtime = new Runtime<WriteSession>();
  const expressions = new TableExpressions(new Compiler(context, runtime), database, index.table);
  const key = new IndexKey(expressions, index);
  const scan = new TableScan(expressions, key.inputs);
  const order = keyOrder(context, index);
  // The sort is stable and the scan is in rowid order, so the rowid at the end of each entry needs no comparing.
  const declared = order.slice(0, index.keyCount);
  const sortOrder = index.table.clusteredIndex === undefined ? declared : order;
  const sorter = ownSorter(runtime, sortOrder, STEPS.builtIndexEntry);
  const cursor = runtime.own(new IndexCursor(order));
  runtime.start(session);
  try {
    cursor.open(session.writablePager(database.index), index.root);
    for (scan.open(); scan.next(); ) {
      const entry = new Array<Value>(order.length);
      if (key.build(scan.row, entry)) sorter.add(entry);
      if (isPauseDue()) yield;
    }
    sorter.finish();
    // Entries that need no comparing go to their pages as the bytes that were sorted.
    for (let record = index.unique ? undefined : sorter.nextRecord(); record; record = sorter.nextRecord()) {
      cursor.appendRecord(record);
      if (isPauseDue(STEPS.builtIndexEntry)) yield;
    }
    let previous: Value[] | undefined;
    for (let entry = sorter.next(); entry !== undefined; entry = sorter.next()) {
      if (index.unique && previous && compareRows(previous, entry, declared) === 0 && !hasNull(entry, index.keyCount)) {
        throw uniqueViolation(index, "abort");
      }
      cursor.append(entry);
      previous = entry;
      if (isPauseDue(STEPS.builtIndexEntry)) yield;
    }
  } finally {
    runtime.finish();
  }
}
